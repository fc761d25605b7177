//! `token_only_services`, without which a guarded way to root still serves a vouched user.

use std::path::Path;

use vouch_core::policy::Policy;
use vouch_proto::fleet::{Command, Report, Role};
use vouch_proto::reply::HealthDetails;
use vouch_types::text;

use super::pam::service;
use crate::Context;

/// `None` on a fleet's host, which goes by its servers' policy, and where it cannot be read.
pub fn in_force(context: &Context, details: Option<&HealthDetails>) -> Option<Policy> {
    let path = Path::new(&details?.config_dir).join("policy.toml");
    let report: Report = crate::fleet::ask(context, Command::Check).ok()?.reply().ok()?;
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
