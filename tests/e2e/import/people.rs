//! `people import`.

use vouch_tests::assert_has;

use super::*;

const STAFF: &str = "Login;Full name;E-mail;Department;Manager\r\n\
                     alice;Alice Brontë;alice@example.org;Night shift;Carol Diaz\r\n\
                     bob;Bob Roy;bob@example.org;Night shift;carol@example.org\r\n\
                     carol;Carol Diaz;carol@example.org;Board;\r\n";

fn staffed() -> Machine {
    let policy = "[[group]]\nname = \"Night shift\"\npeers = true\n";
    Machine::builder().users(&["alice", "bob", "carol"]).policy(policy).start()
}

/// Each change as `added alice`.
#[track_caller]
fn apply(machine: &Machine, file: &str, flags: &str) -> Vec<String> {
    machine.write("/root/staff.csv", file);
    let changes = &machine.vouchctl(&format!("people import staff.csv {flags}")).json()["changes"];
    let pairs = each(changes, "change").into_iter().zip(each(changes, "login"));
    pairs.map(|(change, login)| format!("{change} {login}")).collect()
}

fn users(machine: &Machine, field: &str) -> String {
    each(&machine.vouchctl("user list").json(), field).join(", ")
}

#[test]
fn importing_again_applies_the_difference_and_removes_only_with_prune() {
    let machine = staffed();
    let everyone = ["added alice", "added bob", "added carol"];
    assert_eq!(apply(&machine, STAFF, "--dry-run"), everyone);
    assert_eq!(apply(&machine, STAFF, ""), everyone);
    assert_eq!(users(&machine, "name"), "Alice Brontë, Bob Roy, Carol Diaz");
    assert_eq!(apply(&machine, STAFF, ""), [""; 0]);

    let bob = machine.enroll("bob");
    let later =
        STAFF.replace("alice@", "ab@").replace(STAFF.split_inclusive('\n').nth(2).unwrap(), "");
    assert_eq!(apply(&machine, &later, ""), ["changed alice", "missing bob"]);
    assert_has(users(&machine, "email"), "ab@example.org");
    assert_eq!(apply(&machine, &later, "--prune --dry-run"), ["removed bob"]);
    machine.login(&bob).succeeded();
    assert_eq!(apply(&machine, &later, "--prune"), ["removed bob"]);
    machine.login(&bob).refused();
}

#[test]
fn a_bad_row_never_gets_its_person_pruned() {
    let machine = staffed();
    apply(&machine, STAFF, "");
    let bob = machine.enroll("bob");
    for (good, bad) in [
        ("bob@example.org", "bob at example.org"),
        ("bob@example.org", "bob@example..org"),
        ("bob;", ";"),
        ("bob;", "#bob;"),
        ("bob;", "bob.roy@example.org;"),
    ] {
        machine.write("/root/staff.csv", STAFF.replace(good, bad));
        assert_has(
            machine.vouchctl("people import staff.csv --prune-many").exits(1).text(),
            "Skipped line 3",
        );
        machine.login(&bob).succeeded();
    }
}

#[test]
fn a_team_is_a_group_whose_members_can_vouch() {
    let machine = staffed();
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|name| machine.enroll(name));
    apply(&machine, STAFF, "");
    machine.vouchctl_by(&carol, "accept alice --yes").exits(1);
    machine.vouchctl_by(&bob, "accept alice --yes").ok();
    machine.get_vouched(&alice, &bob);
}

#[test]
fn a_manager_helps_only_with_the_flag_and_after_accepting() {
    let machine = staffed();
    let [alice, carol] = ["alice", "carol"].map(|name| machine.enroll(name));
    apply(&machine, STAFF, "");
    assert_eq!(machine.vouchctl("helper list").json(), serde_json::json!([]));
    assert_eq!(apply(&machine, STAFF, "--managers-help"), ["changed alice", "changed bob"]);
    machine.vouchctl_by(&carol, "vouch alice --via phone --json").exits(1);
    machine.vouchctl_by(&carol, "accept alice --yes").ok();
    machine.get_vouched(&alice, &carol);
}

#[test]
fn a_prune_asks_at_a_terminal_and_a_large_one_needs_its_own_flag() {
    let machine = staffed();
    let accounts = (0..20).map(|n| format!("u{n}:x:{}:100::/:/bin/sh\n", 5000 + n));
    machine.append("/etc/passwd", String::from_iter(accounts));
    let list =
        |count| format!("login\n{}", String::from_iter((0..count).map(|n| format!("u{n}\n"))));
    apply(&machine, &list(20), "");
    machine.write("/root/staff.csv", list(18));
    for (answer, exit, is_kept) in [("n", 1, true), ("y", 0, false)] {
        let mut terminal = machine.vouchctl("people import staff.csv --prune").terminal();
        assert_has(terminal.answer("Remove them", answer), "u18 and u19");
        assert_eq!(terminal.finish().0, exit);
        assert_eq!(users(&machine, "user").contains("u19"), is_kept);
    }
    machine.write("/root/staff.csv", list(12));
    let refused = machine.vouchctl("people import staff.csv --prune").exits(1);
    assert_has(refused.text(), "remove 6 of 18 people");
    assert_eq!(apply(&machine, &list(12), "--prune-many").len(), 6);
}

#[test]
fn a_name_in_any_spelling_finds_its_account_unless_two_could_be_meant() {
    let machine = staffed();
    let accounts = ["dave", "Erin", "erin", "frank"].iter().zip(5000..);
    machine.append(
        "/etc/passwd",
        String::from_iter(accounts.map(|(it, uid)| format!("{it}:x:{uid}:100::/:/bin/sh\n"))),
    );
    let file =
        "login,manager\nCAROL,\nCORP\\dave,CAROL\nERIN,\nfrank@example.org,\nfrank@example.com,\n";
    assert_eq!(apply(&machine, file, "--managers-help"), ["added carol", "added dave"]);
    assert_eq!(each(&machine.vouchctl("helper list").json(), "helper"), ["carol"]);
    let skipped = &machine.vouchctl("people import staff.csv").json()["skipped"];
    let reasons = each(skipped, "reason");
    assert_has(reasons[0], "fits the accounts Erin and erin");
    assert!(reasons.len() == 3 && reasons[1..].iter().all(|it| it.contains("could be frank")));
    let namesakes = "login,status\nfrank@example.org,Inactive\nfrank@example.com,Active\n";
    assert_eq!(apply(&machine, namesakes, ""), ["missing carol", "missing dave"]);
}
