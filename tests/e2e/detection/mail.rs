//! Who is mailed, and what they are told.

use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has, assert_lacks, wait_until};

use crate::post_office::{Mail, PostOffice, health, with_mail};
use crate::{DEFUSED, HOSTILE, cast, office, text, the_event};

#[test]
fn a_vouching_is_mailed_to_asker_helper_and_admins_without_its_code() {
    let machine = with_mail("from = 'Login desk <vouch@example.org>'").start();
    let post = PostOffice::open(&machine);
    let [alice, bob, _] = cast(&machine);
    post.collect(&machine);

    let code = machine.vouch(&bob, &alice);
    let issued = post.collect(&machine);
    machine.redeem(&alice, &[(&bob, &code)]).succeeded();
    let completed = post.collect(&machine);
    for (mail, subject) in [
        (&issued, "[Vouch] bob was given a vouchcode for alice"),
        (&completed, "[Vouch] bob vouched for alice"),
    ] {
        assert_eq!((mail.readers(), mail.0.len()), (vec!["alice", "bob", "security"], 3));
        for message in &mail.0 {
            assert_eq!(message.headers["Subject"], subject);
            assert_eq!(message.headers["From"], "Login desk <vouch@example.org>");
            assert_eq!(message.headers["Auto-Submitted"], "auto-generated");
        }
    }
    let seq = &the_event(&machine, "alice", "vouching-completed")["seq"];
    assert_has(completed.text_to("alice"), format!("vouchctl dispute {seq}"));
    let everything = format!("{:?}", Mail::taken(&machine));
    for secret in [&code, &code.replace('-', ""), &alice.pin, &bob.pin, TEMPORARY_PASSWORD] {
        assert_lacks(&everything, secret);
    }
}

#[test]
fn a_report_a_hold_and_a_new_number_are_mailed_at_once() {
    let machine = with_mail("copy_admins = false").policy("vouching.hold = '1h'").start();
    let post = PostOffice::open(&machine);
    let [alice, bob, carol] = cast(&machine);
    machine.pair(&carol, &alice);
    post.collect(&machine);

    machine.vouchctl("user set alice --phone 555-0100").ok();
    assert_has(post.collect(&machine).text_to("alice"), "from none to 555-0100");
    machine.vouchctl("report alice").user("carol").ok();
    let mail = post.collect(&machine);
    assert_eq!(mail.readers(), ["alice", "bob", "security"]);
    assert_has(mail.text_to("bob"), "The caller may try you next");
    machine.vouchctl("report alice").user("carol").ok();
    assert_eq!(post.collect(&machine).readers(), [""; 0]);

    let code = machine.vouch(&bob, &alice);
    post.collect(&machine);
    machine.redeem(&alice, &[(&bob, &code)]).refused();
    let mail = post.collect(&machine);
    assert_eq!(mail.readers(), ["alice", "bob"]);
    assert_has(mail.text_to("alice"), "is on hold until");
    assert_has(mail.text_to("alice"), "vouchctl dispute");
}

#[test]
fn only_the_asker_is_told_why_a_vouching_failed() {
    let machine = with_mail("").start();
    let post = PostOffice::open(&machine);
    let [alice, bob, _] = cast(&machine);
    let code = machine.vouch(&bob, &alice);
    post.collect(&machine);
    machine.pam("alice").ceremony("a-wrong-guess", &[("bob", &code)], TEMPORARY_PASSWORD).refused();
    let mail = post.collect(&machine);
    assert_has(mail.text_to("alice"), "the PIN was wrong");
    for reader in ["bob", "security"] {
        assert_has(mail.text_to(reader), "bob's vouching for alice failed");
        assert_lacks(mail.text_to(reader), "wrong");
    }
}

#[test]
fn a_user_hears_of_each_change_to_her_account() {
    let machine = with_mail("web_url = 'https://vouch.example.org'").start();
    let post = PostOffice::open(&machine);
    let expect = |readers: &[&str], news: &str| {
        let mail = post.collect(&machine);
        assert_eq!(mail.readers(), readers, "{news}");
        assert_has(mail.text_to(readers[0]), news);
        mail
    };
    let bob = machine.enroll("bob");
    let mail = expect(&["bob", "security"], "bob enrolled");
    assert_has(mail.text_to("security"), "vouchctl helper add HELPER --for bob");

    machine.vouchctl("helper add bob --for alice").ok();
    let mail = expect(&["bob"], "vouchctl accept alice");
    assert_has(mail.text_to("bob"), "https://vouch.example.org/accept?helper=bob&asker=alice");
    let alice = machine.enroll("alice");
    expect(&["alice"], "alice enrolled");
    machine.vouchctl_by(&bob, "accept alice --yes").ok();
    expect(&["alice"], "bob agreed to be a helper for alice");
    machine.vouchctl("helper remove bob --for alice").ok();
    expect(&["alice", "bob"], "root removed bob as a helper for alice");

    machine.vouchctl_by(&alice, "pin").lines(&["quince-77-harbour"; 2]).ok();
    expect(&["alice"], "alice's PIN was changed");
    let added = machine.vouchctl("token add alice").json();
    expect(&["alice"], &format!("root added token {}", text(&added, "serial")));

    machine.vouchctl("user set alice --email first@example.org").ok();
    expect(&["alice", "first"], "changed alice's e-mail address");
    machine.vouchctl("user set alice --email second@example.org").ok();
    expect(&["first", "second"], "from first@example.org to second@example.org");
    machine.vouchctl("user reset alice").ok();
    expect(&["second"], "root reset alice's enrolment");
}

#[test]
fn a_lock_is_one_mail_to_its_owner_and_no_entry_in_her_log() {
    let machine = with_mail("").policy("[login]\nlock_after = 3").start();
    let post = PostOffice::open(&machine);
    let alice = machine.enroll("alice");
    post.collect(&machine);
    for _ in 0..7 {
        machine.pam("alice").answers(&[&alice.pin, &alice.token.wrong_code()]).refused();
    }
    let mail = post.collect(&machine);
    assert_eq!((mail.readers(), mail.0.len()), (vec!["alice"], 1));
    assert_has(mail.text_to("alice"), "alice was locked until");
    assert_has(mail.text_to("alice"), "the PIN was right");
    assert_lacks(machine.vouchctl("log").user("alice").ok().text(), "locked");
    machine.vouchctl("user unlock alice").ok();
    assert_has(post.collect(&machine).text_to("alice"), "root unlocked alice");
}

#[test]
fn admins_who_want_no_copies_still_get_spidering_alerts_and_disputes() {
    let policy =
        |action| format!("[vouching]\nmax_chain = 1\ncool_off = '1ms'\non_long_chain = '{action}'");
    let machine = with_mail("copy_admins = false").policy(&policy("block")).start();
    let post = PostOffice::open(&machine);
    let [alice, bob, carol] = cast(&machine);
    machine.pair(&alice, &carol);
    post.collect(&machine);
    machine.get_vouched(&alice, &bob);
    machine.login(&alice).succeeded();
    assert_eq!(post.collect(&machine).readers(), ["alice", "bob"]);

    machine.vouchctl_by(&alice, "vouch carol --via phone").exits(1);
    assert_has(post.collect(&machine).text_to("security"), "Spidering alert: alice for carol");
    machine.set_policy(&policy("alert"));
    machine.vouch(&alice, &carol);
    assert_has(post.collect(&machine).text_to("security"), "a chain longer than max_chain");

    let seq = &the_event(&machine, "bob", "vouching-completed")["seq"];
    machine.vouchctl(&format!("dispute {seq}")).user("bob").ok();
    let mail = post.collect(&machine);
    assert_eq!(mail.readers(), ["alice", "bob", "security"]);
    assert_has(mail.text_to("security"), "vouchctl revoke alice --sessions");
}

#[test]
fn a_line_break_or_escape_in_a_remote_host_or_name_stays_text() {
    let machine = with_mail("").start();
    let post = PostOffice::open(&machine);
    let [alice, bob, _] = cast(&machine);
    machine.write("/tmp/staff.csv", "login,name\nbob,\"Bob\r\nBcc: spy@example.org\u{1b}[2J\"\n");
    machine.vouchctl("people import /tmp/staff.csv").run();
    machine
        .vouchctl("user set bob --email")
        .arg("bob@example.org\r\nBcc: spy@example.org")
        .exits(1);
    let code = machine.vouch(&bob, &alice);
    let login = machine.pam("alice").rhost(HOSTILE).service("zoë\u{1b}]0;x\u{7}");
    login.ceremony(&alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).succeeded();

    let mail = post.collect(&machine);
    assert_eq!(mail.readers(), ["alice", "bob", "carol", "security"]);
    assert_has(mail.text_to("bob"), DEFUSED);
    assert_has(mail.text_to("bob"), r"through zoë\u{1b}]0;x\u{7} on box");
    assert_has(mail.to("bob").last().unwrap().body.trim_end(), "by mail.");
    for message in &mail.0 {
        assert_lacks(format!("{:?}", message.headers), "spy");
        assert!(!message.body.contains(['\u{1b}', '\u{7}']));
    }
}

#[test]
fn an_import_mails_each_new_helper_once_and_nobody_who_is_not_enrolled() {
    let machine = with_mail("").start();
    let post = PostOffice::open(&machine);
    let (mut staff, mut tokens) =
        ("login,email,manager\n".to_owned(), "serial,seed,user\n".to_owned());
    staff += "bob,bob@example.org,\n";
    for n in 0..60 {
        machine.append("/etc/passwd", format!("temp{n}:x:{}:100::/:/bin/sh\n", 5000 + n));
        staff += &format!("temp{n},temp.{n}@example.org,bob\n");
        tokens += &format!("T{n},{:040x},temp{n}\n", 0xfeed_f00d_u64 * (n + 1));
    }
    machine.write("/tmp/staff.csv", staff);
    machine.write("/tmp/tokens.csv", tokens);
    machine.vouchctl("people import /tmp/staff.csv --managers-help --dry-run").ok();
    assert_eq!(health(&machine).mail_queued, 0);
    machine.vouchctl("people import /tmp/staff.csv --managers-help").ok();
    let imported = machine.vouchctl("token import /tmp/tokens.csv").json();
    assert_eq!(imported["imported"].as_array().unwrap().len(), 60);

    let mail = post.collect(&machine);
    assert_eq!((mail.readers(), mail.0.len()), (vec!["bob"], 1));
    assert_has(mail.text_to("bob"), "(and 59 more)");
    assert_has(mail.text_to("bob"), "10 more events did not fit");
}

#[test]
fn a_reminder_tells_each_user_who_her_helpers_are() {
    let machine = with_mail("remind_every = 'never'").start();
    let _post = PostOffice::open(&machine);
    cast(&machine);
    machine.vouchctl("helper add carol --for alice").ok();
    machine.write(vouch_tests::CONFIG, "[mail]\ndomain = 'example.org'\nremind_every = '1s'");
    machine.restart_daemon();
    wait_until("both are reminded", || {
        let mail = Mail::taken(&machine);
        mail.text_to("alice").contains("These people can vouch for alice: bob.")
            && mail.text_to("carol").contains("nobody could vouch for you")
    });
}

#[test]
fn with_no_mail_set_up_vouching_works_and_status_says_so() {
    let (machine, [alice, bob, _]) = office();
    machine.vouchctl("user set alice --email alice@example.org").ok();
    machine.get_vouched(&alice, &bob);
    assert_has(machine.vouchctl("status").user("alice").ok().text(), "not set up");
    assert_eq!((health(&machine).mail, health(&machine).mail_queued), (false, 0));

    let mailing: Machine = with_mail("").start();
    let status = mailing.vouchctl("status").user("alice").json();
    assert_eq!((&status["mail"], text(&status, "email")), (&true.into(), "alice@example.org"));
}

#[test]
fn a_removed_user_is_told_at_the_address_that_she_had() {
    let machine = with_mail("").start();
    let post = PostOffice::open(&machine);
    machine.enroll("alice");
    machine.vouchctl("user set alice --email alice@elsewhere.example").ok();
    post.collect(&machine);
    machine.vouchctl("user remove alice").ok();
    assert_has(post.collect(&machine).readers().join(" "), "elsewhere");
}
