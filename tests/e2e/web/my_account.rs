//! Sessions, and what they show.

use vouch_tests::web::Site;
use vouch_tests::{assert_has, assert_lacks};

#[test]
fn an_account_shows_its_own_data_until_logging_out() {
    let site = Site::start("");
    let [alice, _] = site.pair();
    let carol = site.machine.enroll("carol");
    let visitor = site.visitor();
    let page = visitor.log_in_as(&alice);
    assert_has(page.cut("id=\"helpers\"", "</section>"), "bob");
    assert_has(page.cut("id=\"tokens\"", "</section>"), &alice.serial);
    assert_lacks(page.html(), &carol.name);

    let copied = site.visitor();
    copied.cookies.replace(visitor.cookies.borrow().clone());
    copied.get("/account").titled("My account");
    visitor.request("POST", "/logout", &page.fill(&[]).1).titled("Log in");
    copied.get("/account").titled("Log in");
}

#[test]
fn a_session_ends_when_the_daemon_drops_its_pass() {
    let site = Site::start("");
    let visitor = site.visitor();
    let page = visitor.log_in_as(&site.machine.enroll("alice"));
    site.machine.vouchctl("user reset alice").ok();
    assert_has(page.reload().titled("Log in").alert(), "Your login has ended");
}

#[test]
fn someone_elses_entry_cannot_be_disputed() {
    let site = Site::start("");
    let [alice, bob] = site.pair();
    site.machine.get_vouched(&alice, &bob);
    let log = site.machine.vouchctl("log alice").json_lines();
    let entry = log.iter().find(|entry| entry["event"] == "vouching-completed").unwrap();
    let visitor = site.visitor();
    let (_, form) = visitor.log_in_as(&site.machine.enroll("carol")).fill(&[]);
    let page = visitor.request("POST", "/account", &format!("{form}&seq={}", entry["seq"]));
    assert!(!page.titled("My account").alert().is_empty());
    assert_lacks(site.events("alice").join(" "), "disputed");
}

#[test]
fn a_crowded_account_stays_light_and_its_pages_hold_the_whole_log() {
    let site = Site::start("");
    let alice = site.machine.enroll("alice");
    for number in 0..30 {
        let name = format!("{}{number}", "\"".repeat(number * 8 + 1));
        site.machine.add_user(&name);
        site.machine.vouchctl("helper add alice --for").arg(&name).ok();
        site.machine.vouchctl("helper add --for alice").arg(&name).ok();
    }
    let visitor = site.visitor();
    let shared = ["/style.css", "/icon.svg"].map(|path| visitor.get(path).html().len());
    let mut page = visitor.log_in_as(&alice);
    assert_has(page.html(), "vouchctl status");
    let mut entries = 0;
    loop {
        assert!(page.html().len() + shared.iter().sum::<usize>() < 50_000);
        entries += page.html().split_once("id=\"log\"").unwrap().1.matches("<li>").count();
        if !page.html().contains("Older entries") {
            break;
        }
        page = visitor.get(&format!("/account?skip={}", page.cut("?skip=", "#")));
    }
    assert_eq!(entries, site.events("alice").len());
    visitor.get("/account?skip=4000000000").titled("My account");
}
