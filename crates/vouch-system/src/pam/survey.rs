//! Which of the machine's stacks go through Vouch, and which do not.

use std::collections::BTreeSet;

use super::service;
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

/// The accounts that are exempt in every stack that asks Vouch.
pub fn exempt_everywhere() -> BTreeSet<String> {
    let parts = parts();
    let names = super::services().into_iter().filter(|name| !parts.contains(name));
    let guarded = names.map(|name| steps(&name, "auth")).filter(|steps| has_vouch(steps));
    let exempt = guarded.map(|steps| -> BTreeSet<String> {
        let modules = stack::modules(&steps).into_iter();
        modules.flat_map(stack::Module::named_accounts).map(str::to_owned).collect()
    });
    exempt.reduce(|all, these| &all & &these).unwrap_or_default()
}
