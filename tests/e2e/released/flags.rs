//! Commands, flags and the words that they take.

use std::collections::BTreeSet;

use vouch_tests::Machine;

use crate::fixture;

/// One line for each command, for each flag, as `vouchctl log --last=`, and for each word that
/// the help offers, as `vouchctl vouch: --via=phone`.
pub fn all(machine: &Machine) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    // The help of vouchctl does not list the last two, which packaging runs.
    for program in ["vouchctl", "vouchd", "vouch-web", "vouchctl completions", "vouchctl manual"] {
        describe(machine, program, &mut found);
    }
    found
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn describe(machine: &Machine, command: &str, found: &mut BTreeSet<String>) {
    let help = machine.command(&words(command)).arg("-h").ok().stdout;
    found.insert(command.to_owned());
    // A wrapped description is indented further than any flag.
    let help = help.replace("\n       ", " ");
    let mut heading = "";
    for line in help.lines() {
        let Some(item) = line.strip_prefix("  ").map(str::trim_start) else {
            heading = line;
            continue;
        };
        let names = words(item.split("  ").next().unwrap());
        if heading.starts_with("Commands") && names[0] != "help" {
            describe(machine, &format!("{command} {}", names[0]), found);
        }
        let mut prefix = String::new();
        for flag in names.iter().take_while(|name| name.starts_with('-')) {
            let takes_value = if names.last().unwrap().starts_with('-') { "" } else { "=" };
            prefix = format!("{}{takes_value}", flag.trim_end_matches(','));
            found.insert(format!("{command} {prefix}"));
        }
        let item = words(item).join(" ");
        if let Some((_, offered)) = item.split_once("[possible values: ") {
            let offered = offered.split(']').next().unwrap().split(", ");
            found.extend(offered.map(|word| format!("{command}: {prefix}{word}")));
        }
    }
}

#[test]
fn every_command_flag_and_word_is_still_taken() {
    let machine = Machine::builder().no_daemon().start();
    let today = all(&machine);
    // The help need not list a word any longer, but the parser must take it.
    let is_parsed = |line: &str| {
        line.split_once(": ").is_some_and(|(command, word)| {
            machine.command(&words(command)).args([word, "--help"]).run().code == 0
        })
    };
    assert!(is_parsed("vouchctl vouch: --via=phone") && !is_parsed("vouchctl vouch: --via=pigeon"));
    let released = String::from_utf8(fixture("flags.txt")).unwrap();
    assert!(released.contains("\nvouchctl token add --digits=\n"));
    let gone: Vec<_> =
        released.lines().filter(|it| !today.contains(*it) && !is_parsed(it)).collect();
    assert!(gone.is_empty(), "{gone:#?}");
}
