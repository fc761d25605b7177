//! Logging in and out.

use std::time::Duration;

use axum::response::{IntoResponse, Redirect, Response};
use vouch_proto::reply::{Authenticated, Nothing};
use vouch_proto::{Failure, Hello, Prompt, Request};
use vouch_types::{Login, Purpose};

use super::ceremony;
use crate::daemon::{self, Conversation, Cue};
use crate::kept::Session;
use crate::views;
use crate::visit::Visit;

const COOKIE: &str = "session";
/// As long as the daemon honours a pass.
const SESSION_LIFE: Duration = Duration::from_secs(15 * 60);

impl Session {
    pub fn of(visit: &Visit) -> Option<Self> {
        visit.app.sessions.look(&visit.visitor.cookie(COOKIE)?, Self::clone)
    }

    pub fn hello(&self, visit: &Visit, request: Request) -> Hello {
        let hello = daemon::hello(&visit.visitor, Some(&self.user), request);
        Hello { pass: Some(self.pass.clone()), ..hello }
    }

    /// Replaces whatever session this browser had, and sends it to `next`.
    pub async fn begin(visit: &Visit, proof: Authenticated, next: &str) -> Response {
        Self::end(visit).await;
        let Some(pass) = proof.pass else { return Redirect::to(next).into_response() };
        let session = Self { user: proof.user, pass };
        let key = visit.app.sessions.add(visit.visitor.source(), SESSION_LIFE, session);
        visit.visitor.set_cookie(COOKIE, &key, Redirect::to(next))
    }

    pub async fn end(visit: &Visit) {
        let session = visit.visitor.cookie(COOKIE).and_then(|key| visit.app.sessions.take(&key));
        if let Some(session) = session {
            // If the daemon cannot be told, the only copy of the pass is gone all the same.
            let hello = session.hello(visit, Request::LogOut);
            let _ = visit.app.daemon.call::<Nothing>(&hello, &[]).await;
        }
    }
}

/// Opens the daemon's login conversation, of which the ceremony is a branch.
pub async fn authenticate(visit: &Visit, user: &Login) -> Result<Conversation, Failure> {
    let request =
        Request::Authenticate { pass_unenrolled: false, single_prompt: false, want_pass: true };
    visit.app.daemon.open(&daemon::hello(&visit.visitor, Some(user), request)).await
}

pub async fn form(visit: Visit) -> Response {
    show_form(&visit, None).await
}

pub async fn show_form(visit: &Visit, failure: Option<&Failure>) -> Response {
    let purposes = visit.app.daemon.purposes(&visit.visitor).await.unwrap_or_default();
    views::asker::login(visit, purposes.contains(&Purpose::Pin), failure)
}

pub async fn log_in(visit: Visit) -> Response {
    match try_login(&visit).await {
        Ok(page) => page,
        Err(failure) => show_form(&visit, Some(&failure)).await,
    }
}

async fn try_login(visit: &Visit) -> Result<Response, Failure> {
    let user = visit.form.login("login")?;
    let mut conversation = authenticate(visit, &user).await?;
    let answers =
        [(Prompt::Pin, visit.form.get("pin")), (Prompt::Passcode, visit.form.get("passcode"))];
    match conversation.follow(&answers).await? {
        Cue::Done(reply) => Ok(Session::begin(visit, daemon::decode(reply)?, "/account").await),
        // Someone typed `help`, as they would at a terminal.
        Cue::Asked { prompt: Prompt::MissingFactor | Prompt::Helper, .. } => {
            Ok(Redirect::to("/help").into_response())
        }
        // An invitation, which leads through enrolment.
        cue => ceremony::go_on(visit, user, conversation, cue, None).await,
    }
}

pub async fn log_out(visit: Visit) -> Response {
    Session::end(&visit).await;
    visit.visitor.clear_cookie(COOKIE, Redirect::to("/"))
}
