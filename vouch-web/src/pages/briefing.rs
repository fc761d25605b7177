//! What a helper should know before he vouches or ends a hold. The daemon waits while he decides.

use axum::extract::Path;
use axum::response::{Redirect, Response};
use vouch_proto::{Failure, Problem, Prompt, Show};
use vouch_types::Login;

use super::vouch;
use crate::daemon::{self, Conversation, Cue};
use crate::kept::{Briefed, DECIDE_WITHIN, Errand};
use crate::views;
use crate::visit::Visit;

/// One for each briefing, so that a tab answers the briefing that it shows.
fn cookie(id: &str) -> String {
    format!("briefing-{id}")
}

/// Keeps a conversation that has asked whether to go on, and sends the browser to its briefing.
pub fn keep(
    Visit { app, visitor, .. }: &Visit,
    asker: Login,
    errand: Errand,
    conversation: Conversation,
) -> Result<Response, Failure> {
    let briefing = conversation.told.iter().find_map(|told| match &told.show {
        Some(Show::Briefing(briefing)) => Some(briefing.clone()),
        _ => None,
    });
    let briefing = briefing.ok_or_else(daemon::unexpected)?;
    let briefed = Briefed { asker, errand, briefing, conversation };
    let key = app.briefings.add(visitor.source(), DECIDE_WITHIN, briefed);
    let id = u32::from_ne_bytes(crate::process::random()).to_string();
    let page = Redirect::to(&format!("/briefing/{id}"));
    Ok(visitor.set_brief_cookie(&cookie(&id), &key, DECIDE_WITHIN, page))
}

pub async fn show(Path(id): Path<String>, visit: Visit) -> Response {
    let page = visit.visitor.cookie(&cookie(&id)).and_then(|key| {
        visit.app.briefings.look(&key, |briefed| views::briefing::briefing(&visit, briefed))
    });
    page.unwrap_or_else(|| views::briefing::over(None))
}

pub async fn decide(Path(id): Path<String>, visit: Visit) -> Response {
    let briefed = visit.visitor.cookie(&cookie(&id)).and_then(|key| visit.app.briefings.take(&key));
    let Some(Briefed { errand, mut conversation, .. }) = briefed else {
        return views::briefing::over(Some("That choice came too late, and changed nothing."));
    };
    let decision = match visit.form.get("decision") {
        known @ ("yes" | "report") => known,
        _ => "no",
    };
    let page = conversation.follow(&[(Prompt::GoOn, decision)]).await.and_then(|cue| match cue {
        Cue::Issued(code) => Ok(vouch::keep(&visit, code, conversation)),
        Cue::Done(reply) => Ok(views::briefing::released(&daemon::decode(reply)?)),
        _ => Err(daemon::unexpected()),
    });
    page.unwrap_or_else(|failure| match failure.problem {
        // The daemon ends every request that does not go on with a denial, which says what it did.
        Problem::Denied if decision != "yes" => views::briefing::stopped(errand, &failure.message),
        _ => views::briefing::failed(errand, &failure),
    })
}
