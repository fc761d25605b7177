//! vouchctl against a scripted stand-in for the daemon, for what the real one would never say.

use std::io::{Read, Write};
use std::os::unix::net::UnixListener;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use vouch_proto::{Failure, Outcome, Problem, Step, frame};

const HOSTILE: &str = "a\u{1b}]0;x\u{7}\u{9b}2J\u{202e}\rb";

/// Runs vouchctl against a daemon that says these steps, whatever it is asked, and hangs up.
fn run(arguments: &str, stdout: Stdio, steps: impl IntoIterator<Item = Step> + Send) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("socket");
    let listener = UnixListener::bind(&socket).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_vouchctl"));
    command.arg("--socket").arg(socket).args(arguments.split(' ')).stdout(stdout);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut stream, _) = listener.accept().unwrap();
            assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
            let mut frames = steps.into_iter().map(|step| frame::encode(&step).unwrap());
            let _ = frames.try_for_each(|frame| stream.write_all(&frame));
        });
        command.output().unwrap()
    })
}

fn done(reply: Value) -> Step {
    Step::Done(Outcome::Ok { reply })
}

fn listing(
    rows: impl IntoIterator<Item = Value, IntoIter: Send>,
) -> impl Iterator<Item = Step> + Send {
    rows.into_iter().map(|row| Step::Row { row }).chain([done(json!({}))])
}

fn log_line(text: &str) -> Value {
    json!({ "seq": 1, "time": "2026-03-14T09:26:53Z", "event": "login", "host": text, "text": text })
}

fn node(user: &str, helpers: &[String]) -> Value {
    json!({
        "user": user, "helpers": helpers, "helpers_needed": 1, "never_vouched_for": false,
        "too_few_helpers": helpers.is_empty(), "mutual": [], "reach": 1, "direct_reach": 1,
    })
}

#[test]
fn nothing_that_the_daemon_says_can_drive_a_terminal() {
    let tell = Step::Tell { text: HOSTILE.into(), warning: true, show: None };
    let failed = Step::Done(Outcome::Failed(Failure::new(Problem::Denied, HOSTILE)));
    let relation = json!({ "helper": "a", "asker": "b", "state": "pending", "chosen_by": HOSTILE });
    let cases = [
        ("pin", vec![tell, failed]),
        ("log", listing([log_line(HOSTILE)]).collect()),
        ("helper list", listing([relation]).collect()),
        ("metrics", vec![done(json!({ "text": HOSTILE }))]),
    ];
    for (command, steps) in cases {
        for arguments in [command.to_owned(), format!("{command} --json")] {
            let output = run(&arguments, Stdio::piped(), steps.clone());
            let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            assert!(text.contains("]0;x"), "{arguments}: {text:?}");
            assert!(!text.contains(|c| c != '\n' && vouch_types::text::is_unsafe(c)), "{text:?}");
        }
    }
}

#[test]
fn a_reader_that_has_gone_ends_the_command_quietly() {
    for arguments in ["log", "log --json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = run(arguments, writer.into(), listing(std::iter::repeat(log_line("x"))));
        assert_eq!((output.status.code(), &*output.stderr), (Some(1), &b""[..]));
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = run("log", full.into(), listing([log_line("x")]));
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().contains("No space left"));
}

#[test]
fn a_listing_that_is_cut_short_is_no_success() {
    let output = run("log", Stdio::piped(), [Step::Row { row: log_line("x") }]);
    assert_eq!(output.status.code(), Some(3));
}

#[test]
fn a_broken_log_is_one_json_object_and_exit_1() {
    let verdict = json!({
        "intact": false, "entries": 9, "head": "9:00", "checkpoint": 0, "first_bad": 4,
        "problem": "it was changed",
    });
    let output = run("audit verify --json", Stdio::piped(), [done(verdict.clone())]);
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap(), verdict);
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn graphviz_reads_any_login_as_that_login() {
    let login = r#"CORP\n"] -> x; &lt;\"#;
    let graph =
        run("graph", Stdio::piped(), listing([node("a", &[login.into()]), node(login, &[])]));
    let dot =
        Command::new("dot").arg("-Tjson").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut dot = dot.expect("graphviz is installed");
    dot.stdin.take().unwrap().write_all(&graph.stdout).unwrap();
    let drawn: Value = serde_json::from_slice(&dot.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(drawn["objects"].as_array().unwrap().len(), 2);
    let strokes = drawn["objects"][1]["_ldraw_"].as_array().unwrap();
    assert!(strokes.iter().any(|stroke| stroke["text"] == login), "{strokes:?}");
}

#[test]
fn a_graph_of_any_size_is_whole_and_its_report_is_short() {
    for size in [0, 1, 2000] {
        let users = || listing((0..size).map(|number| node(&format!("u{number}"), &[])));
        let graph: Value =
            serde_json::from_slice(&run("graph --json", Stdio::piped(), users()).stdout).unwrap();
        assert_eq!(graph["users"].as_array().unwrap().len(), size);
        assert_eq!(graph["report"]["too_few_helpers"].as_array().unwrap().len(), size);
        assert!(run("graph", Stdio::piped(), users()).stderr.len() < 500);
    }
}
