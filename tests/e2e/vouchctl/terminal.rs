//! vouchctl at a terminal.

use vouch_tests::{
    Machine, Person, TEMPORARY_PASSWORD, Terminal, assert_has, assert_lacks, wait_for,
};

use crate::alice_and_bob;

const CTRL_C: &str = "\x03";

fn vouchcode_in(screen: &str) -> Option<String> {
    let is_symbol = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit();
    let is_group = |group: &str| group.len() == 4 && group.chars().all(is_symbol);
    let mut words = screen.split([' ', '\n', '\x1b']);
    words.find(|word| word.len() == 9 && word.split('-').all(is_group)).map(str::to_owned)
}

fn prove(terminal: &mut Terminal, person: &Person) {
    terminal.answer("PIN:", &person.pin);
    terminal.answer("Tokencode:", person.code());
}

/// Bob's terminal once it shows a code for Alice, and that code.
fn waiting(machine: &Machine, bob: &Person, term: &str) -> (Terminal, String) {
    let vouch = machine.vouchctl("vouch alice --via phone").user("bob").env("TERM", term);
    let mut terminal = vouch.terminal();
    prove(&mut terminal, bob);
    terminal.answer("Go on?", "y");
    let code = vouchcode_in(&terminal.expect("Expires in")).unwrap();
    (terminal, code)
}

#[test]
fn the_menu_lists_email_first_and_choosing_it_is_refused_and_logged() {
    let (machine, _, bob) = alice_and_bob("");
    let mut terminal = machine.vouchctl("vouch alice").user("bob").terminal();
    for choice in ["1  E-mail", "2  Telephone", "3  In person", "4  Other"] {
        terminal.expect(choice);
    }
    terminal.answer("Choose", "");
    terminal.answer("Choose", "1");
    prove(&mut terminal, &bob);
    assert_eq!(terminal.finish().0, 1);
    assert_lacks(terminal.transcript(), &bob.pin);
    assert_has(machine.vouchctl("log").user("alice").ok().stdout, "denied a vouchcode for alice");
}

#[test]
fn the_helper_is_reminded_and_then_told_where_the_asker_logged_in_from() {
    let (machine, alice, bob) = alice_and_bob("");
    let (mut terminal, code) = waiting(&machine, &bob, "xterm");
    assert_has(terminal.transcript(), "sure of alice's voice");
    assert_has(terminal.transcript(), "█");
    let login = machine.pam("alice").rhost("192.0.2.7");
    login.ceremony(&alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).succeeded();
    let (exit, rest) = terminal.finish();
    assert_has(rest, "alice was authenticated from 192.0.2.7");
    assert_eq!(exit, 0);
}

#[test]
fn ctrl_c_withdraws_the_code_on_any_terminal() {
    let (machine, alice, bob) = alice_and_bob("");
    for term in ["xterm", "dumb"] {
        let (mut terminal, code) = waiting(&machine, &bob, term);
        terminal.press(CTRL_C);
        let (exit, rest) = terminal.finish();
        assert_has(rest, "withdrawn");
        assert_eq!(exit, 1);
        assert_eq!(terminal.transcript().contains('\x1b'), term != "dumb");
        machine.redeem(&alice, &[(&bob, &code)]).refused();
    }
}

#[test]
fn a_hang_up_withdraws_the_code() {
    let (machine, alice, bob) = alice_and_bob("");
    let (mut terminal, code) = waiting(&machine, &bob, "xterm");
    terminal.process.signal(vouch_tests::Signal::SIGHUP);
    assert_eq!(terminal.finish().0, 1);
    machine.redeem(&alice, &[(&bob, &code)]).refused();
}

#[test]
fn the_countdown_runs_out() {
    let (machine, _, bob) = alice_and_bob("[vouchcode]\nvalid_for = '2s'\n");
    let (exit, rest) = waiting(&machine, &bob, "xterm").0.finish();
    assert_has(rest, "expired");
    assert_eq!(exit, 1);
}

#[test]
fn a_daemon_that_goes_away_leaves_no_code_on_the_screen() {
    let (machine, _, bob) = alice_and_bob("");
    let (mut terminal, _) = waiting(&machine, &bob, "xterm");
    machine.kill_daemon();
    terminal.expect("\x1b[?1049l");
    let (exit, rest) = terminal.finish();
    assert_has(rest, "may still work");
    assert_eq!(exit, 3);
}

#[test]
fn json_returns_at_once_even_at_a_terminal() {
    let (machine, _, bob) = alice_and_bob("");
    let mut terminal = machine.vouchctl("vouch alice --via phone --json").user("bob").terminal();
    prove(&mut terminal, &bob);
    assert_has(terminal.finish().1, "\"vouchcode\":");
}

#[test]
fn a_helper_whose_tokencode_is_spent_is_told_to_wait_for_the_next() {
    let (machine, _, bob) = alice_and_bob("");
    let spent = bob.code();
    machine.pam("bob").answers(&[&bob.pin, &spent]).succeeded();
    let mut terminal = machine.vouchctl("vouch alice --via phone").user("bob").terminal();
    terminal.answer("PIN:", &bob.pin);
    terminal.answer("Tokencode:", spent);
    terminal.expect("next");
}

#[test]
fn tmux_keeps_the_code_in_neither_screen_nor_scrollback() {
    let (machine, _, bob) = alice_and_bob("");
    for alternate_screen in ["on", "off"] {
        let tmux = |arguments: &[&str]| {
            machine
                .command(&["tmux", "-L", alternate_screen])
                .args(arguments)
                .user("bob")
                .ok()
                .stdout
        };
        let everything = || tmux(&["capture-pane", "-p", "-S", "-"]);
        let wait_to_see =
            |text: &str| wait_for(text, || Some(everything()).filter(|all| all.contains(text)));
        tmux(&["new-session", "-d", "-x", "80", "-y", "24", "sh"]);
        tmux(&["set-option", "-w", "alternate-screen", alternate_screen]);
        tmux(&["send-keys", "seq 40; vouchctl vouch alice --via phone", "Enter"]);
        for (prompt, answer) in
            [("PIN:", bob.pin.clone()), ("Tokencode:", bob.code()), ("Go on?", "y".into())]
        {
            wait_to_see(prompt);
            tmux(&["send-keys", &answer, "Enter"]);
        }
        let code = vouchcode_in(&wait_to_see("Expires in")).unwrap();
        tmux(&["send-keys", "C-c"]);
        let afterwards = wait_to_see("withdrawn");
        assert_lacks(&afterwards, code);
        assert_lacks(&afterwards, "█");
    }
}

#[test]
fn ctrl_c_at_a_hidden_prompt_gives_the_echo_back() {
    let (machine, ..) = alice_and_bob("");
    let script = "trap : INT; vouchctl pin || echo \"exit $?\"; stty -a";
    let mut terminal = machine.sh(script).user("bob").terminal();
    terminal.expect("PIN:");
    terminal.press(format!("half a PIN{CTRL_C}"));
    let (_, rest) = terminal.finish();
    assert_has(&rest, "exit 130");
    assert_has(&rest, " echo ");
    assert_lacks(&rest, "half");
}

#[test]
fn accept_shows_the_agreement_and_takes_only_yes_for_an_answer() {
    let (machine, alice, _) = alice_and_bob("");
    machine.vouchctl("helper add alice --for bob").ok();
    let accept = || machine.vouchctl("accept bob").user("alice").terminal();
    let mut unsure = accept();
    assert_has(unsure.answer("[y/N]", ""), "voice");
    assert_eq!(unsure.finish().0, 1);
    let mut sure = accept();
    sure.answer("[y/N]", "y");
    prove(&mut sure, &alice);
    assert_has(sure.finish().1, "alice is now a helper for bob");
}

#[test]
fn core_dumps_are_off_while_it_holds_secrets() {
    let (machine, ..) = alice_and_bob("");
    let pin = machine.vouchctl("pin").under(&["prlimit", "--core=1000000"]);
    let mut terminal = pin.user("bob").terminal();
    terminal.expect("PIN:");
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", terminal.process.host_pid()));
    let limits = limits.unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_has(limits, "core file size 0 0");
}
