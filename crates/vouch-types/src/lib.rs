//! The words that the rules (`vouch-core`) and the protocol (`vouch-proto`) share, so that
//! neither depends on the other.
#![forbid(unsafe_code)]

mod entry;
mod login;
mod secret;
mod sentence;
pub mod text;
mod time;
mod token;
mod words;

pub use entry::{Cause, Entry, Event, Kind, Origin};
pub use login::Login;
pub use secret::Secret;
pub use time::{Span, Time};
pub use token::{Algorithm, Hash, Serial, TokenSpec};
pub use words::{Contact, Doubt, MayHelp, Method, Purpose};
