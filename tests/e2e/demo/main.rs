//! `make demo` and `make demo-shell`, after their build.

use std::io::{Read, Write};
use std::net::TcpStream;

use vouch_tests::{CHECKOUT, Machine, assert_has, built, checkout};

/// The demo makes its machines inside this one, which stands for a user's own.
fn workstation() -> Machine {
    let builder = Machine::builder().users(&["dev"]).no_vouch();
    let machine = builder.bind(checkout(), checkout()).bind(built(""), built("")).start();
    machine.write("/etc/sudoers.d/dev", "dev ALL=(ALL) NOPASSWD: ALL\n");
    machine.sh(&format!("install {CHECKOUT}/scripts/as-root /usr/local/bin")).ok();
    machine
}

#[test]
fn the_story_plays_to_its_end_for_a_user_with_sudo() {
    let machine = workstation();
    let story = machine.command(&["as-root"]).arg(built("demo")).arg("story").user("dev").ok();
    assert_has(story.stdout, "bob │ alice was authenticated from 192.0.2.7");
}

#[test]
fn the_shell_gives_secrets_that_work_and_an_address_that_answers() {
    let machine = workstation();
    let mut shell =
        machine.command(&["as-root"]).arg(built("demo")).arg("shell").user("dev").terminal();
    let guide = shell.expect("root@server# ");
    let after = |word: &str| guide.split_once(word).unwrap().1.split_whitespace().next().unwrap();

    let address = after("http://").trim_end_matches('/');
    let mut browser = machine.inside(|| TcpStream::connect(address)).unwrap();
    write!(browser, "GET / HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").unwrap();
    let mut page = String::new();
    browser.read_to_string(&mut page).unwrap();
    assert!(page.starts_with("HTTP/1.1 200") || page.starts_with("HTTP/1.1 303"), "{page}");

    shell.enter("ssh alice@server");
    shell.log_in(after("PIN "), after("tokencodes "));
    shell.answer("alice@server$ ", "exit");
    shell.answer("root@server# ", "exit");
    assert_eq!(shell.finish().0, 0);
}
