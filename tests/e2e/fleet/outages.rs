//! A host whose servers do not answer.

use vouch_tests::pam::AUTHINFO_UNAVAIL;
use vouch_tests::{CONFIG, Signal, assert_has, fleet};

use crate::{events, fleet_problems};

#[test]
fn only_local_users_get_in_when_no_server_answers() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::host("web1", "[fleet]\nlocal_users = [\"carol\"]\n", &[&server]);
    assert_has(fleet_problems(&host), "carol is in `local_users` but is not enrolled");
    let (alice, fleets_carol, carol) =
        (server.enroll("alice"), server.enroll("carol"), host.enroll("carol"));
    assert_has(host.vouchctl("token add alice").exits(1).text(), "Only root on a Vouch server");
    assert_eq!(fleet_problems(&host), "");
    host.login(&alice).succeeded();
    host.login(&fleets_carol).refused();

    host.append(CONFIG, "timeout = \"1s\"\n");
    host.restart_daemon();
    server.signal_daemon(Signal::SIGSTOP);
    // These are the relay's words, so it gave up before the module did.
    assert_has(host.login(&alice).returned(AUTHINFO_UNAVAIL).text(), "No Vouch server answers");
    host.vouchctl("status").user("alice").exits(3);
    let whole_login =
        host.pam("carol").stages(&["authenticate", "account", "setcred", "open_session"]);
    whole_login.answers(&[&carol.pin, &carol.code()]).succeeded_by("token");
    assert_has(host.daemon_log(), "cannot use the server vouch1:7443");
    assert_eq!(events(&host, "login").len(), 1);
}

#[test]
fn a_login_outlasts_a_restart_of_its_only_server() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    let mut login = host.pam("alice").start();
    login.answer(&alice.pin).prompt();
    server.restart_daemon();
    assert_eq!(login.answer(alice.code()).finish().succeeded().prompts.len(), 2);
}

#[test]
fn a_helper_withdraws_a_code_through_a_host() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::host("web1", "", &[&server]);
    let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
    server.pair(&bob, &alice);
    let mut his = host.vouchctl("vouch alice --via phone").user("bob").terminal();
    his.answer("PIN:", &bob.pin);
    his.answer("okencode:", bob.code());
    his.answer("Go on?", "yes");
    his.expect("Ctrl-C withdraws it.");
    let vouchcode = vouch_tests::vouchcode_in(&his.screen());
    his.press("\x03");
    assert_has(his.finish().1, "withdrawn");
    host.redeem(&alice, &[(&bob, &vouchcode)]).refused();
    host.login(&bob).succeeded();
}
