//! Groups that are far larger than a usual buffer.

use vouch_tests::assert_has;

use crate::site::{FINANCE, NEVER, Site, TWO, problems};

/// Erin is the last member.
fn finance(members: usize, domain: &str) -> String {
    let others: Vec<String> = (1..members).map(|n| format!("user{n}{domain}")).collect();
    format!("finance:x:7000:{},erin\n", others.join(","))
}

#[test]
fn a_directory_group_of_500_000_works_and_is_read_seldom() {
    let site = Site::start(TWO);
    let machine = &site.machine;
    machine.vouchctl("helper add erin --for bob").ok();
    site.set_groups(&finance(500_000, "@ad.example.org"), "finance:x:7000:erin,bob\n");
    let reads = || machine.read("/etc/remote/reads").matches("finance").count();

    assert_eq!(machine.vouchctl("status erin").json()["helpers_needed"], 2);
    assert_eq!(reads(), 1, "one reading names the gid for all three lookups");
    machine.write("/etc/remote/lists", "");
    assert_eq!(site.helpers_needed(), 2);
    assert_eq!(reads(), 2);
}

#[test]
fn a_local_group_of_500_000_works() {
    let site = Site::start(NEVER);
    site.machine.append("/etc/group", finance(500_000, ""));
    site.machine.vouchctl("status erin").ok();
    site.assert_denied("never_for");
}

#[test]
fn a_group_past_the_limit_refuses_and_names_the_limit() {
    let site = Site::start(NEVER);
    site.set_groups(&FINANCE.replace("erin", &"e".repeat(64 << 20)), "");
    assert_has(site.assert_denied("groups"), "over the limit of 64 MiB");
    assert_has(problems(&site.machine, "groups").concat(), "over the limit of 64 MiB");
}
