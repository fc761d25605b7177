//! Taking in tokens and a staff list that come from elsewhere.

use std::collections::BTreeSet;

use vouch_types::{Event, Kind, Login, TokenSpec, text};

use super::users::{check_email, check_phone};
use super::{Identity, Rules};
use crate::state::{Account, ChosenBy, Relation, Retired, Token};
use crate::{Error, Records, Result};

const MAX_TEXT: usize = 200;
const MAX_TEAMS: usize = 100;

pub enum TokenImport {
    Imported(Box<Token>),
    /// With the reason.
    Skipped(String),
}

pub struct StaffMember {
    pub who: Identity,
    pub name: Option<String>,
    pub email: Option<String>,
    pub phone: Option<String>,
    pub teams: BTreeSet<String>,
    pub manager: Option<Identity>,
}

/// What a staff list did to one account.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StaffChange {
    Added(String),
    Changed(String),
    Unchanged,
    Skipped(String),
}

/// How many people an admin has allowed a staff list to remove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prune {
    Few,
    Many,
}

impl Prune {
    /// A row that was not applied could be any of the `leavers`, and a list that loses many at
    /// once is more often cut short, or one department's.
    pub fn check(self, staff: usize, leavers: usize, unapplied_rows: usize) -> Result<()> {
        if unapplied_rows > 0 {
            return Err(Error::Denied(
                "Nothing was imported: --prune could remove someone whose row is skipped. Import \
                 without it to see those rows."
                    .to_owned(),
            ));
        }
        if self == Self::Few && leavers > 5 && leavers * 10 > staff {
            return Err(Error::Denied(format!(
                "Nothing was imported: --prune would remove {leavers} of {staff} people. Import \
                 without it to see who. If they have all left, give --prune-many."
            )));
        }
        Ok(())
    }
}

impl<R: Records> Rules<'_, R> {
    /// A token that is already here is left as it is, except that it never falls behind the
    /// file: the old system may have gone on taking its codes.
    pub fn import_token(
        &mut self,
        mut spec: TokenSpec,
        owner: Option<Identity>,
    ) -> Result<TokenImport> {
        let skipped = |why: &str| Ok(TokenImport::Skipped(why.to_owned()));
        if let Err(why) = spec.check() {
            return skipped(why);
        }
        spec.description = spec.description.map(|words| text::clean(&words, MAX_TEXT));
        let mut token = Token::new(spec, owner.as_ref().map(|who| who.login.clone()));
        let key = token.serial().to_string();
        if let Some(stored) = self.records.get::<Token>(&key)? {
            if !stored.is_same_as(&token) {
                return skipped(
                    "conflict: this serial is already here with another seed or other settings",
                );
            }
            let mut merged = stored.clone();
            merged.catch_up(&token);
            let mut why = "already imported".to_owned();
            if merged != stored {
                self.records.put(&merged)?;
                why += "; codes that the file shows as used count as spent here too";
            }
            if let Some(owner) = token.owner.filter(|owner| stored.owner.as_ref() != Some(owner)) {
                why +=
                    &format!("; it is not {owner}'s until `vouchctl token assign {key} {owner}`");
            }
            return skipped(&why);
        }
        if let Some(Retired(old)) =
            self.records.get(&key)?.filter(|Retired(old)| old.is_same_as(&token))
        {
            token.catch_up(&old);
        }
        if let Some(who) = &owner {
            let owner = who.login.clone();
            if let Some(twin) = self.twin(&token, &owner)? {
                return skipped(&format!("already imported, as {twin}"));
            }
            self.recall_spent(&mut token, &owner)?;
            match self.recognise(who).and_then(|owner| self.make_room(owner)) {
                Err(Error::Denied(why)) => return skipped(&why),
                other => other?,
            }
            let assigned = Event::about(Kind::TokenAssigned, &owner).with_detail("it was imported");
            self.record(Event { serial: Some(token.serial().clone()), ..assigned })?;
        }
        self.records.put(&token)?;
        Ok(TokenImport::Imported(Box::new(token)))
    }

    /// A blank name, address or number leaves the stored one; teams are replaced. With
    /// `managers_help`, the manager is asked to be a helper in place of any earlier manager.
    pub fn import_person(
        &mut self,
        member: &StaffMember,
        managers_help: bool,
    ) -> Result<StaffChange> {
        let login = &member.who.login;
        let checks =
            [member.email.as_deref().map(check_email), member.phone.as_deref().map(check_phone)];
        if let Some(why) = checks.into_iter().flatten().find_map(Result::err) {
            return Ok(StaffChange::Skipped(why.to_string()));
        }
        if member.teams.len() > MAX_TEAMS {
            return Ok(StaffChange::Skipped(format!("more than {MAX_TEAMS} teams")));
        }
        match self.recognise(&member.who) {
            Err(Error::Denied(why)) => return Ok(StaffChange::Skipped(why)),
            other => other?,
        };
        let old = self.settled_account(login)?;
        let name =
            member.name.as_deref().map(|name| text::clean(name, MAX_TEXT)).or(old.name.clone());
        let teams: BTreeSet<String> =
            member.teams.iter().map(|team| text::clean(team, MAX_TEXT)).collect();
        let mut changes = Vec::new();
        if let Some(name) = name.as_ref().filter(|_| name != old.name) {
            changes.push(format!("name {name}"));
        }
        if teams != old.teams {
            let change = format!(
                "teams {}",
                if teams.is_empty() { "none".to_owned() } else { text::list(&teams) }
            );
            self.record(Event::about(Kind::UserChanged, login).with_detail(change.clone()))?;
            changes.push(change);
        }
        let new = Account { name, teams, on_staff_list: true, removed: false, ..old.clone() };
        if new != old {
            self.records.put(&new)?;
        }
        if let Some(email) = member.email.as_ref().filter(|_| member.email != old.email) {
            self.set_email(login, Some(email))?;
            changes.push(format!("e-mail {email}"));
        }
        if let Some(number) = &member.phone
            && self.set_phone(login, Some(number))?
        {
            changes.push(format!("phone {number}"));
        }
        if managers_help {
            changes.extend(self.follow_manager(member)?);
        }
        Ok(match changes.join("; ") {
            changes if !old.on_staff_list => StaffChange::Added(changes),
            changes if changes.is_empty() => StaffChange::Unchanged,
            changes => StaffChange::Changed(changes),
        })
    }

    fn follow_manager(&mut self, member: &StaffMember) -> Result<Vec<String>> {
        let (asker, mut changes) = (&member.who.login, Vec::new());
        let manager = member.manager.as_ref().map(|who| &who.login).filter(|it| *it != asker);
        let relations = self.records.of_user::<Relation>(asker)?;
        for former in relations
            .iter()
            .filter(|each| each.chosen_by == ChosenBy::Manager && Some(&each.helper) != manager)
        {
            self.remove_helper(&former.helper, asker)?;
            changes.push(format!("{} is no longer a helper", former.helper));
        }
        let is_chosen = |manager: &Login| {
            relations.iter().any(|each| {
                each.helper == *manager
                    && matches!(each.chosen_by, ChosenBy::Admin | ChosenBy::Manager)
            })
        };
        if let Some(manager) = manager.filter(|manager| !is_chosen(manager)) {
            // If the record is a leaver's, the reset that mends that takes this relation too.
            member.manager.iter().try_for_each(|who| self.bind_unless_bound(who))?;
            self.add_helper(manager, asker, ChosenBy::Manager)?;
            changes.push(format!("{manager} is asked to be a helper"));
        }
        Ok(changes)
    }
}
