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

fn withdraw_without_scripts(browser: &Browser, bob: &Person) {
    browser.allow_scripts(false);
    fill_helper_form(browser, bob);
    browser.click("Show the vouchcode");
    browser.sees("helper-refused", "The policy forbids");
    assert_has(browser.read("#alert", "innerText"), "mail");

    browser.click("Telephone");
    prove(browser, bob);
    browser.click("Show the vouchcode");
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
    bobs.click("Show the vouchcode");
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
