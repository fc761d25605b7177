//! vouch-web on a machine, and two ways to visit it: bare HTTP, and Chromium.

mod browser;
pub mod http;
mod site;
mod tour;
mod visitor;

pub use site::{LOG, Site, unspell};
pub use tour::{tour, tour_of_doubts};
pub use visitor::{Page, Visitor};
