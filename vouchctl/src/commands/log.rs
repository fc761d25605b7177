//! Reading one's own events.

use vouch_proto::reply::{LogLine, Nothing};
use vouch_proto::{LogQuery, Request};
use vouch_types::{Time, text};

use crate::output::{self, Out};
use crate::values::moment;
use crate::{Context, Result};

/// Show what has happened to your account, and to those you help
///
/// Root sees everyone's events, or one user's. With --json, each line is one object.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  vouchctl log --since 7d
  vouchctl log alice --last 20 --follow")]
pub struct Log {
    /// For root: only this user's events
    user: Option<String>,
    /// From a duration ago (2h, 7d), a date (2026-03-14) or a time (09:30)
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    since: Option<Time>,
    /// Only the newest N events
    #[arg(long, short = 'n', value_name = "N")]
    last: Option<u32>,
    /// Keep showing events as they happen
    #[arg(long, short)]
    follow: bool,
}

impl Log {
    pub fn run(self, context: &Context) -> Result {
        let query = LogQuery { since: self.since, last: self.last, follow: self.follow };
        let mut out = Out::default();
        let mut any = false;
        let log = context.request_for(self.user, Request::Log(query))?;
        let Nothing {} = log.each_row(|line: LogLine| {
            any = true;
            if context.json {
                out.json_line(&line)?;
            } else {
                let (seq, time) = (line.entry.seq, line.entry.time.local());
                out.line(format!("{seq:>5}  {time}  {}", text::clean(&line.text, usize::MAX)))?;
            }
            if self.follow { out.flush() } else { Ok(()) }
        })?;
        if !any && !context.json {
            output::say("There are no events to show.");
        }
        out.flush()
    }
}
