//! The ways to a first PIN and token, and to the next ones.

use vouch_tests::pam::{AUTHINFO_UNAVAIL, PERM_DENIED};
use vouch_tests::{Machine, Terminal, Token, assert_has, assert_lacks};

use crate::alice;

const PIN: &str = "violet 4 tractors";

/// Photographs the QR code on a terminal with light text on dark, and has zbarimg read it.
fn scan(machine: &Machine, shown: &str) -> Token {
    const ZOOM: usize = 4;
    let drawn = |line: &&str| line.contains(['█', '▀', '▄']);
    let rows: Vec<Vec<char>> = shown.lines().filter(drawn).map(|l| l.chars().collect()).collect();
    let width = rows.iter().map(Vec::len).max().expect("there is a QR code");
    let mut picture = format!("P5 {} {} 255\n", width * ZOOM, rows.len() * 2 * ZOOM).into_bytes();
    for (row, lit) in rows.iter().flat_map(|row| [(row, ['█', '▀']), (row, ['█', '▄'])]) {
        let dot =
            |x: usize| if row.get(x / ZOOM).is_some_and(|c| lit.contains(c)) { 255 } else { 0 };
        picture.extend((0..width * ZOOM).map(dot).collect::<Vec<u8>>().repeat(ZOOM));
    }
    machine.write("/tmp/screen.pgm", picture);
    let decoded = machine.command(&["zbarimg", "--quiet", "--raw", "--nodbus", "/tmp/screen.pgm"]);
    Token::from_uri(decoded.ok().stdout.trim())
}

fn choose_pin(terminal: &mut Terminal) {
    terminal.answer("New PIN", PIN);
    terminal.answer("Repeat", PIN);
}

fn scan_at_prompt(machine: &Machine, terminal: &mut Terminal) -> Token {
    terminal.expect("█");
    terminal.expect("from your new token:");
    scan(machine, &terminal.screen())
}

fn is_enrolled(machine: &Machine, user: &str) -> bool {
    machine.vouchctl(&format!("status {user}")).json()["enrolled"] == true
}

fn invite(machine: &Machine, user: &str) -> String {
    machine.vouchctl(&format!("invite {user}")).json()["invitation"].as_str().unwrap().to_owned()
}

#[test]
fn during_a_roll_out_a_user_enrols_from_a_qr_code_that_zbarimg_reads() {
    let machine = Machine::with_users(&["alice"]);
    machine.vouchctl("enroll").user("alice").lines(&[PIN, PIN]).exits(1);
    machine.vouchctl("rollout open").ok();

    let mut enroll = machine.vouchctl("enroll").user("alice").terminal();
    choose_pin(&mut enroll);
    let phone = scan_at_prompt(&machine, &mut enroll);
    assert!(!is_enrolled(&machine, "alice"));
    enroll.enter(phone.code());
    assert_eq!(enroll.finish().0, 0);
    assert_lacks(enroll.transcript(), PIN);
    machine.pam("alice").answers(&[PIN, &phone.code()]).succeeded_by("token");
}

#[test]
fn nothing_is_stored_without_a_right_code() {
    let machine = Machine::with_users(&["alice"]);
    machine.vouchctl("enroll alice").lines(&[PIN, PIN, "1", "2", "3", "4"]).exits(1);
    let cut_short = machine.vouchctl("enroll alice").lines(&[PIN, PIN]).exits(1);
    assert_has(cut_short.stderr, "ended at \"Tokencode from your new token:\"");
    let status = machine.vouchctl("status alice").json();
    assert_eq!((&status["enrolled"], &status["tokens"]), (&false.into(), &serde_json::json!([])));
}

#[test]
fn weak_pins_are_refused_with_the_reason() {
    let machine = Machine::with_users(&["alice"]);
    let added = machine.vouchctl("token add alice --type hotp").json();
    let token = Token::from_uri(added["uri"].as_str().unwrap());
    let enroll = |pin| machine.vouchctl("enroll alice").lines(&[pin, pin, &token.code_at(0)]);
    assert_has(enroll("x7q").exits(1).stderr, "6");
    for weak in ["123456", "111111", "654321", "121212", "password", "qwerty"] {
        assert_has(enroll(weak).exits(1).stderr, "That PIN");
    }
    enroll("größe ünd 7").ok();
    machine.pam("alice").answers(&["größe ünd 7", &token.code_at(1)]).succeeded();
}

#[test]
fn only_a_reset_makes_way_for_a_second_enrolment() {
    let (machine, alice) = alice();
    let again = machine.vouchctl("enroll alice").lines(&[PIN, PIN, &alice.code()]).exits(1);
    assert_has(again.stderr, "user reset");
    machine.login(&alice).succeeded();

    machine.vouchctl("user reset alice").ok();
    machine.login(&alice).refused();
    machine.login(&machine.enroll("alice")).succeeded();
}

#[test]
fn a_newcomer_enrols_over_ssh_with_an_invitation_that_works_once_and_for_her_alone() {
    let machine = Machine::with_users(&["alice", "bob"]);
    let invitation = invite(&machine, "alice");
    machine.pam("bob").answers(&[&invitation, ""]).refused();
    machine.start_sshd(&[]);

    let mut ssh = machine.ssh("alice").terminal();
    ssh.answer("PIN", &invitation);
    choose_pin(&mut ssh);
    let phone = scan_at_prompt(&machine, &mut ssh);
    ssh.enter(phone.code());
    assert_eq!(ssh.shell("echo $USER $VOUCH_METHOD"), "alice token");
    machine.pam("alice").answers(&[PIN, &phone.code()]).succeeded();

    machine.vouchctl("user reset alice").ok();
    let again = machine.pam("alice").answers(&[&invitation, ""]).refused();
    assert_lacks(again.prompts.concat(), "New PIN");
}

#[test]
fn an_ssh_client_that_cannot_show_the_qr_code_still_shows_the_key() {
    let machine = Machine::with_users(&["alice"]);
    machine.start_sshd(&[]);
    let mut ssh = machine.ssh("alice").env("LANG", "C").terminal();
    ssh.answer("PIN", invite(&machine, "alice"));
    choose_pin(&mut ssh);
    ssh.expect("from your new token:");
    let screen = ssh.screen();
    let is_group = |word: &&str| word.len() == 4 && *word == word.to_uppercase();
    let keys = screen.lines().map(|line| line.split(' ').filter(is_group).collect::<String>());
    let key = keys.max_by_key(String::len).unwrap();
    ssh.enter(Token::from_uri(&format!("otpauth://totp/x?secret={key}")).code());
    assert_eq!(ssh.shell("whoami"), "alice");
}

#[test]
fn the_key_is_in_each_prompt_for_the_first_code_since_a_client_may_drop_messages() {
    let machine = Machine::with_users(&["alice"]);
    let mut login = machine.pam("alice").start();
    login.answer(invite(&machine, "alice")).answer(PIN).answer(PIN);
    let prompt = login.prompt().unwrap();
    let key = prompt.lines().next().unwrap().split_once("key: ").unwrap().1.replace(' ', "");
    let phone = Token::from_uri(&format!("otpauth://totp/x?secret={key}"));
    assert_eq!(login.answer(phone.wrong_code()).prompt().unwrap(), prompt);
    login.answer(phone.code()).finish().succeeded_by("token");
}

#[test]
fn an_invitation_expires() {
    let policy = "[invitation]\nvalid_for = \"1ms\"";
    let machine = Machine::builder().users(&["alice"]).policy(policy).start();
    let attempt = machine.pam("alice").answers(&[&invite(&machine, "alice"), ""]).refused();
    assert_lacks(attempt.prompts.concat(), "New PIN");
}

#[test]
fn token_new_adds_a_phone_and_keeps_the_old_token() {
    let (machine, alice) = alice();
    let mut new = machine.vouchctl("token new").user("alice").terminal();
    new.answer("PIN", &alice.pin);
    new.answer("okencode", alice.code());
    let phone = scan_at_prompt(&machine, &mut new);
    new.enter(phone.code());
    assert_eq!(new.finish().0, 0);
    machine.pam("alice").answers(&[&alice.pin, &phone.code()]).succeeded();
    machine.login(&alice).succeeded();
}

#[test]
fn a_changed_pin_replaces_the_old_one() {
    let (machine, alice) = alice();
    machine.vouchctl_by(&alice, "pin").lines(&[PIN, PIN]).ok();
    machine.login(&alice).refused();
    machine.pam("alice").answers(&[PIN, &alice.code()]).succeeded();
}

#[test]
fn only_the_never_enrolled_are_passed_over_and_only_during_a_roll_out() {
    let (machine, _) = alice();
    // With nothing else in the stack, libpam turns PAM_IGNORE into PAM_PERM_DENIED.
    machine.set_pam("sshd", "auth required pam_vouch.so unenrolled=ignore");
    let attempt = |user| machine.pam(user).answers(&["a guess", "123456"]);
    attempt("bob").refused();

    machine.vouchctl("rollout open").ok();
    assert!(attempt("bob").returned(PERM_DENIED).prompts.is_empty());
    attempt("alice").refused();
    machine.vouchctl("user reset alice").ok();
    attempt("alice").refused();

    machine.stop_daemon();
    attempt("bob").returned(AUTHINFO_UNAVAIL);
    machine.start_daemon();
    machine.vouchctl("rollout close").ok();
    attempt("bob").refused();
}

#[test]
fn backup_codes_for_someone_with_no_pin_come_with_a_warning() {
    let machine = vouch_tests::Machine::with_users(&[]);
    vouch_tests::assert_has(machine.vouchctl("token backup-codes root").ok().stderr, "has no PIN");
    machine.enroll("root");
    vouch_tests::assert_lacks(
        machine.vouchctl("token backup-codes root").ok().stderr,
        "has no PIN",
    );
}
