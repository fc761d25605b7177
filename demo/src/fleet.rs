//! `make demo-fleet`: Bob vouches on one host, and Alice gets in through sshd on another. Each
//! step is checked as it is shown.

use vouch_tests::fleet::{self, Servers};
use vouch_tests::{Machine, assert_has};

use crate::narration::{Pane, Style, scene};

const KNOWN_HOSTS: &str = "/etc/ssh/ssh_known_hosts";

pub fn play() {
    println!(
        "Starting throwaway machines: PostgreSQL, the servers vouch1 and vouch2, and two hosts."
    );
    let servers = Servers::start();
    let [alice, bob] = ["alice", "bob"].map(|name| servers.first.enroll(name));
    servers.first.pair(&bob, &alice);
    let east = servers.host("east", ["vouch1", "vouch2"]);
    let west = fleet::newcomer("west", "", &[&servers.first, &servers.second]);
    west.start_sshd(&[]);
    for machine in [&servers.second, &west] {
        machine.write("/root/.bash_profile", r"PS1='root@\h$ '");
    }
    let laptop = Machine::builder().name("laptop").users(&["alice"]).no_vouch().start();
    laptop.link(&west);
    laptop.write(KNOWN_HOSTS, west.read(KNOWN_HOSTS));
    println!("Alice and Bob are enrolled, and Bob is her helper. ‹This› is typed unseen.");

    scene(
        "1. The host east is in the fleet. West joins with one command on a server, and one on itself.",
    );
    let admin = &mut Pane::open(&servers.second, "root", Style::Bold);
    admin.run("vouchctl host invite west | tee ticket");
    let wests_root = &mut Pane::open(&west, "root", Style::Bold);
    wests_root.start("vouchctl host join");
    wests_root.whisper("Ticket:", servers.second.read("/root/ticket").trim());
    assert_has(wests_root.back_at_shell(), "Joined as west");

    scene("2. Alice has lost her token, and telephones Bob. He is on east.");
    let his = &mut Pane::open(&east, "bob", Style::Yellow);
    let vouchcode = his.vouch(&bob, "alice");

    scene("3. She needs west, and gets in there with his code and her own PIN.");
    let hers = &mut Pane::open(&laptop, "alice", Style::Cyan);
    hers.start("ssh west");
    hers.redeem(&alice, "bob", &vouchcode);
    hers.choose_temporary_password();
    hers.expect("alice@west$ ");

    scene("4. Bob sees what came of it, and both servers share one log.");
    assert_has(his.back_at_shell(), "alice was authenticated");
    println!();
    assert_has(admin.run("vouchctl log --last 3"), "west");

    scene("The machines are gone. docs/fleet.md says how to build a real fleet.");
}
