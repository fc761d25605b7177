//! Writes the fixtures from the release's programs: `make record-released`.

mod population;
mod tap;
mod tour;

use serde::Serialize;
use vouch_tests::SOCKET;

use crate::calls::{self, Call};
use crate::site::{Facts, Site};
use crate::{EVERYTHING, fixture_path, flags};

fn save(name: &str, contents: impl AsRef<[u8]>) {
    std::fs::write(fixture_path(name), contents).unwrap();
}

fn save_lines(name: &str, values: &[impl Serialize]) {
    let lines = values.iter().map(|value| serde_json::to_string(value).unwrap() + "\n");
    save(name, lines.collect::<String>());
}

/// Each call comes with the exit code that it is meant to have, lest a slip be recorded.
fn save_calls(name: &str, site: &Site, socket: &str, tour: Vec<(Call, i32)>) {
    let made: Vec<_> = tour.iter().map(|(call, _)| (call, call.run(site, socket))).collect();
    let slips = made.iter().zip(&tour).filter(|((_, result), (_, exit))| result["exit"] != *exit);
    let slips: Vec<_> = slips.map(|(made, _)| serde_json::json!(made).to_string()).collect();
    assert!(slips.is_empty(), "{}", slips.join("\n"));
    save_lines(name, &made);
}

#[test]
#[ignore = "it writes the fixtures, from the release's programs"]
fn record() {
    population::record();
    let facts = Facts::load();

    let server = Site::server(&EVERYTHING);
    save("flags.txt", flags::all(&server).into_iter().map(|line| line + "\n").collect::<String>());
    calls::furnish(&server);
    let frames = tap::socket(&server, |socket| {
        save_calls("calls.jsonl", &server, socket, tour::of_server(&facts));
    });
    save_lines("frames.jsonl", &frames);

    let frames = tap::relay(&Site::server(&EVERYTHING), |host| {
        save_calls("host-calls.jsonl", host, SOCKET, tour::of_host(&facts));
    });
    save_lines("host-frames.jsonl", &frames);
}
