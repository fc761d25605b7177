//! Two servers on one PostgreSQL and two hosts, through a bad day. The scenes share one fleet,
//! because it is costly to build.

use std::sync::Barrier;

use vouch_tests::fleet::Servers;
use vouch_tests::pam::{AUTH_ERR, AUTHINFO_UNAVAIL, Conversation, SUCCESS};
use vouch_tests::{Machine, Person, Signal, TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::{events, fleet_problems};

const POLICY: &str = "[vouching]\nmax_per_asker = 9\n[login]\nlock_after = 3\n";

/// `east` prefers the first server, and `west` the second.
struct Fleet {
    servers: Servers,
    east: Machine,
    west: Machine,
    alice: Person,
    bob: Person,
    carol: Person,
}

#[test]
fn a_fleet_keeps_its_promises_through_races_and_failures() {
    let servers = Servers::start();
    let (east, west) =
        (servers.host("east", ["vouch1", "vouch2"]), servers.host("west", ["vouch2", "vouch1"]));
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|name| servers.first.enroll(name));
    servers.second.pair(&bob, &alice);
    let fleet = Fleet { servers, east, west, alice, bob, carol };

    fleet.doctor_sees_policies_that_differ();
    fleet.bob_vouches_on_one_host_and_alice_gets_in_through_sshd_on_the_other();
    fleet.a_code_raced_through_both_servers_wins_once();
    fleet.guesses_through_both_servers_count_toward_one_lock();
    fleet.restarting_postgres_loses_nothing_that_was_acknowledged();
    fleet.a_server_killed_before_anything_took_effect_goes_unnoticed();
    fleet.a_server_killed_after_the_vouchcode_was_taken_lets_nobody_in();
    fleet.an_answer_that_may_have_taken_effect_is_not_repeated();
    fleet.a_frozen_server_is_passed_over();

    assert_eq!(fleet.servers.second.vouchctl("audit verify").json()["intact"], true);
    assert_eq!(
        fleet.servers.postgres.query("SELECT count(*) FROM records WHERE kind = 'authority'"),
        "1"
    );
    for machine in [&fleet.servers.first, &fleet.servers.second] {
        assert!(!machine.exists("/var/lib/vouch/vouch.db"));
    }
}

impl Fleet {
    /// Starts the first server again, and has `east` go back to it.
    fn revive_first(&self) {
        self.servers.first.start_daemon();
        self.east.restart_daemon();
    }

    /// Alice on `east`, up to the prompt for the vouchcode.
    fn begin_ceremony(&self) -> Conversation {
        let mut asking = self.east.pam("alice").start();
        asking.answer(&self.alice.pin).answer("help").answer("bob");
        assert_has(asking.prompt().unwrap(), "Vouchcode");
        asking
    }

    fn doctor_sees_policies_that_differ(&self) {
        self.servers.first.set_policy(POLICY);
        for machine in [&self.east, &self.servers.second] {
            assert_has(fleet_problems(machine), "policies differ");
        }
        self.servers.second.set_policy(POLICY);
        for machine in [&self.east, &self.servers.second] {
            assert_eq!(fleet_problems(machine), "");
        }
    }

    fn bob_vouches_on_one_host_and_alice_gets_in_through_sshd_on_the_other(&self) {
        let Self { east, west, alice, bob, .. } = self;
        let mut his = east.vouchctl("vouch alice --via phone").user("bob").terminal();
        his.answer("PIN:", &bob.pin);
        his.answer("okencode:", bob.code());
        his.answer("Go on?", "yes");
        his.expect("Ctrl-C withdraws it.");
        let vouchcode = vouch_tests::vouchcode_in(&his.screen());

        west.start_sshd(&[]);
        let mut hers = west.ssh("alice").terminal();
        hers.redeem(&alice.pin, "bob", &vouchcode);
        assert_eq!(hers.shell("echo $VOUCH_METHOD on $(hostname)"), "vouched on west");
        assert_has(hers.transcript(), "Your temporary password is good until");
        assert_has(his.finish().1, "alice was authenticated");

        east.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).succeeded_by("vouched");
        east.redeem(alice, &[(bob, &vouchcode)]).refused();
        assert_eq!(events(&self.servers.first, "vouchcode-issued")[0]["host"], "east");
        assert_eq!(events(&self.servers.first, "vouching-completed")[0]["host"], "west");
    }

    /// Brings a login on each host to its last answer, gives both at once, and counts winners.
    fn race(&self, user: &str, before: &[&str], last: &str, after: &[&str]) -> usize {
        let start = Barrier::new(2);
        let run = |host: &Machine| {
            let mut login = host.pam(user).start();
            for answer in before {
                login.answer(answer);
            }
            login.prompt();
            start.wait();
            login.answer(last);
            for answer in after {
                if login.prompt().is_some() {
                    login.answer(answer);
                }
            }
            let attempt = login.finish();
            assert!([SUCCESS, AUTH_ERR].contains(&attempt.code), "{attempt:?}");
            usize::from(attempt.is_success())
        };
        std::thread::scope(|scope| {
            let other = scope.spawn(|| run(&self.west));
            run(&self.east) + other.join().unwrap()
        })
    }

    fn a_code_raced_through_both_servers_wins_once(&self) {
        let Self { alice, bob, .. } = self;
        for _ in 0..5 {
            assert_eq!(self.race("bob", &[&bob.pin], &bob.code(), &[]), 1);
        }
        let vouchcode = self.west.vouch(bob, alice);
        assert_eq!(
            self.race("alice", &[&alice.pin, "help", "bob"], &vouchcode, &[TEMPORARY_PASSWORD; 2]),
            1
        );
        for server in [&self.servers.first, &self.servers.second] {
            assert_has(server.daemon_log(), "through sshd on");
        }
    }

    fn guesses_through_both_servers_count_toward_one_lock(&self) {
        let (carol, wrong) = (&self.carol, self.carol.token.wrong_code());
        let lock = || self.servers.first.vouchctl("status carol").json()["locks"]["token"].clone();
        assert_eq!(self.race("carol", &[&carol.pin], &wrong, &[]), 0);
        assert_eq!(
            (lock()["failures"].as_u64(), lock()["locked_until"].is_null()),
            (Some(2), true)
        );
        self.west.pam("carol").answers(&[&carol.pin, &wrong]).refused();
        self.east.login(carol).refused();
        self.servers.second.vouchctl("user unlock carol").ok();
        self.east.login(carol).succeeded();
    }

    fn restarting_postgres_loses_nothing_that_was_acknowledged(&self) {
        let Self { servers, east, west, alice, bob, carol } = self;
        let (spent, vouchcode) = (carol.code(), west.vouch(bob, alice));
        east.pam("carol").answers(&[&carol.pin, &spent]).succeeded();
        let mut asking = self.begin_ceremony();

        servers.postgres.crash();
        west.login(carol).returned(AUTHINFO_UNAVAIL);
        assert_has(fleet_problems(west), "PostgreSQL");
        servers.postgres.boot();

        asking.answer(&vouchcode).answer(TEMPORARY_PASSWORD).answer(TEMPORARY_PASSWORD);
        asking.finish().succeeded_by("vouched");
        west.pam("carol").answers(&[&carol.pin, &spent]).refused();
        west.login(carol).succeeded();
        west.restart_daemon();
    }

    fn a_server_killed_before_anything_took_effect_goes_unnoticed(&self) {
        let vouchcode = self.east.vouch(&self.bob, &self.alice);
        let mut asking = self.begin_ceremony();
        self.servers.first.kill_daemon();
        asking.answer(&vouchcode).answer(TEMPORARY_PASSWORD).answer(TEMPORARY_PASSWORD);
        assert_eq!(asking.finish().succeeded_by("vouched").prompts.len(), 6);
        assert_has(fleet_problems(&self.east), "vouch1:7443 cannot be used");
        self.revive_first();
    }

    fn a_server_killed_after_the_vouchcode_was_taken_lets_nobody_in(&self) {
        let Self { west, alice, bob, .. } = self;
        let (vouchcode, password) = (west.vouch(bob, alice), "walnut ferry cobalt");
        let mut asking = self.begin_ceremony();
        asking.answer(&vouchcode).answer(password).prompt();
        self.servers.first.kill_daemon();
        asking.answer(password).finish().returned(AUTHINFO_UNAVAIL);
        west.pam("alice").answers(&[&alice.pin, password]).refused();
        west.redeem(alice, &[(bob, &vouchcode)]).refused();
        self.revive_first();
    }

    fn an_answer_that_may_have_taken_effect_is_not_repeated(&self) {
        let (first, carol, code) = (&self.servers.first, &self.carol, self.carol.code());
        let mut login = self.east.pam("carol").start();
        login.answer(&carol.pin).prompt();
        first.signal_daemon(Signal::SIGSTOP);
        login.answer(&code);
        wait_until("the answer has reached the server", || {
            let sockets = first.sh("ss -Htn state established sport = :7443 dst east").ok().stdout;
            sockets.lines().any(|socket| !socket.trim_start().starts_with("0 "))
        });
        first.kill_daemon();
        assert_has(
            login.finish().returned(AUTHINFO_UNAVAIL).text(),
            "may or may not have finished",
        );
        // Had the second server been given the code, it would be spent.
        self.east.pam("carol").answers(&[&carol.pin, &code]).succeeded();
        self.revive_first();
    }

    fn a_frozen_server_is_passed_over(&self) {
        self.servers.first.signal_daemon(Signal::SIGSTOP);
        self.east.login(&self.carol).succeeded();
        self.servers.first.signal_daemon(Signal::SIGCONT);
    }
}

#[test]
fn a_report_a_hold_and_its_release_work_through_a_host() {
    let server = vouch_tests::fleet::lone_server("vouch1");
    server.set_policy("vouching.hold = '1h'");
    let host = vouch_tests::fleet::host("web1", "", &[&server]);
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|name| server.enroll(name));
    [&bob, &carol].iter().for_each(|helper| server.pair(helper, &alice));
    host.login(&alice).succeeded();

    host.vouchctl("report alice").user("carol").ok();
    let issued = host.vouchctl_by(&bob, "vouch alice --via phone").json();
    assert_eq!(issued["briefing"]["reports"][0]["helper"], "carol");
    let held = host.redeem(&alice, &[(&bob, issued["vouchcode"].as_str().unwrap())]).refused();
    assert_has(held.text(), "on hold");

    let temporary_login = || host.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]);
    host.vouchctl("release alice").exits(1);
    temporary_login().refused();
    host.vouchctl_by(&carol, "release alice").ok();
    temporary_login().succeeded_by("vouched");
}
