//! `remember_for`.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::*;

const REMEMBER: &str = "[login]\nremember_for = '8h'\n";

#[test]
fn after_one_token_login_that_key_copies_files_without_a_prompt() {
    let (machine, alice, _) = office(REMEMBER);
    let (key, other) = (machine.ordinary_key("alice"), machine.security_key("alice"));
    key.authorize("");
    machine.append("/home/alice/.ssh/authorized_keys", &other.public);
    set_up(&machine, "sshd");
    assert_eq!(method(key.ssh("localhost"), &[&alice.pin, &alice.code()]), by("token"));
    machine.restart_daemon();
    assert_eq!(method(key.ssh("localhost"), &[]), by("remembered"));
    assert_eq!(method(other.ssh("localhost"), &[]), None);

    let script = format!(
        "echo hello > a; scp {0} a localhost:b; rsync -e 'ssh {0}' localhost:b c; git init -q --bare repo; \
         GIT_SSH_COMMAND='ssh {0}' git clone -q localhost:repo copy; test -d copy/.git; cat c",
        key.options()
    );
    assert_has(machine.sh(&script).user("alice").ok().stdout, "hello");
    let log = machine.vouchctl("log").user("alice").json_lines();
    assert_eq!(log.iter().filter(|entry| entry["method"] == "remembered").count(), 4);
    assert_has(machine.vouchctl("status").user("alice").ok().text(), "on box until");
    assert_has(key.ssh("localhost").args(["-oBatchMode=yes", "true"]).exits(255).text(), "denied");

    machine.vouchctl("forget alice").user("bob").exits(1);
    assert_eq!(machine.vouchctl("forget").user("alice").json()["forgotten"], 1);
    assert_eq!(method(key.ssh("localhost"), &[]), None);
}

#[test]
fn whatever_casts_doubt_on_the_account_ends_it_and_a_vouching_never_begins_it() {
    let machine = Machine::builder().users(&["alice", "bob"]).policy(REMEMBER).start();
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    let key = machine.ordinary_key("alice");
    let with_key = || machine.pam("alice").putenv(&key.as_verified());
    let is_remembered = || with_key().answers(&[]).is_success();
    let log_in = || with_key().answers(&[&alice.pin, &alice.code()]).succeeded_by("token");

    with_key()
        .ceremony(&alice.pin, &[("bob", &machine.vouch(&bob, &alice))], TEMPORARY_PASSWORD)
        .succeeded();
    with_key().answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded_by("vouched");
    assert!(!is_remembered());

    let spare = machine.security_key("alice").enrol();
    let root = |arguments: &str| drop(machine.vouchctl(arguments).ok());
    let by_her = |arguments: &str, more: &[&str]| {
        drop(machine.vouchctl_by(&alice, arguments).lines(more).ok())
    };
    let enders: [&dyn Fn(); 6] = [
        &|| root("forget alice"),
        &|| root("revoke alice"),
        &|| ["user suspend alice", "user resume alice"].into_iter().for_each(root),
        &|| {
            let last = machine.vouchctl("log").user("alice").json_lines().pop().unwrap();
            machine.vouchctl(&format!("dispute {}", last["seq"])).user("alice").ok();
        },
        &|| by_her(&format!("token lost {spare}"), &[]),
        &|| by_her("pin", &["walnut-58-harbour"; 2]),
    ];
    for (place, end) in enders.into_iter().enumerate() {
        log_in();
        assert!(is_remembered());
        end();
        assert!(!is_remembered(), "{place}");
    }
}

#[test]
fn using_it_does_not_make_it_last_and_a_token_only_host_has_none() {
    let machine =
        Machine::builder().users(&["alice"]).policy("[login]\nremember_for = '3s'").start();
    let (alice, key) = (machine.enroll("alice"), machine.ordinary_key("alice"));
    let with_key = || machine.pam("alice").putenv(&key.as_verified());
    with_key().answers(&[&alice.pin, &alice.code()]).succeeded();
    wait_until("it ends", || !with_key().answers(&[]).is_success());
    machine.set_policy(&format!("{REMEMBER}[[host]]\nname = 'box'\ntoken_only = true"));
    with_key().answers(&[&alice.pin, &alice.code()]).succeeded();
    with_key().answers(&[]).refused();
}
