//! The machines themselves: other tests mean nothing if these fail.

use std::path::Path;

use vouch_tests::{Machine, Token, assert_has, pam, wait_until};

fn plain(name: &str) -> Machine {
    Machine::builder().name(name).users(&["alice"]).group("ops", &["alice"]).no_vouch().start()
}

#[test]
fn a_machine_changes_nothing_on_the_host() {
    let machine = plain("box");
    for folder in ["/etc", "/usr/bin", "/var/lib", "/run", "/home", "/root", "/tmp", "/dev"] {
        let path = Path::new(folder).join("made-in-a-sandbox");
        machine.write(&path, "x");
        assert!(machine.exists(&path) && !path.exists(), "{folder}");
    }
    assert_has(machine.sh("touch /made-in-a-sandbox").exits(1).stderr, "Read-only");
    assert_has(machine.command(&["id"]).user("alice").ok().stdout, "(ops)");
}

#[test]
fn its_processes_end_with_it() {
    let machine = plain("box");
    let mut sleeper = machine.command(&["sleep", "1000"]).spawn("/dev/null");
    drop(machine);
    wait_until("the process has ended", || !sleeper.is_running());
}

#[test]
fn its_processes_ignore_no_signal() {
    let status = plain("box").command(&["cat", "/proc/self/status"]).ok().stdout;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
    // The C library keeps signals 32 and 33 for itself.
    assert_eq!(u64::from_str_radix(mask.trim(), 16).unwrap() & 0x7fff_ffff, 0);
}

#[test]
fn the_same_holds_when_the_tests_ignore_some() {
    let again = std::process::Command::new("env")
        .arg("--ignore-signal=HUP,INT,QUIT")
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "its_processes_ignore_no_signal"])
        .output();
    assert_has(String::from_utf8(again.unwrap().stdout).unwrap(), "1 passed");
}

#[test]
fn stock_pam_takes_a_unix_password_by_script_console_and_ssh_from_another_machine() {
    let (server, laptop) = (plain("server"), plain("laptop"));
    let (_, address) = server.link(&laptop);
    server.set_password("alice", "sesame");
    server.set_pam("quick", "auth required pam_unix.so nodelay");
    server.pam("alice").service("quick").answers(&["sesame"]).succeeded();
    server.pam("alice").service("quick").caller("alice").answers(&["x"]).returned(pam::AUTH_ERR);

    let mut console = server.console("alice");
    console.answer("Password:", "sesame");
    assert_eq!(console.shell("whoami"), "alice");

    server.start_sshd(&[]);
    let mut ssh = laptop.ssh("alice@server").arg("hostname").terminal();
    ssh.answer("password:", "sesame");
    let (code, shown) = ssh.finish();
    assert_eq!((code, shown.trim()), (0, "server"));
    assert_has(server.syslog(), format!("Accepted password for alice from {address}"));
}

#[test]
fn the_test_token_gives_the_codes_of_rfc_4226() {
    let token = Token::from_uri("otpauth://hotp/x?secret=GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ");
    assert_eq!([token.code(), token.code()], ["755224", "287082"]);
}

/// Cargo would pass over a folder that is not listed, and say nothing.
#[test]
fn every_area_is_listed_in_the_manifest() {
    let manifest = include_str!("../../Cargo.toml");
    for area in std::fs::read_dir(vouch_tests::checkout().join("tests/e2e")).unwrap() {
        let area = area.unwrap().file_name().into_string().unwrap();
        let line = format!(r#"{{ name = "{area}", path = "e2e/{area}/main.rs" }},"#);
        assert!(manifest.lines().any(|it| it.trim() == line), "tests/Cargo.toml lacks: {line}");
    }
}
