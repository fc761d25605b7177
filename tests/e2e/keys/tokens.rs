//! A security key at sshd's door.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has, assert_lacks};

use crate::*;

#[test]
fn an_enrolled_key_needs_the_pin_alone_and_no_other_key_changes_anything() {
    let (machine, alice, _) = office("[login]\nlock_after = 2");
    let (ed25519, ecdsa) =
        (machine.security_key("alice"), machine.ssh_key("alice", "ecdsa", "-t ecdsa-sk"));
    set_up(&machine, "sshd");
    assert_eq!(method(ed25519.ssh("localhost"), &[&alice.pin]), None);
    ed25519.authorize("");
    assert_eq!(method(ed25519.ssh("localhost"), &[&alice.pin]), None);
    assert_eq!(method(ed25519.ssh("localhost"), &[&alice.pin, &alice.code()]), by("token"));

    for key in [&ed25519, &ecdsa] {
        let serial = key.enrol();
        assert_eq!(method(key.ssh("localhost"), &[&alice.pin]), by("token"));
        let log = machine.vouchctl("log").user("alice").ok().text();
        assert_has(log, format!("alice was authenticated with token {serial}"));
        let listed = machine.sh(&format!("ssh-keygen -lf {}.pub | cut -d' ' -f2", key.path)).ok();
        assert_has(machine.vouchctl("status").user("alice").ok().text(), listed.stdout.trim());
    }
    let both = format!("{}{}", alice.pin, alice.code());
    assert_eq!(method(ecdsa.ssh("localhost"), &[&both]), by("token"));

    for wrong in ["short", "a wrong PIN that is far longer than hers"] {
        assert_eq!(method(ecdsa.ssh("localhost"), &[wrong]), None);
    }
    assert_eq!(method(ecdsa.ssh("localhost"), &[&alice.pin]), None);
    assert_has(machine.vouchctl("status alice").ok().text(), "tokens locked until");
}

#[test]
fn only_root_under_sshd_is_believed_about_a_key() {
    let machine = Machine::with_users(&["alice"]);
    let (alice, key) = (machine.enroll("alice"), machine.security_key("alice"));
    key.enrol();
    let claim = || machine.pam("alice").putenv(&key.as_verified());
    assert_eq!(claim().answers(&[&alice.pin]).succeeded_by("token").prompts, ["PIN: "]);
    let uid = machine.uid("alice");
    for other in [claim().service("login"), claim().caller("alice"), claim().real_uid(uid)] {
        assert_eq!(other.answers(&[&alice.pin, ""]).refused().prompts.len(), 2);
    }
    machine.set_pam("sshd", &vouch_tests::pam::stack("one_prompt"));
    assert!(claim().answers(&[&alice.pin]).succeeded().prompts[0].ends_with("password: "));
}

#[test]
fn alice_loses_her_key_bob_vouches_with_his_and_the_lost_one_is_useless() {
    let (machine, alice, bob) = office("");
    let (hers, his) = (machine.security_key("alice"), machine.security_key("bob"));
    let (serial, _) = (hers.enrol(), his.enrol());
    machine.set_password("carol", "her-unix-password");
    assert_has(set_up(&machine, "sshd --gradual").text(), "everyone still needs an ssh key");
    let keyless = |user| machine.ssh(user).arg("-oNumberOfPasswordPrompts=1");
    assert_has(keyless("alice").exits(255).text(), "Permission denied (publickey)");
    assert_has(set_up(&machine, "sshd --allow-lost-key").text(), "fools a helper needs no key");
    assert_has(set_up(&machine, "sshd").text(), "Nothing to change");
    assert_lacks(machine.vouchctl("doctor").run().text(), "PROBLEM (sshd)");
    assert_eq!(method(keyless("alice"), &[&alice.pin, &alice.code()]), None);
    assert_eq!(method(keyless("carol"), &["her-unix-password"; 2]), None);

    // Bob's agent is on his own machine, and reaches vouchctl through ssh.
    let _agent = his.agent("");
    let mut bobs =
        shell(his.ssh("localhost").arg("-A").env("SSH_AUTH_SOCK", his.socket()), &[&bob.pin]);
    bobs.enter("vouchctl vouch alice --via phone --json > code.json");
    bobs.answer("PIN: ", &bob.pin);
    bobs.expect("Touch your security key for: vouchctl vouch alice --for token, as bob on box.");
    bobs.expect("$ ");
    let issued: serde_json::Value =
        serde_json::from_str(&machine.read("/home/bob/code.json")).unwrap();

    let mut alices = keyless("alice").terminal();
    alices.redeem(&alice.pin, "bob", issued["vouchcode"].as_str().unwrap());
    assert_eq!(alices.shell("echo $VOUCH_METHOD"), "vouched");
    let lost = machine.vouchctl(&format!("token lost {serial}")).user("alice");
    lost.lines(&[&alice.pin, TEMPORARY_PASSWORD]).ok();
    assert_eq!(method(keyless("alice"), &[&alice.pin, TEMPORARY_PASSWORD]), by("vouched"));
    assert_eq!(method(hers.ssh("localhost"), &[&alice.pin]), None);
    hers.authorize("");
    assert_eq!(method(hers.ssh("localhost"), &[&alice.pin]), None);

    let new = machine.ssh_key("alice", "new", "-t ed25519-sk");
    new.enrol();
    assert_eq!(method(new.ssh("localhost"), &[&alice.pin]), by("token"));
    assert_eq!(method(keyless("alice"), &[&alice.pin, TEMPORARY_PASSWORD]), None);

    machine.sh("sed -i 's/ needs_key//' /etc/pam.d/sshd").ok();
    assert_has(machine.vouchctl("doctor").run().text(), "lacks the option needs_key");
    set_up(&machine, "sshd --require-key");
    assert_has(keyless("alice").exits(255).text(), "Permission denied (publickey)");
}

#[test]
fn under_security_key_a_tokencode_opens_no_ssh_and_a_vouching_still_does() {
    let by_group = "[[group]]\nname = 'sudo'\nsecurity_key = true";
    let (machine, alice, bob) = office(by_group);
    machine.write(KEY_ONLY, "");
    set_up(&machine, "sshd login");
    let keyless = |user| machine.ssh(user).args(["-oNumberOfPasswordPrompts=1"]);
    let by_code = |who: &Person| machine.pam(&who.name).answers(&[&who.pin, &who.code()]);
    assert_eq!(method(keyless("alice"), &[&alice.pin, &alice.code()]), None);
    assert_has(by_code(&alice).refused().text(), "will not do here without your key");
    assert_eq!(method(keyless("bob"), &[&bob.pin, &bob.code()]), by("token"));
    machine.pam("alice").service("login").answers(&[&alice.pin, &alice.code()]).succeeded();
    machine.get_vouched(&alice, &bob);
    assert_eq!(method(keyless("alice"), &[&alice.pin, TEMPORARY_PASSWORD]), by("vouched"));

    let key = machine.security_key("alice");
    key.enrol();
    for policy in ["[[host]]\nname = 'b*'\nsecurity_key = true", &by_group.replace("sudo", "gone")]
    {
        machine.set_policy(policy);
        by_code(&bob).refused();
        assert_eq!(method(key.ssh("localhost"), &[&alice.pin]), by("token"));
    }
    assert_has(machine.vouchctl("doctor").run().text(), "`gone` cannot be looked up");
}

#[test]
fn a_newcomer_with_only_a_key_enrols_by_invitation() {
    let (machine, ..) = office("");
    let key = machine.security_key("carol");
    key.enrol();
    set_up(&machine, "sshd");
    let invitation = machine.vouchctl("invite carol").json();
    let (mut ssh, pin) = (key.ssh("localhost").terminal(), "walnut-58-harbour");
    ssh.answer("PIN: ", invitation["invitation"].as_str().unwrap());
    for prompt in ["New PIN: ", "Repeat new PIN: ", "PIN: "] {
        ssh.answer(prompt, pin);
    }
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "token");
    let _agent = key.agent("");
    key.vouchctl("pin").lines(&[pin, "maple-19-quarry", "maple-19-quarry"]).ok();
}
