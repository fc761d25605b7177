//! Agreeing to be someone's helper, or stepping down. The mailed link only fills in the form.

use axum::response::Response;
use vouch_proto::reply::{Agreement, Askers};
use vouch_proto::{Failure, Prompt, Request};

use crate::visit::Visit;
use crate::{daemon, views};

pub async fn form(visit: Visit) -> Response {
    show_agreement(&visit, None).await
}

async fn show_agreement(visit: &Visit, failure: Option<&Failure>) -> Response {
    let hello = daemon::hello(&visit.visitor, None, Request::Agreement);
    match visit.app.daemon.call::<Agreement>(&hello, &[]).await {
        Ok(agreement) => views::helper::agreement(visit, &agreement, failure),
        Err(failure) => views::layout::failure_page(&failure),
    }
}

pub async fn decide(visit: Visit) -> Response {
    match try_decide(&visit).await {
        Ok(page) => page,
        Err(failure) => show_agreement(&visit, Some(&failure)).await,
    }
}

async fn try_decide(Visit { app, visitor, form }: &Visit) -> Result<Response, Failure> {
    let helper = form.login("helper")?;
    let askers = vec![form.login("asker")?.into()];
    let declining = form.get("decision") == "decline";
    let request = if declining {
        Request::Decline { askers }
    } else {
        Request::Accept { askers, agreement: form.get("agreement").into(), may_enrol: false }
    };
    let answers = [(Prompt::Pin, form.get("pin")), (Prompt::Tokencode, form.get("tokencode"))];
    let hello = daemon::hello(visitor, Some(&helper), request);
    let decided: Askers = app.daemon.call(&hello, &answers).await?;
    Ok(if declining {
        views::helper::declined(&decided)
    } else {
        views::helper::accepted(&decided)
    })
}
