//! Password bots, and what they leave behind.

use vouch_proto::{Hello, Input, Outcome, Request, Step};
use vouch_tests::{Machine, assert_has, assert_lacks, wait_until};
use vouch_types::Secret;

use crate::post_office::{PostOffice, with_mail};
use crate::{cast, events, the_event};

/// One refused login, without the cost of starting a program.
fn knock(machine: &Machine, user: &str, remote_host: &str) {
    let request =
        Request::Authenticate { pass_unenrolled: false, single_prompt: false, want_pass: false };
    let (user, remote_host) = (Some(user.to_owned()), Some(remote_host.to_owned()));
    let client = machine.client("root", &Hello { user, remote_host, ..Hello::new(request) });
    loop {
        match client.step().unwrap() {
            Step::Ask { .. } => client.send(&Input::Answer(Secret::new("letmein"))).unwrap(),
            Step::Done(outcome) => return assert!(matches!(outcome, Outcome::Failed(_))),
            _ => {}
        }
    }
}

#[test]
fn a_flood_of_failures_is_summarised_sends_no_mail_and_buries_no_vouching() {
    let machine = with_mail("").policy("[login]\nrefusal_delay = '1ms'").start();
    let post = PostOffice::open(&machine);
    let [alice, bob, carol] = cast(&machine);
    machine.get_vouched(&alice, &bob);
    post.collect(&machine);

    (0..150).for_each(|bot| knock(&machine, "alice", &format!("198.51.100.{bot}")));
    machine.vouchctl_by(&carol, "vouch alice --via phone").exits(1);
    assert_eq!(events(&machine, "alice", "refused").len(), 30);
    let summaries = events(&machine, "alice", "refusals-summarised");
    assert_eq!(summaries.iter().map(|it| it["count"].clone()).collect::<Vec<_>>(), [1, 10, 100]);
    the_event(&machine, "alice", "vouchcode-denied");
    assert_has(machine.vouchctl("log -n 40").user("alice").ok().stdout, "bob vouched for alice");
    assert_eq!(post.collect(&machine).readers(), [""; 0]);
    let metrics = machine.vouchctl("metrics").ok().stdout;
    assert_has(metrics, "vouch_refusals_total{reason=\"credentials\"} 150\n");
    machine.vouchctl("audit verify").ok();
}

#[test]
fn the_name_of_an_account_that_does_not_exist_is_stored_nowhere() {
    const TYPED: &str = "hunter2-by-mistake";
    let machine = Machine::with_users(&["alice"]);
    let alice = machine.enroll("alice");
    machine.pam(TYPED).answers(&["not-the-pin", "000000"]).refused();
    machine.pam(TYPED).caller("alice").answers(&["not-the-pin", "000000"]).refused();
    machine.vouchctl_by(&alice, &format!("vouch {TYPED} --via phone")).exits(1);
    (0..40).for_each(|n| knock(&machine, &format!("{TYPED}{n}"), "198.51.100.1"));
    wait_until("they are summarised", || {
        !events(&machine, "root", "refusals-summarised").is_empty()
    });
    // Alice's own refusal is logged at the daemon's next tick, which may have come or not.
    let refused = events(&machine, "root", "refused");
    assert_eq!(refused.iter().filter(|entry| entry["user"].is_null()).count(), 30);

    let log = machine.vouchctl("audit export").ok().stdout;
    assert_has(&log, "An attempt as an unknown account was refused");
    assert_has(&log, "alice was denied a vouchcode for an unknown account");
    let files = machine.sh("cat /var/lib/vouch/vouch.db*").ok().stdout;
    assert!(files.contains("vouchcode-denied") && !files.contains(TYPED));
    for kept in [log, machine.daemon_log(), machine.syslog()] {
        assert_lacks(kept, TYPED);
    }
}

#[test]
fn a_local_user_who_names_another_account_writes_only_in_their_own_log() {
    let machine = Machine::with_users(&["alice", "bob"]);
    machine.pam("alice").caller("bob").answers(&[]).refused();
    wait_until("it is logged", || !events(&machine, "bob", "refused").is_empty());
    assert!(events(&machine, "alice", "refused").is_empty());
}
