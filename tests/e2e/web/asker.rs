//! The ceremony's branches.

use vouch_tests::web::{Page, Site};
use vouch_tests::{TEMPORARY_PASSWORD, Token, assert_has, assert_lacks};

fn choose<'v>(page: &Page<'v>, password: &str, repeat: &str) -> Page<'v> {
    page.submit(&[("password", password), ("repeat", repeat)])
}

/// The code with its first symbol changed, which its check symbol shows up.
fn mistype(code: &str) -> String {
    format!("{}{}", if code.starts_with('7') { '8' } else { '7' }, &code[1..])
}

#[test]
fn slips_are_asked_for_again_and_cost_nothing() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let visitor = site.visitor();

    let mut page = visitor.name_helpers("alice ", "token", &[" bob "]);
    for _ in 0..5 {
        page = page.submit(&[("pin", &alice.pin), ("vouchcode", &mistype(&code))]);
        assert_eq!(page.reply.status, 400, "{}", page.alert());
        assert_lacks(page.html(), &alice.pin);
    }
    let page = page.submit(&[("pin", &alice.pin), ("vouchcode", &code.to_lowercase())]);
    let weak = choose(&page, "short", "short").titled("Choose a temporary password");
    assert_has(weak.alert(), "8");
    let differing = choose(&weak, TEMPORARY_PASSWORD, "another one entirely");
    assert_ne!(differing.alert(), weak.alert());
    let done = choose(&differing.reload(), TEMPORARY_PASSWORD, TEMPORARY_PASSWORD);

    let status = site.machine.vouchctl("status alice").json();
    let expiry = status["temporary_password"]["expires_at"].as_str().unwrap();
    assert_has(done.reload().titled("You are in").cut("datetime=\"", "\""), &expiry[..19]);
    site.visitor().log_in("alice", &alice.pin, TEMPORARY_PASSWORD).titled("My account");
}

#[test]
fn a_wrong_pin_ends_the_vouching() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let (asker, helper) = (site.visitor(), site.visitor());
    let shown = helper.vouch(&bob, "alice", "phone", "token");
    let mut page = asker.name_helpers("alice", "token", &["bob"]);
    for pin in ["not her PIN", &alice.pin] {
        page = page.submit(&[("pin", pin), ("vouchcode", &shown.vouchcode())]);
        assert_eq!(page.reply.status, 403);
    }
    shown.becomes("The vouching failed");
}

#[test]
fn two_helpers_are_named_and_each_gives_a_code() {
    let site = Site::start("[vouching]\nhelpers_needed = 2\nshow_helpers = true");
    let [alice, bob] = site.pair();
    let carol = site.machine.enroll("carol");
    site.machine.pair(&carol, &alice);
    let [first, second] = [&bob, &carol].map(|helper| site.machine.vouch(helper, &alice));
    let visitor = site.visitor();

    let page = visitor.get("/help").submit(&[("login", "alice")]);
    assert_has(page.html(), "You can ask bob and carol.");
    assert_eq!(page.html().matches("name=\"helper\"").count(), 2);
    let page = page.submit(&[("helper", "bob"), ("helper", "carol")]);
    let send =
        |first| page.submit(&[("pin", &alice.pin), ("vouchcode", first), ("vouchcode", &second)]);
    let slip = mistype(&first);
    assert_has(send(&slip).alert(), "Check the code from bob.");
    choose(&send(&first), TEMPORARY_PASSWORD, TEMPORARY_PASSWORD).titled("You are in");
}

#[test]
fn one_helper_is_enough_where_only_others_need_two() {
    let site = Site::start("[[group]]\nname = \"carol\"\nhelpers_needed = 2");
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let visitor = site.visitor();
    let page = visitor.name_helpers("alice", "token", &["bob", ""]);
    page.submit(&[("pin", &alice.pin), ("vouchcode", &code)]).titled("Choose a temporary password");
}

#[test]
fn a_forgotten_pin_is_replaced_where_the_policy_allows() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let (asker, helper) = (site.visitor(), site.visitor());
    let denied = asker.get("/help").submit(&[("login", "alice"), ("missing", "pin")]);
    assert_has(denied.titled("Forgot your PIN?").alert(), "PIN");

    site.machine.set_policy("[vouching]\nforgot_pin = true");
    let code = helper.vouch(&bob, "alice", "phone", "pin").vouchcode();
    let page = asker.name_helpers("alice", "pin", &["bob"]);
    let page = page.submit(&[("tokencode", &alice.code()), ("vouchcode", &code)]);
    page.submit(&[("new_pin", "zoë & 5+5 = 10%"), ("repeat", "zoë & 5+5 = 10%")])
        .titled("You are in");
    site.machine.pam("alice").answers(&["zoë & 5+5 = 10%", &alice.code()]).succeeded_by("token");
}

#[test]
fn a_lost_token_is_replaced_and_its_key_stays_up_after_a_slip() {
    let site = Site::start("[replacement]\nenabled = true\nhelpers_needed = 2");
    let [alice, bob] = site.pair();
    let carol = site.machine.enroll("carol");
    site.machine.pair(&carol, &alice);
    let (asker, helpers) = (site.visitor(), site.visitor());
    let [first, second] =
        [&bob, &carol].map(|by| helpers.vouch(by, "alice", "phone", "replacement").vouchcode());

    let page = asker.name_helpers("alice", "token", &["bob", "carol"]);
    let page = page.submit(&[("pin", &alice.pin), ("vouchcode", &first), ("vouchcode", &second)]);
    let key = page.cut("id=\"key\">", "<");
    let token = Token::from_uri(&format!("otpauth://totp/?secret={}", key.replace(' ', "")));
    let page = page.submit(&[("tokencode", &token.wrong_code())]);
    assert!(!page.alert().is_empty());
    assert_eq!(page.cut("id=\"key\">", "<"), key);
    page.submit(&[("tokencode", &token.code())]).titled("You are in");
    site.machine.pam("alice").answers(&[&alice.pin, &token.code()]).succeeded_by("token");
}

#[test]
fn a_double_click_does_not_waste_the_vouchcode() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let visitor = site.visitor();
    let page = visitor.name_helpers("alice", "token", &["bob"]);
    let (path, body) = page.fill(&[("pin", &alice.pin), ("vouchcode", &code)]);
    let _unread = visitor.send(&format!("POST {path}"), &body);
    visitor.request("POST", &path, &body).titled("Choose a temporary password");
}

#[test]
fn only_the_browser_that_gave_the_vouchcode_chooses_the_password() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let (asker, other) = (site.visitor(), site.visitor());
    let page = asker.name_helpers("alice", "token", &["bob"]);
    let page = page.submit(&[("pin", &alice.pin), ("vouchcode", &code)]);

    let (_, form) = other.get("/").fill(&[]);
    let body = format!("{form}&password=another+password&repeat=another+password");
    other.request("POST", &page.path, &body).titled("This step is over");
    other.get("/account").titled("Log in");
    asker.get("/account").titled("Log in");
    choose(&page, TEMPORARY_PASSWORD, TEMPORARY_PASSWORD).titled("You are in");
}

#[test]
fn the_login_form_takes_what_a_terminal_takes() {
    let site = Site::start("");
    let alice = site.machine.enroll("alice");
    let as_one = format!("{}{}", alice.pin, alice.code());
    site.visitor().log_in("alice", &as_one, "").titled("My account");
    site.visitor().log_in("alice", &alice.pin, "help").titled("Forgot or lost your token?");
}
