//! The login page, and the asker's steps up to the vouchcode.

use axum::response::Response;
use maud::{Markup, html};
use vouch_proto::Failure;
use vouch_types::{Login, Purpose, text};

use super::fields::{Field, form, hidden, username};
use super::helper::purpose_words;
use super::layout::Page;
use crate::form::Form;
use crate::visit::Visit;

/// The most that a policy can ask for. It bounds the page that a stranger's form can make.
const MOST_HELPERS: usize = 8;

/// The factor that the asker lacks.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Token,
    Pin,
}

impl Missing {
    pub fn of(form: &Form) -> Self {
        if form.get("missing") == Self::Pin.word() { Self::Pin } else { Self::Token }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Pin => "pin",
        }
    }
}

pub fn named_helpers(form: &Form) -> Vec<&str> {
    let names = form.all("helper").map(str::trim).filter(|name| !name.is_empty());
    names.take(MOST_HELPERS).collect()
}

const MOST_HELPERS_SHOWN: usize = 12;

pub fn login(visit: &Visit, offer_new_pin: bool, failure: Option<&Failure>) -> Response {
    let known = !visit.form.get("login").is_empty();
    let passcode = Field::secret("passcode", "Passcode", "one-time-code")
        .hint("The code that your token shows, or your temporary password.");
    Page::titled("Log in").after(failure).with(html! {
        (form(visit, "/", html! {
            (Field::login(visit, "login").focus(!known))
            (Field::pin().focus(known))
            (passcode.optional(true))
            button { "Log in" }
        }))
        a.button.quiet href="/help" { "Forgot or lost my token" }
        p.aside {
            @if offer_new_pin { a href="/help?missing=pin" { "Forgot my PIN" } br; }
            "New here? Type your invitation as the PIN."
        }
    })
}

pub fn pin_needs_an_admin() -> Response {
    Page::titled("Forgot your PIN?").with(html! {
        p { "Here a helper cannot replace a forgotten PIN. Ask your administrator to reset your account." }
        a.button.quiet href="/" { "Go to the login page" }
    })
}

pub fn who(visit: &Visit, failure: Option<&Failure>) -> Response {
    let missing = Missing::of(&visit.form);
    let (title, needed) = match missing {
        Missing::Token => ("Forgot or lost your token?", "your PIN"),
        Missing::Pin => ("Forgot your PIN?", "your token"),
    };
    Page::titled(title).step("Step 1 of 4").after(failure).with(html! {
        p {
            "A colleague who knows you can vouch for you. You need " (needed)
            ", and a few minutes of their time."
        }
        (form(visit, "/help", html! {
            (hidden("missing", missing.word()))
            (Field::login(visit, "login").focus(true))
            button { "Continue" }
        }))
    })
}

pub fn instructions(visit: &Visit, helpers: &[Login], most_helpers: u8) -> Response {
    let shown = helpers.iter().take(MOST_HELPERS_SHOWN).map(Login::to_string);
    let unshown = helpers.len().checked_sub(MOST_HELPERS_SHOWN).filter(|more| *more > 0);
    let names = text::list(shown.chain(unshown.map(|more| format!("{more} more"))));
    Page::titled("Call a helper").step("Step 2 of 4").with(html! {
        ol.steps {
            li {
                strong { "Phone one of your helpers, or go and see them." }
                " Never ask by e-mail or chat: they must recognise you."
                @if !helpers.is_empty() { " You can ask " (names) "." }
            }
            li {
                "They open " em { "Help a colleague" } " on their own device, or run "
                code { "vouchctl vouch" } "."
                @if Missing::of(&visit.form) == Missing::Pin {
                    " They must choose " em { (purpose_words(Purpose::Pin)) } ", or add "
                    code { "--for pin" } "."
                }
            }
            li { "They read you a vouchcode. Never tell them your PIN." }
        }
        (form(visit, "/help/code", html! {
            (carried(visit))
            (Field::colleague("helper", "Helper's login", ""))
            @for number in 2..=usize::from(most_helpers) {
                (Field::colleague("helper", &format!("Helper {number}'s login"), "")
                    .hint("Only if your account needs this many helpers.")
                    .number(number)
                    .optional(true))
            }
            button { "Continue" }
        }))
        p.aside { "Take your time: this page does not expire." }
    })
}

pub fn vouchcodes(visit: &Visit, failure: Option<&Failure>) -> Response {
    let (title, factor) = match Missing::of(&visit.form) {
        Missing::Token => ("Enter your PIN and vouchcode", Field::pin()),
        Missing::Pin => ("Enter your tokencode and vouchcode", Field::tokencode()),
    };
    Page::titled(title).step("Step 3 of 4").after(failure).with(html! {
        p { "Use your own device. A vouchcode has one try, so type with care." }
        (form(visit, "/help/check", html! {
            (carried(visit))
            (factor.focus(true))
            @for (helper, number) in named_helpers(&visit.form).into_iter().zip(1..) {
                (hidden("helper", helper))
                (Field::vouchcode(&format!("Vouchcode from {helper}")).number(number))
            }
            button { "Continue" }
        }))
        p.aside {
            a href={ "/help?missing=" (Missing::of(&visit.form).word()) } { "Start again" }
        }
    })
}

/// The answers of the first step.
fn carried(visit: &Visit) -> Markup {
    html! {
        (username(visit.form.get("login")))
        (hidden("missing", Missing::of(&visit.form).word()))
    }
}
