//! Whoever the system has shut out is shut out of Vouch too.

mod check;
mod expired;
#[allow(dead_code, unused_imports)]
#[path = "../web/support/mod.rs"]
mod support;
mod userdel;
