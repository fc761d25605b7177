//! The files in `tests/fixtures/imports`, each of a kind that is easy to misread.

use serde_json::json;
use vouch_tests::{CHECKOUT, assert_has, assert_lacks, checkout};

use super::*;

fn site(policy: &str) -> Machine {
    let machine = Machine::builder().users(&["alice", "bob", "carol"]).policy(policy).start();
    machine.sh(&format!("cp {CHECKOUT}/tests/fixtures/imports/* /root")).ok();
    machine
}

#[track_caller]
fn staff(machine: &Machine, arguments: &str) -> Value {
    machine.vouchctl(&format!("people import {arguments}")).json()
}

/// The report, and each token as `serial type digits period user`.
#[track_caller]
fn imported(arguments: &str) -> (Machine, Value, Vec<String>) {
    let machine = site("");
    let report = import(&machine, arguments);
    let line = |token: &Value| {
        let fields = ["serial", "type", "digits", "period", "user"].map(|it| token[it].to_string());
        fields.join(" ").replace('"', "").replace("null", "-")
    };
    let lines = tokens(&machine).as_array().unwrap().iter().map(line).collect();
    (machine, report, lines)
}

#[test]
fn a_prune_spares_a_login_with_a_capital_and_a_row_that_starts_with_a_hash() {
    let machine = site("");
    let bob = machine.enroll("bob");
    staff(&machine, "before.csv");
    let report = staff(&machine, "01-prune-capital.csv --prune");
    assert_eq!((&report["changes"], &report["skipped"]), (&json!([]), &json!([])));
    let refused = machine.vouchctl("people import 02-hash-first-cell.csv --prune").exits(1);
    assert_has(refused.text(), "Skipped line 3 (bob)");
    machine.login(&bob).succeeded();
}

#[test]
fn a_team_in_another_case_still_restricts() {
    let machine = site("[[group]]\nname = 'finance'\nhelpers_needed = 2\n");
    staff(&machine, "03-team-case.csv");
    let explained = machine.vouchctl("explain bob alice --json").run().stdout;
    assert_eq!(serde_json::from_str::<Value>(&explained).unwrap()["helpers_needed"], 2);
}

#[test]
fn a_range_of_hosts_closes_each_and_a_hopeless_name_is_warned_of() {
    let policy =
        std::fs::read_to_string(checkout().join("tests/fixtures/imports/04-host-range.toml"));
    let machine = Machine::builder().name("db1").users(&["alice", "bob"]);
    let machine = machine.policy(&policy.unwrap()).start();
    let [alice, bob] = ["alice", "bob"].map(|name| machine.enroll(name));
    machine.pair(&bob, &alice);
    machine.redeem(&alice, &[(&bob, &machine.vouch(&bob, &alice))]).refused();
    machine.login(&alice).succeeded();
    machine.write("/root/new.toml", "[[host]]\nname = 'db1, db[1-3'\n");
    assert_has(machine.vouchctl("policy check new.toml").ok().text(), "`db[1-3` can match no host");
}

#[test]
fn a_disabled_leaver_is_listed_and_helps_nobody() {
    let machine = site("");
    let report = staff(&machine, "05-leaver.csv --managers-help");
    assert_eq!(each(&report["changes"], "login"), ["alice"]);
    assert_has(each(&report["skipped"], "reason")[0], r#""Enabled" is "False""#);
    assert_eq!(machine.vouchctl("helper list").json(), json!([]));
}

#[test]
fn staff_lists_give_the_right_details() {
    let machine = site("");
    let alice = "name Alice Marsh; teams Design; e-mail alice@example.org";
    for (file, logins) in [
        ("08-wrong-column.csv", &["alice"][..]),
        ("10-login-is-address.csv", &["alice", "bob"]),
        ("10-login-is-address.csv --column login=userPrincipalName", &["alice", "bob"]),
        ("17-workday.csv", &["alice", "bob"]),
        ("18-staff.xlsx", &["alice"]),
    ] {
        let report = staff(&machine, &format!("{file} --dry-run"));
        assert_eq!(each(&report["changes"], "login"), logins, "{file}");
        let has_address = !file.ends_with("xlsx");
        let expected = if has_address { alice } else { "name Alice Marsh; teams Design" };
        assert_eq!(each(&report["changes"], "detail")[0], expected, "{file}");
        assert_lacks(report["notes"].to_string(), "not used");
    }
    let report = staff(&machine, "17-workday.csv --managers-help");
    assert_has(each(&report["changes"], "detail")[0], "bob is asked to be a helper");
}

#[test]
fn token_files_give_the_right_settings() {
    let app = "JUAG5657MIRGIPIBUEFTVUKJZLOVLBHU";
    for (file, expected, oathtool_arguments) in [
        (
            "06-unknown-columns.csv",
            &["Q7001 totp 8 60 alice"][..],
            "--totp -s60 -d8 8d6838258d921678b2cbb567de701eb22a215121",
        ),
        (
            "07-headerless-totp.csv --period 60",
            &["8659001 totp 6 60 -", "8659002 totp 6 60 -"],
            "--totp -s60 aa56e15e3f7f39e75618b9e7cd6b5be1b85d4ee6",
        ),
        (
            "09-cut-short.csv",
            &["P-1 totp 8 60 -"],
            "--totp -s60 -d8 a11b0d8544cf80c4038568a8a198611f518d0bf9",
        ),
        ("11-capital-upn.csv", &["7700101 totp 6 30 alice"], &format!("--totp -b {app}")),
        (
            "12-vendor-spaces.txt --type totp --period 60",
            &["2600219900011 totp 6 60 -", "2600219900012 totp 6 60 -"],
            "--totp -s60 -b BYP2U75VWGIRWNYONMYL4HDCXOFLCN4U",
        ),
        (
            "13-janitor-export.csv",
            &["OATH0002C4D5 hotp 6 - -", "TOTP0001A2B3 totp 6 30 alice"],
            "8e3aafb72eb03e13672b121e6aa4caa75d921dac",
        ),
        ("14-yubikey-log.csv", &["7100231 hotp 6 - -"], "e3c377146a380f9ca3b9ab6cd9b902973a31c9d2"),
        (
            "15-draft-pskc.xml",
            &["0770001 hotp 8 - -"],
            "-d8 -c42 503952bcdbaefe1fbc43a3766c32c95eb85b312a",
        ),
        (
            "16-typed-cells.csv",
            &["T-1 totp 6 30 -", "T-2 totp 6 30 -", "T-3 totp 6 30 -"],
            "--totp ba1e7212361df3423af0cef1183d927a38840527",
        ),
    ] {
        let (machine, _, lines) = imported(file);
        assert_eq!(lines, expected, "{file}");
        let serial = expected[0].split(' ').next().unwrap();
        assert!(accepts(&machine, serial, &oathtool(&machine, oathtool_arguments)), "{file}");
    }
}

#[test]
fn what_was_assumed_or_cut_off_is_said() {
    assert_has(imported("07-headerless-totp.csv").1["notes"].to_string(), "read as HOTP");
    assert_has(each(&imported("09-cut-short.csv").1["skipped"], "reason")[0], "no line end");
}

#[test]
fn a_transfer_code_gives_its_token_to_its_label() {
    let (machine, _, lines) = imported("19-transfer-code.txt");
    assert!(lines.len() == 1 && lines[0].ends_with("totp 6 30 alice"), "{lines:?}");
    set_pin(
        &machine,
        "alice",
        &oathtool(&machine, "--totp 615ead9b42f446b1a081e719b04ca2c7dbc73e13"),
    );
}

/// One lookup for each label would read the table of accounts each time. `make bench-import`
/// times this.
#[test]
fn many_labels_find_their_owners_without_a_lookup_for_each() {
    let (machine, count) = (site(""), 1000);
    machine.write("/etc/nsswitch.conf", "passwd: files\ngroup: files\n");
    let accounts = (0..count).map(|n| format!("u{n}:x:{}:100::/:/bin/sh\n", 5000 + n));
    machine.append("/etc/passwd", String::from_iter(accounts));
    let uri = |n: u32| {
        let key = data_encoding::BASE32_NOPAD.encode(format!("{n:020}").as_bytes());
        format!("otpauth://totp/Acme:U{n}@box?secret={key}\n")
    };
    machine.write("/root/labels", String::from_iter((0..count).map(uri)));
    let traced = machine.vouchctl("token import labels --dry-run");
    let report = traced.under(&["strace", "-e", "trace=openat", "-o", "/root/opened"]).json();
    assert_eq!(
        each(&report["imported"], "user"),
        Vec::from_iter((0..count).map(|n| format!("u{n}")))
    );
    assert_eq!(machine.read("/root/opened").matches("/etc/passwd").count(), 1);
}
