mod browser;
pub mod http;
mod site;
mod visitor;

pub use browser::{Browser, Driver};
pub use site::{LOG, Site, unspell};
pub use visitor::{Page, Visitor};
