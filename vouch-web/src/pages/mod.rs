//! One module for each part of the site. A handler reads a form, talks to the daemon and picks a
//! view; the markup is in `views`.

pub mod accept;
pub mod account;
pub mod briefing;
pub mod ceremony;
pub mod help;
pub mod login;
pub mod release;
pub mod vouch;
