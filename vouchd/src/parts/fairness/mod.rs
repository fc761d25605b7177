//! Sharing the daemon out, so that no one caller starves the others.

mod caller_queues;
mod connections;
mod demand;
mod handshakes;
mod quota;

pub use caller_queues::CallerQueues;
pub use connections::Connections;
pub use demand::Demand;
pub use handshakes::{Eviction, Handshakes};
pub use quota::Quota;
