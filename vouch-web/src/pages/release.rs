//! A second helper ends a hold early.

use axum::response::Response;
use vouch_proto::{Failure, Prompt, Request};

use super::briefing;
use crate::daemon::{self, Cue};
use crate::kept::Errand;
use crate::views;
use crate::visit::Visit;

pub async fn form(visit: Visit) -> Response {
    views::helper::release_form(&visit, None)
}

pub async fn brief(visit: Visit) -> Response {
    let page = try_brief(&visit).await;
    page.unwrap_or_else(|failure| views::helper::release_form(&visit, Some(&failure)))
}

async fn try_brief(visit: &Visit) -> Result<Response, Failure> {
    let Visit { app, visitor, form } = visit;
    let (helper, asker) = (form.login("login")?, form.login("asker")?);
    let request = Request::Release { asker: asker.to_string(), brief: true };
    let mut conversation = app.daemon.open(&daemon::hello(visitor, Some(&helper), request)).await?;
    let answers = [(Prompt::Pin, form.get("pin")), (Prompt::Tokencode, form.get("tokencode"))];
    let Cue::Asked { prompt: Prompt::GoOn, .. } = conversation.follow(&answers).await? else {
        return Err(daemon::unexpected());
    };
    briefing::keep(visit, asker, Errand::Release, conversation)
}
