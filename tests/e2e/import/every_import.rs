//! What holds for every import, shown on CSV and `otpauth://` files.

use vouch_tests::{assert_has, assert_lacks};

use super::*;

fn machine_with(file: &str) -> Machine {
    Machine::builder().users(&["alice", "bob"]).file("/root/tokens", file).start()
}

fn log(machine: &Machine) -> String {
    machine.vouchctl("log --json").ok().stdout
}

#[test]
fn a_dry_run_reports_the_same_and_changes_nothing() {
    let machine = machine_with(&format!("A,{}\nB,{},ocra\nA,{}\n", seed(1), seed(2), seed(3)));
    let before = log(&machine);
    let rehearsed = import(&machine, "tokens --dry-run");
    assert_eq!((tokens(&machine), log(&machine)), (serde_json::json!([]), before));

    let report = import(&machine, "tokens");
    assert_eq!(each(&report["imported"], "serial"), ["A"]);
    assert_eq!(each(&report["skipped"], "place"), ["line 2", "line 3"]);
    assert_eq!(
        [&rehearsed["imported"], &rehearsed["skipped"]],
        [&report["imported"], &report["skipped"]]
    );
    assert_has(log(&machine), "tokens-imported");
}

#[test]
fn importing_again_changes_nothing_and_another_seed_is_a_conflict() {
    let machine = machine_with(&format!("A,{},hotp,6,0\n", seed(1)));
    let code = |number, counter: u64| oathtool(&machine, &format!("-c{counter} {}", seed(number)));
    import(&machine, "tokens");
    assert!(accepts(&machine, "A", &code(1, 0)));
    let before = tokens(&machine);

    assert_has(each(&import(&machine, "tokens")["skipped"], "reason")[0], "already imported");
    machine.write("/root/tokens", format!("A,{}\n", seed(2)));
    assert_has(each(&import(&machine, "tokens")["skipped"], "reason")[0], "conflict");
    assert_eq!(tokens(&machine), before);
    assert!(!accepts(&machine, "A", &code(1, 0)) && !accepts(&machine, "A", &code(2, 0)));
    assert!(accepts(&machine, "A", &code(1, 1)));
}

#[test]
fn damage_at_the_end_of_a_long_file_imports_nothing() {
    let rows: String = (0..3000).map(|number| format!("T{number},{}\n", seed(number))).collect();
    let machine = machine_with(&format!("{rows}\"T3000,0189"));
    assert_has(machine.vouchctl("token import tokens").exits(1).text(), "line 3001");
    assert_eq!(tokens(&machine), serde_json::json!([]));

    machine.write("/root/tokens", rows);
    assert_eq!(each(&import(&machine, "tokens")["imported"], "serial").len(), 3000);
    assert!(accepts(&machine, "T2999", &oathtool(&machine, &seed(2999))));
}

#[test]
fn an_entra_list_finds_accounts_and_an_invitation_sets_the_pin() {
    let key = "2234567abcdef2234567abcdef234567";
    let machine = machine_with(&format!(
        "upn,serial number,secret key,time interval,manufacturer,model\r\n\
         alice@example.org,1234567,{key},60,Acme,Fob\r\nnobody.here@example.org,7654321,{key},60,Acme,Fob\r\n"
    ));
    let report = import(&machine, "tokens");
    assert_eq!(each(&report["imported"], "user"), ["alice"]);
    assert_eq!(each(&report["skipped"], "serial"), ["7654321"]);

    let start = now();
    let code =
        |step: u64| oathtool(&machine, &format!("--totp -b -s60 -N@{} {key}", start + 60 * step));
    let invited = machine.vouchctl("invite alice").json();
    let invitation = invited["invitation"].as_str().unwrap();
    let enrolment = machine.pam("alice").answers(&[invitation, PIN, PIN, &code(0)]).succeeded();
    assert_lacks(enrolment.text(), "otpauth://");
    assert!(logs_in(&machine, "alice", &code(1)));

    assert_eq!(each(&import(&machine, "tokens --unassigned")["imported"], "serial"), ["7654321"]);
}

#[test]
fn a_label_is_an_owner_only_if_it_is_an_account() {
    let machine = machine_with(
        "otpauth://hotp/Corp:bob@box?secret=mfrg%20gzdf%20mztw%20q2lk&counter=4\n\
         otpauth://totp/Spare%20fob?secret=NNWG23TPOBYXE43U\n",
    );
    assert_eq!(each(&import(&machine, "tokens")["imported"], "user"), ["bob", "-"]);
    set_pin(&machine, "bob", &oathtool(&machine, "-b -c4 MFRGGZDFMZTWQ2LK"));
}

#[test]
fn no_seed_reaches_a_message_or_a_log() {
    let (good, bad) = (seed(1), seed(2));
    let machine = machine_with(&format!(
        "serial,seed,user,digits\nA,{good},alice,6\nA,{bad},,\n{bad},B,,\nC,{bad}x,,\nD,{good},{bad},\nE,{good},,{bad}\n"
    ));
    let said = ["", "--json"]
        .map(|flag| machine.vouchctl(&format!("token import tokens {flag}")).ok().text());
    assert_has(&said[0], "1 token imported, 5 skipped");
    assert_lacks(said.concat() + &log(&machine) + &machine.daemon_log(), &good[..20]);
}

#[test]
fn only_root_imports_and_a_huge_file_is_refused_unread() {
    let machine = machine_with("");
    machine.write("/tmp/tokens", format!("A,{}\n", seed(1)));
    machine.vouchctl("token import /tmp/tokens --user alice").user("alice").exits(1);
    assert_eq!(tokens(&machine), serde_json::json!([]));
    machine.sh("truncate --size 1T /tmp/huge").ok();
    assert_has(
        machine.vouchctl("token import /tmp/huge").exits(1).text(),
        "over the limit of 256 MiB",
    );
}
