use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use vouch_tests::fleet::Servers;
use vouch_tests::{Machine, Person, Spending, TEMPORARY_PASSWORD, scaled, wait_for, wait_until};

const POLICY: &str = "
[login]
source_limit = 1000000
[vouching]
max_per_helper = 1000000
max_per_asker = 1000000
";

/// If vouchctl could not reach the daemon, the same tokencode is tried again, so that the token
/// never runs ahead. It may turn out to be spent.
fn vouchcode(machine: &Machine, helper: &Person, asker: &Person) -> Option<String> {
    let vouch = machine.vouchctl_by(helper, &format!("vouch {} --via phone --json", asker.name));
    let output =
        wait_for("an answer", || Some(vouch.clone().run()).filter(|output| output.code != 3));
    (output.code == 0).then(|| output.json()["vouchcode"].as_str().unwrap().to_owned())
}

/// Kills one of `servers` at a time, in the middle of logins and vouchings. Each kill waits until a
/// vouching has finished since the last, so that every one has a fresh one to lose.
fn kill_under_load(servers: &[&Machine], kills: usize) {
    let enrol = |name: String| {
        servers.iter().for_each(|server| server.add_user(&name));
        // Among so many logins six digits may recur in the look-ahead, and the next are refused.
        servers[0].enroll_with(&name, "--type hotp --digits 8")
    };
    servers.iter().for_each(|server| server.set_policy(POLICY));
    let people = ["erin", "frank"].map(|name| enrol(name.to_owned()));
    // One helper may draw only so many codes a day for one asker.
    let pair = |number| ["helper", "asker"].map(|role| enrol(format!("{role}{number}")));
    let pairs = Vec::from_iter((0..kills.div_ceil(8)).map(pair));
    pairs.iter().for_each(|[helper, asker]| servers[0].pair(helper, asker));
    let (running, vouchings) = (&AtomicBool::new(true), &AtomicUsize::new(0));

    std::thread::scope(|scope| {
        for person in &people {
            scope.spawn(move || {
                let mut seen = Spending::default();
                while running.load(Ordering::Relaxed) {
                    seen.spend(servers, &person.name, &[&person.pin, &person.code()]);
                }
                seen.matches_log(servers[0], &person.name, "login");
                assert!(seen.cut_off > 0);
            });
        }
        scope.spawn(|| {
            let mut seen = Spending::default();
            for [helper, asker] in
                pairs.iter().cycle().take_while(|_| running.load(Ordering::Relaxed))
            {
                let Some(code) = vouchcode(servers[0], helper, asker) else { continue };
                let password = TEMPORARY_PASSWORD;
                seen.spend(
                    servers,
                    &asker.name,
                    &[&asker.pin, "help", &helper.name, &code, password, password],
                );
                vouchings.store(seen.acknowledged, Ordering::Relaxed);
            }
            seen.matches_log(servers[0], "", "vouching-completed");
        });

        let killer = scope.spawn(|| {
            let mut random: u64 = 1;
            for server in servers.iter().cycle().take(kills) {
                let (before, started) = (vouchings.load(Ordering::Relaxed), Instant::now());
                wait_until("a vouching finishes", || vouchings.load(Ordering::Relaxed) > before);
                // Anywhere in the next, which takes about as long.
                random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                std::thread::sleep(started.elapsed() * (random >> 54) as u32 / 1024);
                server.revive_daemon();
            }
        });
        let killed = killer.join();
        running.store(false, Ordering::Relaxed);
        killed.unwrap();
    });
    println!("{kills} kills; {}", servers[0].vouchctl("audit verify").ok().text());
}

#[test]
fn a_daemon_killed_under_load_loses_nothing_acknowledged_and_takes_no_code_twice() {
    kill_under_load(&[&Machine::with_users(&[])], scaled("VOUCH_KILLS", 30));
}

#[test]
fn nor_does_either_of_two_servers_on_postgresql() {
    let Servers { first, second, postgres: _postgres } = Servers::start();
    kill_under_load(&[&first, &second], scaled("VOUCH_KILLS", 16));
}
