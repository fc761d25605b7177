//! My account.

use axum::response::Response;
use maud::{Markup, html};
use vouch_proto::Failure;
use vouch_proto::reply::{
    Disputed, LogLine, Relation, RelationState, Reported, Status, Token, TokenState,
};
use vouch_types::{Kind, text};

use super::fields::{Field, form};
use super::layout::{Page, moment};
use crate::visit::Visit;

/// A stretch of the log, newest first.
pub struct LogPage {
    pub lines: Vec<LogLine>,
    /// How many newer lines come before these.
    pub skipped: u32,
    pub has_older: bool,
}

/// Names and lists can be long, so each list stops at a weight, and the page stays under 50 KB.
const LIST_BYTES: usize = 5_000;
const LOG_BYTES: usize = 16_000;

pub fn account(
    visit: &Visit,
    status: &Status,
    log: &LogPage,
    failure: Option<&Failure>,
) -> Response {
    // Those who wait for an answer must not be the ones cut off.
    let mut askers: Vec<&Relation> = status.askers.iter().collect();
    askers.sort_by_key(|relation| relation.state != RelationState::Pending);
    Page::titled("My account").wide().after(failure).with(html! {
        div.who {
            p {
                "Logged in as " strong #user { (status.user) }
                @if let Some(email) = &status.email { " (" (email) ")" }
                small #phone {
                    @if let Some(number) = &status.phone { "Helpers call you back on " (number) }
                    @else { "You have no number on record." }
                }
            }
            (form(visit, "/logout", html! { button.quiet.small { "Log out" } }))
        }
        @if status.disputed {
            p.alert { "Vouching has been stopped by a dispute. An administrator can clear it." }
        }
        @if let Some(password) = &status.temporary_password {
            p.note { "You have a temporary password until " (moment(password.expires_at)) "." }
        }
        @if let Some(until) = status.held_until {
            p.note #hold {
                "A vouching for you is on hold until " (moment(until)) ". If you did not ask for "
                "it, choose " em { "This was not me" } " in " a href="#log" { "your log" }
                ". Logging in again with your token cancels it too."
            }
        }
        div.columns {
            section #helpers {
                h2 { "My helpers" }
                p.hint { "Getting back in takes " (text::count(status.helpers_needed, "helper")) "." }
                (list(status.helpers.iter().map(helper), "Nobody yet. Ask your administrator."))
                @if status.helpers.iter().any(is_accepted) && status.helpers.iter().all(|it| it.practised_at.is_none()) {
                    p.hint {
                        "You have not practised yet. Ask a helper for a practice code, and "
                        a href="/help" { "try the steps" } "."
                    }
                }
            }
            section #askers {
                h2 { "My askers" }
                p.hint { "The colleagues you can vouch for." }
                (list(askers.into_iter().map(asker), "Nobody yet."))
                @if !status.peer_groups.is_empty() {
                    p.hint {
                        "You may also " a href=(link("/accept", &[("helper", status.user.as_str())])) { "accept" }
                        " anyone in " (text::clean(&text::list(&status.peer_groups), 200)) "."
                    }
                }
            }
        }
        @if status.askers.iter().any(is_accepted) { (report_form(visit)) }
        section #tokens {
            h2 { "My tokens" }
            (list(status.tokens.iter().map(token), "None."))
        }
        section #log {
            h2 { "My log" }
            (log_page(visit, log))
        }
    })
}

fn is_accepted(relation: &Relation) -> bool {
    relation.state == RelationState::Accepted
}

fn report_form(visit: &Visit) -> Markup {
    html! {
        section #report {
            h2 { "Doubt a caller?" }
            p.hint { "A report takes back your code, warns the other helpers, and locks nobody out." }
            (form(visit, "/report", html! {
                (Field::colleague("asker", "Login that the caller claimed", visit.form.get("asker")))
                button.danger { "Report this call" }
            }))
        }
    }
}

/// The leading rows that fit in `bytes`, and at least one.
fn within(bytes: usize, rows: impl Iterator<Item = Markup>) -> Vec<Markup> {
    let mut used = 0;
    let fits = |row: &Markup| {
        let first = used == 0;
        used += row.0.len();
        first || used <= bytes
    };
    rows.take_while(fits).collect()
}

fn list(rows: impl ExactSizeIterator<Item = Markup>, when_empty: &str) -> Markup {
    let total = rows.len();
    let rows = within(LIST_BYTES, rows);
    html! {
        ul.rows {
            @for row in &rows { (row) }
            @if total == 0 { li.hint { (when_empty) } }
            @if total > rows.len() {
                li.hint { span { "And " (total - rows.len()) " more: " code { "vouchctl status" } " lists all." } }
            }
        }
    }
}

fn link(path: &str, query: &[(&str, &str)]) -> String {
    format!(
        "{path}?{}",
        form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish()
    )
}

fn badge(state: RelationState) -> Markup {
    let words = match state {
        RelationState::Proposed => "awaits approval",
        RelationState::Pending => "not yet accepted",
        RelationState::Accepted => "accepted",
        RelationState::Declined => "declined",
        RelationState::Lapsed => "lapsed",
    };
    html! { span.badge.on[state == RelationState::Accepted] { (words) } }
}

fn practice(relation: &Relation) -> Markup {
    html! { @if let Some(time) = relation.practised_at { small { "Practised " (moment(time)) } } }
}

fn helper(relation: &Relation) -> Markup {
    html! { li { span { (relation.helper) (practice(relation)) } (badge(relation.state)) } }
}

fn asker(relation: &Relation) -> Markup {
    let pair = [("helper", relation.helper.as_str()), ("asker", relation.asker.as_str())];
    html! {
        li {
            span { (relation.asker) (practice(relation)) }
            @if relation.state == RelationState::Pending {
                a href=(link("/accept", &pair)) { "Read and accept" }
            } @else {
                (badge(relation.state))
            }
        }
    }
}

fn token(token: &Token) -> Markup {
    let state = match token.state {
        TokenState::Active => "active",
        TokenState::Suspended => "suspended",
        TokenState::Expired => "expired",
        TokenState::NotYetValid => "not yet valid",
    };
    html! {
        li {
            span {
                code { (token.serial) }
                @if let Some(description) = &token.description { " " (description) }
                small {
                    @if let Some(left) = token.codes_left {
                        (text::count(left, "backup code")) " left"
                    } @else {
                        (token.kind.to_uppercase())
                    }
                    @if let Some(time) = token.last_used { ", last used " (moment(time)) }
                    @if let Some(time) = token.expires_at { ", valid until " (moment(time)) }
                }
            }
            span.badge.on[token.state == TokenState::Active] { (state) }
        }
    }
}

fn log_page(visit: &Visit, log: &LogPage) -> Markup {
    let rows = within(LOG_BYTES, log.lines.iter().map(log_line));
    let older = log.skipped as usize + rows.len();
    html! {
        (form(visit, "/account", html! { ol.rows.log { @for row in &rows { (row) } } }))
        p.paging {
            @if log.skipped > 0 { a href="/account#log" { "Newest entries" } }
            @if log.has_older || rows.len() < log.lines.len() {
                a href={ "/account?skip=" (older) "#log" } { "Older entries" }
            }
        }
    }
}

fn log_line(line: &LogLine) -> Markup {
    html! {
        li {
            span { small { (moment(line.entry.time)) } (line.text) }
            @if is_someones_act(line.entry.event.kind) {
                details {
                    summary { "This was not me" }
                    p {
                        "Reporting it ends any access that was vouched for, and stops further "
                        "vouching until an administrator has looked."
                    }
                    button.danger.small name="seq" value=(line.entry.seq) { "Report it" }
                }
            }
        }
    }
}

/// The rest are Vouch's own doing, or follow from a dispute.
fn is_someones_act(kind: Kind) -> bool {
    !matches!(
        kind,
        Kind::RefusalsSummarised
            | Kind::VouchcodeExpired
            | Kind::TemporaryPasswordEnded
            | Kind::HoldCancelled
            | Kind::ChainAlert
            | Kind::Disputed
            | Kind::DisputeCleared
    )
}

pub fn disputed(disputed: &Disputed) -> Response {
    Page::titled("Thank you for reporting it").with(html! {
        p.good role="status" {
            "The entry is marked as disputed. Any temporary password or open "
            "vouching of " (disputed.user) " has ended."
        }
        p { "Please tell your administrator now, by phone or in person." }
        a.button.quiet href="/account" { "Back to my account" }
    })
}

pub fn reported(reported: &Reported) -> Response {
    Page::titled("Thank you for reporting it").with(html! {
        p.good[reported.stands].alert[!reported.stands] #outcome role="status" { (reported.message) }
        a.button.quiet href="/account" { "Back to my account" }
    })
}
