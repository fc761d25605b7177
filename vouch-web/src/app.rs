//! Everything that is kept between requests, and the site's map.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::{MethodRouter, get, post};

use crate::daemon::Daemon;
use crate::guard::{self, Answer};
use crate::options::Options;
use crate::pages::{accept, account, ceremony, help, login, vouch};
use crate::seats::Seats;
use crate::source::Proxies;
use crate::table::{Limits, Table};
use crate::views::layout::trouble;

pub struct App {
    pub daemon: Daemon,
    pub proxies: Proxies,
    pub requests: Seats,
    pub answers: Table<Answer>,
    // Only someone whose secrets the daemon has accepted gets an entry in the next three.
    pub sessions: Table<login::Session>,
    pub ceremonies: Table<ceremony::Stage>,
    pub vouchings: Table<vouch::Vouching>,
}

impl App {
    pub fn new(options: Options) -> Self {
        Self {
            daemon: Daemon::new(options.socket),
            proxies: Proxies::new(&options.trusted_proxy),
            requests: Seats::new(Limits { total: 128, per_source: 16 }),
            answers: Table::new(Limits { total: 256, per_source: 32 }),
            sessions: Table::new(Limits { total: 1024, per_source: 128 }),
            ceremonies: Table::new(Limits { total: 64, per_source: 16 }),
            vouchings: Table::new(Limits { total: 64, per_source: 16 }),
        }
    }

    /// Wipes expired secrets and hangs up abandoned conversations, even when nobody visits.
    pub async fn keep_sweeping(&self) {
        loop {
            tokio::time::sleep(Duration::from_secs(10)).await;
            self.answers.sweep();
            self.sessions.sweep();
            self.ceremonies.sweep();
            self.vouchings.sweep();
        }
    }

    /// No `get` changes anything.
    pub fn router(self: Arc<Self>) -> Router {
        Router::new()
            .route("/", get(login::form).post(login::log_in))
            .route("/logout", post(login::log_out))
            .route("/help", get(help::form).post(help::instructions))
            .route("/help/code", get(help::restart).post(help::vouchcode_form))
            .route("/help/check", get(help::restart).post(help::check))
            .route("/continue", get(ceremony::show).post(ceremony::answer))
            .route("/vouch", get(vouch::form).post(vouch::issue))
            .route("/vouch/{id}", get(vouch::show).post(vouch::withdraw))
            .route("/vouch/{id}/state", get(vouch::state))
            .route("/accept", get(accept::form).post(accept::decide))
            .route("/account", get(account::show).post(account::dispute))
            .route("/style.css", asset("text/css", include_str!("../assets/style.css")))
            .route("/wait.js", asset("text/javascript", include_str!("../assets/wait.js")))
            .route("/icon.svg", asset("image/svg+xml", include_str!("../assets/icon.svg")))
            .fallback(async || no_such_page(StatusCode::NOT_FOUND))
            .method_not_allowed_fallback(async || no_such_page(StatusCode::METHOD_NOT_ALLOWED))
            .layer(axum::middleware::from_fn_with_state(self.clone(), guard::guard))
            .with_state(self)
    }
}

fn asset(kind: &'static str, text: &'static str) -> MethodRouter<Arc<App>> {
    get(async move || ([(header::CONTENT_TYPE, kind)], text))
}

fn no_such_page(status: StatusCode) -> axum::response::Response {
    trouble(status, "No such page", "Check the address, or start again from the login page.")
}
