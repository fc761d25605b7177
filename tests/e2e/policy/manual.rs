//! The worked set-ups of docs/policy.md, loaded as they are printed.

use vouch_tests::{Machine, POLICY, Person, checkout};

use crate::steps::{assert_denied, password_login};

/// A machine with the first policy under `heading`, which `policy check` passes without a warning.
fn set_up<const N: usize>(heading: &str, host: &str, names: [&str; N]) -> (Machine, [Person; N]) {
    let manual = std::fs::read_to_string(checkout().join("docs/policy.md")).unwrap();
    let (_, section) = manual.split_once(&format!("### {heading}\n")).unwrap();
    let policy = section.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let machine = Machine::builder().name(host).users(&names).policy(policy).start();
    machine.write(format!("{POLICY}.printed"), policy);
    let verdict = machine.vouchctl(&format!("policy check {POLICY}.printed")).json();
    assert_eq!(verdict["warnings"], serde_json::json!([]));
    assert_eq!(verdict["advice"], serde_json::json!([]));
    let people = names.map(|name| machine.enroll(name));
    // Each set-up holds a vouching from a place that is new to the asker.
    people.iter().for_each(|person| drop(machine.login(person).succeeded()));
    (machine, people)
}

/// Alice gets in with Bob and Carol together, but not with Bob alone.
#[track_caller]
fn assert_takes_both(machine: &Machine, [alice, bob, carol]: &[Person; 3]) {
    let vouch = |helper: &Person| {
        let issued = machine.vouchctl_by(helper, "vouch alice --via video").json();
        issued["vouchcode"].as_str().unwrap().to_owned()
    };
    machine.redeem(alice, &[(bob, &vouch(bob))]).refused();
    let codes = [bob, carol].map(vouch);
    machine.redeem(alice, &[(bob, &codes[0]), (carol, &codes[1])]).succeeded();
}

#[test]
fn a_team_of_five() {
    let (machine, [alice, bob, carol]) = set_up("A team of five", "box", ["alice", "bob", "carol"]);
    machine.add_group("team", &["alice", "bob", "carol"]);
    machine.vouchctl_by(&bob, "accept alice carol --yes").ok();
    machine.vouchctl_by(&alice, "accept bob carol --yes").ok();
    machine.get_vouched(&alice, &bob);
    machine.vouchctl("explain alice carol").exits(1);
    machine.get_vouched(&carol, &bob);
}

#[test]
fn a_department() {
    let (machine, people) = set_up("A department", "box", ["alice", "bob", "carol"]);
    let [_, bob, carol] = &people;
    machine.add_group("sudo", &[]);
    machine.add_group("finance", &["alice", "bob", "carol"]);
    for helper in [bob, carol] {
        machine.vouchctl_by(helper, "accept alice --yes").ok();
    }
    assert_denied(&machine, bob, "alice --via phone", "contact");
    assert_takes_both(&machine, &people);
    machine.add_group("sudo", &["alice"]);
    assert_denied(&machine, bob, "alice --via video", "never_for");
}

#[test]
fn hosts_that_need_two_helpers() {
    for host in ["web1", "db1", "vault"] {
        let (machine, people) =
            set_up("Hosts that need two helpers", host, ["alice", "bob", "carol"]);
        let [alice, bob, carol] = &people;
        machine.add_group("ops", &["alice", "bob", "carol"]);
        for helper in [bob, carol] {
            machine.vouchctl_by(helper, "accept alice --yes").ok();
        }
        match host {
            "web1" => machine.get_vouched(alice, bob),
            "db1" => assert_takes_both(&machine, &people),
            _ => {
                let codes = [bob, carol].map(|helper| machine.vouch(helper, alice));
                machine.redeem(alice, &[(bob, &codes[0]), (carol, &codes[1])]).refused();
            }
        }
        assert_eq!(password_login(&machine, alice, "sshd").is_success(), host != "vault");
    }
}
