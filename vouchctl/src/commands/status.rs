//! One person's standing, on one screen.

use vouch_proto::Request;
use vouch_proto::reply::{self, Lock, Relation, RelationState, Token};
use vouch_types::{Login, MayHelp, text};

use crate::table::Table;
use crate::values::{day, token_notes, word};
use crate::{Context, Result};

/// Show your tokens, who can help you, and whom you can help
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vouchctl status\n  vouchctl status alice --json")]
pub struct Status {
    /// For root: the user to show, with their locks
    user: Option<String>,
}

impl Status {
    pub fn run(self, context: &Context) -> Result {
        let status: reply::Status = context.request_for(self.user, Request::Status)?.reply()?;
        context.show(&status, describe(&status))
    }
}

fn describe(status: &reply::Status) -> Table<2> {
    let mut table = Table::default();
    let mut section = |mut label: &str, lines: Vec<String>| {
        for line in lines {
            table.row([std::mem::take(&mut label), &line]);
        }
    };
    let enrolled = if status.enrolled { "enrolled" } else { "not enrolled; run: vouchctl enroll" };
    section("User", vec![format!("{}, {enrolled}", status.user)]);
    section("Standing", standing(status));
    section("Tokens", or_none(status.tokens.iter().map(token_line).collect()));
    let remembered = |it: &reply::Remembered| {
        format!("on {} until {}: {}", it.host, it.expires_at.local(), it.key)
    };
    section("Remembered", status.remembered.iter().map(remembered).collect());
    section("Helpers", helpers(status));
    section("Helper for", askers(status));
    section("Practice", practice(status));
    if let Some(until) = status.held_until {
        let cancel = "a token login or vouchctl dispute cancels it".to_owned();
        section("On hold", vec![format!("a vouching, until {}", until.local()), cancel]);
    }
    if let Some(password) = &status.temporary_password {
        section(
            "Vouched",
            vec![format!("temporary password until {}", password.expires_at.local())],
        );
    }
    if status.disputed {
        let user = &status.user;
        section(
            "Disputed",
            vec![format!("no vouching until root runs: vouchctl user clear {user}")],
        );
    }
    if let Some(locks) = &status.locks {
        section("Locks", or_none(lock_lines(locks)));
    }
    section("Phone", status.phone.iter().cloned().collect());
    section("Mail", vec![mail(status)]);
    table
}

fn standing(reply::Status { user, standing, .. }: &reply::Status) -> Vec<String> {
    let lines = [
        (
            standing.suspended && !standing.other_account,
            format!("suspended, until root runs: vouchctl user resume {user}"),
        ),
        (
            standing.other_account,
            format!("an earlier account's record; root runs: vouchctl user reset|rebind {user}"),
        ),
        (
            standing.unconfirmed,
            "enrolled from a shell, so sudo asks for the Unix password too, once".to_owned(),
        ),
    ];
    lines.into_iter().filter_map(|(holds, line)| holds.then_some(line)).collect()
}

fn or_none(lines: Vec<String>) -> Vec<String> {
    if lines.is_empty() { vec!["none".to_owned()] } else { lines }
}

fn token_line(token: &Token) -> String {
    let mut facts = vec![token.kind.clone(), word(token.state)];
    facts.extend(token.last_used.map(|time| format!("last used {}", day(time))));
    facts.extend(token_notes(token));
    format!("{} ({})", token.serial, facts.join(", "))
}

/// A line for each state, naming the people whose relations are in it.
fn by_state(relations: &[Relation], who: fn(&Relation) -> &Login, pending: &str) -> Vec<String> {
    let states = [
        (RelationState::Accepted, ""),
        (RelationState::Pending, pending),
        (RelationState::Proposed, " (proposed; an admin has yet to approve)"),
        (RelationState::Lapsed, " (lapsed; the policy does not allow it now)"),
        (RelationState::Declined, " (declined)"),
    ];
    let lines = states.into_iter().filter_map(|(state, remark)| {
        let names = text::list(relations.iter().filter(|each| each.state == state).map(who));
        (!names.is_empty()).then(|| names + remark)
    });
    or_none(lines.collect())
}

fn helpers(status: &reply::Status) -> Vec<String> {
    let mut lines = by_state(&status.helpers, |relation| &relation.helper, " (yet to accept)");
    let ready = status.helpers.iter().filter(|each| each.state == RelationState::Accepted).count();
    let needed = text::count(status.helpers_needed, "helper");
    if ready < status.helpers_needed.into() {
        lines.push(format!("too few: a vouching takes {needed}"));
    } else if status.helpers_needed > 1 {
        lines.push(format!("a vouching takes {needed}"));
    }
    lines
}

fn askers(status: &reply::Status) -> Vec<String> {
    let pending = " (asked; answer with vouchctl accept or decline)";
    let mut lines = by_state(&status.askers, |relation| &relation.asker, pending);
    match status.may_help {
        MayHelp::Nobody => lines.push("not allowed to help anyone".to_owned()),
        MayHelp::Groups if !status.peer_groups.is_empty() => {
            lines.push(format!("may accept anyone in {}", text::list(&status.peer_groups)));
        }
        MayHelp::Groups | MayHelp::Selected => {}
    }
    lines
}

fn practice(status: &reply::Status) -> Vec<String> {
    let line = |lead: &str, who: &Login, relation: &Relation| {
        Some(format!("{lead} {who} on {}", day(relation.practised_at?)))
    };
    let mut lines: Vec<_> =
        status.helpers.iter().filter_map(|it| line("with", &it.helper, it)).collect();
    if lines.is_empty() && status.helpers.iter().any(|it| it.state == RelationState::Accepted) {
        lines.push(format!(
            "none yet; a helper runs: vouchctl vouch {} --for practice",
            status.user
        ));
    }
    lines.extend(status.askers.iter().filter_map(|it| line("as helper for", &it.asker, it)));
    lines
}

fn lock_lines(locks: &reply::Locks) -> Vec<String> {
    let both = [("tokens", &locks.token), ("temporary password", &locks.temporary_password)];
    let sources = locks
        .sources
        .iter()
        .map(|each| format!("source refused until {}: {}", each.until.local(), each.source));
    let unshown = locks.source_count.saturating_sub(locks.sources.len());
    let more = (unshown > 0).then(|| format!("and {}", text::count(unshown, "more source")));
    let hosts = locks
        .hosts
        .iter()
        .filter_map(|(host, lock)| lock_line((&format!("PIN alone on {host}"), lock)));
    both.into_iter().filter_map(lock_line).chain(hosts).chain(sources).chain(more).collect()
}

fn lock_line((what, lock): (&str, &Lock)) -> Option<String> {
    match (lock.locked_until, lock.failures) {
        (Some(until), _) => Some(format!("{what} locked until {}", until.local())),
        (None, 0) => None,
        (None, count) => Some(format!("{what} not locked; {}", text::count(count, "failure"))),
    }
}

fn mail(status: &reply::Status) -> String {
    match (&status.email, status.mail) {
        (Some(address), true) => address.clone(),
        (None, true) => "no address is set".to_owned(),
        (Some(address), false) => format!("not set up, so nothing is sent to {address}"),
        (None, false) => "not set up; notices show at login and in vouchctl log".to_owned(),
    }
}
