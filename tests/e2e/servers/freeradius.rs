//! FreeRADIUS with its package's settings, under its own account.

use vouch_tests::{CONFIG, Machine, Process, TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::{from_manual, server, set_up};

const LOG: &str = "/var/log/radius.log";

fn start(machine: &Machine) -> Process {
    // A throwaway machine drops the package's memberships, and its folder for logs.
    for group in ["shadow", "ssl-cert"] {
        machine.add_group(group, &["freerad"]);
    }
    machine.sh("install -d -o freerad /var/log/freeradius /run/freeradius").ok();
    let mut radius = machine.command(&["freeradius", "-f", "-lstdout"]).user("freerad").spawn(LOG);
    wait_until("FreeRADIUS listens", || {
        assert!(radius.is_running(), "FreeRADIUS exited: {}", machine.read(LOG));
        machine.read(LOG).contains("Ready to process requests")
    });
    radius
}

/// What radclient prints for Alice's request, as a dial-in server would send it.
fn request(machine: &Machine, pin: &str, passcode: &str) -> String {
    let attributes = format!(
        "User-Name = alice, User-Password = \"{pin}{passcode}\", Framed-Protocol = PPP, \
         Calling-Station-Id = \"192.0.2.7\", Message-Authenticator = 0x00"
    );
    let client = machine.sh("radclient -r 1 -t 30 127.0.0.1 auth testing123");
    client.lines(&[&attributes]).run().text()
}

#[test]
fn freeradius_logs_a_user_in_once_it_is_a_trusted_caller() {
    let (machine, alice, bob) = server();
    set_up(&machine, "FreeRADIUS", "radiusd");
    let _radius = start(&machine);
    let (accepted, rejected) = ("Received Access-Accept", "Received Access-Reject");
    let code = alice.code();
    assert_has(request(&machine, &alice.pin, &code), rejected);

    machine.write(CONFIG, from_manual("FreeRADIUS", "trusted_callers"));
    machine.restart_daemon();
    assert_has(request(&machine, &alice.pin, &alice.token.wrong_code()), rejected);
    assert_has(request(&machine, &alice.pin, &code), accepted);
    assert_has(request(&machine, &alice.pin, &code), rejected);
    // No address stands between the name and the colon.
    assert_has(machine.syslog(), "pam_vouch(radiusd:auth): accepted alice: method token");

    machine.get_vouched(&alice, &bob);
    assert_has(request(&machine, &alice.pin, TEMPORARY_PASSWORD), accepted);
}
