//! What the web pages weigh, and the program that serves them.

use vouch_tests::web::{Site, tour};

use crate::report::{at_most, figure};
use crate::rig::memory;

pub fn weight_and_memory() {
    let site = Site::start("");
    let resident = || memory(site.web.host_pid(), "VmRSS");
    figure("idle memory, at the start", resident(), "MB");
    let (bytes, page) = tour(&site);
    at_most("idle memory, after every page has been used", resident(), "MB", 20.0);
    at_most(&format!("heaviest page, with all it loads: {page}"), bytes as f64 / 1e3, "KB", 50.0);
}
