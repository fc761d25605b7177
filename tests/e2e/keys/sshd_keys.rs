//! What `setup` makes of sshd's own ideas about keys.

use vouch_tests::{assert_has, assert_lacks};

use crate::*;

#[test]
fn an_enrolled_key_gets_past_no_restriction_and_no_missing_touch() {
    let (machine, alice, _) = office("");
    let (key, other) = (machine.security_key("alice"), machine.ordinary_key("alice"));
    key.enrol();
    set_up(&machine, "sshd");
    let try_key = || method(key.ssh("localhost"), &[&alice.pin]);
    other.authorize("");
    assert_eq!(try_key(), by("token"));
    machine
        .append("/home/alice/.ssh/authorized_keys", format!("from=\"192.0.2.1\" {}\n", key.public));
    assert_eq!(try_key(), None);
    key.authorize("command=\"echo by=force=\"");
    assert_eq!(try_key(), by("force"));
    other.authorize("restrict,command=\"true\"");
    assert_eq!(try_key(), None);

    let lazy = machine.ssh_key("alice", "lazy", "-t ed25519-sk -O no-touch-required");
    lazy.enrol();
    lazy.authorize("no-touch-required");
    assert_eq!(method(lazy.ssh("localhost"), &[&alice.pin]), None);
}

#[test]
fn an_earlier_keys_command_runs_as_it_did() {
    let (machine, alice, _) = office("");
    let (key, other) = (machine.security_key("alice"), machine.ordinary_key("alice"));
    key.enrol();
    let script = "#!/bin/sh\n[ \"$(id -un) $*\" = 'nobody alice' ] && cat /etc/ssh/keys\n";
    machine.write("/usr/local/bin/keys", script);
    machine.sh("chmod 755 /usr/local/bin/keys; chmod go-w /usr/local /usr/local/bin").ok();
    machine.write("/etc/ssh/keys", &other.public);
    machine.append(
        KEY_ONLY,
        "AuthorizedKeysCommand /usr/local/bin/keys\nAuthorizedKeysCommandUser nobody\n",
    );
    set_up(&machine, "sshd --exempt carol");
    let try_other = || method(other.ssh("localhost"), &[&alice.pin, &alice.code()]);
    let try_key = || method(key.ssh("localhost"), &[&alice.pin]);
    assert_eq!((try_other(), try_key()), (by("token"), by("token")));
    machine.append("/etc/ssh/keys", format!("\nfrom=\"192.0.2.1\" {}\n", key.public));
    assert_eq!((try_other(), try_key()), (by("token"), None));

    // PAM asks an exempt account nothing, so its enrolled key alone would be enough.
    let exempt = machine.security_key("carol");
    exempt.enrol();
    assert_eq!(method(exempt.ssh("localhost"), &[]), None);

    assert_lacks(machine.vouchctl("doctor").run().text(), "no longer fits");
    machine.append(KEY_ONLY, "Match Group sudo\n AuthorizedKeysFile /etc/ssh/admins\n");
    assert_has(machine.vouchctl("doctor").run().text(), "no longer fits");
    assert_has(set_up(&machine, "sshd").text(), "must be listed in authorized_keys");
    assert_eq!(try_other(), by("token"));
}

#[test]
fn an_admin_can_keep_to_her_own_lists_and_an_older_set_up_is_no_problem() {
    let (machine, alice, _) = office("");
    let key = machine.security_key("alice");
    key.enrol();
    set_up(&machine, "sshd --listed-keys-only");
    assert_has(set_up(&machine, "sshd").text(), "Nothing to change");
    assert_eq!(method(key.ssh("localhost"), &[&alice.pin]), None);
    set_up(&machine, "sshd --enrolled-keys");
    assert_eq!(method(key.ssh("localhost"), &[&alice.pin]), by("token"));

    machine.sh("sed -i '/PubkeyAuthOptions/,$d' /etc/ssh/sshd_config.d/00-vouch.conf").ok();
    let said = machine.vouchctl("doctor").run().text();
    assert_has(&said, "may go untouched");
    assert_lacks(said, "PROBLEM (sshd)");
}
