//! From a transaction's events to letters in the outbox.

use std::collections::{BTreeMap, BTreeSet};

use vouch_core::policy::Person;
use vouch_core::state::{Account, Consent, Relation};
use vouch_core::{Records, Result};
use vouch_types::{Entry, Event, Kind, Login, Span};

use super::audience::{self, Reader};
use super::item::Item;
use super::{outbox, wording};
use crate::config::mail::Settings;
use crate::parts::store::Rules;

/// Between one letter of an import and the next, which leaves room for mail that is urgent.
const IMPORT_SPACING: Span = Span::from_millis(200);

/// Queues the mail for all that this transaction has logged. It is the transaction's last step,
/// so the accounts are as it leaves them.
pub fn queue(settings: Option<&Settings>, rules: &mut Rules<'_, '_>) -> Result<()> {
    let Some(settings) = settings else { return Ok(()) };
    let is_import = (rules.records.news().iter())
        .any(|entry| matches!(entry.event.kind, Kind::TokensImported | Kind::PeopleImported));
    let mut composer = Composer { settings, rules, is_import };
    let mut letters = BTreeMap::<String, Vec<Item>>::new();
    for index in 0..composer.rules.records.news().len() {
        let entry = &composer.rules.records.news()[index];
        let Some((weight, readers)) = audience::of(&entry.event) else { continue };
        let (entry, mut told) = (entry.clone(), BTreeSet::new());
        for reader in readers {
            for address in composer.addresses(*reader, &entry)? {
                if told.insert(address.clone()) {
                    let item = wording::item(settings, &entry, weight, *reader);
                    letters.entry(address).or_default().push(item);
                }
            }
        }
    }
    for (place, (address, items)) in (0..).zip(letters) {
        let not_before = rules.now + IMPORT_SPACING.times(if is_import { place } else { 0 });
        outbox::add(rules.records, rules.now, &address, items, not_before)?;
    }
    Ok(())
}

struct Composer<'a, 'r, 'tx> {
    settings: &'a Settings,
    rules: &'a mut Rules<'r, 'tx>,
    is_import: bool,
}

impl Composer<'_, '_, '_> {
    fn addresses(&mut self, reader: Reader, Entry { event, .. }: &Entry) -> Result<Vec<String>> {
        let (owner, helper) = (event.subject(), event.helper.as_ref());
        // An import tells only those whose working account it changes, and new helpers.
        let fills_a_blank = event.kind == Kind::EmailChanged && event.old_email.is_none();
        let in_use = |account: &Account| account.is_enrolled();
        let settings = self.settings;
        let admins = |wanted: bool| if wanted { settings.admins.clone() } else { Vec::new() };
        let address = match reader {
            Reader::Admins => return Ok(admins(true)),
            Reader::AdminsInCopy => return Ok(admins(settings.copy_admins)),
            Reader::AdminsIfHelpless => return Ok(admins(self.is_helpless(owner)?)),
            Reader::OtherHelpers => return self.other_helpers(event),
            Reader::Owner if self.is_import && fills_a_blank => None,
            Reader::Owner if !self.is_import => self.address(owner, |_| true)?,
            Reader::Owner | Reader::EnrolledOwner => self.address(owner, in_use)?,
            Reader::Helper => self.address(helper, in_use)?,
            Reader::InvitedHelper if self.awaits_answer(event)? => {
                self.address(helper, |_| true)?
            }
            Reader::InvitedHelper => None,
            Reader::OldAddress => self.old_address(event)?,
        };
        Ok(address.into_iter().collect())
    }

    fn address(
        &mut self,
        login: Option<&Login>,
        wanted: impl FnOnce(&Account) -> bool,
    ) -> Result<Option<String>> {
        let account = login.map(|login| self.rules.account(login)).transpose()?;
        Ok(account.filter(wanted).and_then(|account| self.settings.address_of(&account)))
    }

    fn other_helpers(&mut self, event: &Event) -> Result<Vec<String>> {
        let Some(asker) = &event.asker else { return Ok(Vec::new()) };
        let mut others = self.rules.records.of_user::<Relation>(asker)?;
        others.retain(|each| each.is_accepted() && event.helper.as_ref() != Some(&each.helper));
        let in_use = |account: &Account| {
            account.is_enrolled()
                && account.suspension.is_none()
                && account.may_help != vouch_types::MayHelp::Nobody
        };
        others
            .iter()
            .filter_map(|each| self.address(Some(&each.helper), in_use).transpose())
            .collect()
    }

    /// A user who had no address of her own may still have had mail, through `domain`.
    fn old_address(&mut self, event: &Event) -> Result<Option<String>> {
        let Some(login) = event.subject() else { return Ok(None) };
        let is_enrolled = self.rules.account(login)?.is_enrolled();
        let is_routine = self.is_import && (!is_enrolled || event.old_email.is_none());
        let before = Account { email: event.old_email.clone(), ..Account::new(login.clone()) };
        Ok(self.settings.address_of(&before).filter(|_| !is_routine))
    }

    fn awaits_answer(&mut self, event: &Event) -> Result<bool> {
        let (Some(helper), Some(asker)) = (&event.helper, &event.asker) else { return Ok(false) };
        let relation = self.rules.records.get::<Relation>(&Relation::key_of(helper, asker))?;
        Ok(relation.is_some_and(|relation| relation.consent == Consent::Pending))
    }

    /// No transaction asks NSS, so `never_for` counts here by name and by team alone.
    fn is_helpless(&mut self, login: Option<&Login>) -> Result<bool> {
        let Some(login) = login else { return Ok(false) };
        let person = Person::new(login.clone(), u32::MAX);
        let person = self.rules.with_teams(&person)?;
        let relations = self.rules.records.of_user::<Relation>(login)?;
        Ok(!self.rules.policy.never_for(&person)
            && relations.iter().all(|relation| relation.consent == Consent::Declined))
    }
}
