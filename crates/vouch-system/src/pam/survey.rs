//! Which of the machine's stacks go through Vouch, and which do not.

use std::collections::BTreeSet;

use vouch_core::policy::Policy;
use vouch_types::text;

use super::service::{self, PRIVILEGE, Service};
use super::stack::{self, Step};

/// What libpam runs: the stack `other` stands in for a missing file or stage.
pub fn steps(service: &str, stage: &str) -> Vec<Step> {
    let load = |name| stack::load(name, stage, &super::read_service);
    match load(service) {
        Ok(steps) if !steps.is_empty() => steps,
        Err(_) if super::read_service(service).is_some() => Vec::new(),
        _ => load("other").unwrap_or_default(),
    }
}

pub fn has_vouch(steps: &[Step]) -> bool {
    stack::modules(steps).iter().any(|module| module.is_vouch())
}

pub fn refuses_everyone(steps: &[Step]) -> bool {
    stack::modules(steps).iter().all(|m| matches!(m.name(), "pam_deny.so" | "pam_warn.so"))
}

/// Files such as `common-auth`, which are only there for others to include.
pub fn parts() -> BTreeSet<String> {
    let texts = super::services().into_iter().filter_map(|name| super::read_service(&name));
    let lines = texts.flat_map(|text| stack::lines(&text));
    let included = lines.filter_map(|line| Some(line.included()?.to_owned()));
    included.filter(|name| !service::stands_alone(name)).collect()
}

/// Stacks that may log someone in or raise privilege, and never ask Vouch. One that is not known
/// to be harmless counts.
pub fn unguarded() -> Vec<String> {
    let parts = parts();
    let is_open = |name: &String| {
        let steps = stack::load(name, "auth", &super::read_service).unwrap_or_default();
        !parts.contains(name)
            && !service::admits_nobody(name)
            && !has_vouch(&steps)
            && !refuses_everyone(&steps)
    };
    super::services().into_iter().filter(is_open).collect()
}

/// Says which ways to root would serve a vouched user, leaving out the `planned` stacks.
pub fn open_to_the_vouched(planned: &[String]) -> Option<String> {
    let is_open = |name: &String| {
        let account = steps(name, "account");
        !planned.contains(name) && !has_vouch(&account) && !refuses_everyone(&account)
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
