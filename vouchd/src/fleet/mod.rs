//! Many machines, one store.
//!
//! A *server* has the store, and a TLS door for hosts. A *host* relays its calls there, and keeps
//! a store only for its `local_users`. A machine that is neither stands *alone*.

mod commands;
mod link;
mod migrate;
mod old_secrets;
mod own_users;
mod probe;
mod relay;
mod role;
mod server;
mod ticket;
mod tls;
mod wire;

pub use commands::Fleet;
pub use own_users::Host;
pub use relay::Relay;
pub use role::Role;
pub use server::Server;
pub use server::peer::Peer;
pub use tls::holder_of;
pub use wire::Errand;
