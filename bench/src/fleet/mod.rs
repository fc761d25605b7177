//! `make bench-fleet`: PostgreSQL on the real disk, a server and a relay, all on one machine.

mod distance;
mod idle;
mod rig;
mod sizing;

use std::time::{Duration, Instant};

use rig::{FAR_SOCKETS, Fleet, RELAY_SOCKET};
use vouch_tests::{CONFIG, SOCKET};

use crate::import;
use crate::report::{at_least, at_most, figure, quantile, time};

/// Rounds in which each way of logging in has a turn.
const ROUNDS: u32 = 5;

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

/// Logins a second, with everyone at once, dealt out over `sockets`. The log must bear them out.
fn throughput(rig: &Fleet, sockets: &[&str], length: Duration) -> f64 {
    let logged = || rig.number("SELECT count(*) FROM log WHERE entry LIKE '%\"event\":\"login\"%'");
    let (before, started) = (logged(), Instant::now());
    let keep_logging_in = |(person, socket): (_, &&str)| {
        rig.machine().inside(|| {
            (0..)
                .take_while(|_| started.elapsed() < length)
                .map(|_| rig::authenticate(socket, person))
                .fold(0.0, |count, ()| count + 1.0)
        })
    };
    let logins: f64 = std::thread::scope(|scope| {
        let threads: Vec<_> = rig
            .people
            .iter()
            .zip(sockets.iter().cycle())
            .map(|each| scope.spawn(move || keep_logging_in(each)))
            .collect();
        threads.into_iter().map(|thread| thread.join().expect("every login succeeds")).sum()
    });
    let rate = logins / started.elapsed().as_secs_f64();
    assert_eq!(logged() - before, logins, "the log has every login");
    rate
}

/// What PostgreSQL does with no Vouch: one client that commits one row at a time.
fn pgbench(rig: &Fleet, length: Duration) -> f64 {
    rig.postgres.query("CREATE TABLE IF NOT EXISTS peer (n BIGINT)");
    let run = rig
        .postgres
        .sh(&format!("pgbench --no-vacuum --time={} --file=- vouch", length.as_secs().max(1)));
    let said = run.lines(&["INSERT INTO peer VALUES (1);"]).ok().stdout;
    let rate =
        said.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok());
    rate.expect("pgbench reports its rate")
}

/// Returns the logins a second with the database 2 ms away.
fn near_and_far(rig: &Fleet, length: Duration) -> f64 {
    let _servers = rig.start_far_servers();
    let ways: [&[&str]; 4] = [&[SOCKET], &[RELAY_SOCKET], &FAR_SOCKETS[..1], &FAR_SOCKETS];
    let round = |_| {
        (
            ways.map(|sockets| throughput(rig, sockets, length / ROUNDS)),
            pgbench(rig, length / ROUNDS),
        )
    };
    let (rounds, peer): (Vec<_>, Vec<_>) = (0..ROUNDS).map(round).unzip();
    let [near, relayed, far, two] =
        std::array::from_fn(|way| quantile(&Vec::from_iter(rounds.iter().map(|it| it[way])), 0.5));
    let peer = quantile(&peer, 0.5);
    figure(&format!("logins by {} people at the server, least hash", rig.people.len()), near, "/s");
    figure("the same through one relay", relayed, "/s");
    figure("the same with the database 2 ms away", far, "/s");
    figure("the same over two servers", two, "/s");
    figure("pgbench on loopback: one client, one row a commit", peer, "/s");
    at_least("2 ms away against loopback", far / near, "x", 0.70);
    at_least("two servers against one", two / far, "x", 1.0);
    at_least("loopback against pgbench", near / peer, "x", 0.35);
    let log_in =
        |socket| rig.machine().inside(|| time(|| rig::authenticate(socket, &rig.people[0])));
    crate::report::race(100, [("a lone login, 2 ms away", &mut || log_in(FAR_SOCKETS[0]))]);
    far
}

/// It leaves the store large and under a new key, so it comes last.
fn waits(rig: &Fleet) {
    let (machine, store) = (rig.machine(), rig.machine().read(CONFIG));
    machine.write(CONFIG, store.replace("@db/", &format!("@db:{}/", distance::FAR_PORT)));
    rig.set_hash("hash_memory_kib = 8\nhash_passes = 1");
    println!("\nWith the database 2 ms away:");
    import::waits(machine, || {
        machine.inside(|| time(|| rig::authenticate(SOCKET, &rig.people[0])))
    });
}

pub fn measure(seconds: u32, relays: u32, people: u32) {
    let (length, rig) = (Duration::from_secs(seconds.into()), Fleet::start(people));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    println!("PostgreSQL {} over TLS, with fsync.", rig.postgres.query("SHOW server_version"));
    println!("It, the server, the relay and the load share {cores} cores.\n");

    let [direct, relayed] = latencies(&rig, length / 2);
    figure("login and session at the server, least hash, median", direct, "ms");
    figure("the same through a relay", relayed, "ms");
    at_most("  which adds", relayed - direct, "ms", 5.0);
    let far = near_and_far(&rig, length);

    rig.set_hash("hash_memory_kib = 19456\nhash_passes = 2");
    let hash_ms = latencies(&rig, length / 2)[0] - direct;
    figure("what the default hash adds to a login", hash_ms, "ms");
    figure("logins through a relay, default hash", throughput(&rig, &[RELAY_SOCKET], length), "/s");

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

    waits(&rig);

    println!();
    sizing::print(&sizing::Measured { logins: far, hash_ms, entry_bytes, user_bytes });
}
