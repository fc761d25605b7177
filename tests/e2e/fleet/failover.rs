//! A primary or a server that fails under load.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use vouch_tests::fleet::{Postgres, Servers, USERS};
use vouch_tests::{CONFIG, Machine, Signal, Spending, wait_until};

const PROMISED: Duration = Duration::from_secs(10);
const WRITE_LOCK: u64 = 508_676_105_064;

fn list_hosts(server: &Machine, standby: &Postgres, hosts: &str) {
    server.link(&standby.machine);
    server.write(CONFIG, server.read(CONFIG).replace("@db/", &format!("@{hosts}/")));
    server.restart_daemon();
}

fn outlasts(fault: impl Fn(&Postgres) + Sync) {
    let Servers { first, second, postgres } = Servers::start();
    let (servers, standby) = ([&first, &second], postgres.standby());
    for server in servers {
        server.set_policy("[login]\nsource_limit = 1000000");
        list_hosts(server, &standby, "db,db2");
    }
    let people = USERS.map(|name| (first.enroll(name), AtomicUsize::new(0)));
    let each_logs_in = |times: usize| {
        let counts = || people.each_ref().map(|(_, logins)| logins.load(Ordering::Relaxed));
        let (before, started) = (counts(), Instant::now());
        wait_until("all log in", || {
            counts().iter().zip(before).all(|(now, then)| *now >= then + times)
        });
        started.elapsed()
    };
    let running = AtomicBool::new(true);
    std::thread::scope(|scope| {
        for (person, logins) in &people {
            scope.spawn(|| {
                let mut seen = Spending::default();
                while running.load(Ordering::Relaxed) {
                    seen.spend(&servers, &person.name, &[&person.pin, &person.code()]);
                    logins.store(seen.acknowledged, Ordering::Relaxed);
                }
                seen.matches_log(&second, &person.name, "login");
            });
        }
        let failover = scope.spawn(|| {
            each_logs_in(5);
            fault(&postgres);
            standby.sh("pg_ctl promote").ok();
            // One may be from before the fault, one ends the outage, and five show the usual speed.
            each_logs_in(7)
        });
        let wait = failover.join();
        running.store(false, Ordering::Relaxed);
        let wait = wait.unwrap();
        assert!(wait < PROMISED, "logins were back at their speed {wait:?} after the promotion");
    });
    first.vouchctl("audit verify").ok();
    // A server that starts now meets the dead host first.
    first.restart_daemon();
    first.login(&people[0].0).succeeded();
}

#[test]
fn logins_outlast_a_primary_that_is_killed() {
    outlasts(|primary| drop(primary.sh("kill -KILL -1").ok()));
}

#[test]
fn logins_outlast_a_primary_that_is_frozen() {
    outlasts(|primary| drop(primary.sh("kill -STOP -1").ok()));
}

#[test]
fn logins_outlast_a_primary_that_is_cut_off() {
    // With no address it drops every packet, and the servers' cables stay up.
    outlasts(|primary| drop(primary.machine.sh("ip -4 address flush label 'to-*'").ok()));
}

#[test]
fn logins_outlast_a_primary_that_answers_but_has_lost_its_standby() {
    outlasts(|primary| drop(primary.machine.sh("ip link set to-db2 down").ok()));
}

#[test]
fn a_quiet_server_follows_a_promotion_though_the_old_primary_still_answers() {
    let Servers { first, postgres, .. } = Servers::start();
    let (alice, standby) = (first.enroll("alice"), postgres.standby());
    // A second name for the primary is no promotion.
    list_hosts(&first, &standby, "db,db,db2");
    first.login(&alice).succeeded();
    let entries = |host: &Postgres| host.query("SELECT count(*) FROM log");
    postgres.machine.sh("ip link set to-db2 down").ok();
    let before = entries(&postgres);
    standby.sh("pg_ctl promote").ok();
    let readers = "SELECT 1 FROM pg_stat_activity WHERE usename = 'vouch' AND query = 'ROLLBACK'";
    wait_until("it reads from the new primary", || !standby.query(readers).is_empty());
    first.login(&alice).succeeded();
    assert_eq!(entries(&postgres), before);
    assert_ne!(entries(&standby), before);
}

#[test]
fn a_server_that_freezes_with_the_write_lock_stops_nobody_for_long() {
    let Servers { first, second, postgres } = Servers::start();
    let [alice, bob] = ["alice", "bob"].map(|name| first.enroll(name));
    let locks = |granted: bool| {
        postgres.query(&format!(
            "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted = {granted}"
        ))
    };
    let hold = format!("psql -Xc 'SELECT pg_advisory_lock({WRITE_LOCK}), pg_sleep(60)' vouch");
    let _psql = postgres.sh(&hold).spawn("/var/log/psql.log");
    wait_until("psql has the lock", || !locks(true).is_empty());
    let mut login = first.pam("alice").start();
    login.answer(&alice.pin).answer(alice.code());
    wait_until("the server waits for it", || !locks(false).is_empty());
    first.signal_daemon(Signal::SIGSTOP);
    let frozen = locks(false);
    postgres.query(&format!("SELECT pg_terminate_backend({})", locks(true)));
    wait_until("the frozen server has it", || locks(true) == frozen);

    let started = Instant::now();
    wait_until("bob gets in", || second.login(&bob).is_success());
    assert!(started.elapsed() < PROMISED);
    first.signal_daemon(Signal::SIGCONT);
    assert!(!login.finish().is_success());
    first.login(&alice).succeeded();
    second.vouchctl("audit verify").ok();
}

#[test]
fn an_attempt_reads_nothing_under_the_lock_that_it_did_not_fetch_ahead() {
    let servers = Servers::start();
    let (alice, host) = (servers.first.enroll("alice"), servers.host("web1", ["vouch1", "vouch2"]));
    servers.postgres.query("ALTER SYSTEM SET log_statement = 'all'; SELECT pg_reload_conf();");
    host.login(&alice).succeeded();
    host.pam("alice").answers(&[&alice.pin, &alice.token.wrong_code()]).refused();
    let log = servers.postgres.sh("cat log").ok().stdout;
    assert!(log.contains("INSERT INTO log") && !log.contains("owner FROM records"), "{log}");
}
