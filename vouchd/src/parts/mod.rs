//! What the service is built from. None of these knows of a request.

pub mod directory;
pub mod fairness;
pub mod hashing;
pub mod journal;
pub mod mail;
pub mod metrics;
pub mod store;
