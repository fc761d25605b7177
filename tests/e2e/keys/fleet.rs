//! The same through a fleet, where a key is only a host's word.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has, fleet};

use crate::*;

#[test]
fn a_key_is_enrolled_once_and_each_host_remembers_for_itself() {
    let server = fleet::lone_server("vouch1");
    server.set_policy("[login]\nremember_for = '8h'\npin_only_for = '8h'");
    let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
    server.pair(&bob, &alice);
    let host = Machine::builder().name("web1").stock_pam().users(&fleet::USERS).start();
    host.link(&server);
    host.vouchctl("host join").lines(&[&fleet::ticket(&server, "web1")]).ok();
    host.allow_sudo("alice");
    host.write(KEY_ONLY, "PasswordAuthentication no\n");
    set_up(&host, "sshd privilege --exempt root --admin alice");
    let (hers, his) = (host.security_key("alice"), host.security_key("bob"));
    for (user, key) in [("alice", &hers), ("bob", &his)] {
        server.vouchctl(&format!("token add {user} --ssh-key /dev/stdin")).input(&key.public).ok();
    }

    let mut login = shell(hers.ssh("localhost"), &[&alice.pin]);
    login.enter("sudo -k id -un");
    login.answer("PIN: ", &alice.pin);
    login.expect("root");
    assert_eq!(method(hers.ssh("localhost"), &[]), by("remembered"));
    assert_eq!(server.pam("alice").putenv(&hers.as_verified()).answers(&[]).prompts, ["PIN: "]);
    assert_eq!(host.vouchctl("forget").user("alice").json()["forgotten"], 1);
    assert_eq!(method(hers.ssh("localhost"), &[]), None);

    let _agent = his.agent("");
    let issued = his.vouchctl("vouch alice --via phone").lines(&[&bob.pin]).json();
    server.redeem(&alice, &[(&bob, issued["vouchcode"].as_str().unwrap())]).succeeded();
    let add = his.vouchctl(&format!("token new --ssh-key {}.pub", his.path));
    assert_has(add.lines(&[&bob.pin]).exits(1).text(), "self_service");
}

#[test]
fn a_host_that_lies_about_a_key_opens_and_locks_only_itself() {
    let server = fleet::lone_server("vouch1");
    server.set_policy("[login]\nlock_after = 2");
    let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
    server.pair(&bob, &alice);
    let key = server.security_key("alice");
    key.enrol();
    let [liar, honest] = ["web1", "web2"].map(|name| fleet::host(name, "", &[&server]));
    let claim =
        |host: &Machine, pin: &str| host.pam("alice").putenv(&key.as_verified()).answers(&[pin]);

    server.get_vouched(&alice, &bob);
    server.set_policy("[login]\nlock_after = 2\n[vouching]\nhold = '1h'");
    server.redeem(&alice, &[(&bob, &server.vouch(&bob, &alice))]).refused();
    claim(&liar, &alice.pin).succeeded_by("token");
    assert!(server.vouchctl("status alice").json()["held_until"].is_string());
    server.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded_by("vouched");
    assert_has(
        liar.vouchctl("status alice").lines(&[&alice.pin, ""]).exits(1).text(),
        "Not accepted",
    );

    (0..2).for_each(|_| drop(claim(&liar, "a guess").refused()));
    claim(&liar, &alice.pin).refused();
    assert_has(server.vouchctl("status alice").ok().text(), "PIN alone on web1 locked until");
    claim(&honest, &alice.pin).succeeded();
    claim(&server, &alice.pin).succeeded();
    let status = server.vouchctl("status alice").json();
    assert!(status["held_until"].is_null() && status["temporary_password"].is_null());
    claim(&liar, &alice.pin).refused();
    server.vouchctl("user unlock alice").ok();
    claim(&liar, &alice.pin).succeeded();
}
