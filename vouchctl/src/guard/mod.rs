//! Putting Vouch into this machine's logins and taking it out: what `setup` does and `doctor`
//! checks.

pub mod accounts;
pub mod plan;
pub mod privilege;
pub mod trial;
mod trigger;
pub mod undo;
pub mod vault;
