//! Tables as spreadsheets and people save them: lists of tokens, and lists of staff.

mod cells;
mod header;
mod layouts;
mod ldif;
mod managers;
mod people;
mod rows;
mod seeds;
mod settings;
mod status;
mod tokens;
mod yubikey;

pub use people::read as read_people;
pub use tokens::read as read_tokens;
