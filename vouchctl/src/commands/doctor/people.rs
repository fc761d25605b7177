//! Users and tokens that need an admin before somebody is locked out.

use std::collections::{HashMap, HashSet};

use vouch_proto::Admin;
use vouch_proto::reply::{GraphNode, Relation, RelationState, TokenState};
use vouch_types::{Login, Span};

use super::facts::Facts;
use super::findings::Findings;
use crate::Result;
use crate::values::some_of;

/// Long enough to order hardware.
const EXPIRY_NOTICE: Span = Span::days(30);

fn report(findings: &mut Findings, what: &str, who: Vec<impl ToString>, fix: &str) {
    if !who.is_empty() {
        findings.problem(format!("{what}: {}.", some_of(who)), fix);
    }
}

pub fn users(facts: &Facts, findings: &mut Findings) {
    let active = || facts.users.iter().flatten().filter(|user| !user.standing.suspended);
    let renamed = |respelled: bool| {
        let all = active().filter_map(|user| Some((&user.user, user.renamed.as_ref()?)));
        let these = all.filter(|(_, renaming)| renaming.respelled == respelled);
        these.map(|(old, renaming)| format!("{old} (now {})", renaming.to)).collect::<Vec<_>>()
    };
    report(
        findings,
        "The directory spells some users' names in another way now, and they are refused",
        renamed(true),
        "`vouchctl user rename --all`.",
    );
    report(
        findings,
        "Some users' uids have another name now",
        renamed(false),
        "`vouchctl user rename OLD NEW` for the same person, or `vouchctl user remove OLD` for a leaver.",
    );
    let namesakes = facts.users.iter().flatten().filter(|user| user.standing.other_account);
    let gone = active().filter(|user| user.enrolled && !user.exists && user.renamed.is_none());
    report(
        findings,
        "Some names belong to another account than when their record was made, and are refused",
        namesakes.filter(|user| user.renamed.is_none()).map(|user| &user.user).collect(),
        "`vouchctl user reset USER` for a newcomer, or `vouchctl user rebind USER` for the same person.",
    );
    report(
        findings,
        "Enrolled users no longer exist, and a new account of that name may inherit their token",
        gone.map(|user| &user.user).collect(),
        "`vouchctl user remove USER`, unless it is the directory that is down.",
    );
    if facts.health.as_ref().is_ok_and(|health| health.rollout_open) {
        findings.note(
            "A roll-out is open: users who are not enrolled need no second factor until \
             `vouchctl rollout close`.",
        );
    }
}

pub fn helpers(facts: &Facts, findings: &mut Findings) {
    if facts.users.is_some()
        && let Err(error) = judge_helpers(facts, findings)
    {
        findings.problem(error.to_string(), "See what the daemon has logged.");
    }
}

fn judge_helpers(facts: &Facts, findings: &mut Findings) -> Result {
    let present: HashSet<_> =
        facts.enrolled().filter(|user| user.exists).map(|user| &user.user).collect();
    let mut short: Vec<GraphNode> = facts.context.admin(Admin::Graph)?.rows()?;
    short.retain(|node| node.too_few_helpers && present.contains(&node.user));
    if short.is_empty() {
        return Ok(());
    }

    // For each asker, the helpers who have yet to answer.
    let mut asked: HashMap<Login, Vec<Login>> = HashMap::new();
    for each in facts.context.admin(Admin::HelperList)?.rows::<Relation>()? {
        if each.state == RelationState::Pending {
            asked.entry(each.asker).or_default().push(each.helper);
        }
    }
    let (mut alone, mut awaited) = (Vec::new(), Vec::new());
    for GraphNode { user, helpers, helpers_needed, .. } in short {
        let asked = asked.remove(&user).unwrap_or_default();
        if helpers.len() + asked.len() < helpers_needed.into() {
            alone.push(user);
        } else {
            awaited.extend(asked.iter().map(|helper| format!("{helper} (for {user})")));
        }
    }
    report(
        findings,
        "Enrolled users have no helper, or too few, to get them back in",
        alone,
        "`vouchctl helper add HELPER --for USER`; the helper then runs `vouchctl accept USER`.",
    );
    let what = "Some users cannot be vouched for until their helpers accept";
    let next = "Each helper runs `vouchctl accept USER`.";
    if !facts.health.as_ref().is_ok_and(|health| health.rollout_open) {
        report(findings, what, awaited, next);
    } else if !awaited.is_empty() {
        // During a roll-out that is the ordinary course of things.
        findings.note(format!("{what}: {}. {next}", some_of(awaited)));
    }
    Ok(())
}

pub fn tokens(facts: &Facts, findings: &mut Findings) {
    let Ok(health) = &facts.health else { return };
    let active = facts.tokens.iter().flatten().filter(|token| token.state == TokenState::Active);
    let expiring = active.filter_map(|token| {
        let (user, expiry) = (token.user.as_ref()?, token.expires_at?);
        let soon = expiry.since(health.time) <= EXPIRY_NOTICE;
        soon.then(|| format!("{} ({user}, {})", token.serial, expiry.local()))
    });
    report(
        findings,
        "Tokens are about to expire",
        expiring.collect(),
        "Give each user a new one (`vouchctl token assign` or `token add`), and remove the old.",
    );
    report(
        findings,
        "Enrolled users have no working token",
        facts.enrolled().filter(|user| user.exists && user.tokens == 0).map(|u| &u.user).collect(),
        "`vouchctl token add USER`, or `vouchctl token resume SERIAL` for one that was found.",
    );
}
