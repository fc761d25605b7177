//! Whether a record may be used by the account that has its name. A record belongs to one
//! account, and whoever the system has shut out is shut out of Vouch too.

use vouch_types::{Cause, Event, Kind, Login};

use super::Rules;
use super::permission::{Findings, Party};
use crate::policy::Person;
use crate::state::{Account, Binding, NamesOfUid};
use crate::{Error, Records, Result};

/// Servers come and go. Past this many, the oldest binding makes way; its machine, if it is still
/// there, binds again.
const MAX_BINDINGS: usize = 32;

/// An account as this machine knows it now.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub login: Login,
    pub uid: u32,
    /// The system's own account check refuses it.
    pub shut_out: bool,
}

impl Identity {
    pub fn new(login: Login, uid: u32) -> Self {
        Self { login, uid, shut_out: false }
    }
}

impl From<&Person> for Identity {
    fn from(person: &Person) -> Self {
        Self { login: person.login.clone(), uid: person.uid, shut_out: person.shut_out }
    }
}

/// Why `login` cannot use Vouch, and what would change that.
fn explain(login: &Login, bar: Cause) -> String {
    match bar {
        Cause::OtherAccount => format!(
            "Vouch's record of {login} belongs to an earlier account of that name. An admin can run \
             `vouchctl user reset {login}` for a newcomer, or `vouchctl user rebind {login}` for the same person."
        ),
        Cause::Suspended => {
            format!("{login} is suspended, until an admin runs `vouchctl user resume {login}`.")
        }
        _ => format!("The system's account check refuses {login}: the account may have expired."),
    }
}

impl<R: Records> Rules<'_, R> {
    /// What keeps this account from its record, if anything does. It writes nothing.
    pub fn bar(&mut self, who: &Identity) -> Result<Option<Cause>> {
        let account = self.account(&who.login)?;
        Ok(if account.is_anothers(self.machine, who.uid) {
            Some(Cause::OtherAccount)
        } else if account.suspension.is_some() {
            Some(Cause::Suspended)
        } else {
            who.shut_out.then_some(Cause::ShutOut)
        })
    }

    /// The same, for a caller who may be told why.
    pub fn require_standing(&mut self, who: &Identity) -> Result<()> {
        self.bar(who)?.map_or(Ok(()), |bar| Err(Error::Denied(explain(&who.login, bar))))
    }

    /// The same, for an attempt. It binds a record that this machine meets for the first time,
    /// and tells the admins, once, if the name has another uid than before.
    pub fn meet(&mut self, who: &Identity) -> Result<Option<Cause>> {
        let stored = self.records.get::<Account>(who.login.as_str())?;
        if let Some(mut account) = stored.filter(|account| !account.removed) {
            match account.bindings.iter_mut().find(|each| each.machine == self.machine) {
                None => self.bind_unless_bound(who)?,
                Some(known) if known.uid == who.uid || known.namesake == Some(who.uid) => {}
                Some(known) => {
                    known.namesake = Some(who.uid);
                    let detail = format!("it was {}, and is {}", known.uid, who.uid);
                    self.records.put(&account)?;
                    self.record(Event::about(Kind::UidChanged, &who.login).with_detail(detail))?;
                }
            }
        }
        self.bar(who)
    }

    /// Takes the account that has the name now for the record's own, if none was noted before.
    pub fn bind_unless_bound(&mut self, who: &Identity) -> Result<()> {
        let account = self.account(&who.login)?;
        if account.binding(self.machine).is_some() || account.is_anothers(self.machine, who.uid) {
            return Ok(());
        }
        self.bind(who)
    }

    /// Comes before anything is stored for an account, so that it cannot land in a leaver's
    /// record, nor pass to a later namesake.
    pub fn recognise<'w>(&mut self, who: &'w Identity) -> Result<&'w Login> {
        if self.account(&who.login)?.is_anothers(self.machine, who.uid) {
            return Err(Error::Denied(explain(&who.login, Cause::OtherAccount)));
        }
        self.free_name(&who.login, Some(who.uid))?;
        self.bind(who).map(|()| &who.login)
    }

    pub(super) fn bind(&mut self, who: &Identity) -> Result<()> {
        let mut account = self.account(&who.login)?;
        if account.binding(self.machine).is_some_and(|known| known.uid == who.uid) {
            return Ok(());
        }
        // See `Account::tenures`.
        if account.removed && account.since == 0 {
            account.since = self.records.last_entry()?;
        }
        let binding = Binding { machine: self.machine.to_owned(), uid: who.uid, namesake: None };
        account.bindings.retain(|each| each.machine != self.machine);
        account.bindings.insert(0, binding);
        account.bindings.truncate(MAX_BINDINGS);
        self.store_with_bindings(&account)
    }

    /// Stores an account so that each of its uids leads back to it.
    pub fn store_with_bindings(&mut self, account: &Account) -> Result<()> {
        for Binding { machine, uid, .. } in &account.bindings {
            let key = NamesOfUid::key_of(machine, *uid);
            let mut names =
                self.records.get(&key)?.unwrap_or(NamesOfUid { key, logins: Default::default() });
            if names.logins.insert(account.login.clone()) {
                self.records.put(&names)?;
            }
        }
        self.records.put(account)
    }

    /// The account's records under all its names: its own, a second name's, and the one that it
    /// had before `usermod -l`.
    pub(super) fn records_of(&mut self, who: &Identity) -> Result<Vec<Account>> {
        let names = self.records.get::<NamesOfUid>(&NamesOfUid::key_of(self.machine, who.uid))?;
        let mut found = vec![self.account(&who.login)?];
        for login in names.iter().flat_map(|names| &names.logins).filter(|it| **it != who.login) {
            let other = self.account(login)?;
            let is_bound = other.binding(self.machine).is_some_and(|known| known.uid == who.uid);
            found.extend((is_bound && !other.is_deleted()).then_some(other));
        }
        Ok(found)
    }

    /// The other name under which this account is enrolled, if there is one.
    pub(super) fn enrolled_as(&mut self, who: &Identity) -> Result<Option<Login>> {
        let others = self.records_of(who)?.into_iter().skip(1);
        Ok(others.filter(Account::is_enrolled).map(|other| other.login).next())
    }

    pub(super) fn check_standing(
        &mut self,
        findings: &mut Findings,
        helper: &Party,
        asker: &Party,
    ) -> Result<()> {
        let mut why_not = None;
        for person in [helper, asker].into_iter().filter_map(|party| party.person.as_ref()) {
            why_not = why_not.or(self.bar(&person.into())?.map(|bar| explain(&person.login, bar)));
        }
        findings.rule(
            "standing",
            why_not.is_none(),
            format!("Neither {} nor {} is suspended or shut out.", helper.login, asker.login),
            why_not.unwrap_or_default(),
        );
        Ok(())
    }
}
