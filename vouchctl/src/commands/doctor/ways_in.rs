//! The ways into the machine, and to root, that Vouch does not close.

use std::path::Path;

use vouch_system::pam::service::{self, PRIVILEGE, Service};
use vouch_system::pam::{paths, survey};
use vouch_system::{sssd, sudoers};
use vouch_types::text;

use super::facts::Facts;
use super::findings::Findings;
use super::logins;
use crate::guard::privilege;

/// Behind this, polkit's helper is not set-uid, so its real uid says nothing.
const POLKIT_SOCKET: &str = "/run/polkit/agent-helper.socket";

pub fn unguarded(_: &Facts, findings: &mut Findings) {
    let open = survey::unguarded();
    if !open.is_empty() {
        findings.note(format!(
            "These PAM stacks let people in without Vouch: {}. `vouchctl setup SERVICE` guards one.",
            text::list(open)
        ));
    }
}

pub fn locked_in_the_directory(_: &Facts, findings: &mut Findings) {
    sssd::gaps().into_iter().for_each(|gap| findings.problem(gap.text, gap.fix));
}

pub fn privilege(facts: &Facts, findings: &mut Findings) {
    let guarded: Vec<String> = logins::protected().into_iter().map(|(name, _)| name).collect();
    if guarded.is_empty() {
        return;
    }
    if let Some(gap) = privilege::open_to_the_vouched(&[]) {
        findings.note(gap);
    }
    for way in service::ways_to_root() {
        way.stacks().iter().for_each(|stack| judge_account_stage(&way, stack, findings));
    }
    if guarded.iter().any(|name| name == "polkit-1") && Path::new(POLKIT_SOCKET).exists() {
        findings.note(format!(
            "Through {POLKIT_SOCKET}, polkit does not tell PAM who asks. A vouched user who has \
             another admin's secrets is not refused there."
        ));
    }
    let renamed = ["pam_service", "pam_login_service", "pam_askpass_service"];
    if guarded.iter().any(|name| name == "sudo") {
        if let Some((place, option)) = sudoers::sets(&["!pam_acct_mgmt"]) {
            findings.problem(
                format!("With {option} ({place}), NOPASSWD rules serve a vouched user."),
                "Remove that option.",
            );
        }
        if let Some((place, option)) = sudoers::sets(&renamed) {
            findings.note(format!(
                "sudo has {option} ({place}). The stack that it names needs `vouchctl setup`, \
                 and a place in token_only_services."
            ));
        }
    }

    let Some(policy) = privilege::policy_in_force(facts.context, facts.details()) else {
        return findings.note(privilege::unseen(&guarded).unwrap_or_else(|| {
            "token_only_services is not checked, for want of the policy.".to_owned()
        }));
    };
    let (to_root, others) = privilege::not_token_only(&guarded, &policy);
    if let Some(gap) = privilege::lacks(&to_root) {
        findings.problem(gap, "Add that to the list in policy.toml, and reload vouchd.");
    }
    if !others.is_empty() {
        let others = text::list(others);
        findings.note(format!("A vouching opens what token_only_services lacks: {others}."));
    }
}

fn judge_account_stage(way: &Service, stack: &str, findings: &mut Findings) {
    let (steps, set_uid) = (survey::steps(stack, "account"), service::is_set_uid(stack));
    if !survey::has_vouch(&steps) {
        return;
    }
    let asks_for_anothers_password = match way.name() {
        "sudo" => sudoers::sets(&["rootpw", "targetpw", "runaspw"]).is_some(),
        name => name != "doas",
    };
    if paths::around_vouch(&steps, set_uid).is_some() {
        findings.problem(
            format!("The account stage of {stack} can pass a vouched user whom Vouch refuses."),
            format!(
                "Put `account required pam_vouch.so` first, as `vouchctl setup {PRIVILEGE}` does."
            ),
        );
    } else if asks_for_anothers_password && paths::exempts_by_target(&steps, set_uid) {
        findings.problem(
            format!(
                "A vouched user can use {way} with an exempt account's password, because the \
                 exemption does not test who asks."
            ),
            format!("`vouchctl setup {way}`"),
        );
    }
}
