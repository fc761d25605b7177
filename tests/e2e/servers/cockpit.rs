//! Cockpit's own web server and PAM stack, called as its login page calls them.

use data_encoding::BASE64;
use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::{server, set_up};

const CURL: [&str; 4] = ["curl", "--silent", "--include", "http://127.0.0.1:9090/cockpit/login"];

/// The reply to the last answer.
fn log_in(machine: &Machine, pin: &str, answers: &[&str]) -> String {
    let send = |authorization: String| {
        let header = format!("Authorization: {authorization}");
        machine.command(&CURL).args(["--header", &header]).ok().stdout
    };
    let first = send(format!("Basic {}", BASE64.encode(format!("alice:{pin}").as_bytes())));
    answers.iter().fold(first, |reply, answer| {
        let (_, question) = reply.split_once("X-Conversation ").expect("Cockpit asks for more");
        let (conversation, _) = question.split_once(' ').expect("a prompt follows");
        send(format!("X-Conversation {conversation} {}", BASE64.encode(answer.as_bytes())))
    })
}

#[test]
fn cockpit_takes_the_pin_as_its_password_and_asks_for_the_rest() {
    let (machine, alice, bob) = server();
    set_up(&machine, "Cockpit", "cockpit");
    let program = ["/usr/lib/cockpit/cockpit-ws", "--no-tls", "--address=127.0.0.1"];
    let _cockpit = machine.command(&program).spawn("/var/log/cockpit.log");
    wait_until("Cockpit listens", || machine.command(&CURL).run().code == 0);

    assert_has(log_in(&machine, &alice.pin, &[&alice.token.wrong_code()]), "HTTP/1.1 401");
    assert_has(log_in(&machine, &alice.pin, &[&alice.code()]), "HTTP/1.1 200");
    assert_has(machine.syslog(), "pam_vouch(cockpit:auth): accepted alice from ");
    let code = machine.vouch(&bob, &alice);
    let ceremony = ["help", "bob", &code, TEMPORARY_PASSWORD, TEMPORARY_PASSWORD];
    assert_has(log_in(&machine, &alice.pin, &ceremony), "HTTP/1.1 200");
    assert_has(log_in(&machine, &alice.pin, &[TEMPORARY_PASSWORD]), "HTTP/1.1 200");
}
