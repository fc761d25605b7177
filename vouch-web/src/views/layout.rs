//! The frame around every page, and the pages that report trouble.

use std::borrow::Cow;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};
use vouch_proto::{Failure, Problem};
use vouch_types::Time;

pub struct Page<'a> {
    title: Cow<'a, str>,
    status: StatusCode,
    alert: Option<&'a str>,
    step: Option<&'a str>,
    head: Markup,
    wide: bool,
}

impl<'a> Page<'a> {
    pub fn titled(title: impl Into<Cow<'a, str>>) -> Self {
        let (title, head) = (title.into(), html! {});
        Self { title, status: StatusCode::OK, alert: None, step: None, head, wide: false }
    }

    /// Shows the daemon's message, which for a refusal is always the same. Its `cause` is never
    /// shown.
    pub fn after(self, failure: Option<&'a Failure>) -> Self {
        let Some(failure) = failure else { return self };
        Self { status: status_of(failure), alert: Some(&failure.message), ..self }
    }

    pub fn warning(self, alert: Option<&'a str>) -> Self {
        Self { alert, ..self }
    }

    /// A few words above the title that say where in a sequence this page is.
    pub fn step(self, step: &'a str) -> Self {
        Self { step: Some(step), ..self }
    }

    pub fn head(self, head: Markup) -> Self {
        Self { head, ..self }
    }

    pub fn wide(self) -> Self {
        Self { wide: true, ..self }
    }

    pub fn with(self, content: Markup) -> Response {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="color-scheme" content="light dark";
                    meta name="robots" content="noindex";
                    // A screen reader starts with the title.
                    title { @if self.alert.is_some() { "Problem: " } (self.title) " · Vouch" }
                    link rel="stylesheet" href="/style.css";
                    link rel="icon" href="/icon.svg";
                    (self.head)
                }
                body.wide[self.wide] {
                    header {
                        a.brand href="/" { img src="/icon.svg" alt="" width="28" height="28"; "Vouch" }
                        nav aria-label="Site" {
                            a href="/vouch" { "Help a colleague" }
                            a href="/account" { "My account" }
                        }
                    }
                    main {
                        @if let Some(step) = self.step { p.step { (step) } }
                        h1 { (self.title) }
                        @if let Some(alert) = self.alert { p.alert #alert role="alert" { (words(alert)) } }
                        (content)
                    }
                }
            }
        };
        (self.status, page).into_response()
    }
}

fn status_of(failure: &Failure) -> StatusCode {
    match failure.problem {
        Problem::Refused | Problem::Denied => StatusCode::FORBIDDEN,
        Problem::Invalid => StatusCode::BAD_REQUEST,
        Problem::Unavailable | Problem::Restarting | Problem::Unknown => {
            StatusCode::SERVICE_UNAVAILABLE
        }
    }
}

pub fn trouble(status: StatusCode, title: &str, why: &str) -> Response {
    Page { status, ..Page::titled(title) }.with(html! {
        p { (why) }
        a.button.quiet href="/" { "Go to the login page" }
    })
}

/// For a failure that has no form to go back to.
pub fn failure_page(failure: &Failure) -> Response {
    trouble(status_of(failure), "That did not work", &failure.message)
}

/// The daemon's text, which puts commands in backticks.
pub fn words(text: &str) -> Markup {
    let paired = text.matches('`').count().is_multiple_of(2);
    html! {
        @for (place, part) in text.split(|c| c == '`' && paired).enumerate() {
            @if place % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

/// In the server's time zone, which it names.
pub fn moment(time: Time) -> Markup {
    html! { time datetime=(time.whole_seconds()) { (time.local()) } }
}
