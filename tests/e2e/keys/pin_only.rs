//! `pin_only_for`.

use vouch_tests::{assert_has, wait_until};

use crate::*;

const POLICY: &str = "[login]\npin_only_for = '8h'\nremember_for = '8h'\n";

/// Whether `pin` alone makes root of her, through `sudo` as this command line runs it.
#[track_caller]
fn pin_does_for(shell: &mut Terminal, sudo: &str, pin: &str) -> bool {
    shell.enter(format!(
        "printf '%s\\n' '{pin}' | {sudo} -Sk id -un > out 2> /dev/null; echo was=$(cat out)="
    ));
    shell.expect_any(&["was=root=", "was=="]).0 == 0
}

#[test]
fn sudo_takes_the_pin_alone_inside_a_token_login_and_nowhere_else() {
    let (machine, alice, bob) = office(POLICY);
    let key = machine.ordinary_key("alice");
    key.authorize("");
    set_up(&machine, "sshd login privilege");
    let mut first = shell(key.ssh("localhost"), &[&alice.pin, &alice.code()]);
    assert!(pin_does_for(&mut first, "sudo", &alice.pin));
    machine.restart_daemon();
    assert!(pin_does_for(&mut first, "env -i /usr/bin/sudo", &alice.pin));
    assert!(!pin_does_for(&mut first, "sudo", "a wrong PIN"));
    assert_eq!(machine.vouchctl("status alice").json()["locks"]["token"]["failures"], 1);

    let mut remembered = shell(key.ssh("localhost"), &[]);
    assert!(!pin_does_for(&mut remembered, "VOUCH_METHOD=token sudo", &alice.pin));
    // As cron would start it.
    let job = machine.sh("sudo -Sk true").user("alice").env("VOUCH_METHOD", "token");
    job.lines(&[&alice.pin]).exits(1);
    // As a daemon that was started inside her login would.
    first.enter("sudo -k sh -c 'setpriv --reuid=alice --regid=alice --init-groups sh; true'");
    first.answer("PIN: ", &alice.pin);
    first.expect("$ ");
    assert!(!pin_does_for(&mut first, "sudo", &alice.pin));
    first.enter("exit");

    let mut console = machine.console("alice");
    console.log_in(&alice.pin, &alice.code());
    console.expect("$ ");
    assert!(pin_does_for(&mut console, "sudo", &alice.pin));
    assert_has(machine.vouchctl("log").ok().text(), "by PIN alone, inside the login of entry");

    // A vouched login closes the earlier ones, and for as long as it runs, later ones too.
    let mut vouched = machine.console("alice");
    vouched.redeem(&alice.pin, "bob", &machine.vouch(&bob, &alice));
    vouched.expect("$ ");
    assert!(!pin_does_for(&mut vouched, "sudo", &alice.pin));
    assert!(!pin_does_for(&mut console, "sudo", &alice.pin));
    machine.vouchctl("forget alice").ok();
    let mut later = shell(key.ssh("localhost"), &[&alice.pin, &alice.code()]);
    assert!(!pin_does_for(&mut later, "sudo", &alice.pin));
    vouched.enter("exit");
    vouched.finish();
    assert!(pin_does_for(&mut later, "sudo", &alice.pin));

    machine.set_policy("[login]\npin_only_for = '1s'");
    wait_until("the time is up", || !pin_does_for(&mut later, "sudo", &alice.pin));
}
