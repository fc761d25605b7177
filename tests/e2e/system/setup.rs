//! Who gets in after `setup`, and what it refuses to do.

use vouch_tests::{Machine, assert_has, assert_lacks};

use crate::*;

#[test]
fn in_a_gradual_rollout_only_the_enrolled_lose_their_password_and_key() {
    let (machine, alice) = server();
    ["alice", "carol"].into_iter().for_each(|user| machine.authorize_key(user));
    machine.start_sshd(&[]);
    reloading_sshd(&machine, || set_up(&machine, "sshd --gradual"));

    assert!(ssh_gets_in(&machine, "carol", KEY, &[]));
    assert!(ssh_gets_in(&machine, "carol", PROMPTS, &[PASSWORD]));
    assert!(ssh_gets_in(&machine, "carol", "password", &[PASSWORD]));
    assert!(!ssh_gets_in(&machine, "carol", PROMPTS, &[]));
    assert!(!ssh_gets_in(&machine, "carol", "password", &["any other"]));

    assert!(!ssh_gets_in(&machine, "alice", "publickey", &[]));
    assert!(!ssh_gets_in(&machine, "alice", KEY, &[PASSWORD, PASSWORD]));
    assert!(!ssh_gets_in(&machine, "alice", "password", &[PASSWORD]));
    assert!(ssh_gets_in(&machine, "alice", KEY, &[&alice.pin, &alice.code()]));
    assert!(ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]));

    machine.vouchctl("rollout close").ok();
    assert!(!ssh_gets_in(&machine, "carol", KEY, &[]));
    assert!(!ssh_gets_in(&machine, "carol", "password", &[PASSWORD]));
}

#[test]
fn a_key_only_server_still_takes_no_password_and_root_still_needs_its_key() {
    let (machine, alice) = server();
    machine.append("/etc/ssh/sshd_config", "PasswordAuthentication no\n");
    let root = machine.enroll("root");
    machine.authorize_key("root");
    set_up(&machine, "sshd --gradual");
    machine.start_sshd(&[]);

    assert!(!ssh_gets_in(&machine, "carol", PROMPTS, &[PASSWORD]));
    assert!(!ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]));
    assert!(!ssh_gets_in(&machine, "root", "publickey", &[]));
    assert!(ssh_gets_in(&machine, "root", KEY, &[&root.pin, &root.code()]));
}

#[test]
fn an_exempt_account_keeps_its_scripts_until_the_exemption_ends() {
    let (machine, _) = server();
    machine.authorize_key("robot");
    set_up(&machine, "sshd --exempt robot");
    assert_has(set_up(&machine, "sshd").text(), "Nothing to change");
    machine.start_sshd(&[]);
    let script = || machine.ssh("robot").args(["-oBatchMode=yes", "true"]).run().code;
    assert_eq!(script(), 0);

    reloading_sshd(&machine, || set_up(&machine, "sshd --no-exempt robot"));
    assert_eq!(script(), 255);
}

#[test]
fn each_service_keeps_its_number_of_prompts_until_told_otherwise() {
    let (machine, alice) = server();
    let prompts = |service: &str| {
        let both = alice.pin.clone() + &alice.code();
        let login = machine.pam("alice").service(service).stages(&["authenticate"]);
        login.answers(&[&both, ""]).succeeded().prompts.len()
    };
    set_up(&machine, "sshd login");
    set_up(&machine, "sshd sudo --one-prompt");
    assert_has(set_up(&machine, "sshd login sudo").text(), "Nothing to change");
    assert_eq!(["sshd", "sudo", "login"].map(prompts), [1, 1, 2]);
    set_up(&machine, "sshd --two-prompts");
    assert_eq!(["sshd", "sudo"].map(prompts), [2, 1]);

    machine.vouchctl("setup sshd --one-prompt --two-prompts").exits(2);
    machine.set_pam("greetd", "auth include login\naccount include login\n");
    let refusal = machine.vouchctl("setup greetd --one-prompt --yes").exits(1);
    assert_has(refusal.text(), "the prompts of a stack that it includes");
}

#[test]
fn login_takes_token_or_password_and_still_runs_its_later_lines() {
    let (machine, alice) = server();
    machine.write("/etc/security/group.conf", "login;*;*;Al0000-2400;floppy\n");
    set_up(&machine, "login --gradual");

    let mut console = machine.console("alice");
    console.log_in(&alice.pin, &alice.code());
    assert_has(console.shell("id"), "floppy");
    assert!(console_takes_password(&machine, "carol"));
    assert!(!console_takes_password(&machine, "alice"));
    machine.pam("carol").service("login").answers(&["any other"]).refused();
    machine.pam("alice").service("login").answers(&[&alice.pin, PASSWORD]).refused();
}

#[test]
fn sudo_takes_a_token_and_nothing_from_a_vouched_login() {
    let (machine, alice) = server();
    machine.add_user("bob");
    let bob = machine.enroll("bob");
    machine.pair(&bob, &alice);
    set_up(&machine, "sudo login --gradual");
    let sudo = |user: &str, flag: &str, answers: &[&str]| {
        machine.command(&["sudo", "-S", flag, "true"]).user(user).lines(answers).run().code
    };
    assert_eq!(sudo("alice", "--", &[&alice.pin, &alice.code()]), 0);
    assert_eq!(sudo("alice", "-i", &[PASSWORD]), 1);
    assert_eq!(sudo("carol", "--", &[PASSWORD]), 0);

    machine.write("/etc/sudoers.d/alice", "alice ALL=(ALL) NOPASSWD: ALL\n");
    let mut console = machine.console("alice");
    console.redeem(&alice.pin, "bob", &machine.vouch(&bob, &alice));
    assert_has(console.shell("sudo true; echo exit $?"), "exit 1");
}

#[test]
fn setup_refuses_until_an_admin_could_get_in_and_then_issues_backup_codes() {
    let machine =
        Machine::builder().stock_pam().users(&["alice", "carol"]).group("sudo", &["alice"]).start();
    machine.make_host_key();
    machine.enroll("carol");
    let refusal = || machine.vouchctl("setup sshd --gradual --yes").exits(1).text();
    assert_has(refusal(), "alice is not enrolled");

    machine.enroll("root");
    machine.append("/etc/ssh/sshd_config", "PermitRootLogin no\n");
    assert_has(refusal(), "root may not log in by ssh");
    assert!(!machine.health().rollout_open);
    assert_lacks(machine.read("/etc/pam.d/sshd"), "vouch");

    let alice = machine.enroll("alice");
    let report = machine.vouchctl("setup sshd --yes --undo-after never").json();
    assert_eq!(report["admin"], "alice");
    let code = report["backup_codes"][9].as_str().unwrap();
    let again = machine.vouchctl("setup login --yes --undo-after never").json();
    assert_eq!(again["backup_codes"].as_array().unwrap().len(), 0);
    machine.pam("alice").service("login").answers(&[&alice.pin, code]).succeeded();
}

#[test]
fn setup_shows_the_change_and_asks_first() {
    let (machine, _) = server();
    let before = login_files(&machine);
    let mut setup = machine.vouchctl("setup sshd").terminal();
    let shown = setup.answer("[y/N]", "");
    assert_has(&shown, "\n+auth [success=done ignore=ignore default=die] pam_vouch.so");
    assert_has(&shown, "REFUSED: root, carol and robot");
    assert_eq!(setup.finish().0, 1);
    assert_has(machine.vouchctl("setup sshd").exits(2).text(), "--yes");
    assert_has(machine.vouchctl("setup sshd --dry-run").ok().text(), DROP_IN);
    assert_has(machine.vouchctl("setup sshd --yes").user("alice").exits(1).text(), "needs root");
    assert_has(machine.vouchctl("setup sshd --exempt a,*").exits(2).text(), "no such account");
    assert_eq!(login_files(&machine), before);
}

#[test]
fn undo_restores_the_files_exactly_and_keeps_later_edits() {
    let (machine, _) = server();
    machine.write(
        "/etc/ssh/sshd_config",
        b"# caf\xe9\nUsePAM no\nHostKey /etc/ssh/ssh_host_ed25519_key",
    );
    machine.append("/etc/pam.d/login", b"# caf\xe9\nsession optional pam_umask.so");
    machine.sh("chmod 600 /etc/ssh/sshd_config").ok();
    let before = login_files(&machine);
    set_up(&machine, "sshd login sudo su");
    set_up(&machine, "sshd login --exempt robot");
    let protected = login_files(&machine);
    assert_has(set_up(&machine, "su sudo login sshd").text(), "Nothing to change");
    assert_eq!(login_files(&machine), protected);
    machine.vouchctl("setup --undo").ok();
    assert_eq!(login_files(&machine), before);

    let sudo = machine.read("/etc/pam.d/sudo");
    set_up(&machine, "sudo login");
    machine.append("/etc/pam.d/sudo", "# a later edit\n");
    assert_has(machine.vouchctl("setup --undo sudo").ok().text(), "kept the later edits");
    assert_eq!(machine.read("/etc/pam.d/sudo"), sudo + "# a later edit\n");
    assert_has(machine.read("/etc/pam.d/login"), "pam_vouch.so");
}

#[test]
fn settings_that_setup_cannot_keep_or_enforce_leave_everything_as_it_was() {
    let (machine, _) = server();
    let refused_with = |config: &str, why: &str| {
        machine.write("/etc/ssh/sshd_config.d/00-earlier.conf", config);
        let before = login_files(&machine);
        assert_has(machine.vouchctl("setup sshd --gradual --yes").exits(1).text(), why);
        assert_eq!(login_files(&machine), before);
        assert!(!machine.health().rollout_open);
    };
    refused_with("UsePAM no\n", "UsePAM in /etc/ssh/sshd_config.d/00-vouch.conf has no effect");
    refused_with("Nonsense yes\n", "Bad configuration option: Nonsense");
    refused_with("Match Address 10.0.0.0/8\n  AuthenticationMethods publickey\n", "without PAM");
    refused_with("Match User carol\n  PasswordAuthentication no\n", "00-earlier.conf line 2");
    set_up(&machine, "sshd --override-match --exempt carol");
}

#[test]
fn a_server_that_took_only_keys_for_want_of_pam_still_takes_no_password() {
    let (machine, alice) = server();
    machine.write(
        "/etc/ssh/sshd_config",
        "UsePAM no\nPasswordAuthentication no\nHostKey /etc/ssh/ssh_host_ed25519_key\n",
    );
    machine.authorize_key("alice");
    set_up(&machine, "sshd --gradual --exempt robot");
    assert_has(set_up(&machine, "sshd").text(), "Nothing to change");
    machine.start_sshd(&[]);
    for user in ["robot", "carol"] {
        assert!(!ssh_gets_in(&machine, user, PROMPTS, &[PASSWORD]), "{user}");
    }
    assert!(!ssh_gets_in(&machine, "alice", PROMPTS, &[&alice.pin, &alice.code()]));
    assert!(ssh_gets_in(&machine, "alice", KEY, &[&alice.pin, &alice.code()]));
}

#[test]
fn doctor_tells_match_blocks_that_get_around_the_drop_in_from_those_that_it_overrides() {
    let (machine, _) = server();
    set_up(&machine, "sshd");
    for name in ["00-earlier", "50-later"] {
        let block = "Match Address 10.0.0.0/8\n  AuthenticationMethods publickey\n";
        machine.write(format!("/etc/ssh/sshd_config.d/{name}.conf"), block);
    }
    let said = machine.vouchctl("doctor").exits(1).text();
    assert_has(&said, "00-earlier.conf line 2 bypass Vouch");
    assert_has(&said, "overrides /etc/ssh/sshd_config.d/50-later.conf line 2");
}

#[test]
fn an_undo_that_cannot_restore_one_file_still_frees_the_others_and_sshd() {
    let (machine, _) = server();
    set_up(&machine, "sshd login");
    machine.start_sshd(&[]);
    machine.sh("mount --bind -o ro /etc/pam.d/login /etc/pam.d/login").ok();
    reloading_sshd(&machine, || machine.vouchctl("setup --undo").exits(1));
    assert!(ssh_gets_in(&machine, "alice", "password", &[PASSWORD]));
}

#[test]
fn setup_and_doctor_say_while_sudo_or_su_is_open_to_a_vouched_user() {
    let (machine, _) = server();
    assert_has(set_up(&machine, "sshd sudo").text(), "A vouched user can still use ");
    assert_has(machine.vouchctl("doctor").run().text(), "`vouchctl setup privilege` closes that");
    assert_lacks(
        set_up(&machine, "privilege").text() + &machine.vouchctl("doctor").run().text(),
        "still use",
    );
}
