//! What a page and its view know of a request.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use crate::app::App;
use crate::form::Form;
use crate::visitor::Visitor;

/// A request that has passed the `guard`.
pub struct Visit {
    pub app: Arc<App>,
    pub visitor: Visitor,
    /// The query of a GET, or the body of a POST.
    pub form: Form,
}

impl FromRequestParts<Arc<App>> for Visit {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        let guarded = parts.extensions.remove().zip(parts.extensions.remove());
        let (visitor, form) = guarded.expect("every route is behind the guard");
        Ok(Self { app: app.clone(), visitor, form })
    }
}
