//! Every page in a real browser. With `SCREENSHOTS=FOLDER` each is photographed too.

use super::browser::{Browser, Driver};
use super::{Site, http, unspell};
use crate::{Person, TEMPORARY_PASSWORD, Token, assert_has, assert_lacks, wait_until};

const MARKUP: &str = "<b>\"eve\"&amp;<img/src=x>";

/// Returns the heaviest page's weight and name.
pub fn tour(site: &Site) -> (u64, &'static str) {
    let machine = &site.machine;
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.vouchctl("helper add bob --for alice").ok();
    let driver = Driver::start(site);
    let [alices, bobs] = ["alice", "bob"].map(|profile| driver.browser(profile));
    alices.allow_scripts(false);

    accept(site, &bobs, &bob);
    withdraw_without_scripts(&bobs, &bob);
    vouch(&alices, &alice, &bobs, &bob);

    machine.start_sshd(&[]);
    let mut ssh = machine.ssh("alice").terminal();
    ssh.log_in(&alice.pin, TEMPORARY_PASSWORD);
    assert_eq!(ssh.shell("echo $USER $VOUCH_METHOD"), "alice vouched");

    alices.click("Go to my account");
    alices.sees("account-asker", "You have a temporary password until");
    decline_a_name_that_holds_markup(site, &bobs, &bob);
    dispute(site, &alices, &alice);
    enrol_by_invitation(site, &alices);
    alices.open("/continue/nowhere");
    alices.sees("not-found", "No such page");
    bobs.open("/continue");
    bobs.sees("too-late", "This step is over");
    driver.heaviest.get()
}

/// The same for the pages of practice, a report and a hold.
pub fn tour_of_doubts(site: &Site) -> (u64, &'static str) {
    let machine = &site.machine;
    machine.set_policy("[vouching]\nhold = \"1h\"");
    let [alice, bob] = site.pair();
    let carol = machine.enroll("carol");
    machine.pair(&carol, &alice);
    machine.vouchctl("user set alice --phone").arg("+44 20 7946 0123").ok();
    let driver = Driver::start(site);
    let [alices, helpers] = ["alice", "helpers"].map(|profile| driver.browser(profile));
    helpers.open("/");

    practise(&alices, &alice, &helpers, &bob);
    alices.click("Go to the login page");
    alices.sees("login", "Passcode");
    alices.type_in(&["alice", &alice.pin, &alice.code()]);
    alices.sees("account-practised", "Practised");
    report(&helpers, &bob, &carol);
    hold(&alices, &alice, &helpers, &bob);
    release(&helpers, &carol);
    machine.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded();
    driver.heaviest.get()
}

fn use_bobs_code(alices: &Browser, alice: &Person, bobs: &Browser) {
    bobs.sees("vouchcode-read-out", "Read this to alice");
    alices.open("/help");
    alices.type_in(&["alice"]);
    alices.fill("Helper's login", "bob");
    alices.click("Continue");
    alices.sees("asker-vouchcode", "Vouchcode from bob");
    alices.type_in(&[&alice.pin, &unspell(&bobs.read("#vouchcode", "ariaLabel"))]);
}

fn practise(alices: &Browser, alice: &Person, bobs: &Browser, bob: &Person) {
    fill_helper_form(bobs, bob);
    bobs.click("Video call");
    bobs.click("Practice only");
    go_on(bobs);
    use_bobs_code(alices, alice, bobs);
    alices.sees("practised", "The practice worked");
    bobs.sees("outcome-practice", "The practice worked");
}

fn report(browser: &Browser, bob: &Person, carol: &Person) {
    fill_helper_form(browser, bob);
    browser.click("Telephone");
    browser.click("Continue");
    browser.click("Stop");
    browser.sees("stopped", "No code was given");

    browser.open("/");
    browser.type_in(&["carol", &carol.pin, &carol.code()]);
    browser.sees("account-report", "Doubt a caller?");
    browser.fill("Login that the caller claimed", "alice");
    browser.click("Report this call");
    browser.sees("reported", "Reported.");
}

fn hold(alices: &Browser, alice: &Person, bobs: &Browser, bob: &Person) {
    fill_helper_form(bobs, bob);
    bobs.click("Telephone, and I will call back");
    bobs.sees("helper-form-call-back", "Help a colleague");
    bobs.click("Continue");
    bobs.sees("briefing-reported", "carol doubted a caller");
    assert_eq!(bobs.read("#briefing a", "href"), "tel:+442079460123");
    bobs.click("Go on");
    use_bobs_code(alices, alice, bobs);
    alices.sees("temporary-password", "Choose a temporary password");
    alices.type_in(&[TEMPORARY_PASSWORD, TEMPORARY_PASSWORD]);
    alices.sees("held", "on hold for 1 hour");
    bobs.sees("outcome-held", "The vouching is on hold");
    alices.click("My account");
    alices.sees("account-held", "A vouching for you is on hold");
}

fn release(browser: &Browser, carol: &Person) {
    browser.click("Help a colleague");
    browser.click("End a colleague's hold");
    browser.sees("release-form", "you can end the wait");
    browser.fill("Asker's login", "alice");
    browser.fill("Your login", "carol");
    prove(browser, carol);
    browser.click("Continue");
    browser.sees("briefing-release", "bob vouched for a temporary password");
    browser.click("Go on");
    browser.sees("released", "alice can log in now.");
    browser.open("/briefing/0");
    browser.sees("briefing-over", "This briefing is over");
}

fn prove(browser: &Browser, person: &Person) {
    browser.fill("PIN", &person.pin);
    browser.fill("Tokencode", &person.code());
}

fn accept(site: &Site, browser: &Browser, bob: &Person) {
    let before = site.events("bob");
    browser.open("/accept?helper=bob&asker=alice");
    browser.sees("agreement", "Agree to be a helper");
    assert_eq!(site.events("bob"), before, "opening the link changed something");
    prove(browser, bob);
    browser.click("Accept");
    browser.sees("accepted", "You are now a helper for alice.");
}

fn fill_helper_form(browser: &Browser, bob: &Person) {
    browser.click("Help a colleague");
    browser.sees("helper-form", "How did they reach you?");
    browser.fill("Asker's login", "alice");
    browser.fill("Your login", "bob");
    prove(browser, bob);
}

fn go_on(browser: &Browser) {
    browser.click("Continue");
    browser.sees("briefing", "Is it really alice?");
    browser.click("Go on");
}

fn withdraw_without_scripts(browser: &Browser, bob: &Person) {
    browser.allow_scripts(false);
    fill_helper_form(browser, bob);
    browser.click("Continue");
    browser.sees("helper-refused", "The policy forbids");
    assert_has(browser.read("#alert", "innerText"), "mail");

    browser.click("Telephone");
    prove(browser, bob);
    go_on(browser);
    browser.sees("vouchcode", "Read this to alice");
    assert_eq!(browser.read("meta[http-equiv]", "httpEquiv"), "refresh");
    browser.click("Withdraw this code");
    browser.sees("withdrawn", "The code is withdrawn");
    browser.allow_scripts(true);
}

fn vouch(alices: &Browser, alice: &Person, bobs: &Browser, bob: &Person) {
    alices.open("/");
    alices.sees("login", "Passcode");
    alices.click("Forgot or lost my token");
    alices.sees("asker-login", "Forgot or lost your token?");
    alices.type_in(&["alice"]);
    alices.sees("instructions", "Call a helper");
    alices.fill("Helper's login", "bob");
    alices.click("Continue");
    alices.sees("asker-vouchcode", "Vouchcode from bob");

    fill_helper_form(bobs, bob);
    bobs.click("Telephone");
    go_on(bobs);
    bobs.sees("vouchcode", "Read this to alice");
    let code = unspell(&bobs.read("#vouchcode", "ariaLabel"));
    assert_eq!(bobs.read("#vouchcode", "textContent"), "", "the code can be selected");
    assert_lacks(bobs.read("html", "outerHTML").replace('-', ""), &code);
    let left = bobs.read("#left", "innerText");
    wait_until("the countdown moves", || bobs.read("#left", "innerText") < left);

    alices.type_in(&[&alice.pin, &code]);
    alices.sees("temporary-password", "Choose a temporary password");
    alices.type_in(&[TEMPORARY_PASSWORD, TEMPORARY_PASSWORD]);
    alices.sees("confirmation", "Your temporary password works until");
    bobs.sees("outcome", "alice has used the code");
}

fn decline_a_name_that_holds_markup(site: &Site, browser: &Browser, bob: &Person) {
    site.machine.add_user(MARKUP);
    site.machine.vouchctl("helper add bob --for").arg(MARKUP).ok();
    browser.click("My account");
    browser.sees("login", "Passcode");
    browser.type_in(&["bob", &bob.pin, &bob.code()]);
    browser.sees("account-helper", "Logged in as bob");
    assert_has(browser.read("#askers", "innerText"), MARKUP);
    assert_has(browser.read("#log", "innerText"), MARKUP);

    browser.click("Read and accept");
    browser.sees("agreement-from-account", "Agree to be a helper");
    assert_eq!(browser.read("#asker", "value"), MARKUP);
    prove(browser, bob);
    browser.click("Decline");
    browser.sees("declined", &format!("You are not a helper for {MARKUP}."));
    browser.open(&format!("/accept?{}", http::encode(&[("helper", MARKUP)])));
    assert_eq!(browser.read("#helper", "value"), MARKUP);
}

fn dispute(site: &Site, browser: &Browser, alice: &Person) {
    browser.click("This was not me");
    browser.sees("account-dispute", "Report it");
    browser.click("Report it");
    browser.sees("disputed", "Thank you for reporting it");
    site.machine.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).refused();
}

fn enrol_by_invitation(site: &Site, browser: &Browser) {
    let invited = site.machine.vouchctl("invite carol").json();
    browser.open("/");
    browser.type_in(&["carol", invited["invitation"].as_str().unwrap()]);
    browser.sees("new-pin", "Choose a PIN");
    browser.type_in(&["tall green kettle", "tall green kettle"]);
    browser.sees("new-token", "Set up your token");
    site.machine.write("/tmp/page.png", browser.screenshot());
    let scanned = site.machine.command(&["zbarimg", "--raw", "--nodbus", "/tmp/page.png"]).ok();
    let token = Token::from_uri(scanned.stdout.trim());
    assert_eq!(browser.read("#key", "innerText").replace(' ', ""), token.key);
    browser.fill("Tokencode", &token.code());
    browser.click("Continue");
    browser.sees("enrolled", "From now on");
}
