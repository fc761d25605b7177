//! What cannot be looked up restricts.

use vouch_tests::{TEMPORARY_PASSWORD, assert_has, wait_until};

use crate::site::{FINANCE, NEVER, Site, TWO, problems};

#[test]
fn a_restricting_group_that_is_gone_stops_vouching_and_nothing_else() {
    for policy in [NEVER, TWO] {
        let site = Site::start(policy);
        let Site { machine, erin, bob } = &site;
        assert_has(site.assert_denied("groups"), "`finance` cannot be looked up");
        assert_has(problems(machine, "groups").concat(), "`finance` cannot be looked up");
        machine.login(erin).succeeded_by("token");

        let warnings = || machine.daemon_log().matches("`finance` cannot be looked up").count();
        wait_until("the start reports it", || warnings() == 1);
        machine.set_policy(&format!("{policy}# reloaded"));
        wait_until("the reload reports it", || warnings() == 2);

        site.set_groups("finance:x:7000:fred\n", "");
        assert_eq!(problems(machine, "groups"), [""; 0]);
        machine.get_vouched(erin, bob);
    }
}

#[test]
fn an_outage_after_the_code_was_issued_refuses_it_and_logs_why() {
    let site = Site::start(TWO);
    let Site { machine, erin, bob } = &site;
    site.set_groups(FINANCE, FINANCE);
    let code = machine.vouch(bob, erin);
    site.set_groups("", "");
    machine.redeem(erin, &[(bob, &code)]).refused();
    let log = machine.vouchctl("log").json_lines();
    let failed = log.iter().find(|entry| entry["event"] == "vouching-failed").unwrap();
    assert_has(failed["text"].as_str().unwrap(), "`finance` cannot be looked up");
}

#[test]
fn an_outage_while_she_chooses_her_password_refuses_it() {
    let site = Site::start(NEVER);
    let Site { machine, erin, bob } = &site;
    site.set_groups("finance:x:7000:fred\n", "");
    let (code, mut login) = (machine.vouch(bob, erin), machine.pam("erin").start());
    for answer in ["help", "token", &erin.pin, "bob", &code, TEMPORARY_PASSWORD] {
        login.answer(answer);
    }
    assert!(login.prompt().is_some());
    site.set_groups("", "");
    login.answer(TEMPORARY_PASSWORD).finish().refused();
}

#[test]
fn either_half_of_the_directory_is_enough_to_restrict() {
    let site = Site::start(NEVER);
    site.set_groups(FINANCE, "");
    site.assert_denied("never_for");
    // As under `ignore_group_members`.
    site.set_groups("finance:x:7000:\n", FINANCE);
    site.assert_denied("never_for");
    site.set_groups("finance:x:7000:\n", "");
    assert_has(site.assert_denied("groups"), "neither its members nor the asker's groups");
    // Her list is there, though the gid in it has no name.
    site.set_groups("finance:x:7000:\n", "nameless:x:7001:erin\n");
    assert_eq!(site.helpers_needed(), 1);

    site.machine.set_policy(TWO);
    site.set_groups(FINANCE, "");
    assert_eq!(site.helpers_needed(), 2);
}

#[test]
fn a_directory_that_fails_or_hangs_is_named_and_tokens_go_on() {
    let site = Site::start(NEVER);
    site.set_groups("finance:x:7000:fred\n", "");
    site.machine.write("/etc/remote/fail", "");
    assert_has(problems(&site.machine, "groups").concat(), "the account directory (NSS) failed");
    site.machine.write("/etc/remote/hang", "");
    assert_has(
        site.machine.health().details.unwrap().unresolved_groups.concat(),
        "does not answer",
    );
    site.machine.vouchctl_by(&site.bob, "vouch erin --via phone").exits(3);
    site.machine.login(&site.erin).succeeded_by("token");
}

#[test]
fn a_token_login_reads_no_group() {
    let site = Site::start(NEVER);
    site.set_groups(FINANCE, FINANCE);
    site.assert_denied("never_for");
    let reads = site.machine.read("/etc/remote/reads");
    assert_has(&reads, "finance");
    site.machine.login(&site.erin).succeeded_by("token");
    assert_eq!(site.machine.read("/etc/remote/reads"), reads);
}

#[test]
fn a_missing_group_that_restricts_nobody_stops_nothing() {
    let site = Site::start("[[group]]\nname = 'design'\npeers = true\nhelpers_needed = 1\n");
    assert_eq!(problems(&site.machine, "groups"), [""; 0]);
    site.machine.get_vouched(&site.erin, &site.bob);
}
