//! The manual's recipes, read from its pages and run, and the end of a roll-out.

use serde_json::json;
use vouch_tests::{CHECKOUT, Terminal, Token, assert_has, assert_lacks, built, checkout, fleet};

use crate::*;

const PIN: &str = "kiwi-7391-fjord";

/// The shell blocks of one section of a page.
fn recipes(page: &str, heading: &str) -> Vec<String> {
    let page = std::fs::read_to_string(checkout().join(page)).unwrap();
    let (_, rest) = page.split_once(&format!("\n## {heading}\n")).unwrap();
    let blocks = rest.split("\n## ").next().unwrap().split("```sh\n").skip(1);
    blocks.map(|block| block.split("```").next().unwrap().to_owned()).collect()
}

/// Chooses `PIN`, and shows one code of the new token.
fn enrol(terminal: &mut Terminal) -> Token {
    terminal.answer("New PIN", PIN);
    terminal.answer("Repeat", PIN);
    terminal.expect("otpauth://");
    let token = Token::from_uri(&format!("otpauth://{}", terminal.expect("issuer=Vouch")));
    terminal.answer("your new token:", token.code());
    token
}

/// Each `code()` is one tokencode typed.
#[test]
fn the_readme_leads_to_a_first_vouching_with_four_tokencodes_and_doctor_finds_nothing() {
    let machine = Machine::builder().stock_pam().users(&["alice", "bob"]);
    let machine = machine.group("sudo", &["alice"]).start();
    machine.set_password("alice", PASSWORD);
    machine.write("/etc/sudoers.d/alice", "Defaults !lecture\nalice ALL=(ALL) ALL\n");
    machine.start_sshd(&[]);
    let [first, second] = &recipes("README.md", "Install")[..] else { panic!("two blocks") };
    let script = |block: &str| {
        let lines = block.lines().filter(|line| line.starts_with("sudo vouchctl"));
        // The clock is the host's, which a test cannot set.
        format!("set -e\n{}", lines.collect::<Vec<_>>().join("\n"))
            .replace("vouchctl doctor", "vouchctl doctor --skip clock")
    };

    let mut window = machine.ssh("alice").arg("-t").arg(script(first)).terminal();
    window.answer("password: ", PASSWORD);
    window.answer("password for alice", PASSWORD);
    let token = enrol(&mut window);
    window.expect("Make this change?");
    let (code, printed) = reloading_sshd(&machine, || {
        window.enter("y");
        window.finish()
    });
    assert_eq!(code, 0, "{printed}");
    let is_code = |line: &&str| {
        line.len() >= 8 && line.chars().all(|c| c.is_ascii_digit() || " -".contains(c))
    };
    let backup_code = printed.lines().map(str::trim).find(is_code).unwrap();

    let mut window = machine.ssh("alice").arg("-t").arg(script(second)).terminal();
    window.log_in(PIN, &token.code());
    window.log_in(PIN, backup_code);
    let (code, printed) = window.finish();
    assert_eq!(code, 0, "{printed}");
    assert_has(&printed, "No problems found.");
    assert_lacks(&printed, "helper add");

    let mut his = machine.vouchctl("accept alice").user("bob").terminal();
    his.answer("Do you agree", "y");
    let token = enrol(&mut his);
    assert_has(his.finish().1, "bob is now a helper for alice");
    machine.vouchctl("doctor --skip clock").ok();
    let vouch = machine.vouchctl("vouch alice --via phone").user("bob");
    let issued = vouch.lines(&[PIN, &token.code()]).json();
    let named = [("bob", issued["vouchcode"].as_str().unwrap())];
    machine.pam("alice").ceremony(PIN, &named, "maple orbit lantern").succeeded();

    let log = machine.vouchctl("log").ok().text();
    let longest = log.split(|c: char| !c.is_ascii_hexdigit()).map(str::len).max();
    assert!(longest < Some(20), "{log}");
    assert_has(&log, ": agreement ");
}

#[test]
fn accepting_enrols_only_at_a_terminal_and_only_those_who_may_enrol() {
    let (machine, _) = server();
    machine.vouchctl("helper add carol --for alice").ok();
    let accept = |user| machine.vouchctl("accept alice --yes").user(user);
    let is_enrolled = |user| machine.vouchctl(&format!("status {user}")).json()["enrolled"] == true;
    assert_has(accept("carol").terminal().finish().1, "needs an invitation");
    machine.vouchctl("rollout open").ok();
    assert_has(accept("carol").lines(&[PIN, PIN]).exits(1).text(), "Not accepted");
    assert!(!is_enrolled("carol"));

    // Nobody chose him as a helper. He is told so, and keeps his enrolment.
    let mut his = accept("robot").terminal();
    enrol(&mut his);
    let (code, said) = his.finish();
    assert_has(&said, "Enrolled robot");
    assert_has(&said, "You are not a helper for alice");
    assert!(code == 1 && is_enrolled("robot"));
}

#[test]
fn the_log_claims_no_login_that_the_account_stage_refused() {
    let (machine, alice) = server();
    set_up(&machine, "login");
    machine.sh("usermod --expiredate 1 alice").ok();
    let mut console = machine.console("alice");
    console.log_in(&alice.pin, &alice.code());
    console.expect("expired");
    let log = machine.vouchctl("log alice").ok().text();
    assert_has(&log, "alice was authenticated with token");
    assert_lacks(&log, "logged in");
}

#[test]
fn closing_a_rollout_names_whom_it_shuts_out() {
    let (machine, _) = server();
    set_up(&machine, "login su --gradual --exempt robot,root");
    set_up(&machine, "sudo --exempt robot,root,carol");
    machine.add_user("leaver");
    machine.vouchctl("user suspend leaver").ok();
    let close = || machine.vouchctl("rollout close");
    assert_has(close().ok().text(), "guards a login: carol.");
    let expected = json!({"rollout_open": false, "shut_out": ["carol"], "shut_out_count": 1});
    assert_eq!(close().json(), expected);

    let crowd = (0..1100).map(|n| format!("u{n:04}:x:{}:100::/:/bin/sh\n", 20_000 + n));
    machine.append("/etc/passwd", crowd.collect::<String>());
    assert_has(close().ok().text(), "u0008 and 1091 more.");
    let reply = close().json();
    assert_eq!(
        (reply["shut_out"].as_array().unwrap().len(), &reply["shut_out_count"]),
        (1000, &json!(1101))
    );
}

#[test]
fn the_recipe_for_many_hosts_installs_joins_and_guards_one_with_no_terminal() {
    let server = Machine::builder().name("vouch1").users(&["alice"]).config(fleet::LISTEN);
    let server = server.bind(built(""), "/mnt/built").start();
    let alice = server.enroll("alice");
    server.vouchctl("rollout open").ok();
    let build = server.command(&[&format!("{CHECKOUT}/packaging/build-deb.sh")]);
    build.env("BINARIES", "/mnt/built").env("DEB_DIR", "/root").env("DEB_COMPRESSION", "none").ok();

    let host = Machine::builder().name("web1").no_vouch().users(&["alice", "deploy"]).start();
    host.link(&server);
    host.set_password("alice", PASSWORD);
    host.write("/etc/sudoers.d/deploy", "deploy ALL=(ALL) NOPASSWD: ALL\n");
    // With no run level, a package starts its service only if this allows it.
    host.sh("ln -sf /bin/true /usr/sbin/policy-rc.d").ok();
    // Reading the lists and indexing the manuals would take longer than all the rest.
    host.sh("rm -rf /var/lib/apt/lists/* /var/lib/man-db/auto-update").ok();
    server.authorize_key("alice");
    let key = server.read("/root/.ssh/id_ed25519.pub");
    host.sh("mkdir .ssh; cat >.ssh/authorized_keys").user("deploy").input(key).ok();
    host.start_sshd(&[]);

    server.write("/root/add-hosts", &recipes("docs/install.md", "Many hosts, unattended")[0]);
    let done = server.sh("sh /root/add-hosts /root/vouch_*.deb alice web1").ok();
    assert_has(done.text(), "Confirmed: the change stays.");
    let mut ssh = server.ssh("alice@web1").terminal();
    ssh.log_in(&alice.pin, &alice.code());
    assert_eq!(ssh.shell("echo $VOUCH_METHOD"), "token");
    assert!(!ssh_gets_in(&host, "alice", "password", &[PASSWORD]));
    assert_eq!(
        server.ssh("deploy@web1").args(["-oBatchMode=yes", "sudo id -u"]).ok().stdout,
        "0\n"
    );
}
