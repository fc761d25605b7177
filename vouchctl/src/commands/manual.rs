//! vouchctl(1), with its commands taken from their own help so that the two cannot differ.

use clap::{Arg, Command};

use crate::{Result, output};

const FRAME: &str = include_str!("../../../man/vouchctl.1.in");

/// Write the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl manual")]
pub struct Manual {}

impl Manual {
    pub fn run(self, mut cli: Command) -> Result {
        cli.build();
        let options: String = cli.get_arguments().map(argument).collect();
        let page = FRAME.replace("@OPTIONS@\n", &options).replace("@COMMANDS@\n", &commands(&cli));
        output::print(page)
    }
}

fn commands(parent: &Command) -> String {
    let shown = parent.get_subcommands().filter(|c| !c.is_hide_set() && c.get_name() != "help");
    shown.map(|each| if each.has_subcommands() { commands(each) } else { command(each) }).collect()
}

fn command(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string();
    let usage = usage.lines().next().unwrap_or_default().trim_start_matches("Usage: vouchctl ");
    let about = command.get_long_about().or(command.get_about()).unwrap_or_default().to_string();
    let mut text = format!(".SS {}", escape(&usage.replace(" [OPTIONS]", "")));
    text += &about.split("\n\n").map(sentence).collect::<Vec<_>>().join(".PP\n");
    let own = |arg: &&Arg| !arg.is_hide_set() && !arg.is_global_set() && arg.get_id() != "help";
    text.extend(command.get_arguments().filter(own).map(argument));
    if let Some(examples) = command.get_after_help() {
        text += &format!(".PP\n.EX\n{}.EE\n", escape(&examples.to_string()));
    }
    text
}

fn argument(arg: &Arg) -> String {
    let short = arg.get_short().map(|letter| format!("-{letter}, ")).unwrap_or_default();
    let help = arg.get_long_help().or(arg.get_help()).unwrap_or_default().to_string();
    let mut text = format!(".TP\n.B {}{}", escape(&format!("{short}{arg}")), sentence(&help));
    if arg.get_action().takes_values() {
        let values = arg.get_possible_values();
        let values: Vec<&str> = values.iter().map(|value| value.get_name()).collect();
        if !values.is_empty() {
            text += &sentence(&format!("One of: {}", values.join(", ")));
        }
        if let [default] = arg.get_default_values() {
            text += &sentence(&format!("By default, {}", default.to_string_lossy()));
        }
    }
    text
}

fn sentence(text: &str) -> String {
    escape(&format!("{}.", text.trim().trim_end_matches('.')))
}

/// Whole lines in which roff finds no request, quotation or escape, and nothing but ASCII.
fn escape(text: &str) -> String {
    let text = text.replace('\\', "\\e").replace('-', "\\-").replace('"', "\\(dq");
    let text = text.replace('\'', "\\(aq").replace('`', "\\(ga");
    let letter =
        |c: char| if c.is_ascii() { c.into() } else { format!("\\[u{:04X}]", u32::from(c)) };
    let text: String = text.chars().map(letter).collect();
    text.lines().map(|line| format!("\\&{line}\n")).collect()
}
