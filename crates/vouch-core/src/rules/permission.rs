//! May this helper vouch for this asker now? Asked when a code is issued, when it is used, when
//! the vouching is completed, and by `explain`.

use std::collections::BTreeSet;

use vouch_types::{Cause, Contact, Event, Kind, Login, Purpose, Time, text};

use super::{Basis, Rules};
use crate::policy::{OnLongChain, Person};
use crate::state::{Account, Consent, Ending, Relation, Token, Vouching, is_within};
use crate::{Records, Result};

/// A named account, and what the directory says of it now: nothing, if it has been deleted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Party {
    pub login: Login,
    pub person: Option<Person>,
}

impl From<Person> for Party {
    fn from(person: Person) -> Self {
        Self { login: person.login.clone(), person: Some(person) }
    }
}

/// One rule's answer. A failed one says what to do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub rule: &'static str,
    pub passed: bool,
    pub text: String,
}

#[derive(Default)]
pub(super) struct Findings(Vec<Finding>);

impl Findings {
    pub(super) fn rule(
        &mut self,
        rule: &'static str,
        passed: bool,
        if_passed: String,
        if_failed: String,
    ) {
        self.0.push(Finding { rule, passed, text: if passed { if_passed } else { if_failed } });
    }
}

impl<R: Records> Rules<'_, R> {
    /// The person, with her teams among her groups.
    pub fn with_teams(&mut self, person: &Person) -> Result<Person> {
        let mut person = person.clone();
        person.groups.extend(self.account(&person.login)?.teams);
        for name in &person.other_names {
            person.restricted_as.extend(self.account(name)?.teams);
        }
        Ok(person)
    }

    /// Every rule's answer. A helper is told only the first that fails, and the order makes
    /// sure that someone who is not the asker's helper learns nothing about her.
    pub fn findings(
        &mut self,
        helper: &Party,
        asker: &Party,
        contact: Option<Contact>,
        purpose: Purpose,
    ) -> Result<Vec<Finding>> {
        let mut findings = Findings::default();
        let accounts = (self.account(&helper.login)?, self.account(&asker.login)?);
        self.check_request(&mut findings, contact, purpose);
        self.check_relation(&mut findings, helper, asker)?;
        self.check_standing(&mut findings, helper, asker)?;
        self.check_parties(&mut findings, asker, &accounts)?;
        if contact == Some(Contact::CallBack) {
            let a = &asker.login;
            findings.rule(
                "call_back",
                accounts.1.phone.is_some(),
                format!("{a} has a number on record."),
                format!("{a} has no number on record to call back. Root can run `vouchctl user set {a} --phone NUMBER`."),
            );
        }
        self.check_groups(&mut findings, asker, purpose)?;
        self.check_history(&mut findings, &helper.login, &asker.login, purpose)?;
        Ok(findings.0)
    }

    fn check_request(&self, findings: &mut Findings, contact: Option<Contact>, purpose: Purpose) {
        if let Some(contact) = contact {
            let allowed = &self.policy.vouching.contact;
            findings.rule(
                "contact",
                allowed.contains(&contact),
                format!("The policy allows this kind of contact ({contact})."),
                format!(
                    "The policy forbids vouching after this kind of contact ({contact}): you cannot be sure who it is. \
                     Allowed: {}. Call back on a number that you know, and start again.",
                    if allowed.is_empty() { "nothing".to_owned() } else { text::list(allowed) },
                ),
            );
        }
        let (key, what) = match purpose {
            Purpose::Token | Purpose::Practice => return,
            Purpose::Pin => ("forgot_pin", "a forgotten PIN"),
            Purpose::Replacement => ("replacement", "a replacement token"),
        };
        findings.rule(
            key,
            self.policy.allows(purpose),
            format!("The policy allows vouching for {what}."),
            format!("The policy does not allow vouching for {what}. That needs an admin."),
        );
    }

    fn check_relation(
        &mut self,
        findings: &mut Findings,
        helper: &Party,
        asker: &Party,
    ) -> Result<()> {
        let (h, a) = (&helper.login, &asker.login);
        let relation = self.records.get::<Relation>(&Relation::key_of(h, a))?;
        let basis = self.basis(helper, asker, relation.as_ref())?;
        let reason = match &basis {
            Basis::Selected => format!("{h} was chosen as a helper for {a}."),
            Basis::Peers(group) => format!("{h} and {a} are peers in {}.", text::clean(group, 100)),
            Basis::Oneself => {
                "Nobody can be their own helper. Call one of your helpers.".to_owned()
            }
            Basis::Barred => format!(
                "{h} may help nobody. An admin can change that with `vouchctl user set --may-help`."
            ),
            Basis::Unapproved => {
                format!("An admin has yet to approve it, with `vouchctl helper add {h} --for {a}`.")
            }
            Basis::None => format!(
                "{h} is not a helper for {a}. An admin can run `vouchctl helper add {h} --for {a}`."
            ),
        };
        findings.rule("helper", basis.holds(), reason.clone(), reason);
        let consent = relation.map_or(Consent::Pending, |relation| relation.consent);
        findings.rule(
            "acceptance",
            matches!(consent, Consent::Accepted(_)),
            format!("{h} has accepted."),
            format!(
                "{h} has {} to help {a}. To do so, run `vouchctl accept {a}`.",
                if consent == Consent::Declined { "declined" } else { "not yet agreed" },
            ),
        );
        Ok(())
    }

    fn check_parties(
        &mut self,
        findings: &mut Findings,
        party: &Party,
        (helper, asker): &(Account, Account),
    ) -> Result<()> {
        let (h, a) = (&helper.login, &asker.login);
        findings.rule(
            "helper_enrolled",
            helper.is_enrolled(),
            format!("{h} is enrolled."),
            format!("{h} is not enrolled. An admin can run `vouchctl invite {h}`."),
        );
        let person = party.person.as_ref().map(|person| self.with_teams(person)).transpose()?;
        findings.rule(
            "never_for",
            !person.is_some_and(|person| self.policy.never_for(&person)),
            format!("{a} is not in never_for."),
            format!("The policy lets nobody vouch for {a}, who needs a backup code or an admin."),
        );
        let tokens = self.records.of_user::<Token>(a)?;
        findings.rule(
            "token_held",
            asker.is_enrolled() && tokens.iter().any(|token| !token.is_backup() && token.last_used.is_some()),
            format!("{a} is enrolled and has collected a token."),
            format!("{a} has not collected a token, and vouching is no way around that. An admin can issue one."),
        );
        findings.rule(
            "dispute",
            asker.disputes.is_empty(),
            format!("Nothing about {a} is disputed."),
            format!("A dispute has stopped vouching for {a}, until an admin runs `vouchctl user clear {a}`."),
        );
        findings.rule(
            "suspend_reverse",
            !asker.pin_exposed_to.contains(h),
            format!("{h} has had no chance to see {a}'s PIN in a vouching."),
            format!(
                "{a} vouched for {h}, who may have seen the PIN. Until {a} changes it with `vouchctl pin`, \
                 {a} needs another helper."
            ),
        );
        Ok(())
    }

    fn doubt_about(&mut self, asker: &Party, purpose: Purpose) -> Result<Option<String>> {
        let person = asker.person.as_ref().map(|person| self.with_teams(person)).transpose()?;
        Ok(person.and_then(|person| self.policy.doubt_about(&person, purpose)))
    }

    fn check_groups(
        &mut self,
        findings: &mut Findings,
        asker: &Party,
        purpose: Purpose,
    ) -> Result<()> {
        let (a, doubt) = (&asker.login, self.doubt_about(asker, purpose)?);
        findings.rule(
            "groups",
            doubt.is_none(),
            format!("Every group that could restrict {a} was looked up."),
            format!(
                "Nobody can vouch for {a} while the policy's {}. Try again later, or have an admin run `vouchctl doctor`.",
                doubt.unwrap_or_default()
            ),
        );
        Ok(())
    }

    /// Ends a vouching that the asker tried to use. A group that is in doubt is logged whatever
    /// the cause, or its mention would tell the helper that the PIN was right.
    pub(super) fn fail_use(
        &mut self,
        asker: &Party,
        vouching: Vouching,
        ending: Ending,
        cause: Cause,
    ) -> Result<()> {
        let detail = self.doubt_about(asker, vouching.purpose)?;
        let failed =
            Event { cause: Some(cause), detail, ..self.use_event(&vouching, Kind::VouchingFailed) };
        self.end_vouching(vouching, ending, failed).map(drop)
    }

    /// The vouching's recovery and time, if it was completed within the window.
    pub(super) fn completed_lately(&self, vouching: &Vouching) -> Option<(u64, Time)> {
        vouching
            .completion()
            .filter(|(_, at)| is_within(*at, self.policy.vouching.window, self.now))
    }

    /// Those that are not an earlier holder's of the name.
    fn own_among(&mut self, login: &Login, mut vouchings: Vec<Vouching>) -> Result<Vec<Vouching>> {
        let account = self.account(login)?;
        vouchings.retain(|vouching| account.name_at(vouching.id).is_some());
        Ok(vouchings)
    }

    pub(super) fn received_by(&mut self, login: &Login) -> Result<Vec<Vouching>> {
        let all = self.records.of_user(login)?;
        self.own_among(login, all)
    }

    fn check_history(
        &mut self,
        findings: &mut Findings,
        h: &Login,
        a: &Login,
        purpose: Purpose,
    ) -> Result<()> {
        let (limits, now) = (&self.policy.vouching, self.now);
        let window = limits.window;

        let helped = self.received_by(h)?;
        let completed = helped.iter().filter_map(Vouching::completion);
        let cooling =
            completed.map(|(_, at)| at).filter(|at| is_within(*at, limits.cool_off, now)).max();
        findings.rule(
            "cool_off",
            cooling.is_none(),
            format!("{h} has not been vouched for in the last {}.", limits.cool_off),
            format!(
                "{h} was vouched for lately, and must wait {} more before vouching. {a} needs another helper.",
                (cooling.unwrap_or(now) + limits.cool_off).since(now),
            ),
        );

        let counts = |vouching: &&Vouching| {
            let guessed = vouching.ending().filter(|(ending, _)| *ending == Ending::WrongPin);
            let at = guessed.map(|(_, at)| at).or(vouching.completion().map(|(_, at)| at));
            at.is_some_and(|at| is_within(at, window, now))
        };
        let given = self.records.of_helper(h)?;
        let given = self.own_among(h, given)?.iter().filter(counts).count();
        findings.rule(
            "max_per_helper",
            given < limits.max_per_helper as usize,
            format!("{h} has used {given} of {} vouchings in {window}.", limits.max_per_helper),
            format!(
                "{h} has used all {} vouchings allowed in {window}. {a} needs another helper.",
                limits.max_per_helper
            ),
        );

        let mut received = self.received_by(a)?;
        received.retain(|vouching| self.completed_lately(vouching).is_some());
        let recoveries: BTreeSet<u64> =
            received.iter().filter_map(|each| Some(self.completed_lately(each)?.0)).collect();
        findings.rule(
            "max_per_asker",
            recoveries.len() < limits.max_per_asker as usize,
            format!(
                "{a} has used {} of {} vouchings in {window}.",
                recoveries.len(),
                limits.max_per_asker
            ),
            format!(
                "{a} has used all {} vouchings allowed in {window}, and needs an admin.",
                limits.max_per_asker
            ),
        );
        findings.rule(
            "both_factors",
            received
                .iter()
                .all(|earlier| (earlier.purpose == Purpose::Pin) == (purpose == Purpose::Pin)),
            format!("Vouching has not replaced {a}'s other factor in {window}."),
            format!(
                "Vouching cannot replace both PIN and token within {window}. {a} needs an admin."
            ),
        );

        let too_long = self.makes_long_chain(h, a)?;
        let most = limits.max_chain;
        findings.rule(
            "max_chain",
            !too_long || limits.on_long_chain == OnLongChain::Alert,
            if too_long {
                format!("This makes a chain of more than {most}, of which the admins are told.")
            } else {
                format!("This makes no chain of more than {most}.")
            },
            format!("This would chain more than {most} vouchings within {window}. {a} needs another helper, or an admin."),
        );
        Ok(())
    }
}
