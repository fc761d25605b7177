//! The D-Bus service, through busctl and a real dbus-daemon with the shipped policy.

use serde_json::Value;
use vouch_tests::{
    CHECKOUT, CONFIG, Cmd, Machine, Person, Process, TEMPORARY_PASSWORD, assert_has, assert_lacks,
    wait_until,
};

use crate::{office, text, the_event};

const NAME: &str = "org.vouch.Vouch1";
const PATH: &str = "/org/vouch/Vouch1";

/// The distribution's system bus, and only Vouch's policy on top.
fn start_bus(machine: &Machine) -> Process {
    let script = format!(
        "mkdir -p /run/dbus /etc/dbus-1/system.d; rm -f /run/dbus/system_bus_socket
         cp {CHECKOUT}/etc/dbus/*.conf /etc/dbus-1/system.d/
         exec dbus-daemon --system --nofork --nopidfile"
    );
    let mut bus = machine.sh(&script).spawn("/tmp/bus.log");
    wait_until("the bus answers", || {
        assert!(bus.is_running(), "the bus exited: {}", machine.read("/tmp/bus.log"));
        machine.command(&["busctl", "list"]).run().code == 0
    });
    bus
}

fn is_on_the_bus(machine: &Machine) -> bool {
    machine.command(&["busctl", "list", "--acquired"]).run().stdout.contains(NAME)
}

fn join_bus(machine: &Machine) -> Process {
    let bus = start_bus(machine);
    wait_until("vouchd joins", || is_on_the_bus(machine));
    bus
}

fn call<'m>(machine: &'m Machine, user: &str, words: &[&str]) -> Cmd<'m> {
    machine.command(&["busctl", "--json=short", "call", NAME, PATH, NAME]).args(words).user(user)
}

fn parse(json: &Value) -> Value {
    serde_json::from_str(json.as_str().unwrap()).unwrap()
}

#[track_caller]
fn reply(call: Cmd<'_>) -> Value {
    parse(&call.ok().json()["data"][0])
}

fn vouch<'m>(machine: &'m Machine, caller: &str, secrets: &Person, via: &str) -> Cmd<'m> {
    call(machine, caller, &["Vouch", "sssss", "alice", via, "token", &secrets.pin, &secrets.code()])
}

#[test]
fn two_users_accept_vouch_read_and_dispute_each_as_themselves() {
    let machine = Machine::with_users(&["alice", "bob"]);
    let _bus = join_bus(&machine);
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.vouchctl("helper add bob --for alice").ok();

    let agreement = reply(call(&machine, "bob", &["Agreement"]));
    let accept =
        ["Accept", "assss", "1", "alice", text(&agreement, "digest"), &bob.pin, &bob.code()];
    assert_eq!(reply(call(&machine, "bob", &accept))["helper"], "bob");
    let code = reply(vouch(&machine, "bob", &bob, "phone"));
    machine.redeem(&alice, &[(&bob, text(&code, "vouchcode"))]).succeeded();
    let issued = the_event(&machine, "root", "vouchcode-issued");
    assert_eq!((text(&issued, "actor"), text(&issued, "service")), ("bob", "dbus"));

    for user in ["alice", "bob"] {
        let status = reply(call(&machine, user, &["Status", "s", ""]));
        assert_eq!(status, machine.vouchctl("status").user(user).json());
        let log = call(&machine, user, &["Log", "sxu", "", "0", "0"]).ok().json();
        let log: Vec<_> = log["data"][0].as_array().unwrap().iter().map(parse).collect();
        assert_eq!(log, machine.vouchctl("log").user(user).json_lines());
    }
    let disputed = reply(call(&machine, "alice", &["Dispute", "t", &issued["seq"].to_string()]));
    assert_eq!(disputed["user"], "alice");
    machine.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).refused();
}

#[test]
fn the_bus_allows_what_the_socket_allows_and_no_more() {
    let (machine, [alice, bob, carol]) = office();
    let _bus = join_bus(&machine);
    machine.get_vouched(&alice, &bob);
    let seq = the_event(&machine, "root", "vouching-completed")["seq"].to_string();
    let long = "x".repeat(40_000);
    for (refused, why) in [
        (call(&machine, "carol", &["Status", "s", "alice"]), "Only root"),
        (call(&machine, "carol", &["Log", "sxu", "alice", "0", "0"]), "Only root"),
        (call(&machine, "carol", &["Revoke", "s", "alice"]), "Only root"),
        (call(&machine, "carol", &["Dispute", "t", &seq]), "no such entry"),
        (vouch(&machine, "carol", &bob, "phone"), "Not accepted."),
        (vouch(&machine, "carol", &carol, "phone"), "helper"),
        (vouch(&machine, "bob", &bob, "email"), "contact"),
        (vouch(&machine, "bob", &bob, "pigeon"), "via: expected one of"),
        (call(&machine, "bob", &["Log", "sxu", "", "0", "5000"]), "the most is 1000"),
        (call(&machine, "bob", &["Status", "s", &long]), "at most 32 KiB"),
    ] {
        assert_has(refused.exits(1).stderr, why);
    }
    assert_eq!(reply(call(&machine, "root", &["Status", "s", "alice"]))["user"], "alice");
    assert_eq!(
        reply(call(&machine, "root", &["Revoke", "s", "alice"]))["temporary_password"],
        true
    );

    let members = machine.command(&["busctl", "introspect", NAME, PATH, NAME]).user("bob").ok();
    assert_has(members.stdout, ".Changed");
    machine.stop_daemon();
    let bus = ["org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"];
    let squat =
        machine.command(&["busctl", "call"]).args(bus).args(["RequestName", "su", NAME, "0"]);
    squat.clone().user("carol").exits(1);
    squat.ok();
}

#[test]
fn a_report_takes_no_secret_and_shows_in_the_next_briefing() {
    let (machine, [alice, bob, carol]) = office();
    let _bus = join_bus(&machine);
    let report = |user| call(&machine, user, &["Report", "s", "alice"]);
    assert_has(report("carol").exits(1).stderr, "Only an accepted helper");
    machine.pair(&carol, &alice);
    assert_has(vouch(&machine, "bob", &bob, "call-back").exits(1).stderr, "number");
    machine.vouchctl("user set alice --phone").arg("+44 20 7946 0123").ok();

    let code = reply(vouch(&machine, "bob", &bob, "call-back"));
    assert_eq!(code["briefing"]["phone"], "+44 20 7946 0123");
    assert_eq!(reply(report("bob"))["withdrawn"], 1);
    machine.redeem(&alice, &[(&bob, text(&code, "vouchcode"))]).refused();
    let next = reply(vouch(&machine, "carol", &carol, "video"));
    assert_eq!(next["briefing"]["reports"][0]["helper"], "bob");
}

#[test]
fn a_hold_is_released_by_another_helper_or_by_root() {
    let (machine, [alice, bob, carol]) = office();
    let _bus = join_bus(&machine);
    machine.pair(&carol, &alice);
    machine.set_policy("[vouching]\nhold = \"1h\"");
    reply(call(&machine, "carol", &["Report", "s", "alice"]));
    let release =
        |user, pin: &str, code: &str| call(&machine, user, &["Release", "sss", "alice", pin, code]);
    let log_in = || machine.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]);

    for (user, pin, code) in [("carol", &*carol.pin, carol.code()), ("root", "", String::new())] {
        machine.redeem(&alice, &[(&bob, &machine.vouch(&bob, &alice))]);
        assert_has(release("bob", &bob.pin, &bob.code()).exits(1).stderr, "You vouched");
        assert_has(release("carol", "", "").exits(1).stderr, "Not accepted.");
        log_in().refused();
        assert_eq!(reply(release(user, pin, &code))["asker"], "alice");
        log_in().succeeded();
        machine.vouchctl("revoke alice").ok();
    }
}

#[test]
fn the_signal_says_that_something_happened_and_not_what() {
    let (machine, [alice, bob, _]) = office();
    let _bus = join_bus(&machine);
    let rule = format!("type=signal,sender={NAME}");
    let listener = machine.command(&["dbus-monitor", "--system", &rule]).user("carol");
    let _listener = listener.spawn("/tmp/heard");
    wait_until("Carol hears the signal", || {
        machine.vouch(&bob, &alice);
        std::thread::sleep(std::time::Duration::from_millis(500));
        machine.read("/tmp/heard").contains("member=Changed\n")
    });
    let heard = machine.read("/tmp/heard");
    let mut from_first = heard.lines().skip_while(|line| !line.ends_with("member=Changed"));
    assert!(from_first.all(|line| line.ends_with("member=Changed")), "{heard}");
}

#[test]
fn the_daemon_joins_a_bus_that_appears_or_restarts_and_logins_need_none() {
    let machine = Machine::with_users(&["alice"]);
    let alice = machine.enroll("alice");
    for _ in 0..2 {
        machine.login(&alice).succeeded();
        let bus = join_bus(&machine);
        assert_eq!(reply(call(&machine, "alice", &["Status", "s", ""]))["enrolled"], true);
        bus.signal(vouch_tests::Signal::SIGSTOP);
        machine.login(&alice).succeeded();
    }

    let _bus = join_bus(&machine);
    machine.write(CONFIG, "[dbus]\nenabled = false");
    machine.restart_daemon();
    machine.login(&alice).succeeded();
    assert!(!is_on_the_bus(&machine));
    assert_lacks(machine.daemon_log(), "unfinished");
}
