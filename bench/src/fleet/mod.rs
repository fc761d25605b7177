//! `make bench-fleet`: PostgreSQL on the real disk, a server and a relay, all on one loopback.

mod idle;
mod rig;
mod sizing;

use std::time::{Duration, Instant};

use rig::{Fleet, RELAY_SOCKET};
use vouch_tests::SOCKET;

use crate::report::{at_least, at_most, figure, quantile, time};

/// The median milliseconds of a login at the server and through the relay. They take turns, so
/// that both meet the same disk.
fn latencies(rig: &Fleet, length: Duration) -> [f64; 2] {
    rig.machine().inside(|| {
        let (mut times, started) = ([Vec::new(), Vec::new()], Instant::now());
        while started.elapsed() < length {
            for (socket, times) in [SOCKET, RELAY_SOCKET].into_iter().zip(&mut times) {
                times.push(time(|| {
                    rig::authenticate(socket, &rig.people[0]);
                    rig::open_session(socket, &rig.people[0]);
                }));
            }
        }
        times.map(|times| quantile(&times, 0.5))
    })
}

/// Logins a second, with everyone at once. Each is one commit, which the log must bear out.
fn throughput(rig: &Fleet, socket: &str, length: Duration) -> f64 {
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
fn pgbench(rig: &Fleet, length: Duration) -> f64 {
    rig.postgres.query("CREATE TABLE peer (n BIGINT)");
    let run =
        rig.postgres.sh(&format!("pgbench --no-vacuum --time={} --file=- vouch", length.as_secs()));
    let said = run.lines(&["INSERT INTO peer VALUES (1);"]).ok().stdout;
    let rate =
        said.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok());
    rate.expect("pgbench reports its rate")
}

pub fn measure(seconds: u32, relays: u32) {
    let (length, rig) = (Duration::from_secs(seconds.into()), Fleet::start());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    println!("PostgreSQL {} over TLS, with fsync.", rig.postgres.query("SHOW server_version"));
    println!("It, the server, the relay and the load share {cores} cores.\n");

    let [direct, relayed] = latencies(&rig, length / 2);
    figure("login and session at the server, least hash, median", direct, "ms");
    figure("the same through a relay", relayed, "ms");
    at_most("  which adds", relayed - direct, "ms", 5.0);
    let what = format!("commits: logins by {} people at the server, least hash", rig.people.len());
    at_least(&what, throughput(&rig, SOCKET, length), "/s", 500.0);
    let relayed_commits = throughput(&rig, RELAY_SOCKET, length);
    figure("the same through a relay", relayed_commits, "/s");
    figure("pgbench there: one client, one row a commit", pgbench(&rig, length), "/s");

    rig.set_hash("hash_memory_kib = 19456\nhash_passes = 2");
    let hash_ms = latencies(&rig, length / 2)[0] - direct;
    figure("what the default hash adds to a login", hash_ms, "ms");
    figure("logins through a relay, default hash", throughput(&rig, RELAY_SOCKET, length), "/s");

    let entry_bytes = rig.number("SELECT pg_total_relation_size('log') / count(*) FROM log");
    let user_bytes = rig.number(
        "SELECT sum(pg_column_size(records)) FROM records WHERE kind IN ('account', 'token')",
    ) / rig.people.len() as f64;
    figure("a log entry, with its indexes", entry_bytes, "bytes");
    figure("a user's account and token, without indexes", user_bytes, "bytes");

    figure("the server's memory", rig.server_megabytes(), "MB");
    let held = idle::hold(&rig, relays);
    let after = rig.server_megabytes();
    let hosts = held.check_still_served();
    at_most(
        &format!("  with {relays} idle relay connections from {hosts} hosts"),
        after,
        "MB",
        200.0,
    );

    println!();
    sizing::print(&sizing::Measured { commits: relayed_commits, hash_ms, entry_bytes, user_bytes });
}
