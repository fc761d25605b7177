//! The site's map.

use std::sync::Arc;

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::{MethodRouter, get, post};

use crate::app::App;
use crate::guard;
use crate::pages::{accept, account, briefing, ceremony, help, login, release, vouch};
use crate::views::layout::trouble;

/// No `get` changes anything.
pub fn router(app: Arc<App>) -> Router {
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
        .route("/briefing/{id}", get(briefing::show).post(briefing::decide))
        .route("/release", get(release::form).post(release::brief))
        .route("/report", get(account::back).post(account::report))
        .route("/accept", get(accept::form).post(accept::decide))
        .route("/account", get(account::show).post(account::dispute))
        .route("/style.css", asset("text/css", include_str!("../assets/style.css")))
        .route("/wait.js", asset("text/javascript", include_str!("../assets/wait.js")))
        .route("/icon.svg", asset("image/svg+xml", include_str!("../assets/icon.svg")))
        .fallback(async || no_such_page(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(async || no_such_page(StatusCode::METHOD_NOT_ALLOWED))
        .layer(axum::middleware::from_fn_with_state(app.clone(), guard::guard))
        .with_state(app)
}

fn asset(kind: &'static str, text: &'static str) -> MethodRouter<Arc<App>> {
    get(async move || ([(header::CONTENT_TYPE, kind)], text))
}

fn no_such_page(status: StatusCode) -> axum::response::Response {
    trouble(status, "No such page", "Check the address, or start again from the login page.")
}
