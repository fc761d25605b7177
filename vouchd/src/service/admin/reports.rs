//! Seeing what the policy does: `explain` and `graph`.

use std::collections::HashMap;

use vouch_core::graph::{self, Node};
use vouch_core::policy::{Host, Person};
use vouch_core::rules::{Basis, Finding};
use vouch_core::state::{Account, Relation};
use vouch_proto::{Outcome, reply};
use vouch_types::{Contact, Login, MayHelp, Purpose, text};

use super::Cursor;
use crate::call::conversation::{Result, reply};
use crate::daemon::restrictions;
use crate::parts::directory;
use crate::runtime::blocking;
use crate::service::{Service, done};

/// A `[[host]]` rule stops no code from being issued, but limits where it is of use.
fn host_finding(host: &Host) -> Option<Finding> {
    let name = text::clean(host.name.as_str(), 100);
    let text = match (host.token_only, host.helpers_needed) {
        (true, _) => format!("But {name} takes only a token."),
        (false, Some(helpers @ 2..)) => format!("But {name} takes {helpers} helpers."),
        _ => return None,
    };
    Some(Finding { rule: "host", passed: true, text })
}

impl Service<'_> {
    pub(super) async fn explain(
        &mut self,
        helper: &str,
        asker: &str,
        contact: Option<Contact>,
        purpose: Purpose,
    ) -> Result<Outcome> {
        let helper = directory::party(&self.recorded(helper).await?).await?;
        let asker = directory::party(&self.recorded(asker).await?).await?;
        let (helper, asker) = (self.checked_party(helper).await, self.checked_asker(asker).await?);
        let explanation = self.read(move |rules| {
            let mut findings = rules.findings(&helper, &asker, contact, purpose)?;
            findings.extend(rules.policy.hosts.iter().filter_map(host_finding));
            let person =
                asker.person.as_ref().map(|person| rules.with_teams(person)).transpose()?;
            Ok(reply::Explanation {
                helper: helper.login,
                asker: asker.login,
                allowed: findings.iter().all(|finding| finding.passed),
                helpers_needed: person.map_or(rules.policy.vouching.helpers_needed, |person| {
                    rules.policy.helpers_needed(&person, purpose)
                }),
                rules: findings
                    .into_iter()
                    .map(|each| reply::Finding {
                        rule: each.rule.to_owned(),
                        passed: each.passed,
                        text: each.text,
                    })
                    .collect(),
            })
        });
        reply(&explanation.await?)
    }

    /// Every enrolled user who still has an account, with her teams among her groups.
    async fn enrolled_people(&mut self) -> Result<Vec<(Person, MayHelp)>> {
        let (everyone, mut cursor, mut people) =
            (self.everyone().await?, Cursor::Start, Vec::new());
        while let Some(accounts) = self.next_page::<Account>(&mut cursor).await? {
            for account in accounts.into_iter().filter(Account::is_enrolled) {
                self.talk.heartbeat().await?;
                if let Some(mut person) = everyone.person(&account.login).await? {
                    person.groups.extend(account.teams);
                    people.push((person, account.may_help));
                }
            }
        }
        if !self.daemon.rulebook().policy.restrictions().is_empty() {
            let mut names = Vec::new();
            for (person, _) in &people {
                self.talk.heartbeat().await?;
                names.push(everyone.names_of(person).await?);
            }
            let all = names.concat();
            let survey = restrictions::survey(self.daemon, &all);
            let survey = self.talk.during(|| (0, 0), survey).await?;
            for ((person, _), names) in people.iter_mut().zip(&names) {
                survey.apply(person, names);
                if !person.other_names.is_empty() {
                    let named = person.clone();
                    *person = self.read(move |rules| rules.with_teams(&named)).await?;
                }
            }
        }
        Ok(people)
    }

    pub(super) async fn graph(&mut self) -> Result<Outcome> {
        let (people, rulebook) = (self.enrolled_people().await?, self.daemon.rulebook());
        let policy = &rulebook.policy;
        let places: HashMap<&Login, usize> =
            people.iter().enumerate().map(|(place, (person, _))| (&person.login, place)).collect();
        let barred: Vec<bool> = people.iter().map(|(person, _)| policy.never_for(person)).collect();
        let node = |(person, _): &(Person, MayHelp)| Node {
            helpers: Vec::new(),
            helpers_needed: policy.helpers_needed(person, Purpose::Token),
        };
        let mut nodes: Vec<Node> = people.iter().map(node).collect();

        let (mut cursor, mut practised) = (Cursor::Start, vec![Vec::new(); nodes.len()]);
        while let Some(relations) = self.next_page::<Relation>(&mut cursor).await? {
            for relation in relations.iter().filter(|relation| relation.is_accepted()) {
                if let (Some(&h), Some(&a)) =
                    (places.get(&relation.helper), places.get(&relation.asker))
                    && !barred[a]
                    && Basis::of(
                        policy,
                        &people[h].0,
                        people[h].1,
                        &people[a].0,
                        Some(relation.chosen_by),
                    )
                    .holds()
                {
                    nodes[a].helpers.push(h);
                    practised[a].extend(relation.latest.practice.map(|time| reply::Practice {
                        helper: relation.helper.clone(),
                        time: time.whole_seconds(),
                    }));
                }
            }
        }

        let searched = blocking(move || Ok((graph::exposures(&nodes, &rulebook.policy), nodes)));
        let (exposures, nodes) = self.talk.during(|| (0, 0), searched).await?;
        let logins = |places: &[usize]| -> Vec<Login> {
            places.iter().map(|place| people[*place].0.login.clone()).collect()
        };
        for (place, (node, exposure)) in nodes.iter().zip(&exposures).enumerate() {
            let row = reply::GraphNode {
                user: people[place].0.login.clone(),
                helpers: logins(&node.helpers),
                helpers_needed: node.helpers_needed,
                never_vouched_for: barred[place],
                too_few_helpers: !barred[place] && node.helpers.len() < node.helpers_needed.into(),
                mutual: logins(&exposure.mutual),
                reach: exposure.reach,
                direct_reach: exposure.direct_reach,
                practised: std::mem::take(&mut practised[place]),
            };
            self.talk.rows([row]).await?;
        }
        done()
    }
}
