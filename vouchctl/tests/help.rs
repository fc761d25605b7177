//! The help, and the references that go with it.

use clap::{Command, CommandFactory};
use vouch_core::policy::Policy;
use vouchctl::cli::Cli;

/// Every command and group of commands, with the words that name it.
fn commands() -> Vec<(String, Command)> {
    let mut found = vec![("vouchctl".to_owned(), Cli::command())];
    let mut next = 0;
    while let Some((name, command)) = found.get(next).cloned() {
        let below = command.get_subcommands();
        found.extend(below.map(|each| (format!("{name} {}", each.get_name()), each.clone())));
        next += 1;
    }
    found
}

/// The arguments of an example, without its remark and what the shell would take.
fn arguments(example: &str) -> Vec<String> {
    let command = example[example.find("vouchctl ").unwrap()..].split("  ").next().unwrap();
    let pieces = command.split(['"', '\'']).enumerate();
    let words = pieces.flat_map(|(at, piece)| match at % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    words.take_while(|word| !word.starts_with(['|', '>', '<', '#'])).map(Into::into).collect()
}

#[test]
fn every_help_has_examples_of_its_own_command_that_parse() {
    Cli::command().debug_assert();
    for (name, command) in commands() {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let examples: Vec<_> = help
            .lines()
            .filter(|line| line.starts_with("  ") && line.contains("vouchctl "))
            .collect();
        assert!(examples.iter().any(|line| line.contains(&name)), "`{name}` has no example");
        for example in examples {
            let parsed = Cli::command().try_get_matches_from(arguments(example));
            assert!(parsed.is_ok(), "{example}: {}", parsed.unwrap_err());
        }
    }
}

#[test]
fn every_command_and_argument_is_described() {
    for (name, command) in commands() {
        assert!(command.get_about().is_some(), "{name}");
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "{name}: {}", argument.get_id());
        }
    }
}

#[test]
fn the_help_lists_each_command_once_for_users_helpers_or_admins() {
    let run = std::process::Command::new(env!("CARGO_BIN_EXE_vouchctl")).arg("--help").output();
    let help = String::from_utf8(run.unwrap().stdout).unwrap();
    let listed_for = |whom: &str| -> Vec<&str> {
        let (_, rest) = help.split_once(&format!("\nCommands for {whom}:\n")).expect(&help);
        let rows = rest.lines().take_while(|line| !line.is_empty());
        let names = rows.filter_map(|row| row.strip_prefix("  ")?.split(' ').next());
        names.filter(|name| !name.is_empty()).collect()
    };
    let groups = ["users", "helpers", "admins"].map(listed_for);
    for (group, member) in groups.iter().zip(["enroll", "vouch", "setup"]) {
        assert!(group.contains(&member), "{help}");
    }
    let mut cli = Cli::command();
    cli.build();
    let shown = cli.get_subcommands().filter(|command| !command.is_hide_set());
    let (mut listed, mut all) = (groups.concat(), Vec::from_iter(shown.map(Command::get_name)));
    listed.sort_unstable();
    all.sort_unstable();
    assert_eq!(listed, all);
}

#[test]
fn the_manual_names_every_command() {
    let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
    let pages = pages.filter_map(|page| std::fs::read_to_string(page.unwrap().path()).ok());
    let manual = pages.collect::<String>().replace("vouchctl ", "`");
    for (name, command) in commands().into_iter().filter(|(_, each)| !each.has_subcommands()) {
        let name = name.trim_start_matches("vouchctl ");
        assert!(command.is_hide_set() || manual.contains(&format!("`{name}")), "{name}");
    }
}

#[test]
fn the_policy_reference_shows_the_true_defaults() {
    let reference = include_str!("../../docs/policy.md");
    let (mut section, mut defaults) = ("", String::new());
    for line in reference.lines() {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        if let Some(heading) = line.strip_prefix("### ") {
            section = heading.trim_matches('`');
            defaults += &format!("{}\n", if is_table(section) { section } else { "" });
        } else if let ["", key, default, ..] = cells[..]
            && is_table(section)
            && default.starts_with('`')
        {
            defaults += &format!("{} = {}\n", key.trim_matches('`'), default.trim_matches('`'));
        }
    }
    assert_eq!(Policy::parse(defaults.as_bytes()), Ok(Policy::default()), "{defaults}");

    let every_key = format!("{:#?}", Policy::default());
    let keys = every_key.lines().filter_map(|line| line.strip_prefix("        ")?.split_once(':'));
    for (key, _) in keys {
        assert!(reference.contains(&format!("| `{key}` |")), "{key} is missing");
    }
}

fn is_table(heading: &str) -> bool {
    heading.starts_with('[') && !heading.starts_with("[[")
}
