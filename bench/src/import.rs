//! Importing tokens into an empty store: from CSV, and from the encrypted PSKC that they export to.

use std::time::Duration;

use vouch_tests::{Cmd, Machine};

use crate::report::{at_most, figure};
use crate::rig::{CHEAPEST_HASH, Rig, megabytes};

const FILE: &str = "/mnt/disk/tokens";
const EXPORTED: &str = "/mnt/disk/exported";
const PASSPHRASE: &str = "/root/passphrase";
/// The targets are for this many tokens.
const TARGET_COUNT: u32 = 100_000;
const PYTHON_PSKC: &str = "import sys, pskc
file = pskc.PSKC(sys.argv[1])
file.encryption.derive_key(open(sys.argv[2]).read().strip())
print(sum(len(key.secret) == 20 for key in file.keys))";

fn write_tokens(machine: &Machine, count: u32, path: &str) {
    let seeds = format!("head -c {} /dev/urandom | basenc --base16 -w 40", u64::from(count) * 20);
    let rows = r#"awk '{ printf "B%09d,%s,totp,6,30\n", NR, $0 }'"#;
    machine.sh(&format!("{seeds} | {rows} > {path}")).ok();
}

/// How long the jobs that hold the write lock longest keep a login waiting. `log_in` gives its
/// milliseconds.
pub fn waits(machine: &Machine, log_in: impl Fn() -> f64) {
    write_tokens(machine, TARGET_COUNT, "/root/tokens");
    let longest_during = |arguments: &str| {
        std::thread::scope(|scope| {
            let job = scope.spawn(|| machine.vouchctl(arguments).ok());
            let waits = std::iter::from_fn(|| (!job.is_finished()).then(&log_in));
            waits.fold(0.0, f64::max) / 1000.0
        })
    };
    let what = format!("a login's longest wait while {TARGET_COUNT} tokens are imported");
    at_most(&what, longest_during("token import /root/tokens"), "s", 0.5);
    figure("the same while their key is rotated", longest_during("key rotate"), "s");
}

pub fn waits_on_sqlite() {
    let rig = Rig::new(&["alice"], CHEAPEST_HASH);
    let alice = rig.machine.enroll("alice");
    waits(&rig.machine, || rig.login(&alice));
}

/// python-pskc reads only the first count's file, and stores nothing.
pub fn beside_python(counts: &[u32]) {
    for (place, &count) in counts.iter().enumerate() {
        println!("\n== {count} tokens");
        let first = empty_rig();
        write_tokens(&first.machine, count, FILE);
        import(&first, "import CSV", count);
        measure(&first, "export PSKC", count, token(&first, "export", EXPORTED));

        let second = empty_rig();
        second.machine.write(FILE, first.machine.read_bytes(EXPORTED));
        drop(first);
        import(&second, "import PSKC", count);
        if place == 0 {
            let python = ["/usr/bin/python3", "-c", PYTHON_PSKC, FILE, PASSPHRASE];
            let python = second.machine.command(&python);
            let (said, _) = measure(&second, "python-pskc, only reading", count, python);
            assert_eq!(said.trim(), count.to_string(), "python-pskc read every token");
        }
    }
}

/// URIs whose labels are spellings of as many local accounts, beside a `users.oath` that names them.
pub fn owners() {
    const COUNT: u32 = 50_000;
    println!("\n== {COUNT} tokens, each for a local account");
    let rig = empty_rig();
    let accounts = (0..COUNT).map(|n| format!("u{n}:x:{}:100::/:/bin/sh\n", 100_000 + n));
    rig.machine.append("/etc/passwd", String::from_iter(accounts));
    let uri = |n: u32| {
        let letters = format!("{n:016}").replace('0', "A").replace('1', "B");
        format!("otpauth://totp/u{n}@box?secret={}\n", letters.replace('8', "C").replace('9', "D"))
    };
    let entry = |n: u32| format!("HOTP/T30 u{n} - {n:040}\n");
    for (what, line) in [("users.oath", &entry as &dyn Fn(u32) -> String), ("labels", &uri)] {
        rig.machine.write(FILE, String::from_iter((0..COUNT).map(line)));
        let (said, [seconds, _]) =
            measure(&rig, what, COUNT, token(&rig, "import --dry-run", FILE));
        assert!(said.contains(&format!("\"u{}\"", COUNT - 1)), "the last owner is found");
        at_most("  its time", seconds, "s", 6.0);
    }
}

fn empty_rig() -> Rig {
    let rig = Rig::new(&[], "");
    rig.machine.write(PASSPHRASE, "a passphrase for a benchmark\n");
    rig
}

fn token<'r>(rig: &'r Rig, verb: &str, file: &str) -> Cmd<'r> {
    rig.machine.vouchctl(&format!("--json token {verb} {file} --passphrase-file {PASSPHRASE}"))
}

fn import(rig: &Rig, what: &str, count: u32) {
    let (_, [seconds, peak]) = measure(rig, what, count, token(rig, "import", FILE));
    let daemon = rig.memory("VmHWM");
    figure("  the daemon's peak memory", daemon, "MB");
    if count == TARGET_COUNT {
        at_most("  its time", seconds, "s", 10.0);
        at_most("  both peaks together", peak + daemon, "MB", 500.0);
    }
    let listed = rig.machine.vouchctl("--json token list").ok().stdout;
    assert_eq!(listed.matches("\"serial\"").count(), count as usize, "every token is stored");
}

/// Returns what the command printed, with its seconds and its peak memory.
fn measure(rig: &Rig, what: &str, count: u32, command: Cmd<'_>) -> (String, [f64; 2]) {
    let (log, timing) = ("/root/said", "/root/timing");
    rig.machine.write(log, "");
    let mut process = command.under(&["/usr/bin/time", "-f", "%e %M", "-o", timing]).spawn(log);
    // It may take longer than a test would wait.
    while process.is_running() {
        std::thread::sleep(Duration::from_millis(50));
    }
    let (said, timing) = (rig.machine.read(log), rig.machine.read(timing));
    assert_eq!(process.wait(), 0, "{what} failed: {said}");
    let (seconds, peak) = timing.trim().split_once(' ').expect("time keeps to its format");
    let (seconds, peak) = (seconds.parse().expect("it is a number"), megabytes(peak));
    figure(what, seconds, &format!("s    ({:.0} µs a token)", seconds * 1e6 / f64::from(count)));
    figure("  its peak memory", peak, "MB");
    (said, [seconds, peak])
}
