//! Files in and out: tokens from other systems, the staff list, and tokens to take elsewhere.
//! `vouch-import` does the parsing, here and never in the daemon.

mod export;
mod files;
mod owners;
mod people;
mod report;
mod tokens;

pub use export::TokenExport;
pub use people::People;
pub use tokens::TokenImport;
