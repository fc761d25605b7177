//! What every request passes through before it reaches a page. Pages find the [`Visitor`] and
//! the [`Form`] here, already checked, so none of them can forget a check.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::{Extension, Request, State};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::app::App;
use crate::bounded_map::Key;
use crate::csrf;
use crate::form::Form;
use crate::kept::Answer;
use crate::views::layout::{failure_page, trouble};
use crate::visitor::{Peer, Visitor};
use crate::work_limit::Permit;

const MAX_BODY_BYTES: usize = 16 * 1024;
const BODY_PATIENCE: Duration = Duration::from_secs(10);
/// How long after a form arrives its twin is taken for a double click.
const DOUBLE_CLICK: Duration = Duration::from_secs(10);

const HEADERS: [(&str, &str); 7] = [
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; \
         img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("cache-control", "no-store"),
    ("x-frame-options", "DENY"),
    ("x-content-type-options", "nosniff"),
    // With `no-referrer`, browsers would blank the `Origin` of our own forms.
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
];

pub async fn guard(
    State(app): State<Arc<App>>,
    Extension(peer): Extension<Peer>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match Visitor::new(peer, request.headers(), &app.proxies) {
        Ok(visitor) => admit(&app, visitor, request, next).await.unwrap_or_else(busy),
        Err(failure) => failure_page(&failure),
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS {
        headers.insert(HeaderName::from_static(name), HeaderValue::from_static(value));
    }
    if peer.tls {
        let a_year = HeaderValue::from_static("max-age=31536000");
        headers.insert(header::STRICT_TRANSPORT_SECURITY, a_year);
    }
    response
}

/// `None` if there is no permit for the request.
async fn admit(app: &App, visitor: Visitor, mut request: Request, next: Next) -> Option<Response> {
    let permit = || app.requests.take(visitor.source());
    request.extensions_mut().insert(visitor.clone());
    if matches!(*request.method(), Method::GET | Method::HEAD) {
        match Form::parse(request.uri().query().unwrap_or_default().as_bytes()) {
            Ok(query) => request.extensions_mut().insert(query),
            Err(failure) => return Some(failure_page(&failure)),
        };
        return Some(visitor.remember(permit()?.hold(next.run(request)).await?));
    }
    match permit()?.hold(read_form(&visitor, &mut request)).await? {
        Ok(fingerprint) => submit_once(app, &visitor, fingerprint, permit()?, request, next).await,
        Err(refusal) => Some(refusal),
    }
}

/// Checks the form and attaches it to the request. Its fingerprint covers the token, and so the
/// browser's cookie too.
async fn read_form(visitor: &Visitor, request: &mut Request) -> Result<Key, Response> {
    let body = to_bytes(std::mem::take(request.body_mut()), MAX_BODY_BYTES);
    let body = match timeout(BODY_PATIENCE, body).await {
        Ok(Ok(body)) => body,
        Ok(Err(_)) => {
            let why = format!("A form holds at most {} KiB.", MAX_BODY_BYTES / 1024);
            return Err(trouble(StatusCode::PAYLOAD_TOO_LARGE, "That form is too large", &why));
        }
        Err(_) => {
            let why = "It did not arrive in time. Go back and send it again.";
            return Err(trouble(StatusCode::REQUEST_TIMEOUT, "That form was cut short", why));
        }
    };
    let form = Form::parse(&body).map_err(|failure| failure_page(&failure))?;
    if csrf::is_cross_site(request.headers())
        || !csrf::token_fits(&visitor.browser, form.get("csrf"))
    {
        let why = "It is out of date, came from another site, or your browser refuses cookies. \
                   Nothing was changed. Go back, reload the page and try again.";
        return Err(trouble(StatusCode::FORBIDDEN, "That form was not accepted", why));
    }
    request.extensions_mut().insert(form);
    let digest = Sha256::new().chain_update(request.uri().path()).chain_update(" ");
    Ok(Key::from(<[u8; 32]>::from(digest.chain_update(&body).finalize())))
}

/// Codes work once, and on a double click the browser abandons the request that spent them. So a
/// form is seen through even if its sender leaves, and its twin gets the same answer.
async fn submit_once(
    app: &App,
    visitor: &Visitor,
    fingerprint: Key,
    permit: Permit,
    request: Request,
    next: Next,
) -> Option<Response> {
    let mut answer = app.answers.look(&fingerprint, Answer::clone).unwrap_or_else(|| {
        let (sender, answer) = watch::channel(None);
        app.answers.insert(fingerprint, visitor.source(), DOUBLE_CLICK, answer.clone());
        tokio::spawn(permit.hold(async move {
            let (head, body) = next.run(request).await.into_parts();
            let body = to_bytes(body, usize::MAX).await.ok();
            sender.send_replace(body.map(|body| Response::from_parts(head, body)));
        }));
        answer
    });
    let response = answer.wait_for(Option::is_some).await.ok()?.clone()?;
    Some(response.map(Body::from))
}

fn busy() -> Response {
    let why = "Too many requests are coming from your address. Try again in a moment.";
    trouble(StatusCode::TOO_MANY_REQUESTS, "Vouch is busy", why)
}
