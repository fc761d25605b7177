//! The warning that SSSD would let in a user whom the directory has locked.

use vouch_tests::{assert_has, assert_lacks};

use crate::*;

const CONFIG: &str = "/etc/sssd/sssd.conf";

#[test]
fn a_domain_that_does_not_check_for_locks_is_named_with_what_to_set() {
    let (machine, _) = server();
    let configure = |domain: &str| {
        let unused = "[domain/old]\nid_provider = ldap\n";
        let domain = domain.replace("; ", "\n");
        machine
            .write(CONFIG, format!("[sssd]\ndomains = a, Corp\n{unused}[domain/Corp]\n{domain}\n"));
    };
    let ldap = |more: &str| format!("id_provider = ldap; access_provider = ldap; {more}");
    for (domain, advice) in [
        ("id_provider = ad".to_owned(), "access_provider = ad"),
        ("id_provider=ipa; access_provider=simple".to_owned(), "access_provider = ipa"),
        (ldap("ldap_access_filter = (memberOf=cn=staff)"), "ldap_access_order = ppolicy"),
        (ldap("ldap_access_order = expire"), "ldap_account_expire_policy"),
        ("id_provider = ldap; # access_provider = deny".to_owned(), "[domain/Corp]"),
    ] {
        configure(&domain);
        finds(&machine, "sssd", advice);
    }
    let planned = || machine.vouchctl("setup sshd --dry-run").ok().text();
    assert_has(planned(), "locked in the directory still logs in");

    let mended = "[domain/Corp]\naccess_provider = ldap\nldap_access_order = filter, ppolicy\n";
    for ignored in [".hidden.conf", "locks.conf.bak"] {
        machine.write(format!("/etc/sssd/conf.d/{ignored}"), mended);
    }
    finds(&machine, "sssd", "domain Corp");
    machine.write("/etc/sssd/conf.d/locks.conf", mended);
    assert_lacks(planned() + &doctor_says(&machine), "SSSD");
    machine.write("/etc/sssd/conf.d/locks.conf", "[domain/old]\nenabled = True\n");
    finds(&machine, "sssd", "domain old");

    machine.sh("rm -r /etc/sssd/conf.d").ok();
    for domain in [
        "id_provider = ad; access_provider = ad".to_owned(),
        "id_provider = ldap; enabled = false".to_owned(),
        ldap("ldap_access_order = expire; ldap_account_expire_policy = 389ds"),
        ldap("ldap_access_filter = (!(pwdAccountLockedTime=*))"),
    ] {
        configure(&domain);
        assert_lacks(doctor_says(&machine), "SSSD");
    }
}
