//! Settings that take sshd past its usual stack, and settings that lie outside `/etc`.

use vouch_tests::{assert_has, assert_lacks};

use crate::*;

const CONFIG: &str = "/etc/ssh/sshd_config";
const VENDORS: &str = "/usr/etc/ssh/sshd_config";
const LATER: &str = "/etc/ssh/sshd_config.d/50-later.conf";

/// Puts a script where `vouchctl` looks for sshd first.
fn wrap_sshd(machine: &Machine, script: &str) {
    machine.write("/usr/local/sbin/sshd", format!("#!/bin/sh\n{script}\n"));
    machine.sh("chmod 755 /usr/local/sbin/sshd").ok();
}

#[test]
fn every_stack_that_pam_service_name_picks_is_guarded() {
    let (machine, alice) = server();
    let is_known = machine.sh("/usr/sbin/sshd -T").ok().text().contains("pamservicename");
    if !is_known {
        eprintln!("This sshd is older than 9.8: PAMServiceName is tried through libpam alone.");
        let hidden = format!("mount --bind /dev/null {LATER}; exec /usr/sbin/sshd \"$@\"");
        wrap_sshd(&machine, &format!("exec unshare -m sh -c '{hidden}' sshd \"$@\""));
    }
    let gets_in = |stack: &str, answers: &[&str]| {
        if !is_known {
            return machine.pam("alice").service(stack).answers(answers).code == 0;
        }
        machine.start_sshd(&[]);
        ssh_gets_in(&machine, "alice", PROMPTS, answers)
    };
    machine.write(LATER, "");
    let before = login_files(&machine).replace(LATER, "");
    machine.sh("cp /etc/pam.d/sshd /usr/lib/pam.d/ssh-all").ok();
    set_up(&machine, "sshd");

    // The second has no file, so that libpam runs `other`.
    for (stack, settings) in [
        ("ssh-all", "PAMServiceName ssh-all\n"),
        (
            "ssh-near",
            "PAMServiceName ssh-all\nMatch Address 127.0.0.0/8,::1\n PAMServiceName ssh-near\n",
        ),
    ] {
        machine.write(LATER, settings);
        assert!(gets_in(stack, &[PASSWORD]), "{stack}");
        finds(&machine, "sshd", &format!("picks the stack {stack}"));
        set_up(&machine, "sshd");
        assert!(!gets_in(stack, &[PASSWORD, PASSWORD]), "{stack}");
        assert!(gets_in(stack, &[&alice.pin, &alice.code()]), "{stack}");
        assert_lacks(doctor_says(&machine), "PROBLEM (sshd)");
    }
    machine.vouchctl("setup --undo sshd").ok();
    machine.sh("grep -r vouch /etc/pam.d").exits(1);
    assert_eq!(login_files(&machine).lines().count(), before.lines().count());
}

#[test]
fn no_password_reaches_kerberos_through_a_match_block() {
    let (machine, alice) = server();
    set_up(&machine, "sshd --gradual");
    machine.write(LATER, "Match Address 127.0.0.0/8,::1\n  KerberosAuthentication yes\n");
    finds(&machine, "sshd", "50-later.conf line 2 take a Kerberos password");
    assert_has(machine.vouchctl("setup sshd --yes").exits(1).text(), "50-later.conf line 2");
    set_up(&machine, "sshd --override-match");
    assert_lacks(doctor_says(&machine), "PROBLEM (sshd)");
    machine.start_sshd(&[]);
    assert!(!ssh_gets_in(&machine, "carol", "password", &[PASSWORD]));
    assert!(ssh_gets_in(&machine, "carol", PROMPTS, &[PASSWORD]));
    assert!(ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]));

    let earlier = "Match Address 127.0.0.1\n  AuthenticationMethods password\n";
    machine.write("/etc/ssh/sshd_config.d/00-earlier.conf", earlier);
    finds(&machine, "sshd", "00-earlier.conf line 2 bypass Vouch");
    let again = machine.vouchctl("setup sshd --override-match --yes");
    assert_has(again.exits(1).text(), "without PAM");
}

#[test]
fn other_methods_that_a_match_block_turns_on_are_named() {
    let (machine, _) = server();
    for method in ["GSSAPIAuthentication", "HostbasedAuthentication"] {
        machine.write(LATER, format!("Match Address 10.0.0.0/8\n  {method} yes\n"));
        assert_has(machine.vouchctl("setup sshd --yes").exits(1).text(), "50-later.conf line 2");
    }
    machine.set_pam("sshd", "auth required pam_vouch.so\n");
    let by_hand = "KbdInteractiveAuthentication yes\nPubkeyAuthentication no\n";
    machine.write("/etc/ssh/sshd_config.d/10-by-hand.conf", by_hand);
    assert_has(doctor_says(&machine), "50-later.conf line 2 may bypass Vouch");
}

#[test]
fn a_vendors_sshd_config_is_read_and_never_hidden() {
    let (machine, _) = server();
    let stock = machine.read(CONFIG);
    machine.sh(&format!("rm {CONFIG}")).ok();
    // What openSUSE's sshd does by itself.
    wrap_sshd(
        &machine,
        &format!("[ -e {CONFIG} ] || set -- -f {VENDORS} \"$@\"; exec /usr/sbin/sshd \"$@\""),
    );
    let refusal = || machine.vouchctl("setup sshd --yes").exits(1).text();
    machine.write(VENDORS, stock.replace("Include", "#"));
    assert_has(refusal(), "would hide it");
    machine.write(VENDORS, format!("{stock}Match User carol\n PasswordAuthentication no\n"));
    assert_has(refusal(), format!("{VENDORS} line"));
    machine.write(VENDORS, &stock);
    set_up(&machine, "sshd");
    assert!(!machine.exists(CONFIG));
    assert_lacks(doctor_says(&machine), "PROBLEM (sshd)");

    // As an earlier release left such a machine.
    machine.write(CONFIG, format!("Include {DROP_IN} # vouchctl setup\n"));
    finds(&machine, "sshd", &format!("hides those in {VENDORS}"));
    assert_has(refusal(), "--undo sshd");
    machine.vouchctl("setup --undo sshd").ok();
    assert!(!machine.exists(CONFIG));
}
