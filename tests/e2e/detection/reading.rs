//! What the log holds, and who may read it.

use serde_json::Value;
use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has, assert_lacks, wait_until};

use crate::{DEFUSED, HOSTILE, events, office, text, the_event};

#[test]
fn every_transaction_is_recorded_with_who_where_and_how() {
    let (machine, [alice, bob, carol]) = office();
    machine.vouchctl_by(&carol, "vouch alice --via phone").exits(1);
    machine.vouch(&bob, &alice);
    let code = machine.vouch(&bob, &alice);
    let login = machine.pam("alice").rhost("192.0.2.7");
    login.ceremony(&alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).succeeded();
    machine.pam("alice").answers(&["not-the-pin", "000000"]).refused();
    machine.login(&alice).succeeded();
    machine.vouchctl("revoke alice").ok();
    // What a reply has reported is in the log, even if the daemon dies at once.
    machine.kill_daemon();
    machine.start_daemon();

    let log = machine.vouchctl("log").json_lines();
    let kinds: Vec<_> = log.iter().map(|entry| text(entry, "event")).collect();
    let expected = "policy-loaded token-added enrolled token-added enrolled token-added enrolled \
        helper-added helper-accepted vouchcode-denied vouchcode-issued vouchcode-withdrawn \
        vouchcode-issued vouchcode-used vouching-completed refused login temporary-password-ended \
        revoked policy-loaded";
    assert_eq!(kinds.join(" "), expected);
    assert!(log.iter().zip(1..).all(|(entry, seq)| entry["seq"] == seq));

    let used = the_event(&machine, "root", "vouchcode-used");
    let fields = ["asker", "helper", "host", "service", "remote_host", "contact"];
    assert_eq!(
        fields.map(|it| text(&used, it)),
        ["alice", "bob", "box", "sshd", "192.0.2.7", "phone"]
    );
    assert_eq!(the_event(&machine, "root", "helper-added")["actor"], "root");
}

#[test]
fn a_code_that_nobody_uses_is_logged_as_expired() {
    let (machine, [alice, bob, _]) = office();
    machine.set_policy("[vouchcode]\nvalid_for = '1s'");
    machine.vouch(&bob, &alice);
    wait_until("it expires", || !events(&machine, "alice", "vouchcode-expired").is_empty());
    assert_eq!(the_event(&machine, "bob", "vouchcode-expired")["asker"], "alice");
}

#[test]
fn a_user_sees_her_own_events_and_no_others() {
    let (machine, [alice, bob, carol]) = office();
    machine.get_vouched(&alice, &bob);
    for person in [&alice, &bob, &carol] {
        machine.login(person).succeeded();
    }
    let all = machine.vouchctl("log").json_lines();
    for name in ["alice", "bob", "carol"] {
        let concerns =
            |entry: &&Value| ["user", "asker", "helper"].iter().any(|it| entry[it] == name);
        let own = machine.vouchctl("log").user(name).json_lines();
        assert!(own.len() > 2 && own.iter().eq(all.iter().filter(concerns)), "{name}: {own:#?}");
    }
    for command in ["log alice", "audit export", "audit verify", "metrics"] {
        assert_eq!(machine.vouchctl(command).user("carol").exits(1).stdout, "", "{command}");
    }
}

#[test]
fn why_an_attempt_failed_is_for_root_and_for_its_owner_after_her_next_success() {
    let (machine, [alice, bob, _]) = office();
    let code = machine.vouch(&bob, &alice);
    machine.pam("alice").ceremony("a-wrong-guess", &[("bob", &code)], TEMPORARY_PASSWORD).refused();
    let cause = |reader| the_event(&machine, reader, "vouching-failed")["cause"].clone();
    assert_eq!(["root", "alice", "bob"].map(cause), ["wrong-pin".into(), Value::Null, Value::Null]);
    machine.login(&alice).succeeded();
    machine.login(&bob).succeeded();
    assert_eq!(["alice", "bob"].map(cause), ["wrong-pin".into(), Value::Null]);
    assert_lacks(machine.vouchctl("log").user("bob").ok().text(), "PIN was wrong");
}

#[test]
fn the_log_reads_in_local_time_from_a_moment_on_and_as_it_grows() {
    let (machine, [alice, bob, carol]) = office();
    let in_tokyo = machine.vouchctl("log").user("alice").env("TZ", "JST-9").ok().stdout;
    assert_has(in_tokyo, " JST  bob agreed to be a helper for alice");

    let set_up = machine.health().time.whole_seconds();
    let since = vouch_tests::wait_for("a second has passed", || {
        Some(machine.health().time.whole_seconds()).filter(|now| *now > set_up)
    });
    machine.login(&alice).succeeded();
    let recent = machine.vouchctl(&format!("log --since {since}")).user("alice").json_lines();
    assert_eq!(recent.iter().map(|entry| text(entry, "event")).collect::<Vec<_>>(), ["login"]);

    let mut follower = machine.vouchctl("log --follow").user("alice").terminal();
    follower.expect("alice was authenticated");
    machine.login(&carol).succeeded();
    machine.vouch(&bob, &alice);
    assert_lacks(follower.expect("bob was given a vouchcode for alice"), "carol");
}

#[test]
fn a_hostile_remote_host_stays_text_in_the_log_and_its_exports() {
    let machine = Machine::with_users(&["alice"]);
    for remote in [HOSTILE, "=1+1"] {
        machine.pam("alice").rhost(remote).answers(&["not-the-pin", "000000"]).refused();
    }
    let csv = machine.vouchctl("audit export --format csv").ok().stdout;
    let jsonl = machine.vouchctl("audit export").ok();
    let shown = machine.vouchctl("log").ok().stdout;
    assert_eq!([&csv, &jsonl.stdout, &shown].map(|it| it.lines().count()), [4, 3, 3]);
    assert_eq!(jsonl.json_lines()[1]["remote_host"], DEFUSED);
    assert_has(&csv, ",'=1+1,");
    for output in [csv, shown, machine.daemon_log()] {
        assert_has(&output, DEFUSED);
        assert_lacks(&output, "\u{1b}");
    }
}

#[test]
fn right_factors_and_refused_privileges_leave_a_trace_even_when_nothing_changes() {
    let (machine, [alice, bob, _]) = crate::office();
    machine.vouchctl_by(&bob, "token new").exits(1);
    assert_eq!(crate::the_event(&machine, "bob", "authenticated")["serial"], bob.serial);

    machine.get_vouched(&alice, &bob);
    machine.pam("alice").service("sudo").stages(&["account"]).answers(&[]);
    vouch_tests::wait_until("it is logged", || {
        crate::events(&machine, "root", "refused").iter().any(|it| it["cause"] == "needs-token")
    });
}
