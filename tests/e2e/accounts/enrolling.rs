//! Enrolling from a shell gives nobody a way to root.

use vouch_tests::{Machine, Person, Token, assert_has, fleet};

use crate::{GRADUAL, PASSWORD, office, roll_out};

const PIN: &str = "violet 4 tractors";

/// Whoever sits at Carol's shell enrols, with no secret of hers. The token is a clock's, so a
/// second one gives the tests a code whenever they want one.
fn enrol_from_shell(machine: &Machine, user: &str) -> Person {
    let mut terminal = machine.vouchctl("enroll").user(user).terminal();
    terminal.answer("New PIN", PIN);
    terminal.answer("Repeat", PIN);
    terminal.expect("from your new token");
    let shown = terminal.screen().replace('\n', " ");
    let uri = shown.split(' ').find(|word| word.starts_with("otpauth://")).expect("it is shown");
    terminal.enter(Token::from_uri(uri).code());
    terminal.finish();
    let added = machine.vouchctl(&format!("token add {user} --type hotp")).json();
    let token = Token::from_uri(added["uri"].as_str().unwrap());
    Person { name: user.to_owned(), pin: PIN.to_owned(), serial: String::new(), token }
}

fn sudo(machine: &Machine, person: &Person, more: &[&str]) -> bool {
    let code = person.code();
    let sudo = machine.command(&["sudo", "--stdin", "id", "-un"]).user(&person.name);
    sudo.lines(&[&[&*person.pin, &code], more].concat()).run().stdout == "root\n"
}

fn make_sudoer(machine: &Machine) {
    machine.allow_sudo("carol");
    machine.set_password("carol", PASSWORD);
    machine.set_pam("sudo", GRADUAL);
}

#[test]
fn sudo_wants_the_unix_password_with_a_self_enrolled_token_once() {
    let (machine, ..) = office("");
    roll_out(&machine);
    make_sudoer(&machine);
    let carol = enrol_from_shell(&machine, "carol");
    machine.login(&carol).succeeded();
    assert!(!sudo(&machine, &carol, &[]) && !sudo(&machine, &carol, &["a guess"]));
    // Her own programs can claim anything.
    let stages = machine.pam("carol").service("sudo").caller("carol").stages(&["account"]);
    stages.putenv("VOUCH_AWAITS_PASSWORD=carol").answers(&[]).succeeded();
    assert_eq!(machine.vouchctl("status carol").json()["unconfirmed"], true);

    machine.vouchctl("rollout close").ok();
    assert!(sudo(&machine, &carol, &[PASSWORD]));
    assert!(sudo(&machine, &carol, &[]));
}

#[test]
fn where_no_password_follows_only_root_can_confirm_it() {
    let (machine, ..) = office("");
    machine.vouchctl("rollout open").ok();
    machine.allow_sudo("carol");
    let carol = enrol_from_shell(&machine, "carol");
    let refused = machine.pam("carol").service("sudo").answers(&[&carol.pin, &carol.code()]);
    assert_has(refused.refused().text(), "user confirm");
    machine.vouchctl("user confirm carol").user("carol").exits(1);
    machine.vouchctl("user confirm carol").ok();
    assert!(sudo(&machine, &carol, &[]));
}

#[test]
fn a_password_given_on_a_host_confirms_it_there_alone() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::host("web1", "", &[&server]);
    server.vouchctl("rollout open").ok();
    [&server, &host].into_iter().for_each(make_sudoer);
    let carol = enrol_from_shell(&server, "carol");
    assert!(sudo(&host, &carol, &[PASSWORD]) && sudo(&host, &carol, &[]));
    assert!(!sudo(&server, &carol, &[]));
}

#[test]
fn a_system_account_and_a_shell_that_a_vouching_may_have_opened_need_an_invitation() {
    let (machine, alice, bob) = office("");
    roll_out(&machine);
    machine.get_vouched(&alice, &bob);
    machine.login(&alice).succeeded();
    machine.vouchctl("user reset alice").ok();
    for user in ["daemon", "nobody", "alice"] {
        assert_has(machine.vouchctl("enroll").user(user).exits(1).stderr, "invitation");
    }
}
