//! Getting a vouchcode, and agreeing to help.

use vouch_tests::web::Site;
use vouch_tests::{assert_has, assert_lacks};

#[test]
fn each_tab_withdraws_its_own_code() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let carol = site.machine.enroll("carol");
    site.machine.pair(&bob, &carol);
    let visitor = site.visitor();
    let [for_alice, for_carol] =
        ["alice", "carol"].map(|asker| visitor.vouch(&bob, asker, "phone", "token"));

    for_alice.submit(&[]).titled("The code is withdrawn");
    site.machine.redeem(&alice, &[(&bob, &for_alice.vouchcode())]).refused();
    site.machine.redeem(&carol, &[(&bob, &for_carol.vouchcode())]).succeeded();
    for_carol.submit(&[]).titled("carol has used the code");
}

#[test]
fn a_code_is_shown_to_no_other_browser() {
    let site = Site::start("");
    let [_, bob] = site.pair();
    let (helper, other) = (site.visitor(), site.visitor());
    let shown = helper.vouch(&bob, "alice", "in-person", "token");
    other.get(&shown.path).titled("This vouchcode is no longer shown");
    other.request("POST", &shown.path, &other.get("/").fill(&[]).1);
    assert_eq!(shown.reload().vouchcode(), shown.vouchcode());
}

#[test]
fn expiry_is_shown() {
    let site = Site::start("[vouchcode]\nvalid_for = \"1s\"");
    let [_, bob] = site.pair();
    site.visitor().vouch(&bob, "alice", "phone", "token").becomes("The code has expired");
}

#[test]
fn a_code_is_not_called_withdrawn_when_the_daemon_is_gone() {
    let site = Site::start("");
    let [_, bob] = site.pair();
    let visitor = site.visitor();
    let shown = visitor.vouch(&bob, "alice", "phone", "token");
    site.machine.kill_daemon();
    assert_has(shown.submit(&[]).alert(), "has not been withdrawn");
}

#[test]
fn accepting_takes_both_factors_and_the_agreement_that_was_shown() {
    let site = Site::start("");
    let [_, bob] = ["alice", "bob"].map(|name| site.machine.enroll(name));
    site.machine.vouchctl("helper add bob --for alice").ok();
    let visitor = site.visitor();
    let page = visitor.get("/accept?helper=bob&asker=alice");
    let digest = page.cut("name=\"agreement\" value=\"", "\"");
    let accept = |pin: &str, code: &str, digest: &str| {
        let who = [("helper", "bob"), ("asker", "alice"), ("decision", "accept")];
        page.submit(&[who, [("pin", pin), ("tokencode", code), ("agreement", digest)]].concat())
    };

    accept("not his PIN", &bob.code(), &digest).titled("Agree to be a helper");
    accept(&bob.pin, &bob.token.wrong_code(), &digest).titled("Agree to be a helper");
    assert_has(accept(&bob.pin, &bob.code(), &"0".repeat(64)).alert(), "agreement");
    assert_lacks(site.events("bob").join(" "), "helper-accepted");
    accept(&bob.pin, &bob.code(), &digest).titled("Thank you");
    assert_has(site.events("bob").join(" "), "helper-accepted");
}

#[test]
fn only_what_the_policy_allows_is_offered() {
    let site = Site::start("");
    let visitor = site.visitor();
    for (pin, token) in [(false, false), (true, false), (false, true)] {
        let policy = format!("[vouching]\nforgot_pin = {pin}\n[replacement]\nenabled = {token}");
        site.machine.set_policy(&policy);
        let has = |path, words| visitor.get(path).html().contains(words);
        assert_eq!(has("/", "Forgot my PIN"), pin);
        assert_eq!(visitor.log_in("alice", "a", "b").html().contains("Forgot my PIN"), pin);
        assert_eq!(has("/help?missing=pin", "<form"), pin);
        assert_eq!(has("/vouch", "A new PIN"), pin);
        assert_eq!(has("/vouch", "A new token"), token);
    }
}
