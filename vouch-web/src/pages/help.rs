//! The asker's way to a vouchcode. Until the daemon accepts one, the asker is a stranger and the
//! phone call may be long, so nothing is kept here: each form carries the earlier answers.

use axum::response::{IntoResponse, Redirect, Response};
use vouch_proto::{Failure, Problem, Prompt, Show};
use vouch_types::Purpose;

use super::{ceremony, login};
use crate::daemon::{self, Answers, Conversation, Cue};
use crate::views;
use crate::views::asker::{Missing, named_helpers};
use crate::visit::Visit;

impl Missing {
    /// The prompt and the field for the factor that the asker still has.
    fn other(self) -> (Prompt, &'static str) {
        match self {
            Self::Token => (Prompt::Pin, "pin"),
            Self::Pin => (Prompt::Tokencode, "tokencode"),
        }
    }

    fn opening(self) -> Vec<(Prompt, &'static str)> {
        vec![(Prompt::Pin, "help"), (Prompt::MissingFactor, self.word())]
    }
}

pub async fn form(visit: Visit) -> Response {
    if Missing::of(&visit.form) == Missing::Pin
        && let Some(purposes) = visit.app.daemon.purposes(&visit.visitor).await
        && !purposes.contains(&Purpose::Pin)
    {
        return views::asker::pin_needs_an_admin();
    }
    views::asker::who(&visit, None)
}

/// For a bookmark of a later step.
pub async fn restart() -> Redirect {
    Redirect::to("/help")
}

pub async fn instructions(visit: Visit) -> Response {
    let page = read_instructions(&visit).await;
    page.unwrap_or_else(|failure| views::asker::who(&visit, Some(&failure)))
}

/// Hangs up before any secret or helper is given, which costs the asker nothing.
async fn read_instructions(visit: &Visit) -> Result<Response, Failure> {
    let mut conversation = login::authenticate(visit, &visit.form.login("login")?).await?;
    conversation.follow(&Missing::of(&visit.form).opening()).await?;
    let page = conversation.told.iter().find_map(|told| match &told.show {
        Some(Show::Instructions { helpers, most_helpers }) => {
            Some(views::asker::instructions(visit, helpers, *most_helpers))
        }
        _ => None,
    });
    page.ok_or_else(daemon::unexpected)
}

pub async fn vouchcode_form(visit: Visit) -> Response {
    if named_helpers(&visit.form).is_empty() {
        return instructions(visit).await;
    }
    views::asker::vouchcodes(&visit, None).into_response()
}

pub async fn check(visit: Visit) -> Response {
    let page = try_vouchcodes(&visit).await;
    page.unwrap_or_else(|failure| views::asker::vouchcodes(&visit, Some(&failure)))
}

async fn try_vouchcodes(visit: &Visit) -> Result<Response, Failure> {
    let user = visit.form.login("login")?;
    let missing = Missing::of(&visit.form);
    let (prompt, field) = missing.other();
    let mut answers = missing.opening();
    answers.push((prompt, visit.form.get(field)));
    for (helper, code) in named_helpers(&visit.form).into_iter().zip(visit.form.all("vouchcode")) {
        answers.extend([(Prompt::Helper, helper), (Prompt::Vouchcode, code)]);
    }
    answers.push((Prompt::Helper, ""));

    let mut conversation = login::authenticate(visit, &user).await?;
    match conversation.follow(&answers).await? {
        // Anyone can mistype a code, so hang up and show the form again. The vouching is untouched.
        Cue::Asked { prompt: Prompt::Vouchcode, .. } => Err(mistyped(&conversation, &answers)),
        cue => ceremony::go_on(visit, user, conversation, cue, None).await,
    }
}

/// The daemon's warning, and whose code it is about.
fn mistyped(conversation: &Conversation, answers: &Answers<'_>) -> Failure {
    let warning = conversation.told.iter().rfind(|told| told.warning);
    let helper = answers[..conversation.answered].iter().rfind(|(to, _)| *to == Prompt::Helper);
    warning.zip(helper).map_or_else(daemon::unexpected, |(warning, (_, helper))| {
        Failure::new(Problem::Invalid, format!("Check the code from {helper}. {}", warning.text))
    })
}
