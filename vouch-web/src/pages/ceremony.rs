//! The rest of a login conversation, once the daemon has accepted a vouchcode or an invitation:
//! a temporary password, a new PIN or a new token. The daemon waits while each form is filled in.

use axum::response::{IntoResponse, Redirect, Response};
use vouch_proto::{Failure, Prompt, Show};
use vouch_types::Login;

use crate::daemon::{self, Conversation, Cue};
use crate::kept::{ANSWER_WITHIN, NewToken, Question, Session, Stage};
use crate::views;
use crate::visit::Visit;

const COOKIE: &str = "ceremony";
const HERE: &str = "/continue";

/// The prompts that one form answers, starting at `prompt`, and their fields.
fn fields(prompt: Prompt) -> Vec<(Prompt, &'static str)> {
    match prompt {
        Prompt::NewPassword => vec![(prompt, "password"), (Prompt::RepeatPassword, "repeat")],
        Prompt::NewPin => vec![(prompt, "new_pin"), (Prompt::RepeatPin, "repeat")],
        Prompt::NewTokencode => vec![(prompt, "tokencode")],
        _ => vec![(prompt, "answer")],
    }
}

/// Keeps the conversation's place, and sends the browser to the page for it.
pub async fn go_on(
    visit: &Visit,
    user: Login,
    conversation: Conversation,
    cue: Cue,
    shown_token: Option<NewToken>,
) -> Result<Response, Failure> {
    let (stage, response) = match cue {
        Cue::Asked { prompt, text } => {
            let new_token = conversation.told.iter().find_map(|told| match &told.show {
                Some(Show::NewToken { uri, key }) => {
                    Some(NewToken { uri: uri.clone(), key: key.clone() })
                }
                _ => None,
            });
            let new_token = new_token.or(shown_token);
            let question = Question { user, prompt, text, conversation, new_token };
            (Stage::Asking(Box::new(question)), Redirect::to(HERE).into_response())
        }
        Cue::Done(reply) => {
            let response = Session::begin(visit, daemon::decode(reply)?, HERE).await;
            (Stage::Finished(conversation.told), response)
        }
        Cue::NoLogin(told) => {
            (Stage::NotLoggedIn(Box::new(told)), Redirect::to(HERE).into_response())
        }
        Cue::Issued(_) | Cue::Row(_) => return Err(daemon::unexpected()),
    };
    let key = visit.app.ceremonies.add(visit.visitor.source(), ANSWER_WITHIN, stage);
    Ok(visit.visitor.set_cookie(COOKIE, &key, response))
}

pub async fn show(visit: Visit) -> Response {
    let page = visit.visitor.cookie(COOKIE).and_then(|key| {
        visit.app.ceremonies.look(&key, |stage| match stage {
            Stage::Asking(question) => views::ceremony::question(&visit, question),
            Stage::Finished(told) => views::ceremony::finished(told),
            Stage::NotLoggedIn(told) => views::ceremony::not_logged_in(told),
        })
    });
    page.unwrap_or_else(|| views::ceremony::ended(None))
}

pub async fn answer(visit: Visit) -> Response {
    let Some(Question { user, prompt, mut conversation, new_token, .. }) = take_answered(&visit)
    else {
        return Redirect::to(HERE).into_response();
    };
    let answers: Vec<_> =
        fields(prompt).into_iter().map(|(prompt, field)| (prompt, visit.form.get(field))).collect();
    let next = match conversation.follow(&answers).await {
        Ok(cue) => go_on(&visit, user, conversation, cue, new_token).await,
        Err(failure) => Err(failure),
    };
    next.unwrap_or_else(|failure| views::ceremony::ended(Some(&failure)))
}

/// The open question, if this form answers it. One from an earlier page must not use up a try.
fn take_answered(visit: &Visit) -> Option<Question> {
    let key = visit.visitor.cookie(COOKIE)?;
    let answered = visit.app.ceremonies.look(&key, |stage| match stage {
        Stage::Asking(question) => {
            fields(question.prompt).iter().all(|(_, field)| visit.form.all(field).next().is_some())
        }
        Stage::Finished(_) | Stage::NotLoggedIn(_) => false,
    })?;
    match answered.then(|| visit.app.ceremonies.take(&key))?? {
        Stage::Asking(question) => Some(*question),
        Stage::Finished(_) | Stage::NotLoggedIn(_) => None,
    }
}
