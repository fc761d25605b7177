//! Looking after the store: `backup`, `restore` and `key rotate`.

mod backup;
mod key;
mod restore;

pub use backup::Backup;
pub use key::Key;
pub use restore::Restore;
