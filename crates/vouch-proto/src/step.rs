//! The steps of a conversation.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use vouch_types::{Cause, Login, Secret, Time};

use crate::reply;

/// What the daemon says.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "step", rename_all = "kebab-case")]
pub enum Step<S = Show> {
    /// Show `text`, and reply with one [`Input::Answer`]. `prompt` is for front ends that lay
    /// out their own forms; a terminal needs only `text` and `echo`.
    Ask {
        prompt: Prompt,
        text: String,
        echo: bool,
    },
    /// Show `text`, which may have several lines. A front end that understands `show` may
    /// present that in its place.
    Tell {
        text: String,
        #[serde(default)]
        warning: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        show: Option<S>,
    },
    /// Send the request's records as [`Input::Batch`]es, and then [`Input::End`].
    Send,
    /// One item of a listing.
    Row {
        row: Value,
    },
    /// How far a long job has got. With a `total` of 0 it only shows that the daemon is alive,
    /// which every waiting or long request does at least every five seconds.
    Progress {
        done: u64,
        total: u64,
    },
    Done(Outcome),
}

/// A step for a front end that only relays text, and so needs no code for a [`Show`].
pub type PlainStep = Step<serde::de::IgnoredAny>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Prompt {
    Pin,
    Passcode,
    Tokencode,
    /// The code that follows the one just typed, to resynchronise a token.
    NextTokencode,
    /// The first code of a token that is being enrolled.
    NewTokencode,
    /// After `help` at the PIN prompt. The answer is `token` or `pin`.
    MissingFactor,
    Helper,
    Vouchcode,
    NewPassword,
    RepeatPassword,
    NewPin,
    RepeatPin,
    Invitation,
    /// An invited user's Unix password, or her invitation. The client keeps the first to itself,
    /// and answers with nothing.
    Password,
    /// After a briefing: `yes`, `report` or `no`.
    GoOn,
    /// After a [`Show::Challenge`]: the signature as an ssh agent gives it, or nothing.
    Signature,
    #[serde(other)]
    Unknown,
}

/// The facts behind a [`Step::Tell`].
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "show", rename_all = "kebab-case")]
pub enum Show {
    /// How to get vouched for. `helpers` is empty unless the policy shows them.
    Instructions {
        helpers: Vec<Login>,
        most_helpers: u8,
    },
    /// A token to enrol. The step's text holds its QR code, drawn for a terminal.
    NewToken {
        uri: String,
        key: String,
    },
    Briefing(reply::Briefing),
    /// To be signed by the security key with one of these fingerprints.
    Challenge {
        challenge: String,
        keys: Vec<String>,
    },
    /// For a form, before the denial that says the same in words.
    Held {
        until: Time,
    },
    /// The same, for a practice that has worked.
    Practised,
    /// For a helper who waits. [`Input::Cancel`] withdraws the code.
    Vouchcode(reply::Vouchcode),
    TemporaryPassword {
        expires_at: Time,
    },
    #[serde(other)]
    Unknown,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "outcome", rename_all = "kebab-case")]
pub enum Outcome {
    /// It is done, and durable. Each [`Request`](crate::Request) names its reply's type.
    Ok {
        reply: Value,
    },
    /// Only to an `Authenticate` with `pass_unenrolled`: a roll-out is open and this user has
    /// never been enrolled. Or, after a right PIN and token, the service wants the password too.
    Unenrolled,
    Failed(Failure),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    pub problem: Problem,
    /// For the person. It names the cause and the next step, except in a refusal.
    pub message: String,
    /// Why a login was refused, for syslog. Only root on the daemon's own machine gets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
}

impl Failure {
    pub fn new(problem: Problem, message: impl Into<String>) -> Self {
        Self { problem, message: message.into(), cause: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Problem {
    /// The secrets were not accepted. The message is always the same.
    Refused,
    /// The caller, or the policy, does not allow this.
    Denied,
    /// The request names something that does not exist, or is malformed.
    Invalid,
    /// The daemon is stopping, and nothing in this conversation has taken effect. A client may
    /// connect again and repeat its answers.
    Restarting,
    /// The daemon, its store or its servers cannot decide now.
    Unavailable,
    #[serde(other)]
    Unknown,
}

/// What a client sends after its `Hello`.
pub enum Input {
    /// The bytes as typed, which need not be UTF-8.
    Answer(Secret),
    /// A JSON array of records. It may hold seeds.
    Batch(Secret),
    End,
    /// Withdraws a vouchcode that is being waited on; otherwise the same as hanging up.
    Cancel,
}
