//! `make bench-fleet`: PostgreSQL on the real disk, a server and a relay, all on one loopback.

mod idle;
mod rig;
mod sizing;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use rig::{RELAY_SOCKET, Rig};
use vouch_tests::SOCKET;

fn median(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1000.0
}

/// The median milliseconds of a login at the server and through the relay. They take turns, so
/// that both meet the same disk.
fn latencies(rig: &Rig, length: Duration) -> [f64; 2] {
    rig.machine().inside(|| {
        let (mut times, started) = ([Vec::new(), Vec::new()], Instant::now());
        while started.elapsed() < length {
            for (socket, times) in [SOCKET, RELAY_SOCKET].into_iter().zip(&mut times) {
                let began = Instant::now();
                rig::authenticate(socket, &rig.people[0]);
                rig::open_session(socket, &rig.people[0]);
                times.push(began.elapsed());
            }
        }
        times.map(median)
    })
}

/// Logins a second, with everyone at once. Each is one commit, which the log must bear out.
fn throughput(rig: &Rig, socket: &str, length: Duration) -> f64 {
    let logged = || rig.number("SELECT count(*) FROM log WHERE entry LIKE '%\"event\":\"login\"%'");
    let (before, started) = (logged(), Instant::now());
    let keep_logging_in = |person| {
        rig.machine().inside(|| {
            (0..)
                .take_while(|_| started.elapsed() < length)
                .map(|_| rig::authenticate(socket, person))
                .fold(0.0, |count, ()| count + 1.0)
        })
    };
    let logins: f64 = std::thread::scope(|scope| {
        let threads: Vec<_> =
            rig.people.iter().map(|person| scope.spawn(move || keep_logging_in(person))).collect();
        threads.into_iter().map(|thread| thread.join().expect("every login succeeds")).sum()
    });
    let rate = logins / started.elapsed().as_secs_f64();
    assert_eq!(logged() - before, logins, "the log has every login");
    rate
}

/// What PostgreSQL does with no Vouch: one client that commits one row at a time.
fn pgbench(rig: &Rig, length: Duration) -> f64 {
    rig.postgres.query("CREATE TABLE peer (n BIGINT)");
    let run =
        rig.postgres.sh(&format!("pgbench --no-vacuum --time={} --file=- vouch", length.as_secs()));
    let said = run.lines(&["INSERT INTO peer VALUES (1);"]).ok().stdout;
    let rate =
        said.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok());
    rate.expect("pgbench reports its rate")
}

fn main() -> ExitCode {
    let numbers: Option<Vec<u32>> =
        std::env::args().skip(1).map(|word| word.parse().ok()).collect();
    let Some(&[seconds @ 1..=3600, relays @ 1..=50_000]) = numbers.as_deref() else {
        eprintln!("Usage, as root: bench-fleet SECONDS RELAYS");
        return ExitCode::from(2);
    };
    let (length, rig) = (Duration::from_secs(seconds.into()), Rig::start());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let build = if cfg!(debug_assertions) { "DEBUG build" } else { "release build" };
    println!(
        "PostgreSQL {} over TLS, with fsync; {build}.",
        rig.postgres.query("SHOW server_version")
    );
    println!("It, the server, the relay and the load share {cores} cores.\n");
    println!("| Measured | |\n|---|---|");

    let [direct, relayed] = latencies(&rig, length / 2);
    println!("| Login and session at the server, least hash, median | {direct:.2} ms |");
    println!(
        "| The same through a relay | {relayed:.2} ms, which adds {:.2} ms |",
        relayed - direct
    );
    let commits = throughput(&rig, SOCKET, length);
    println!(
        "| Commits a second: logins by {} people at the server, least hash | {commits:.0} |",
        rig.people.len()
    );
    let relayed_commits = throughput(&rig, RELAY_SOCKET, length);
    println!("| The same through a relay | {relayed_commits:.0} |");
    println!(
        "| pgbench on the same database: one client, one row a commit | {:.0} |",
        pgbench(&rig, length)
    );

    rig.set_hash("hash_memory_kib = 19456\nhash_passes = 2");
    let hash_ms = latencies(&rig, length / 2)[0] - direct;
    println!("| What the default hash adds to a login | {hash_ms:.1} ms |");
    println!(
        "| Logins a second through a relay, default hash | {:.0} |",
        throughput(&rig, RELAY_SOCKET, length)
    );

    let entry_bytes = rig.number("SELECT pg_total_relation_size('log') / count(*) FROM log");
    let user_bytes = rig.number(
        "SELECT sum(pg_column_size(records)) FROM records WHERE kind IN ('account', 'token')",
    ) / rig.people.len() as f64;
    println!("| A log entry, with its indexes | {entry_bytes:.0} bytes |");
    println!("| A user's account and token, without indexes | {user_bytes:.0} bytes |");

    let before = rig.server_megabytes();
    let held = idle::hold(&rig, relays);
    let after = rig.server_megabytes();
    let hosts = held.check_still_served();
    println!(
        "| The server's memory, and with {relays} idle relay connections from {hosts} hosts | {before:.0} MB, {after:.0} MB |\n"
    );

    sizing::print(&sizing::Measured { commits: relayed_commits, hash_ms, entry_bytes, user_bytes });
    ExitCode::SUCCESS
}
