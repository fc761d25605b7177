//! A user's own helpers, askers, tokens and log.

use axum::response::{IntoResponse, Redirect, Response};
use vouch_proto::reply::{Disputed, LogLine, Reported, Status};
use vouch_proto::{Failure, LogQuery, Problem, Request};

use crate::daemon::{self, Cue};
use crate::kept::Session;
use crate::views;
use crate::views::account::LogPage;
use crate::visit::Visit;

const LINES_PER_PAGE: u32 = 20;
/// Each page reads the log from its end, and the daemon gives at most 10,000 lines that way.
const MOST_SKIPPED: u32 = 10_000 - LINES_PER_PAGE - 1;

pub async fn show(visit: Visit) -> Response {
    let Some(session) = Session::of(&visit) else { return Redirect::to("/").into_response() };
    show_account(&visit, &session, None).await
}

async fn show_account(visit: &Visit, session: &Session, failure: Option<&Failure>) -> Response {
    let account = async {
        let hello = session.hello(visit, Request::Status);
        let status: Status = visit.app.daemon.call(&hello, &[]).await?;
        Ok((status, read_log(visit, session).await?))
    };
    match account.await {
        Ok((status, log)) => views::account::account(visit, &status, &log, failure),
        Err(Failure { problem: Problem::Denied, .. }) => log_in_again(visit).await,
        Err(failure) => views::layout::failure_page(&failure),
    }
}

async fn log_in_again(visit: &Visit) -> Response {
    Session::end(visit).await;
    let ended = Failure::new(Problem::Denied, "Your login has ended. Log in again to go on.");
    super::login::show_form(visit, Some(&ended)).await
}

async fn read_log(visit: &Visit, session: &Session) -> Result<LogPage, Failure> {
    let skipped = visit.form.get("skip").parse().unwrap_or(0).min(MOST_SKIPPED);
    // One more than fits, to learn whether there are older ones.
    let wanted = LINES_PER_PAGE as usize + 1;
    let query = LogQuery { last: Some(skipped + LINES_PER_PAGE + 1), ..LogQuery::default() };
    let mut conversation =
        visit.app.daemon.open(&session.hello(visit, Request::Log(query))).await?;
    let mut lines: Vec<LogLine> = Vec::new();
    let mut sent: usize = 0;
    while let Cue::Row(row) = conversation.follow(&[]).await? {
        sent += 1;
        if lines.len() < wanted {
            lines.push(daemon::decode(row)?);
        }
    }
    lines.truncate(sent.saturating_sub(skipped as usize));
    lines.reverse();
    let has_older = lines.len() == wanted && skipped < MOST_SKIPPED;
    lines.truncate(LINES_PER_PAGE as usize);
    Ok(LogPage { lines, skipped, has_older })
}

pub async fn dispute(visit: Visit) -> Response {
    let Some(session) = Session::of(&visit) else { return log_in_again(&visit).await };
    let disputed = async {
        let no_entry = |_| Failure::new(Problem::Invalid, "Choose an entry of your log.");
        let request = Request::Dispute { seq: visit.form.get("seq").parse().map_err(no_entry)? };
        visit.app.daemon.call::<Disputed>(&session.hello(&visit, request), &[]).await
    };
    match disputed.await {
        Ok(disputed) => views::account::disputed(&disputed),
        Err(failure) => show_account(&visit, &session, Some(&failure)).await,
    }
}

/// For a bookmark of a report's outcome.
pub async fn back() -> Redirect {
    Redirect::to("/account")
}

pub async fn report(visit: Visit) -> Response {
    let Some(session) = Session::of(&visit) else { return log_in_again(&visit).await };
    let reported = async {
        let request = Request::Report { asker: visit.form.login("asker")?.into() };
        visit.app.daemon.call::<Reported>(&session.hello(&visit, request), &[]).await
    };
    match reported.await {
        Ok(reported) => views::account::reported(&reported),
        Err(failure) => show_account(&visit, &session, Some(&failure)).await,
    }
}
