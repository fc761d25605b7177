//! Alice loses her token, and Bob gets her back in. Each step is checked as it is shown.

use std::net::Ipv4Addr;

use vouch_tests::{Machine, TEMPORARY_PASSWORD, assert_has};

use crate::narration::{Pane, Style, scene};
use crate::office::Office;

const KNOWN_HOSTS: &str = "/etc/ssh/ssh_known_hosts";

fn workstation(server: &Machine, name: &str, user: &str, [a, b, c]: [u8; 3]) -> Machine {
    let machine = Machine::builder().name(name).users(&[user]).no_vouch().start();
    server.link_at(Ipv4Addr::new(a, b, c, 1), &machine, Ipv4Addr::new(a, b, c, 7));
    machine.write(KNOWN_HOSTS, server.read(KNOWN_HOSTS));
    machine.append("/etc/ssh/ssh_config", "NumberOfPasswordPrompts 1\n");
    machine
}

fn ssh(pane: &mut Pane) {
    pane.start("ssh server");
}

pub fn play(Office { server, alice, bob }: &Office) {
    let laptop = workstation(server, "laptop", "alice", [192, 0, 2]);
    let desk = workstation(server, "desk", "bob", [198, 51, 100]);
    let elsewhere = workstation(server, "cafe", "eve", [203, 0, 113]);
    server.reload_policy("[vouching]\nhold = \"1h\"\n").expect("the policy is valid");
    let hers = &mut Pane::open(&laptop, "alice", Style::Cyan);
    let his = &mut Pane::open(&desk, "bob", Style::Yellow);
    println!("Four throwaway machines run the real sshd, ssh, vouchd and PAM module.");
    println!("Alice and Bob are enrolled, and Bob is her helper. ‹This› is typed unseen.");

    scene("1. Alice logs in with her PIN and her token.");
    ssh(hers);
    hers.log_in(alice, &alice.code());
    hers.expect("alice@server$ ");
    hers.run("exit");

    scene("2. She loses the token. The login tells her what to do.");
    ssh(hers);
    hers.log_in(alice, "help");
    hers.expect("Helper's login:");
    hers.interrupt();
    hers.back_at_shell();

    scene("3. She telephones Bob. He knows her voice, and reads her a vouchcode.");
    ssh(his);
    his.log_in(bob, &bob.code());
    his.expect("bob@server$ ");
    let vouchcode = his.vouch(bob, "alice");

    scene("4. With that and her own PIN she gets in, and chooses a temporary password.");
    ssh(hers);
    hers.redeem(alice, "bob", &vouchcode);
    hers.choose_temporary_password();
    hers.expect("alice@server$ ");
    hers.run("exit");

    scene("5. The code has gone from Bob's screen, and he sees what came of it.");
    assert_has(his.back_at_shell(), "alice was authenticated from 192.0.2.7");

    scene("6. The vouchcode does not work twice.");
    ssh(hers);
    hers.redeem(alice, "bob", &vouchcode);
    assert_has(hers.back_at_shell(), "Permission denied");

    scene("7. Her temporary password stands in for the token, for a day.");
    ssh(hers);
    hers.log_in(alice, TEMPORARY_PASSWORD);
    hers.expect("alice@server$ ");
    assert_has(hers.run("echo $VOUCH_METHOD"), "vouched");

    scene("8. Each of them can read what was done in their name.");
    assert_has(hers.run("vouchctl log"), "bob");
    println!();
    assert_has(his.run("vouchctl log"), "alice");
    hers.run("exit");

    scene("9. Later Eve, who has learned Alice's PIN, rings Bob in a copy of her voice.");
    let vouchcode = his.vouch(bob, "alice");

    scene("10. He is fooled. But Alice has never logged in from there, so it is held.");
    let eves = &mut Pane::open(&elsewhere, "eve", Style::Red);
    eves.start("ssh alice@server");
    eves.redeem(alice, "bob", &vouchcode);
    eves.choose_temporary_password();
    assert_has(eves.back_at_shell(), "on hold for 1 hour");
    println!();
    assert_has(his.back_at_shell(), "on hold");

    scene("11. Alice has found her token. One login with it cancels the vouching.");
    ssh(hers);
    hers.log_in(alice, &alice.code());
    assert_has(hers.expect("alice@server$ "), "was cancelled");
    println!();
    eves.start("ssh alice@server");
    eves.log_in(alice, TEMPORARY_PASSWORD);
    assert_has(eves.back_at_shell(), "Permission denied");

    scene("The machines are gone. To try it by hand: make demo-shell");
}
