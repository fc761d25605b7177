//! The briefing, reports, the hold and practice.

use vouch_tests::web::{Page, Site, Visitor};
use vouch_tests::{Person, TEMPORARY_PASSWORD, assert_has, assert_lacks};

const HOLD: &str = "[vouching]\nhold = \"1h\"";

/// Alice, and her helpers Bob and Carol.
fn trio(site: &Site) -> [Person; 3] {
    let [alice, bob] = site.pair();
    let carol = site.machine.enroll("carol");
    site.machine.pair(&carol, &alice);
    [alice, bob, carol]
}

fn decide<'v>(briefing: &Page<'v>, decision: &str) -> Page<'v> {
    briefing.submit(&[("decision", decision)])
}

fn use_code<'v>(asker: &'v Visitor, alice: &Person, shown: &Page) -> Page<'v> {
    let page = asker.name_helpers("alice", "token", &["bob"]);
    page.submit(&[("pin", &alice.pin), ("vouchcode", &shown.vouchcode())])
}

fn get_held<'v>(asker: &'v Visitor, alice: &Person, shown: &Page) -> Page<'v> {
    let chosen = [("password", TEMPORARY_PASSWORD), ("repeat", TEMPORARY_PASSWORD)];
    use_code(asker, alice, shown).submit(&chosen).titled("Now there is a wait")
}

fn report<'v>(visitor: &'v Visitor, asker: &str) -> Page<'v> {
    let (_, form) = visitor.get("/account").fill(&[]);
    visitor.request("POST", "/report", &format!("{form}&asker={asker}"))
}

#[test]
fn no_code_exists_until_the_briefed_helper_goes_on() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let (helper, other) = (site.visitor(), site.visitor());
    assert_has(helper.get_briefed(&bob, "alice", "call-back", "token").alert(), "number");
    site.machine.vouchctl("user set alice --phone").arg("+44 20 7946 0123").ok();
    let [first, second] =
        ["phone", "call-back"].map(|via| helper.get_briefed(&bob, "alice", via, "token"));
    assert_has(second.reload().html(), "href=\"tel:+442079460123\"");
    assert_has(second.html(), "Ring that number now");

    other.get(&second.path).titled("This briefing is over");
    let (_, form) = other.get("/").fill(&[]);
    other
        .request("POST", &second.path, &format!("{form}&decision=yes"))
        .titled("This briefing is over");
    assert_eq!(decide(&first, "no").titled("No code was given").reply.status, 200);
    assert_has(decide(&first, "yes").alert(), "changed nothing");
    assert_lacks(site.events("alice").join(" "), "vouchcode-issued");
    site.machine.redeem(&alice, &[(&bob, &decide(&second, "yes").vouchcode())]).succeeded();
}

#[test]
fn only_an_accepted_helper_is_briefed_and_a_script_reads_it_beside_the_code() {
    let site = Site::start("");
    let [_, bob] = site.pair();
    let carol = site.machine.enroll("carol");
    site.machine.vouchctl("user set alice --phone").arg("+44 20 7946 0123").ok();
    let visitor = site.visitor();
    let denied = visitor.get_briefed(&carol, "alice", "phone", "token").titled("Help a colleague");
    assert_lacks(denied.html(), "7946 0123");
    let shown = visitor.vouch(&bob, "alice", "video", "token").titled("Read this to alice");
    assert_has(shown.html(), "7946 0123");
}

#[test]
fn a_call_reported_from_a_briefing_warns_the_next_helper() {
    let site = Site::start("");
    let [_, bob, carol] = trio(&site);
    let visitor = site.visitor();
    let reported = decide(&visitor.get_briefed(&bob, "alice", "phone", "token"), "report");
    assert_has(reported.titled("No code was given").html(), "Reported.");
    let next = visitor.get_briefed(&carol, "alice", "phone", "token");
    assert_has(next.cut("class=\"alert\">", "<"), "bob doubted a caller");
    assert_lacks(site.events("alice").join(" "), "vouchcode-issued");
}

#[test]
fn a_report_from_the_account_takes_a_session_and_withdraws_the_code() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let visitor = site.visitor();
    report(&visitor, "alice").titled("Log in");
    visitor.log_in_as(&bob);
    assert_has(report(&visitor, "carol").alert(), "Only an accepted helper");
    assert_lacks(site.events("bob").join(" "), "call-reported");
    assert_has(report(&visitor, "alice").html(), "Your vouching is withdrawn.");
    site.machine.redeem(&alice, &[(&bob, &code)]).refused();
}

#[test]
fn a_held_asker_is_not_logged_in_until_another_helper_ends_the_hold() {
    let site = Site::behind_proxy(HOLD);
    let [alice, bob, carol] = trio(&site);
    let (asker, helper) = (site.visitor().from("192.0.2.7"), site.visitor());
    let shown = helper.vouch(&bob, "alice", "phone", "token");
    let held = get_held(&asker, &alice, &shown).reload();
    assert_eq!(held.reply.status, 200);
    assert_has(held.html(), "on hold for 1 hour");
    shown.becomes("The vouching is on hold");
    asker.get("/account").titled("Log in");

    let release = |who| helper.prove("/release", who, &[("asker", "alice")]);
    assert_has(release(&bob).alert(), "You vouched");
    decide(&release(&carol), "no").titled("You did not end the hold");
    let briefing = release(&carol);
    assert_has(briefing.html(), "bob vouched for a temporary password");
    site.visitor().log_in("alice", &alice.pin, TEMPORARY_PASSWORD).titled("Log in");
    decide(&briefing, "yes").titled("The hold is over");
    asker.log_in("alice", &alice.pin, TEMPORARY_PASSWORD).titled("My account");
}

#[test]
fn the_owner_sees_a_hold_and_her_token_cancels_it() {
    let site = Site::behind_proxy(HOLD);
    let [alice, bob, carol] = trio(&site);
    let [owner, caller, helper] =
        ["198.51.100.1", "192.0.2.7", "198.51.100.2"].map(|from| site.visitor().from(from));
    let account = owner.log_in_as(&alice);
    get_held(&caller, &alice, &helper.vouch(&bob, "alice", "phone", "token"));
    assert_has(account.reload().html(), "A vouching for you is on hold");
    let briefing = helper.prove("/release", &carol, &[("asker", "alice")]);

    assert_lacks(owner.log_in_as(&alice).html(), "A vouching for you is on hold");
    assert_has(decide(&briefing, "yes").alert(), "No vouching for alice is on hold");
    caller.log_in("alice", &alice.pin, TEMPORARY_PASSWORD).titled("Log in");
}

#[test]
fn practice_tells_both_sides_and_logs_nobody_in() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let (asker, helper, owner) = (site.visitor(), site.visitor(), site.visitor());
    let account = owner.log_in_as(&alice);
    assert_has(account.html(), "You have not practised yet");
    let shown = decide(&helper.get_briefed(&bob, "alice", "phone", "practice"), "yes");
    assert_eq!(use_code(&asker, &alice, &shown).titled("The practice worked").reply.status, 200);
    shown.becomes("The practice worked");
    asker.get("/account").titled("Log in");
    assert_has(account.reload().cut("id=\"helpers\"", "</section>"), "Practised");
}
