//! Who can vouch for whom, drawn and summed up. Users are written as they arrive.

use std::fmt::{self, Display};

use serde::Serialize;
use vouch_proto::Admin;
use vouch_proto::reply::{GraphNode, Nothing};
use vouch_types::{Login, text};

use crate::output::{self, Out};
use crate::table::Table;
use crate::values::day;
use crate::{Context, Error, Result};

/// How many names a line of the report gives. The graph itself has them all.
const NAMED: usize = 5;

const DOT_OPENING: &str = r##"digraph vouch {
  graph [rankdir=LR, fontname="sans-serif", fontsize=10, label="\nhelper → asker     orange: mutual     red: too few helpers     grey: never vouched for"];
  node [shape=box, style="rounded,filled", fillcolor="#eef3f8", color="#52606d", fontname="sans-serif", fontsize=11];
  edge [color="#52606d"];"##;

/// Draw who can vouch for whom, and report the weak spots (root)
///
/// The graph goes to standard output. The report names users with too few helpers or no practice, mutual pairs,
/// and the widest reach: how many other accounts an attacker could take from one account if every
/// PIN were guessable.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  vouchctl graph | dot -Tsvg > helpers.svg
  vouchctl graph --json")]
pub struct Graph {
    /// Graphviz's language, or JSON [default: dot]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Dot,
    Json,
}

impl Graph {
    pub fn run(self, context: &Context) -> Result {
        if context.json && self.format == Some(Format::Dot) {
            return Err(Error::usage("Give either --json or --format dot."));
        }
        let json = context.json || self.format == Some(Format::Json);
        let opening = if json { "{\"users\":[" } else { DOT_OPENING };
        let mut out = Out::default();
        let mut report = Report::default();
        let Nothing {} = context.admin(Admin::Graph)?.each_row(|node: GraphNode| {
            // The opening waits for the first row, so that a refusal leaves no half of a graph.
            match report.users {
                0 => out.line(opening)?,
                _ if json => out.line(',')?,
                _ => {}
            }
            report.add(&node);
            if json { out.json(&node) } else { out.raw(Dot(&node)) }
        })?;
        if report.users == 0 {
            out.line(opening)?;
        }
        if json {
            out.raw("\n],\"report\":")?;
            out.json(&report)?;
        }
        out.line('}')?;
        out.flush()?;
        if !json {
            output::say(report);
        }
        Ok(())
    }
}

/// One user's node, and the edges from their helpers.
struct Dot<'a>(&'a GraphNode);

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(node) = self;
        let user = quoted(&node.user);
        let colours = match (node.too_few_helpers, node.never_vouched_for) {
            (true, _) => r##", fillcolor="#fde3e1", color="#c0281c""##,
            (_, true) => r##", fillcolor="#d5d5d5""##,
            _ => "",
        };
        let practised = node.practised.iter().map(|practice| practice.time).max();
        let practised =
            practised.map_or(String::new(), |time| format!(r"\npractised {}", day(time)));
        writeln!(f, r#"  "{user}" [label="{user}\nreach {}{practised}"{colours}];"#, node.reach)?;
        for helper in &node.helpers {
            let style = match node.mutual.contains(helper) {
                false => "",
                true if *helper < node.user => r##" [dir=both, color="#d9730d"]"##,
                // The pair's one line is drawn from its other end.
                true => continue,
            };
            writeln!(f, r#"  "{}" -> "{user}"{style};"#, quoted(helper))?;
        }
        Ok(())
    }
}

/// Between quotes, Graphviz still acts on backslashes and HTML entities.
fn quoted(login: &Login) -> String {
    login.as_str().replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
}

#[derive(Default, Serialize)]
struct Report {
    users: usize,
    too_few_helpers: Vec<Login>,
    /// Of those who have a helper.
    never_practised: Vec<Login>,
    mutual_pairs: usize,
    #[serde(skip)]
    first_pairs: Vec<String>,
    widest_reach: Vec<Reach>,
}

#[derive(Serialize)]
struct Reach {
    user: Login,
    reach: usize,
}

impl Report {
    fn add(&mut self, node: &GraphNode) {
        self.users += 1;
        if node.too_few_helpers {
            self.too_few_helpers.push(node.user.clone());
        }
        if node.practised.is_empty() && !node.helpers.is_empty() {
            self.never_practised.push(node.user.clone());
        }
        for other in node.mutual.iter().filter(|other| node.user < **other) {
            self.mutual_pairs += 1;
            if self.first_pairs.len() < NAMED {
                self.first_pairs.push(format!("{} and {other}", node.user));
            }
        }
        if node.reach > 0 {
            let place = self.widest_reach.partition_point(|wider| wider.reach >= node.reach);
            self.widest_reach.insert(place, Reach { user: node.user.clone(), reach: node.reach });
            self.widest_reach.truncate(NAMED);
        }
    }
}

/// `none`, `2: a, b`, or `9: a, b, c, d, e, …`.
fn some_of(total: usize, names: &[impl Display]) -> String {
    let names: Vec<String> = names.iter().take(NAMED).map(ToString::to_string).collect();
    match total {
        0 => "none".to_owned(),
        _ => format!("{total}: {}{}", names.join(", "), if total > NAMED { ", …" } else { "" }),
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::default();
        table.row(["Users", &self.users.to_string()]);
        table.row(["Too few helpers", &some_of(self.too_few_helpers.len(), &self.too_few_helpers)]);
        table.row(["Never practised", &some_of(self.never_practised.len(), &self.never_practised)]);
        table.row(["Mutual pairs", &some_of(self.mutual_pairs, &self.first_pairs)]);
        let mut label = "Widest reach";
        for Reach { user, reach } in &self.widest_reach {
            let accounts = text::count(reach, "other account");
            table.row([std::mem::take(&mut label), &format!("{accounts} from {user}")]);
        }
        table.fmt(f)
    }
}
