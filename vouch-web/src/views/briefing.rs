//! The briefing, and what comes of the helper's decision.

use axum::response::Response;
use maud::{Markup, html};
use vouch_proto::Failure;
use vouch_proto::reply::Released;
use vouch_types::Span;

use super::fields::form;
use super::layout::Page;
use crate::kept::{Briefed, DECIDE_WITHIN, Errand};
use crate::visit::Visit;

pub fn briefing(visit: &Visit, Briefed { asker, errand, briefing, .. }: &Briefed) -> Response {
    let (step, effect) = match errand {
        Errand::Vouch => ("Before you vouch", "Going on shows the vouchcode."),
        Errand::Release => ("Before you end the hold", "Going on ends the hold at once."),
    };
    // The daemon's lines start with one for each report.
    let (warnings, facts) =
        briefing.lines.split_at(briefing.reports.len().min(briefing.lines.len()));
    let number = briefing.phone.as_deref().unwrap_or_default();
    let unbroken = number.replace(' ', "\u{a0}");
    Page::titled(format!("Is it really {asker}?")).step(step).with(html! {
        section #briefing aria-label="What bears on this call" {
            @for warning in warnings { p.alert { (warning) } }
            ul.rows { @for fact in facts { li { (fact.replace(number, &unbroken)) } } }
            @if !number.is_empty() {
                a.button.quiet href={ "tel:" (dialled(number)) } { "Ring " (number) }
            }
        }
        (form(visit, "", html! {
            // After a report, going on must not look like the thing to do.
            button.quiet[!warnings.is_empty()] name="decision" value="yes" { "Go on" }
            button.danger name="decision" value="report" { "Report this call" }
            button.quiet name="decision" value="no" { "Stop" }
        }))
        p.aside {
            (effect) " A report warns " (asker) "'s other helpers, and locks nobody out. "
            "Please decide within " (Span::from(DECIDE_WITHIN)) "."
        }
    })
}

/// What a phone should dial. An extension's digits must not run on into the number's.
fn dialled(number: &str) -> String {
    let number = if number.starts_with('+') { &number.replace("(0)", "") } else { number };
    let main = number.chars().take_while(|c| !c.is_alphabetic());
    main.filter(|c| c.is_ascii_digit() || *c == '+').collect()
}

fn way_back(errand: Errand) -> Markup {
    let path = if errand == Errand::Vouch { "/vouch" } else { "/release" };
    html! { a.button.quiet href=(path) { "Start again" } }
}

pub fn stopped(errand: Errand, message: &str) -> Response {
    let title =
        if errand == Errand::Vouch { "No code was given" } else { "You did not end the hold" };
    Page::titled(title).with(html! {
        p.note #outcome role="status" { (message) }
        (way_back(errand))
    })
}

pub fn failed(errand: Errand, failure: &Failure) -> Response {
    Page::titled("That did not work").after(Some(failure)).with(way_back(errand))
}

pub fn over(warning: Option<&str>) -> Response {
    Page::titled("This briefing is over").warning(warning).with(html! {
        p {
            "It has been answered, or it waited too long. If you doubt the caller, you can still "
            "report the call from " a href="/account#report" { "your account" } "."
        }
        (way_back(Errand::Vouch))
    })
}

pub fn released(Released { asker, .. }: &Released) -> Response {
    Page::titled("The hold is over").with(html! {
        p.good #outcome role="status" { (asker) " can log in now." }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_dialled_without_its_spacing_trunk_prefix_or_extension() {
        assert_eq!(dialled("+44 (0)20 7946-0123"), "+442079460123");
        assert_eq!(dialled("(0)20 7946 0123"), "02079460123");
        assert_eq!(dialled("+1 (202) 555.0123 ext. 45"), "+12025550123");
    }
}
