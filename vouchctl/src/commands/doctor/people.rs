//! Users and tokens that need an admin before somebody is locked out.

use vouch_proto::Admin;
use vouch_proto::reply::{GraphNode, TokenState};
use vouch_types::Span;

use super::facts::Facts;
use super::findings::Findings;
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
    if facts.users.is_none() {
        return;
    }
    let graph = facts.context.admin(Admin::Graph).and_then(|asked| asked.rows::<GraphNode>());
    let graph = match graph {
        Ok(graph) => graph,
        Err(error) => {
            return findings.problem(error.to_string(), "See what the daemon has logged.");
        }
    };
    let present: std::collections::HashSet<_> =
        facts.enrolled().filter(|user| user.exists).map(|user| &user.user).collect();
    let short = graph.iter().filter(|node| node.too_few_helpers && present.contains(&node.user));
    report(
        findings,
        "Enrolled users have no helper, or too few, to get them back in",
        short.map(|node| &node.user).collect(),
        "`vouchctl helper add HELPER --for USER`; the helper then runs `vouchctl accept USER`.",
    );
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
