//! The everyday commands, one topic a module.

pub mod audit;
pub mod completions;
pub mod enroll;
pub mod explain;
pub mod graph;
pub mod helper;
pub mod log;
pub mod metrics;
pub mod policy;
pub mod revoke;
pub mod status;
pub mod token;
pub mod user;
pub mod vouch;
