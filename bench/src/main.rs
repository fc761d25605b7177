//! Every benchmark. Each prints its figures beside their targets. A missed target
//! is reported, and is not an error. `docs/performance.md` describes the method.

mod crowd;
mod fleet;
mod import;
mod load;
mod logins;
mod oracle;
mod peers;
mod report;
mod rig;
mod scale;
mod web;

use std::process::ExitCode;

/// What runs when nothing is named.
const PARTS: [(&str, fn()); 8] = [
    ("login", logins::beside_peers),
    ("keys", logins::after_a_key),
    ("load", load::throughput),
    ("flood", load::under_flood),
    ("oracle", oracle::refusal_times),
    ("waits", import::waits_on_sqlite),
    ("million", scale::a_million),
    ("groups", scale::groups_of_twenty),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let sizes: Option<Vec<u32>> = words.iter().skip(1).map(|word| word.parse().ok()).collect();
    let names = PARTS.map(|(name, _)| name);
    if cfg!(debug_assertions) {
        println!("This is a debug build: its figures mean nothing.");
    }
    match (words.as_slice(), sizes.as_deref()) {
        (["import", _, ..], Some(counts)) if !counts.contains(&0) => {
            import::beside_python(counts);
            import::owners();
        }
        (["web"], _) => web::weight_and_memory(),
        (["fleet", ..], Some(&[seconds @ 1..=3600, relays @ 1..=50_000, people @ 1..=500])) => {
            fleet::measure(seconds, relays, people)
        }
        _ if words.iter().all(|word| names.contains(word)) => {
            for (name, run) in PARTS {
                if words.is_empty() || words.contains(&name) {
                    println!("\n== {name}");
                    run();
                }
            }
        }
        _ => {
            eprintln!("Usage, as root: vouch-bench [{}]...", names.join("|"));
            eprintln!("or: vouch-bench import COUNT... | web | fleet SECONDS RELAYS CLIENTS");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
