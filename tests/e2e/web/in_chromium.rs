//! The tour of every page, which checks each step as it goes.

use vouch_tests::web::{Site, tour, tour_of_doubts};

#[test]
fn two_browsers_run_acceptance_and_a_vouching_and_ssh_takes_the_password() {
    let (bytes, page) = tour(&Site::start(""));
    assert!(bytes < 50_000, "the page {page} weighs {bytes} bytes");
}

#[test]
fn two_browsers_run_practice_a_report_a_hold_and_its_release() {
    let (bytes, page) = tour_of_doubts(&Site::start(""));
    assert!(bytes < 50_000, "the page {page} weighs {bytes} bytes");
}
