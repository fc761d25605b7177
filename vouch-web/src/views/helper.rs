//! The helper's pages.

use std::time::SystemTime;

use axum::response::Response;
use maud::{Markup, html};
use vouch_proto::Failure;
use vouch_proto::reply::{Agreement, Askers, Ending, Vouchcode, VouchingEnd};
use vouch_types::{Contact, Login, Purpose, Time, text};

use super::fields::{self, Field, hidden, menu};
use super::layout::{Page, moment, words};
use super::picture;
use crate::visit::Visit;

fn contact_words(contact: Contact) -> &'static str {
    match contact {
        Contact::Email => "E-mail",
        Contact::Phone => "Telephone",
        Contact::CallBack => "Telephone, and I will call back",
        Contact::Video => "Video call",
        Contact::InPerson => "In person",
        Contact::Other => "Other, such as chat",
    }
}

pub fn purpose_words(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::Token => "A temporary password",
        Purpose::Practice => "Practice only",
        Purpose::Pin => "A new PIN",
        Purpose::Replacement => "A new token",
    }
}

pub fn form(visit: &Visit, purposes: &[Purpose], failure: Option<&Failure>) -> Response {
    let contacts: Vec<_> = Contact::ALL.iter().map(|c| (c.word(), contact_words(*c))).collect();
    let purposes: Vec<_> = purposes.iter().map(|p| (p.word(), purpose_words(*p))).collect();
    Page::titled("Help a colleague").after(failure).with(html! {
        p { "Vouch only for someone whose voice or face you recognise, and only on your own device." }
        (fields::form(visit, "/vouch", html! {
            fieldset {
                legend { "Who is asking" }
                (Field::colleague("asker", "Asker's login", visit.form.get("asker")))
                (menu(visit, "contact", "How did they reach you?", &contacts))
                @if purposes.len() > 1 {
                    (menu(visit, "purpose", "What do they need?", &purposes))
                } @else {
                    (hidden("purpose", Purpose::Token.word()))
                }
            }
            (proof(visit))
            button name="brief" value="yes" { "Continue" }
        }))
        p.aside { a href="/release" { "End a colleague's hold" } }
    })
}

/// It comes last in a form, so that the tokencode is still fresh when the form is sent.
fn proof(visit: &Visit) -> Markup {
    html! {
        fieldset {
            legend { "You" }
            (Field::login(visit, "login"))
            (Field::pin())
            (Field::tokencode())
        }
    }
}

pub fn release_form(visit: &Visit, failure: Option<&Failure>) -> Response {
    Page::titled("End a hold").after(failure).with(html! {
        p {
            "If another helper vouched for a colleague and it is on hold, you can end the wait. "
            "Be as sure who it is as if you were vouching."
        }
        (fields::form(visit, "/release", html! {
            fieldset {
                legend { "Who is waiting" }
                (Field::colleague("asker", "Asker's login", visit.form.get("asker")))
            }
            (proof(visit))
            button { "Continue" }
        }))
    })
}

pub fn vouchcode(visit: &Visit, code: &Vouchcode) -> Response {
    let left = code.expires_at.since(SystemTime::now().into()).millis();
    let head = html! {
        script src="/wait.js" defer {}
        noscript { meta http-equiv="refresh" content="10"; }
    };
    Page::titled(format!("Read this to {}", code.asker)).head(head).with(html! {
        p {
            "Say it aloud; never send it in writing. It is for "
            (purpose_words(code.purpose).to_lowercase()) "."
        }
        (picture::vouchcode(code))
        p.countdown {
            span #left role="timer" data-millis=(left) {
                (format!("{}:{:02}", left / 60_000, left / 1000 % 60))
            }
            " left"
        }
        p.aside { "Until " (moment(code.expires_at)) br; "This page will show what happens." }
        ul.note { @for note in &code.notes { li { (words(note)) } } }
        (fields::form(visit, "", html! { button.danger { "Withdraw this code" } }))
    })
}

pub fn outcome(asker: &Login, end: &VouchingEnd) -> Response {
    if let Some(until) = end.held_until {
        return held(asker, until);
    }
    let title = match end.ending {
        Ending::Completed if end.practice => "The practice worked".into(),
        Ending::Completed => format!("{asker} has used the code"),
        Ending::Failed => "The vouching failed".into(),
        Ending::Withdrawn => "The code is withdrawn".into(),
        Ending::Expired => "The code has expired".into(),
    };
    let completed = end.ending == Ending::Completed;
    Page::titled(title).with(html! {
        p.good[completed].note[!completed] #outcome role="status" { (end.message) }
        @if end.practice {
            p { "Thank you for helping. In earnest your steps are the same." }
        } @else if completed {
            p {
                "Thank you for helping. If you now doubt that it was " (asker) ", choose "
                em { "This was not me" } " in " a href="/account" { "your log" } "."
            }
        } @else {
            (again())
        }
    })
}

fn held(asker: &Login, until: Time) -> Response {
    Page::titled("The vouching is on hold").with(html! {
        p.note #outcome role="status" {
            "The code was right. What it gives starts to work at " (moment(until)) "."
        }
        p { "An administrator, or another of " (asker) "'s helpers, can end the hold sooner." }
        p {
            "If you now doubt that it was " (asker) ", report the call from "
            a href="/account#report" { "your account" } ". That takes your vouching back."
        }
    })
}

pub fn lost(asker: &Login) -> Response {
    let warning =
        format!("The code for {asker} has not been withdrawn, and may work until it expires.");
    Page::titled("Contact with Vouch was lost").warning(Some(&warning)).with(html! {
        p { a href="/account" { "Your log" } " will show what became of it." }
        (again())
    })
}

pub fn forgotten() -> Response {
    Page::titled("This vouchcode is no longer shown").with(html! {
        p {
            "Only the browser that asked for a code can see it, and not for long. "
            a href="/account" { "Your log" } " shows what became of it."
        }
        (again())
    })
}

fn again() -> Markup {
    html! { a.button.quiet href="/vouch" { "Get a new vouchcode" } }
}

pub fn agreement(visit: &Visit, agreement: &Agreement, failure: Option<&Failure>) -> Response {
    Page::titled("Agree to be a helper").after(failure).with(html! {
        section.agreement aria-label="The agreement" { (prose(&agreement.text)) }
        (fields::form(visit, "/accept", html! {
            (hidden("agreement", &agreement.digest))
            (Field::colleague("asker", "Asker's login", visit.form.get("asker"))
                .hint("The colleague whom you would help."))
            (Field::login(visit, "helper"))
            (Field::pin())
            (Field::tokencode())
            button name="decision" value="accept" { "Accept" }
            button.quiet name="decision" value="decline" { "Decline" }
        }))
    })
}

/// Text that was wrapped for a terminal, set free to wrap on a phone. A blank line or a list
/// marker starts a new paragraph.
fn prose(text: &str) -> Markup {
    let is_marker = |word: &str| {
        let number = word.strip_suffix(['.', ')']).is_some_and(|n| n.parse::<u8>().is_ok());
        number || matches!(word, "-" | "*" | "•")
    };
    let starts_item = |line: &str| line.split_whitespace().next().is_some_and(is_marker);
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let paragraphs = lines.chunk_by(|_, next| !next.is_empty() && !starts_item(next));
    html! {
        @for paragraph in paragraphs.map(|lines| lines.join(" ")).filter(|p| !p.is_empty()) {
            p.item[starts_item(&paragraph)] { (words(paragraph.trim_start())) }
        }
    }
}

pub fn accepted(decided: &Askers) -> Response {
    Page::titled("Thank you").with(html! {
        p.good role="status" { "You are now a helper for " (text::list(&decided.askers)) "." }
        p { "When they call, open " a href="/vouch" { "Help a colleague" } " on your own device." }
    })
}

pub fn declined(decided: &Askers) -> Response {
    Page::titled("You have declined").with(html! {
        p.note role="status" { "You are not a helper for " (text::list(&decided.askers)) "." }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agreement_is_unwrapped_but_keeps_its_paragraphs_and_items() {
        assert_eq!(
            prose("I agree\r\nto <this>:\r\n\r\n1. One\r\n   thing.\r\n- `Two`.\r\n\r\nEnd`\r\n").0,
            "<p class=\"\">I agree to &lt;this&gt;:</p><p class=\"item\">1. One thing.</p>\
             <p class=\"item\">- <code>Two</code>.</p><p class=\"\">End`</p>"
        );
    }
}
