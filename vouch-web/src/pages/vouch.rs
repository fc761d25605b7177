//! The helper's pages: getting a vouchcode, and waiting to see what becomes of it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::extract::Path;
use axum::response::{IntoResponse, Redirect, Response};
use tokio::net::UnixStream;
use tokio::sync::{Notify, watch};
use vouch_proto::reply::Vouchcode;
use vouch_proto::{Failure, Input, Outcome, Prompt, Request, Step, stream};
use vouch_types::Purpose;

use super::briefing;
use crate::daemon::{self, Conversation, Cue};
use crate::kept::{Errand, Progress, Vouching};
use crate::views;
use crate::visit::Visit;

/// How long after a code's expiry its outcome can still be read.
const OUTCOME_KEPT: Duration = Duration::from_secs(15 * 60);

impl Vouching {
    /// The id is no secret. It picks a cookie, so that each tab withdraws its own code.
    fn of(visit: &Visit, id: &str) -> Option<Self> {
        visit.app.vouchings.look(&visit.visitor.cookie(&cookie(id))?, Self::clone)
    }
}

fn cookie(id: &str) -> String {
    format!("vouching-{id}")
}

pub async fn form(visit: Visit) -> Response {
    show_form(&visit, None).await
}

async fn show_form(visit: &Visit, failure: Option<&Failure>) -> Response {
    let purposes = visit.app.daemon.purposes(&visit.visitor).await;
    // Better a choice that is then denied than one that is made for him.
    let purposes = purposes.unwrap_or_else(|| vouch_types::Purpose::ALL.into());
    views::helper::form(visit, &purposes, failure)
}

pub async fn issue(visit: Visit) -> Response {
    match try_issue(&visit).await {
        Ok(page) => page,
        Err(failure) => show_form(&visit, Some(&failure)).await,
    }
}

async fn try_issue(visit: &Visit) -> Result<Response, Failure> {
    let Visit { app, visitor, form } = visit;
    let helper = form.login("login")?;
    let asker = form.login("asker")?;
    let request = Request::Vouch {
        asker: asker.to_string(),
        contact: form.choice("contact")?,
        purpose: if form.get("purpose").is_empty() {
            Purpose::Token
        } else {
            form.choice("purpose")?
        },
        wait: true,
        // A script is asked nothing more, and finds the briefing beside the code.
        brief: !form.get("brief").is_empty(),
    };
    let mut conversation = app.daemon.open(&daemon::hello(visitor, Some(&helper), request)).await?;
    let answers = [(Prompt::Pin, form.get("pin")), (Prompt::Tokencode, form.get("tokencode"))];
    match conversation.follow(&answers).await? {
        Cue::Asked { prompt: Prompt::GoOn, .. } => {
            briefing::keep(visit, asker, Errand::Vouch, conversation)
        }
        Cue::Issued(code) => Ok(keep(visit, code, conversation)),
        _ => Err(daemon::unexpected()),
    }
}

/// Sends the browser to the page that shows the code.
pub fn keep(
    Visit { app, visitor, .. }: &Visit,
    code: Vouchcode,
    conversation: Conversation,
) -> Response {
    let life = Duration::from(code.expires_at.since(SystemTime::now().into())) + OUTCOME_KEPT;
    let asker = code.asker.clone();
    let (report, progress) = watch::channel(Progress::Open(code));
    let withdraw = Arc::new(Notify::new());
    tokio::spawn(follow(conversation.stream, report, withdraw.clone()));
    let key = app.vouchings.add(visitor.source(), life, Vouching { asker, progress, withdraw });
    let id = u32::from_ne_bytes(crate::process::random()).to_string();
    visitor.set_brief_cookie(&cookie(&id), &key, life, Redirect::to(&format!("/vouch/{id}")))
}

/// Stays on the line until the vouching ends, or until nobody can ask about it any more.
async fn follow(mut line: UnixStream, report: watch::Sender<Progress>, withdraw: Arc<Notify>) {
    let (mut from_daemon, mut to_daemon) = line.split();
    let outcome = async {
        loop {
            match daemon::next_step(&mut from_daemon).await.ok()? {
                Step::Done(Outcome::Ok { reply }) => return daemon::decode(reply).ok(),
                Step::Done(_) => return None,
                _ => {}
            }
        }
    };
    let relay_withdrawal = async {
        withdraw.notified().await;
        // Whether it worked is for the daemon to say, in the outcome.
        let _ = stream::write(&mut to_daemon, &Input::Cancel).await;
        std::future::pending().await
    };
    tokio::select! {
        end = outcome => drop(report.send_replace(end.map_or(Progress::Lost, Progress::Ended))),
        () = relay_withdrawal => {}
        () = report.closed() => {}
    }
}

pub async fn show(Path(id): Path<String>, visit: Visit) -> Response {
    let Some(vouching) = Vouching::of(&visit, &id) else { return views::helper::forgotten() };
    match &*vouching.progress.borrow() {
        Progress::Open(code) => views::helper::vouchcode(&visit, code),
        Progress::Ended(end) => views::helper::outcome(&vouching.asker, end),
        Progress::Lost => views::helper::lost(&vouching.asker),
    }
}

/// For the page's script: `open` and the milliseconds left, or `over`.
pub async fn state(Path(id): Path<String>, visit: Visit) -> String {
    match Vouching::of(&visit, &id).map(|vouching| vouching.progress.borrow().clone()) {
        Some(Progress::Open(code)) => {
            format!("open {}", code.expires_at.since(SystemTime::now().into()).millis())
        }
        _ => "over".into(),
    }
}

pub async fn withdraw(Path(id): Path<String>, visit: Visit) -> Response {
    let Some(mut vouching) = Vouching::of(&visit, &id) else { return views::helper::forgotten() };
    vouching.withdraw.notify_one();
    let _ = vouching.progress.wait_for(|progress| !matches!(progress, Progress::Open(_))).await;
    Redirect::to(&format!("/vouch/{id}")).into_response()
}
