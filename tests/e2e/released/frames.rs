//! The frames that the release's module, vouchctl and relay sent, and what they were told. None
//! of today's protocol code is used on this side.

use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use vouch_tests::{PATIENCE, Process, SOCKET};

use crate::likeness::Likeness;
use crate::site::{Facts, Site};
use crate::{fixture, newer, recorded, tls};

/// One request, up to its outcome.
#[derive(Serialize, Deserialize)]
pub struct Exchange {
    /// The account that connected, or the host.
    pub caller: String,
    /// The client's frames, byte for byte.
    pub sent: Vec<String>,
    pub heard: Vec<Value>,
}

/// Copies between standard input, which is a socket, and the daemon's.
const BRIDGE: &str = r#"
    use Socket;
    socket $daemon, AF_UNIX, SOCK_STREAM, 0 and connect $daemon, pack_sockaddr_un shift or die $!;
    ($from, $to) = fork ? ($daemon, STDOUT) : (STDIN, $daemon);
    send $to, $_, 0 while sysread $from, $_, 65536;
    shutdown $to, 1;
"#;

/// Connects through a process in the machine, since vouchd must see the one that leads a login.
pub fn connect(site: &Site, user: &str) -> (Process, UnixStream) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    ours.set_read_timeout(Some(PATIENCE)).unwrap();
    let [input, output] = [theirs.try_clone().unwrap(), theirs].map(OwnedFd::from);
    let bridge = site.command(&["perl", "-e", BRIDGE, SOCKET]).user(user);
    (bridge.spawn_with(input, output, Stdio::inherit()), ours)
}

pub fn read(stream: &mut impl Read) -> io::Result<String> {
    let mut length = [0; 4];
    stream.read_exact(&mut length)?;
    let mut body = vec![0; u32::from_be_bytes(length) as usize];
    stream.read_exact(&mut body)?;
    Ok(String::from_utf8(body).unwrap())
}

pub fn write(stream: &mut impl Write, body: &str) -> io::Result<()> {
    stream.write_all(&[&(body.len() as u32).to_be_bytes(), body.as_bytes()].concat())?;
    stream.flush()
}

/// A server wraps each step that it sends to a relay.
pub fn step(frame: &Value) -> &Value {
    if frame["step"].is_object() { &frame["step"] } else { frame }
}

/// Every client passes over signs of life, and shows any text that it is told.
pub fn matters(frame: &Value) -> bool {
    let step = step(frame);
    step["step"] != "progress" && (step["step"] != "tell" || step["show"].is_object())
}

/// Sends the recorded frames, and returns what is heard.
fn resend(site: &Site, stream: &mut (impl Read + Write), then: &Exchange) -> Vec<Value> {
    let known = String::from_utf8(fixture("words.txt")).unwrap();
    let (what, mut inputs) = (&then.sent[0], then.sent[1..].iter());
    let (mut heard, mut new_code) = (Vec::new(), None);
    write(stream, what).unwrap();
    loop {
        let frame = read(stream).unwrap_or_else(|error| panic!("{what}: {error} after {heard:?}"));
        let frame: Value = serde_json::from_str(&frame).unwrap();
        let step = step(&frame).clone();
        heard.extend(matters(&frame).then_some(frame));
        let words = [&step["cause"], &step["row"]["cause"], &step["row"]["event"]];
        for word in words.into_iter().filter_map(Value::as_str) {
            assert!(known.lines().any(|it| it == word), "{what}: the release cannot read {step}");
        }
        if let Some(uri) = step["show"]["uri"].as_str() {
            new_code = Some(format!("A{}", site.clock.code(uri)));
        }
        match step["step"].as_str() {
            Some("ask") => {
                let answer = inputs.next().unwrap_or_else(|| panic!("{what}: also asks {step}"));
                write(stream, new_code.take().as_ref().unwrap_or(answer)).unwrap();
            }
            Some("send") => inputs.by_ref().for_each(|batch| write(stream, batch).unwrap()),
            Some("done") => return heard,
            Some("tell" | "row" | "progress") => {}
            _ => panic!("{what}: the release knows no step like {step}"),
        }
    }
}

fn replay(site: &Site, stream: &mut (impl Read + Write), then: &Exchange) {
    let (what, heard) = (&then.sent[0], resend(site, stream, then));
    // Rows may be added; the other steps come as they did, in their order.
    let [then, now] = [&then.heard, &heard]
        .map(|frames| frames.iter().partition::<Vec<_>, _>(|frame| step(frame)["step"] == "row"));
    assert_eq!(then.1.len(), now.1.len(), "{what}\nreleased: {:?}\ntoday: {:?}", then.1, now.1);
    for (then, now) in then.1.iter().zip(now.1) {
        Likeness::Shape.assert(what, then, now);
    }
    Likeness::Shape.assert(what, &json!(then.0), &json!(now.0));
}

#[test]
fn the_frames_of_the_module_and_vouchctl_get_the_same_answers() {
    let server = Site::server(&[]);
    for exchange in recorded::<Exchange>("frames.jsonl") {
        let (_process, mut stream) = connect(&server, &exchange.caller);
        replay(&server, &mut stream, &exchange);
    }
}

#[test]
fn the_frames_of_the_relay_get_the_same_answers() {
    let server = Site::server(&[]);
    for exchange in recorded::<Exchange>("host-frames.jsonl") {
        replay(&server, &mut tls::dial(&server), &exchange);
    }
}

#[test]
fn a_released_client_hears_only_words_that_it_knows() {
    let server = Site::server(&[]);
    newer::suspend_rename_rebind_and_confirm(&server);
    let ask = |request: Value, user: Option<&str>, answers: &[&str]| {
        let hello = json!({"version": 1, "request": request, "user": user}).to_string();
        let answers = answers.iter().map(|answer| format!("A{answer}"));
        let sent = [hello].into_iter().chain(answers).collect();
        let (_process, mut stream) = connect(&server, "root");
        resend(&server, &mut stream, &Exchange { caller: "root".to_owned(), sent, heard: vec![] })
    };
    let dave = Facts::load().person("dave");
    let login = ask(json!({"do": "authenticate"}), Some("dave"), &[&dave.pin, &dave.code()]);
    let outcome = login.last().unwrap();
    assert!(outcome["problem"] == "refused" && outcome["cause"].is_string(), "{outcome}");

    let today = server.vouchctl("log").json_lines();
    assert!(today.iter().any(|entry| entry["event"] == "user-suspended"));
    let rows = ask(json!({"do": "log"}), None, &[]).into_iter().filter(|it| it["step"] == "row");
    assert_eq!(rows.count(), today.len());
}
