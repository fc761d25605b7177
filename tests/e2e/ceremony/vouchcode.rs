//! What a vouchcode survives, and what ends it.

use vouch_tests::{TEMPORARY_PASSWORD, wait_until};

use crate::Team;

#[test]
fn it_works_once_even_after_a_crash() {
    let team = Team::new();
    let code = team.vouch();
    let crash = || {
        team.machine.kill_daemon();
        team.machine.start_daemon();
    };
    crash();
    team.redeem(&code).succeeded();
    crash();
    team.redeem(&code).refused();
    team.temporary_login().succeeded();
}

#[test]
fn twenty_simultaneous_uses_give_one_success() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let code = team.vouch();
    let from = |host| machine.pam("alice").rhost(format!("192.0.2.{host}")).start();
    let mut logins: Vec<_> = (1..=20).map(from).collect();
    for answer in [&*alice.pin, "help", "bob", &code, TEMPORARY_PASSWORD, TEMPORARY_PASSWORD] {
        logins.iter_mut().for_each(|login| drop(login.prompt()));
        for login in &mut logins {
            if login.prompt().is_some() {
                login.answer(answer);
            }
        }
    }
    let results = logins.iter_mut().map(|login| login.finish());
    assert_eq!(results.filter(|attempt| attempt.is_success()).count(), 1);
}

#[test]
fn case_spaces_hyphens_and_look_alikes_do_not_matter() {
    let team = Team::new();
    let mut codes = std::iter::repeat_with(|| team.vouch());
    let code = codes.find(|code| code.contains(['0', '1'])).unwrap();
    let typed = code.to_lowercase().replace('-', " ").replace('0', "o").replace('1', "l");
    team.redeem(&format!(" {typed}-")).succeeded();
}

#[test]
fn a_misheard_or_swapped_symbol_is_asked_for_again() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let code = team.vouch().replace('-', "");
    let misheard = format!("{}{}", if code.starts_with('B') { 'D' } else { 'B' }, &code[1..]);
    let mut swapped = code.clone().into_bytes();
    let unequal = swapped.windows(2).position(|pair| pair[0] != pair[1]).unwrap();
    swapped.swap(unequal, unequal + 1);
    let swapped = String::from_utf8(swapped).unwrap();

    // Even running out of tries leaves the vouching alone.
    team.redeem(&misheard).refused();
    let typed = [&misheard, &swapped, &code, TEMPORARY_PASSWORD, TEMPORARY_PASSWORD];
    machine.pam("alice").answers(&[&[&*alice.pin, "help", "bob"][..], &typed].concat()).succeeded();
}

#[test]
fn a_wrong_pin_ends_the_vouching() {
    let team = Team::new();
    let code = team.vouch();
    team.machine.pam("alice").ceremony("a guess", &[("bob", &code)], TEMPORARY_PASSWORD).refused();
    team.redeem(&code).refused();
    assert!(team.has_logged("bob", "vouching-failed"));
}

#[test]
fn a_new_code_replaces_the_old() {
    let team = Team::new();
    let [old, new] = [team.vouch(), team.vouch()];
    team.redeem(&old).refused();
    team.redeem(&new).succeeded();
}

#[test]
fn neither_wrong_codes_nor_junk_from_her_own_address_spoil_it() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let (wrong, code) = (team.dead_code(), team.vouch());
    let from_the_office = || machine.pam("alice").rhost("192.0.2.7");
    for pin in ["a guess", &alice.pin].repeat(12) {
        from_the_office().ceremony(pin, &[("bob", &wrong)], TEMPORARY_PASSWORD).refused();
    }
    from_the_office().answers(&[&alice.pin, &alice.code()]).refused();
    from_the_office().ceremony(&alice.pin, &[("bob", &code)], TEMPORARY_PASSWORD).succeeded();
}

#[test]
fn wrong_codes_end_it_once_they_add_up_to_one_in_a_million() {
    let team = Team::under("[vouchcode]\nlength = 6");
    let wrong = team.dead_code();
    for (guesses, survives) in [(31, true), (32, false)] {
        let code = team.vouch();
        (0..guesses).for_each(|_| drop(team.redeem(&wrong).refused()));
        assert_eq!(team.redeem(&code).is_success(), survives);
    }
}

#[test]
fn failed_logins_a_lock_and_the_wrong_helper_leave_it_alone() {
    let team @ Team { machine, alice, carol, .. } = &Team::under("[login]\nlock_after = 2");
    let code = team.vouch();
    machine.pam("alice").answers(&["a guess", "000000"]).refused();
    for _ in 0..2 {
        machine.pam("alice").answers(&["a guess", &alice.code()]).refused();
    }
    machine.login(alice).refused();
    machine.redeem(alice, &[(carol, &code)]).refused();
    team.redeem(&code).succeeded();
    team.temporary_login().succeeded();
}

#[test]
fn it_expires() {
    let team = Team::under("[vouchcode]\nvalid_for = \"1s\"");
    let code = team.vouch();
    wait_until("it has expired", || team.has_logged("alice", "vouchcode-expired"));
    team.redeem(&code).refused();
}

#[test]
fn revoke_and_helper_remove_end_it() {
    let team = Team::new();
    for command in ["revoke alice", "helper remove bob --for alice"] {
        let code = team.vouch();
        team.machine.vouchctl(command).ok();
        team.redeem(&code).refused();
    }
}

#[test]
fn a_revocation_while_she_chooses_her_password_still_counts() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let mut login = machine.pam("alice").start();
    login.answer(&alice.pin).answer("help").answer("bob").answer(team.vouch());
    login.answer(TEMPORARY_PASSWORD).prompt();
    machine.vouchctl("revoke alice").ok();
    login.answer(TEMPORARY_PASSWORD).finish().refused();
    team.temporary_login().refused();
}

#[test]
fn no_secret_rests_on_disk_or_in_a_log() {
    let team @ Team { machine, alice, .. } = &Team::new();
    let code = team.vouch();
    team.redeem(&code).succeeded();
    machine.vouchctl("log --json").spawn("/var/log/entries").wait();
    machine.syslog();
    machine.sh("cat /var/lib/vouch/vouch.db* /var/log/* > /tmp/all").ok();
    let all = machine.read_bytes("/tmp/all");
    let holds = |secret: &[u8]| all.windows(secret.len()).any(|place| place == secret);
    assert!(holds(b"alice"));

    let seed = data_encoding::BASE32_NOPAD.decode(alice.token.key.as_bytes()).unwrap();
    assert!(!holds(&seed) && !holds(data_encoding::BASE64.encode(&seed).as_bytes()));
    let bare = code.replace('-', "");
    for secret in [&*alice.pin, &alice.token.key, &code, &bare, TEMPORARY_PASSWORD, "$argon2"] {
        assert!(!holds(secret.as_bytes()), "{secret}");
    }
}
