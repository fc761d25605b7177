//! Whether a vouched user can become root: by a way that is not guarded, or by one that
//! `token_only_services` lacks.

use std::path::Path;

use vouch_core::policy::Policy;
use vouch_proto::fleet::{Command, Report, Role};
use vouch_proto::reply::HealthDetails;
use vouch_system::pam::service::{self, PRIVILEGE, Service};
use vouch_system::pam::survey;
use vouch_types::text;

use crate::Context;

/// `None` on a fleet's host, which goes by its servers' policy, and where it cannot be read.
pub fn policy_in_force(context: &Context, details: Option<&HealthDetails>) -> Option<Policy> {
    let path = Path::new(&details?.config_dir).join("policy.toml");
    let report: Report = context.fleet(Command::Check).ok()?.reply().ok()?;
    if report.role == Role::Host {
        return None;
    }
    Policy::parse(&if path.exists() { std::fs::read(path).ok()? } else { Vec::new() }).ok()
}

pub fn lacks(ways_to_root: &[&str]) -> Option<String> {
    (!ways_to_root.is_empty()).then(|| {
        let names = text::list(ways_to_root);
        format!("token_only_services lacks {names}, so a temporary password can lead to root.")
    })
}

/// What to say of the `guarded` stacks where there is no policy to look at.
pub fn unseen(guarded: &[String]) -> Option<String> {
    let to_root: Vec<_> = guarded.iter().filter(|name| service::leads_to_root(name)).collect();
    (!to_root.is_empty()).then(|| {
        let names = text::list(to_root);
        format!("The policy cannot be seen from here. Its token_only_services must list {names}.")
    })
}

/// Says which ways to root would serve a vouched user, leaving out the `planned` stacks.
pub fn open_to_the_vouched(planned: &[String]) -> Option<String> {
    let is_open = |name: &String| {
        let account = survey::steps(name, "account");
        !planned.contains(name)
            && !survey::has_vouch(&account)
            && !survey::refuses_everyone(&account)
    };
    let stacks = service::ways_to_root().into_iter().flat_map(|way| Service::stacks(&way));
    let open: Vec<String> = stacks.filter(is_open).collect();
    (!open.is_empty()).then(|| {
        let open = text::list(&open);
        format!("A vouched user can still use {open}. `vouchctl setup {PRIVILEGE}` closes that.")
    })
}

/// Those of `stacks` that `token_only_services` lacks: the ways to root, and the others.
pub fn not_token_only<'a>(stacks: &'a [String], policy: &Policy) -> (Vec<&'a str>, Vec<&'a str>) {
    let names = stacks.iter().map(String::as_str);
    let lacking = names.filter(|name| !policy.is_token_only_service(Some(name)));
    lacking.partition(|name| service::leads_to_root(name))
}
