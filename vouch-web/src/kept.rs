//! What is kept between requests.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::response::Response;
use tokio::sync::{Notify, watch};
use vouch_proto::Prompt;
use vouch_proto::reply::{Briefing, Vouchcode, VouchingEnd};
use vouch_types::{Login, Secret};

use crate::daemon::{Conversation, Told};

/// The answer to a form, once there is one.
pub type Answer = watch::Receiver<Option<Response<Bytes>>>;

/// The daemon's proof that it saw this user log in. It never leaves the server.
#[derive(Clone)]
pub struct Session {
    pub user: Login,
    pub pass: Secret,
}

/// As long as the daemon waits for an answer.
pub const ANSWER_WITHIN: Duration = Duration::from_secs(3 * 60);

pub enum Stage {
    Asking(Box<Question>),
    Finished(Vec<Told>),
    NotLoggedIn(Box<Told>),
}

pub struct Question {
    pub user: Login,
    pub prompt: Prompt,
    pub text: String,
    pub conversation: Conversation,
    /// Kept, because the daemon does not show it again after a mistyped code.
    pub new_token: Option<NewToken>,
}

pub struct NewToken {
    pub uri: String,
    pub key: String,
}

/// As long as the daemon waits for a helper who has been briefed.
pub const DECIDE_WITHIN: Duration = Duration::from_secs(10 * 60);

/// A helper who has proved who he is, and has yet to say whether he goes on.
pub struct Briefed {
    pub asker: Login,
    pub errand: Errand,
    pub briefing: Briefing,
    pub conversation: Conversation,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Errand {
    Vouch,
    Release,
}

#[derive(Clone)]
pub enum Progress {
    Open(Vouchcode),
    Ended(VouchingEnd),
    /// The daemon can no longer be heard. The code may still work.
    Lost,
}

#[derive(Clone)]
pub struct Vouching {
    pub asker: Login,
    pub progress: watch::Receiver<Progress>,
    pub withdraw: Arc<Notify>,
}
