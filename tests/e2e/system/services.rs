//! Cockpit, display managers, lockers and services that Vouch has never heard of.
//!
//! These programs need a screen or would start at boot, so libpam is called as they call it, with
//! stacks shaped like their packages'.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has, assert_lacks};

use crate::*;

const REST: &str = "@include common-account\n@include common-session\n";
const NOT_ROOT: &str = "auth required pam_succeed_if.so user != root quiet_success\n";
const KEYRING: &str = "-auth optional pam_gnome_keyring.so\n";
const NOLOGIN: &str = "auth requisite pam_nologin.so\n";
const COCKPIT: &str = "\
auth required pam_sepermit.so
auth substack common-auth
auth optional pam_ssh_add.so
auth required pam_listfile.so item=user sense=deny file=/etc/cockpit/disallowed-users onerr=succeed
account required pam_nologin.so
account include common-account
session include common-session
";
const LOGIN: [&str; 3] = ["authenticate", "account", "setcred"];

#[test]
fn cockpit_and_display_managers_take_a_token_and_keep_their_own_bans() {
    let (machine, alice) = server();
    let root = machine.enroll("root");
    machine.write("/etc/cockpit/disallowed-users", "root\n");
    let manager = format!("{NOLOGIN}{NOT_ROOT}@include common-auth\n{KEYRING}{REST}");
    let stacks = [
        ("cockpit", COCKPIT.to_owned()),
        ("gdm-password", manager.clone()),
        ("sddm", manager),
        ("lightdm", format!("{NOLOGIN}@include common-auth\n{KEYRING}{REST}")),
        ("xdm", format!("{NOLOGIN}auth required pam_env.so\n@include common-auth\n{REST}")),
        ("greetd", format!("@include login\n{KEYRING}")),
    ];
    stacks.iter().for_each(|(name, stack)| machine.set_pam(name, stack));
    assert_has(machine.vouchctl("setup greetd --yes").exits(1).text(), "name login too");
    set_up(&machine, "cockpit gdm-password sddm lightdm xdm greetd login --gradual");

    for (name, _) in &stacks {
        let pam = |user| machine.pam(user).service(name).tty("tty7").stages(&LOGIN);
        pam("alice").answers(&[&alice.pin, &alice.code()]).succeeded();
        pam("alice").answers(&[PASSWORD, PASSWORD]).refused();
        pam("carol").answers(&[PASSWORD]).succeeded();
        pam("carol").answers(&["any other"]).refused();
        if ["cockpit", "gdm-password", "sddm"].contains(name) {
            pam("root").answers(&[&root.pin, &root.code()]).refused();
        }
    }
    let report = machine.vouchctl("doctor --json").run().json();
    assert!(report["problems"].as_array().unwrap().iter().all(|p| p["check"] != "pam"), "{report}");
}

#[test]
fn a_locker_takes_its_own_users_token_or_temporary_password() {
    let (machine, alice) = server();
    let robot = machine.enroll("robot");
    machine.pair(&robot, &alice);
    machine.set_pam("xscreensaver", "@include common-auth\n@include common-account\n");
    machine.set_pam("swaylock", "auth include login\n");
    machine.set_pam("i3lock", "auth include login\n");
    set_up(&machine, "xscreensaver swaylock");
    assert_has(set_up(&machine, "i3lock login").text(), "i3lock includes login");
    assert_lacks(doctor_says(&machine), "twice");

    let lockers = ["xscreensaver", "swaylock", "i3lock"];
    let unlock = |name| machine.pam("alice").service(name).caller("alice");
    for name in lockers {
        unlock(name).answers(&[&alice.pin, &alice.code()]).succeeded();
        // Some have one field, whose text answers every prompt.
        let both = format!("{}{}", alice.pin, alice.code());
        unlock(name).answers(&[&both, &both]).succeeded();
        unlock(name).answers(&[PASSWORD, PASSWORD]).refused();
    }
    let code = machine.vouch(&robot, &alice);
    let ceremony = machine.pam("alice").service("login");
    ceremony.ceremony(&alice.pin, &[("robot", &code)], TEMPORARY_PASSWORD).succeeded();
    for name in lockers {
        unlock(name).answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded();
    }
}

#[test]
fn doctor_lists_each_stack_that_lets_people_in_until_it_is_guarded() {
    let (machine, _) = server();
    machine.write("/usr/lib/pam.d/ftpd", "@include common-auth\n");
    machine.set_pam("lightdm-autologin", "auth required pam_permit.so\n");
    machine.set_pam("lightdm-greeter", "auth required pam_permit.so\n");
    machine.set_pam("closed", "auth required pam_deny.so\n");
    let listed = || {
        let report = machine.vouchctl("doctor --json").run().json();
        let mut notes = report["notes"].as_array().unwrap().iter();
        notes.find(|note| note["check"] == "unguarded").unwrap()["text"].to_string()
    };
    let before = listed();
    for name in ["ftpd", "lightdm-autologin", "doas", "polkit-1", "sudo-i", "su-l", "sshd", "other"]
    {
        assert_has(&before, name);
    }
    for name in ["greeter", "closed", "common-", "chsh", "runuser", "systemd-user"] {
        assert_lacks(&before, name);
    }
    set_up(&machine, "ftpd privilege sshd");
    let after = listed();
    assert_has(&after, "lightdm-autologin");
    for name in ["ftpd", "doas", "polkit-1", "sudo", "su-l", "sshd"] {
        assert_lacks(&after, name);
    }
}

#[test]
fn a_copy_of_a_vendors_stack_is_kept_up_to_date_until_the_admin_edits_it() {
    let (machine, _) = server();
    let (vendors, own) = ("/usr/lib/pam.d/ftpd", "/etc/pam.d/ftpd");
    machine.write(vendors, "@include common-auth\n");
    set_up(&machine, "ftpd --exempt robot");
    assert_eq!(machine.read(vendors), "@include common-auth\n");
    assert_has(set_up(&machine, "ftpd").text(), "Nothing to change");
    machine.write(vendors, format!("{NOLOGIN}@include common-auth\n"));
    finds(&machine, "pam", "/etc/pam.d/ftpd is a copy");
    set_up(&machine, "ftpd");
    assert_has(machine.read(own), NOLOGIN);
    assert_has(machine.read(own), "user in robot");
    machine.vouchctl("setup --undo ftpd").ok();
    assert!(!machine.exists(own) && !machine.exists("/etc/vouch/setup"));

    set_up(&machine, "ftpd");
    machine.append(own, REST);
    machine.vouchctl("setup --undo").ok();
    assert_eq!(machine.read(own), machine.read(vendors) + REST);
}

#[test]
fn a_service_that_leaves_no_trace_is_confirmed_on_the_admins_word() {
    let (machine, _) = server();
    assert_has(machine.vouchctl("setup pkexec --yes").ok().text(), "make sure that polkit-1");
    machine.vouchctl("setup --confirm").ok();
    assert_lacks(machine.read("/etc/pam.d/polkit-1"), "pam_exec");
    machine.vouchctl("setup --undo polkit").ok();
    machine.sh("grep -r vouch /etc/pam.d").exits(1);
}

#[test]
fn what_is_no_service_with_a_password_is_refused() {
    let (machine, _) = server();
    let before = login_files(&machine);
    for (name, code, why) in [
        ("../shadow", 2, "a service is a file's name"),
        (&"x".repeat(65), 2, "up to 64"),
        ("ssdh", 1, "is ssdh installed?"),
        ("common-auth", 1, "part of other stacks"),
        ("runuser", 1, "no password module"),
    ] {
        assert_has(machine.vouchctl(&format!("setup login {name} --yes")).exits(code).text(), why);
    }
    assert_eq!(login_files(&machine), before);
}
