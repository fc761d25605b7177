//! Argon2id, on a bounded pool that is shared fairly.

mod hasher;
mod pool;

pub use hasher::Hasher;
pub use pool::{Pool, Turn};
