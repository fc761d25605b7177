//! An account under another name.

use vouch_tests::{Machine, Person, assert_has, assert_lacks};

use crate::{PASSWORD, doctor, entry, office, password_opens, roll_out};

fn usermod(machine: &Machine, person: Person, name: &str) -> Person {
    machine.sh(&format!("sed -i 's/^{}:/{name}:/' /etc/passwd /etc/shadow", person.name)).ok();
    Person { name: name.to_owned(), ..person }
}

#[test]
fn a_new_name_never_gets_in_on_a_password_and_rename_moves_everything() {
    let (machine, alice, bob) = office("");
    roll_out(&machine);
    ["bob", "carol"].into_iter().for_each(|user| machine.set_password(user, PASSWORD));
    machine.get_vouched(&alice, &bob);
    machine.sh("usermod --login robert bob").ok();
    let robert = Person { name: "robert".to_owned(), ..bob };
    assert!(password_opens(&machine, "carol") && !password_opens(&machine, "robert"));
    assert_has(machine.vouchctl("enroll").user("robert").exits(1).stderr, "invitation");
    assert_has(doctor(&machine), "bob (now robert)");
    assert_has(machine.vouchctl("user rename --all").exits(1).stderr, "user rename bob robert");

    machine.vouchctl("user rename bob robert").ok();
    machine.login(&robert).succeeded();
    assert!(!password_opens(&machine, "robert"));
    machine.vouch(&robert, &alice);
    let log = machine.vouchctl("log --last 40").user("robert").ok().text();
    assert_has(&log, "bob vouched for alice");
    assert_has(&log, "robert was given a vouchcode");
    assert_lacks(doctor(&machine), "now robert");
    let seq = entry(&machine, "vouching-completed");
    let disputed = machine.vouchctl(&format!("dispute {seq}")).user("robert").json();
    assert_eq!(disputed["user"], "alice");

    machine.sh("useradd --no-user-group bob").ok();
    assert_lacks(machine.vouchctl("log").user("bob").ok().text(), "alice");
    machine.vouchctl("audit verify").ok();
}

#[test]
fn everyone_is_renamed_at_once_when_names_gain_a_domain() {
    let (machine, alice, bob) = office("");
    let alice = usermod(&machine, alice, "alice@corp.example.org");
    let bob = usermod(&machine, bob, "bob@corp.example.org");
    machine.login(&alice).refused();
    assert_has(doctor(&machine), "user rename --all");
    assert_eq!(machine.vouchctl("user rename --all").json().as_array().unwrap().len(), 2);
    machine.get_vouched(&alice, &bob);
}

#[test]
fn a_second_name_for_a_vouched_uid_gets_no_sudo() {
    let (machine, alice, bob) = office("");
    let passwd = machine.read("/etc/passwd");
    machine.write("/etc/passwd", format!("admin:x:1000:1000::/home/alice:/bin/sh\n{passwd}"));
    machine.append("/etc/shadow", "admin:*:20000:0:99999:7:::\n");
    machine.write("/etc/sudoers.d/admin", "admin ALL=(ALL) NOPASSWD: ALL\n");
    let sudo = || machine.command(&["sudo", "-n", "id", "-un"]).user("alice").run().stdout;
    assert_eq!(sudo(), "root\n");
    machine.get_vouched(&alice, &bob);
    assert_eq!(sudo(), "");
}
