//! A restriction holds under every name of a group or a uid.

use crate::site::{FINANCE, NEVER, Site, TWO, problems};

#[test]
fn a_group_whose_name_is_qualified_still_restricts() {
    let site = Site::start(NEVER);
    for name in ["finance@corp", "CORP\\finance", "Finance"] {
        let group = format!("{name}:x:7000:erin\n");
        site.set_groups(&group, &group);
        site.assert_denied("never_for");
        site.set_groups(&group, "");
        site.assert_denied("groups");
    }
    site.machine.set_policy("[[group]]\nname = 'FINANCE@corp'\nhelpers_needed = 2\n");
    site.set_groups("finance@corp:x:7000:Erin\n", "");
    assert_eq!(site.helpers_needed(), 2);
}

#[test]
fn a_team_needs_no_unix_group() {
    let site = Site::start(TWO);
    let import = |staff: &str| {
        site.machine.write("/root/staff.csv", format!("login,teams\n{staff}"));
        site.machine.vouchctl("people import /root/staff.csv").ok();
    };
    import("bob,finance\nerin,design\n");
    assert_eq!(problems(&site.machine, "groups"), [""; 0]);
    assert_eq!(site.helpers_needed(), 1);
    import("bob,design\nerin,finance\n");
    assert_eq!(site.helpers_needed(), 2);
    import("bob,design\nerin,money\n");
    site.assert_denied("groups");
}

#[test]
fn a_team_does_not_stand_in_for_a_group_of_its_name_that_has_gone() {
    let site = Site::start(NEVER);
    site.machine.write("/root/staff.csv", "login,teams\nbob,finance\n");
    site.machine.vouchctl("people import /root/staff.csv").ok();
    site.set_groups(FINANCE, FINANCE);
    site.assert_denied("never_for");
    site.set_groups("", "");
    site.assert_denied("groups");
}

#[test]
fn a_bare_name_may_be_a_user_or_a_group_but_not_neither() {
    let site = Site::start("[vouching]\nnever_for = ['fred']\n");
    site.assert_denied("groups");
    site.machine.append("/etc/remote/passwd", "fred:x:5001:5001::/:/bin/sh\n");
    assert_eq!(site.helpers_needed(), 1);
    site.machine.set_policy("[vouching]\nnever_for = ['@fred']\n");
    site.assert_denied("groups");
}

#[test]
fn a_second_name_for_a_sudoers_uid_is_never_vouched_for() {
    let site = Site::start("[vouching]\nnever_for = ['@sudo']\n");
    let machine = &site.machine;
    machine.append("/etc/passwd", "admin:x:5000:5000::/:/bin/sh\n");
    machine.add_group("sudo", &[]);
    assert_eq!(site.helpers_needed(), 1);
    machine.add_group("sudo", &["admin"]);
    site.assert_denied("never_for");
    let graph = machine.vouchctl("graph").json().to_string();
    assert_eq!(graph.matches("\"never_vouched_for\":true").count(), 1, "{graph}");

    machine.set_policy("[vouching]\nnever_for = ['admin']\n");
    site.assert_denied("never_for");
    machine.set_policy("[[group]]\nname = 'sudo'\nhelpers_needed = 2\n");
    assert_eq!(site.helpers_needed(), 2);
}

#[test]
fn a_second_name_is_found_in_a_directory_that_cannot_be_listed() {
    let site = Site::start(NEVER);
    site.machine.append("/etc/remote/passwd", "erin-admin:x:5000:5000::/:/bin/sh\n");
    site.set_groups("finance:x:7000:erin-admin\n", "");
    site.assert_denied("never_for");
    site.machine.set_policy("[vouching]\nnever_for = ['erin-admin']\n");
    site.assert_denied("never_for");
}

#[test]
fn a_second_name_makes_nobody_a_peer() {
    let site = Site::start(&format!("{TWO}peers = true\n"));
    let machine = &site.machine;
    machine.append("/etc/passwd", "admin:x:5000:5000::/:/bin/sh\n");
    machine.add_group("finance", &["bob", "erin"]);
    machine.vouchctl("helper remove bob --for erin").ok();
    machine.vouchctl_by(&site.bob, "accept erin --yes").ok();
    assert_eq!(site.helpers_needed(), 2);
    machine.add_group("finance", &["bob", "admin"]);
    site.assert_denied("helper");
}
