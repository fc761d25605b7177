//! The pages that follow an accepted vouchcode or invitation.

use axum::response::Response;
use maud::{Markup, html};
use vouch_proto::{Failure, Prompt, Show};
use vouch_types::Span;

use super::fields::{Field, form, username};
use super::layout::{Page, moment, words};
use super::picture;
use crate::daemon::Told;
use crate::kept::{ANSWER_WITHIN, NewToken, Question};
use crate::visit::Visit;

pub fn question(visit: &Visit, question: &Question) -> Response {
    let (page, fields) = match question.prompt {
        Prompt::NewPassword => (
            Page::titled("Choose a temporary password").step("Step 4 of 4"),
            html! {
                p { "It stands in for your token for a while. Keep it from everyone, your helper too." }
                (Field::secret("password", "New temporary password", "new-password").focus(true))
                (Field::secret("repeat", "Repeat temporary password", "new-password"))
            },
        ),
        Prompt::NewPin => (
            Page::titled("Choose a PIN"),
            html! {
                p { "It may hold any characters. Pick one that a colleague could not guess." }
                (Field::secret("new_pin", "New PIN", "new-password").focus(true))
                (Field::secret("repeat", "Repeat new PIN", "new-password"))
            },
        ),
        Prompt::NewTokencode => (
            Page::titled("Set up your token"),
            html! {
                @if let Some(token) = &question.new_token { (new_token(token)) }
                (Field::tokencode().focus(question.new_token.is_none()))
            },
        ),
        _ => (
            Page::titled("One more question"),
            html! { (Field::secret("answer", &question.text, "off").focus(true)) },
        ),
    };
    let warning = question.conversation.told.iter().rfind(|told| told.warning);
    page.warning(warning.map(|told| told.text.as_str())).with(html! {
        (form(visit, "", html! {
            (username(question.user.as_str()))
            (fields)
            button { "Continue" }
        }))
        p.aside { "Please answer within " (Span::from(ANSWER_WITHIN)) "." }
    })
}

fn new_token(token: &NewToken) -> Markup {
    html! {
        p { "Scan this with an authenticator app, or type the key into it." }
        (picture::qr_code(&token.uri))
        p.key { code #key { (token.key) } }
    }
}

pub fn finished(told: &[Told]) -> Response {
    Page::titled("You are in").step("Done").with(html! {
        @for told in told {
            @if let Some(Show::TemporaryPassword { expires_at }) = told.show {
                p.good #expiry { "Your temporary password works until " (moment(expires_at)) "." }
                p {
                    "Until then, give your PIN as usual, and the temporary password wherever you "
                    "are asked for a passcode."
                }
                p { "If your token may be stolen, run " code { "vouchctl token lost" } " once you have a shell." }
            } @else {
                p.good[!told.warning].alert[told.warning] { (words(&told.text)) }
            }
        }
        @if told.is_empty() {
            p.good { "From now on, log in with your PIN and the code that your token shows." }
        }
        a.button href="/account" { "Go to my account" }
    })
}

pub fn not_logged_in(told: &Told) -> Response {
    if !matches!(told.show, Some(Show::Held { .. })) {
        return Page::titled("The practice worked").step("Done").with(html! {
            p.good #outcome role="status" { "Everything that you typed was right." }
            p {
                "In earnest you would now choose a temporary password. Nothing has changed: log in "
                "with your token as usual."
            }
            a.button href="/" { "Go to the login page" }
        });
    }
    let (why, rest) = told.text.split_once('\n').unwrap_or((&told.text, ""));
    Page::titled("Now there is a wait").step("On hold").with(html! {
        p.note #outcome role="status" { (words(why)) }
        @for line in rest.lines() { p { (words(line)) } }
        p.aside {
            "You can close this page. A helper with no terminal chooses "
            em { "Help a colleague" } ", then " em { "End a colleague's hold" } "."
        }
        a.button.quiet href="/" { "Go to the login page" }
    })
}

pub fn ended(failure: Option<&Failure>) -> Response {
    Page::titled("This step is over").after(failure).with(html! {
        p {
            "If you finished it, you can log in. If not, start again: a vouchcode works once, "
            "so ask your helper for a new one."
        }
        a.button href="/" { "Go to the login page" }
    })
}
