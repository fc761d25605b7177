//! `policy check`, `explain` and `graph`.

use serde_json::{Value, json};
use vouch_tests::{Machine, POLICY, assert_has};

use crate::steps::{alice_and_bob, team};

#[test]
fn policy_check_needs_no_daemon_and_warns_of_risky_settings() {
    let machine = Machine::builder().users(&["alice"]).no_daemon().start();
    let check = || machine.vouchctl("policy check").user("alice");
    machine.write(POLICY, "[vouching]\nhelpers_needed = 2\nhold = '1h'\n");
    assert_eq!(check().ok().stdout, format!("{POLICY} is valid.\n"));

    machine.write(POLICY, "[vouching]\ncontact = ['email']\nnever_for = ['root', '@wheeel']\n");
    assert_has(check().ok().stdout, "warning: vouching.contact");
    assert_eq!(check().json()["unknown_names"], json!(["wheeel"]));

    machine.command(&["rm", POLICY]).ok();
    assert_has(check().ok().stdout, "the defaults apply");
    assert_has(check().arg("missing.toml").exits(1).stderr, "Cannot read missing.toml");
}

#[test]
fn a_bad_duration_is_an_error_with_file_and_line() {
    let machine = Machine::builder().no_daemon().start();
    for (duration, fault) in
        [("'0s'", "zero"), ("'-5m'", "negative"), ("'5'", "unit"), ("5", "unit")]
    {
        machine.write(POLICY, format!("\u{feff}[vouching]\r\n\r\ncool_off = {duration}\r\n"));
        let output = machine.vouchctl("policy check --json").exits(1);
        assert_has(&output.stderr, format!("{POLICY}: line 3"));
        assert_has(&output.stderr, fault);
        assert_eq!((&output.json()["valid"], &output.json()["line"]), (&json!(false), &json!(3)));
    }
}

#[test]
fn the_daemon_obeys_a_policy_saved_on_windows() {
    let (machine, ..) = alice_and_bob("");
    machine.vouchctl("explain bob alice").ok();
    machine.reload_policy("\u{feff}[vouching]\r\nnever_for = [\"alice\"]\r\n").unwrap();
    machine.vouchctl("explain bob alice").exits(1);
}

#[test]
fn explain_gives_the_verdict_and_each_rule_that_decided_it() {
    let (machine, ..) = alice_and_bob("");
    let yes = machine.vouchctl("explain bob alice").ok().stdout;
    assert!(yes.starts_with("Yes"), "{yes}");
    assert_has(yes, "max_chain");

    let no = machine.vouchctl("explain alice bob --via email --for pin --json").exits(1).json();
    let failed = no["rules"].as_array().unwrap().iter().filter(|rule| rule["passed"] == false);
    let failed: Vec<&Value> = failed.map(|rule| &rule["rule"]).collect();
    assert_eq!(json!(failed), json!(["contact", "forgot_pin", "helper", "acceptance"]));
    assert_eq!(no["allowed"], false);
    machine.vouchctl("explain bob alice").user("bob").exits(1);
}

#[test]
fn graph_reports_too_few_helpers_mutual_pairs_and_reach_under_the_policy() {
    let (machine, people) = team("", ["alice", "bob", "carol", "dave", "erin"]);
    for (helper, asker) in [(0, 1), (1, 0), (1, 2), (2, 3)] {
        machine.pair(&people[helper], &people[asker]);
    }
    machine.vouchctl("helper add dave --for erin").ok();
    let column = |field: &str| {
        let graph = machine.vouchctl("graph").json();
        graph["users"].as_array().unwrap().iter().map(|user| user[field].clone()).collect::<Value>()
    };
    assert_eq!(column("mutual"), json!([["bob"], ["alice"], [], [], []]));
    assert_eq!(column("too_few_helpers"), json!([false, false, false, false, true]));
    assert_eq!(column("reach"), json!([2, 3, 1, 0, 0]));

    let drawn = machine.vouchctl("graph").ok();
    assert_has(&drawn.stderr, "Too few helpers  1: erin");
    assert_has(&drawn.stderr, "Mutual pairs     1: alice and bob");
    let laid_out = machine.command(&["dot", "-Tplain"]).input(&drawn.stdout).ok().stdout;
    let edges = laid_out.lines().filter_map(|line| line.strip_prefix("edge "));
    let edges: Vec<String> =
        edges.map(|edge| edge.split(' ').take(2).collect::<Vec<_>>().join(">")).collect();
    assert_eq!(edges, ["alice>bob", "bob>carol", "carol>dave"]);

    machine.set_policy("[vouching]\non_long_chain = 'alert'\n");
    assert_eq!(column("reach"), json!([3, 3, 1, 0, 0]));
    machine.set_policy("[vouching]\nnever_for = ['carol']\n");
    assert_eq!(column("reach"), json!([1, 1, 1, 0, 0]));
    machine.set_policy("[vouching]\nhelpers_needed = 2\n");
    assert_eq!(column("reach"), json!([0, 0, 0, 0, 0]));
}
