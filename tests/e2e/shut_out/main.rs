//! Whoever the system has shut out is shut out of Vouch too.

mod check;
mod expired;
mod userdel;
