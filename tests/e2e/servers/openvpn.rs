//! OpenVPN with its PAM plugin, and its own client at a terminal.

use vouch_tests::{Machine, Process, TEMPORARY_PASSWORD, Terminal, assert_has, wait_until};

use crate::{UNIX_PASSWORD, from_manual, server, set_up};

const LOG: &str = "/var/log/openvpn.log";
const CONNECTED: &str = "Initialization Sequence Completed";
const REFUSED: &str = "AUTH_FAILED";

/// What a site has before Vouch.
const SERVER: &str = "\
dev tun
server 10.8.0.0 255.255.255.0
topology subnet
local 127.0.0.1
ca /etc/openvpn/cert.pem
cert /etc/openvpn/cert.pem
key /etc/openvpn/key.pem
dh none
verify-client-cert none
user nobody
disable-dco
verb 3
";
/// It makes no tunnel, and renegotiates every two seconds.
const CLIENT: &str = "\
client
dev null
ifconfig-noexec
route-nopull
reneg-sec 2
nobind
remote 127.0.0.1
ca /etc/openvpn/cert.pem
verb 3
";
/// A server needs a tunnel device, which stays in the machine's own network.
const PREPARE: &str = "\
mkdir /dev/net; mknod /dev/net/tun c 10 200; cd /etc/openvpn
openssl req -x509 -newkey ed25519 -nodes -subj /CN=box -keyout key.pem -out cert.pem";

fn start(machine: &Machine, settings: &str) -> Process {
    machine.sh(PREPARE).ok();
    set_up(machine, "OpenVPN", "openvpn");
    machine.write("/etc/openvpn/server.conf", [SERVER, settings].concat());
    machine.write("/etc/openvpn/client.conf", [CLIENT, from_manual("OpenVPN", "client")].concat());
    let mut openvpn = machine.command(&["openvpn", "/etc/openvpn/server.conf"]).spawn(LOG);
    wait_until("OpenVPN listens", || {
        assert!(openvpn.is_running(), "OpenVPN exited: {}", machine.read(LOG));
        machine.read(LOG).contains(CONNECTED)
    });
    openvpn
}

#[track_caller]
fn connect(machine: &Machine, [user, pin, passcode]: [&str; 3], outcome: &str) -> Terminal {
    let mut client = machine.command(&["openvpn", "/etc/openvpn/client.conf"]).terminal();
    client.answer("Username:", user);
    client.answer_hidden("Password:", pin);
    client.answer_hidden("CHALLENGE: Passcode", passcode);
    assert_has(client.expect_any(&[CONNECTED, REFUSED]).1, outcome);
    client
}

#[test]
fn openvpn_takes_the_passcode_at_its_challenge_and_renegotiates_without_another() {
    let (machine, alice, bob) = server();
    let _openvpn = start(&machine, from_manual("OpenVPN", "plugin"));
    connect(&machine, ["alice", &alice.pin, &alice.token.wrong_code()], REFUSED);
    let client = connect(&machine, ["alice", &alice.pin, &alice.code()], CONNECTED);
    wait_until("it renegotiates", || {
        machine.read(LOG).contains("auth-token authentication succeeded for username 'alice'")
    });
    let log = machine.syslog();
    assert_has(&log, "accepted alice from 127.0.0.1: method token");
    assert_eq!(log.matches("pam_vouch(openvpn:auth)").count(), 2, "{log}");
    drop(client);

    machine.get_vouched(&alice, &bob);
    connect(&machine, ["alice", &alice.pin, TEMPORARY_PASSWORD], CONNECTED);

    connect(&machine, ["carol", UNIX_PASSWORD, "none"], REFUSED);
    machine.vouchctl("rollout open").ok();
    connect(&machine, ["carol", UNIX_PASSWORD, "none"], CONNECTED);
}

#[test]
fn without_its_own_token_openvpn_resends_a_spent_tokencode() {
    let (machine, alice, _) = server();
    let settings = from_manual("OpenVPN", "plugin").replace("auth-gen-token", "#");
    let _openvpn = start(&machine, &settings);
    let _client = connect(&machine, ["alice", &alice.pin, &alice.code()], CONNECTED);
    wait_until("the renegotiation is refused", || machine.syslog().contains("refused alice"));
}
