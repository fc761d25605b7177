//! Becoming a helper, and ceasing to be one.

use vouch_types::{Event, Kind, Login, MayHelp};

use super::{Party, Proof, Rules};
use crate::policy::{Person, Policy, Propose};
use crate::state::{Agreement, ChosenBy, Consent, Relation, Vouching};
use crate::{Error, Records, Result};

/// So that no user can fill the store, or other people's mailboxes, with proposals.
const MAX_PROPOSALS: usize = 20;

/// On what grounds one user may be another's helper, acceptance aside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Basis {
    Selected,
    /// In this group.
    Peers(String),
    Oneself,
    /// The helper may help nobody.
    Barred,
    /// The asker proposed it, and the policy wants an admin's approval.
    Unapproved,
    None,
}

impl Basis {
    /// Both people's groups must include their teams.
    pub fn of(
        policy: &Policy,
        helper: &Person,
        may_help: MayHelp,
        asker: &Person,
        chosen_by: Option<ChosenBy>,
    ) -> Self {
        let group = policy.shared_group(helper, asker).filter(|_| may_help == MayHelp::Groups);
        match (chosen_by, group) {
            // Two names for one uid are one account.
            _ if helper.login == asker.login || helper.uid == asker.uid => Self::Oneself,
            _ if may_help == MayHelp::Nobody => Self::Barred,
            (Some(ChosenBy::Admin | ChosenBy::Manager), _) => Self::Selected,
            (Some(ChosenBy::Asker), _) if policy.vouching.propose == Propose::Freely => {
                Self::Selected
            }
            (_, Some(group)) => Self::Peers(group.to_owned()),
            (Some(ChosenBy::Asker), None) => Self::Unapproved,
            (Some(ChosenBy::Group) | None, None) => Self::None,
        }
    }

    pub fn holds(&self) -> bool {
        matches!(self, Self::Selected | Self::Peers(_))
    }
}

impl<R: Records> Rules<'_, R> {
    pub fn basis(
        &mut self,
        helper: &Party,
        asker: &Party,
        relation: Option<&Relation>,
    ) -> Result<Basis> {
        let may_help = self.account(&helper.login)?.may_help;
        let (Some(helper), Some(asker)) = (&helper.person, &asker.person) else {
            return Ok(if may_help == MayHelp::Nobody { Basis::Barred } else { Basis::None });
        };
        let (helper, asker) = (self.with_teams(helper)?, self.with_teams(asker)?);
        Ok(Basis::of(
            self.policy,
            &helper,
            may_help,
            &asker,
            relation.map(|relation| relation.chosen_by),
        ))
    }

    fn relation(&mut self, helper: &Login, asker: &Login) -> Result<Option<Relation>> {
        self.records.get(&Relation::key_of(helper, asker))
    }

    /// The relation on new terms, with what has passed between the two.
    fn renewed(
        &mut self,
        helper: &Login,
        asker: &Login,
        chosen_by: ChosenBy,
        consent: Consent,
    ) -> Result<Relation> {
        let latest = self.relation(helper, asker)?.map(|old| old.latest).unwrap_or_default();
        Ok(Relation { helper: helper.clone(), asker: asker.clone(), chosen_by, consent, latest })
    }

    /// An admin chooses a helper, or approves one. A helper who had declined is asked again.
    pub fn add_helper(
        &mut self,
        helper: &Login,
        asker: &Login,
        chosen_by: ChosenBy,
    ) -> Result<Relation> {
        if helper == asker {
            return Err(Error::Invalid("Nobody can be their own helper.".to_owned()));
        }
        let old = self.relation(helper, asker)?;
        let consent =
            old.clone().filter(Relation::is_accepted).map_or(Consent::Pending, |old| old.consent);
        let relation = self.renewed(helper, asker, chosen_by, consent)?;
        if old.as_ref() != Some(&relation) {
            self.records.put(&relation)?;
            self.record(Event::between(Kind::HelperAdded, helper, asker))?;
        }
        Ok(relation)
    }

    pub fn propose_helper(&mut self, proof: &Proof, helper: &Login) -> Result<Relation> {
        let asker = self.require_token(proof)?;
        if self.policy.vouching.propose == Propose::Never {
            return Err(Error::Denied(
                "The policy does not let askers choose helpers (propose). Ask an admin.".to_owned(),
            ));
        }
        if let Some(known) =
            self.relation(helper, asker)?.filter(|known| known.chosen_by != ChosenBy::Group)
        {
            return Ok(known);
        }
        let mut proposed = self.records.of_user::<Relation>(asker)?;
        proposed.retain(|relation| relation.chosen_by == ChosenBy::Asker);
        if proposed.len() >= MAX_PROPOSALS {
            return Err(Error::Denied(format!(
                "You may propose at most {MAX_PROPOSALS} helpers. Ask an admin."
            )));
        }
        if self.policy.vouching.propose == Propose::Freely || helper == asker {
            return self.add_helper(helper, asker, ChosenBy::Asker);
        }
        let consent = self.relation(helper, asker)?.map_or(Consent::Pending, |old| old.consent);
        let relation = self.renewed(helper, asker, ChosenBy::Asker, consent)?;
        self.records.put(&relation)?;
        self.record(Event::between(Kind::HelperProposed, helper, asker))?;
        Ok(relation)
    }

    pub fn accept(
        &mut self,
        proof: &Proof,
        helper: &Party,
        askers: &[Party],
        agreement: &Agreement,
    ) -> Result<()> {
        let login = self.require_token(proof)?;
        self.records.put(agreement)?;
        let consent = Consent::Accepted(agreement.digest.clone());
        for asker in askers {
            let (a, old) = (&asker.login, self.relation(login, &asker.login)?);
            let why_not = match self.basis(helper, asker, old.as_ref())? {
                Basis::Selected | Basis::Peers(_) if helper.login == *login => None,
                Basis::Oneself => Some("Nobody can be their own helper.".to_owned()),
                Basis::Barred => Some("You may help nobody (may_help). Ask an admin.".to_owned()),
                Basis::Unapproved => {
                    Some(format!("An admin has yet to approve you as a helper for {a}."))
                }
                _ => Some(format!(
                    "You are not a helper for {a}. An admin can run `vouchctl helper add {login} --for {a}`."
                )),
            };
            if let Some(why_not) = why_not {
                return Err(Error::Denied(why_not));
            }
            if old.as_ref().is_none_or(|old| old.consent != consent) {
                let chosen_by = old.map_or(ChosenBy::Group, |old| old.chosen_by);
                let accepted = self.renewed(login, a, chosen_by, consent.clone())?;
                self.records.put(&accepted)?;
                let detail = format!("agreement {}", agreement.digest);
                self.record(Event::between(Kind::HelperAccepted, login, a).with_detail(detail))?;
            }
        }
        Ok(())
    }

    pub fn decline(&mut self, proof: &Proof, askers: &[Login]) -> Result<()> {
        let helper = self.require_token(proof)?;
        for asker in askers {
            let unknown = || {
                Error::Invalid(format!("You are not a helper for {asker}; see `vouchctl status`."))
            };
            let relation = self.relation(helper, asker)?.ok_or_else(unknown)?;
            if relation.consent != Consent::Declined {
                self.records.put(&Relation { consent: Consent::Declined, ..relation })?;
                self.record(Event::between(Kind::HelperDeclined, helper, asker))?;
                self.withdraw_between(helper, asker, "the helper declined")?;
            }
        }
        Ok(())
    }

    pub fn remove_helper(&mut self, helper: &Login, asker: &Login) -> Result<()> {
        let unknown = || {
            Error::Invalid(format!(
                "{helper} is not a helper for {asker}; see `vouchctl helper list`."
            ))
        };
        let relation = self.relation(helper, asker)?.ok_or_else(unknown)?;
        self.records.delete(&relation)?;
        self.record(Event::between(Kind::HelperRemoved, helper, asker))?;
        self.withdraw_between(helper, asker, "the helper was removed").map(drop)
    }

    pub(super) fn withdraw_between(
        &mut self,
        helper: &Login,
        asker: &Login,
        why: &str,
    ) -> Result<usize> {
        let mut vouchings = self.records.of_user::<Vouching>(asker)?;
        vouchings.retain(|vouching| vouching.helper == *helper);
        self.withdraw_all(vouchings, why)
    }
}
