//! What an admin does when people come, go or change their names.

use vouch_types::{Event, Kind, Login};

use super::{Identity, Rules};
use crate::state::{Account, Relation, Retired, Suspension, Tenure, Token, Vouching};
use crate::{Error, Record, Records, Result};

/// Past this many, the log under the oldest name is root's alone to read.
const MAX_FORMER_NAMES: usize = 16;

/// Whether two logins differ only as a directory's settings make them: in case, or by a domain
/// that one has and the other lacks.
pub fn is_respelling(old: &Login, new: &Login) -> bool {
    let split = |login: &Login| {
        let name = login.as_str().to_lowercase();
        let qualified = name.split_once('\\').map(|(domain, user)| (user, domain));
        let (user, domain) = qualified.or(name.rsplit_once('@')).unwrap_or((&name, ""));
        (user.to_owned(), domain.split('.').next().unwrap_or_default().to_owned())
    };
    let ((old_user, old_domain), (new_user, new_domain)) = (split(old), split(new));
    old_user == new_user
        && (old_domain == new_domain || old_domain.is_empty() || new_domain.is_empty())
}

impl<R: Records> Rules<'_, R> {
    /// Stops all logins, helping and being helped. Nothing is deleted.
    pub fn suspend(&mut self, login: &Login, why: Suspension) -> Result<()> {
        let account = self.account(login)?;
        if account.removed && why == Suspension::Deleted {
            return self.free_name(login, None);
        }
        if account.suspension >= Some(why) {
            return Ok(());
        }
        let detail = (why == Suspension::Deleted).then(|| "the account was deleted".to_owned());
        self.record(Event { detail, ..Event::about(Kind::UserSuspended, login) })?;
        self.withdraw_involving(login, "the account was suspended")?;
        self.change_account(login, |account| {
            (account.suspension, account.removed) = (Some(why), false);
            account.forget_logins();
        })
    }

    pub fn resume(&mut self, login: &Login) -> Result<()> {
        if self.change_account(login, |account| account.suspension.take())?.is_none() {
            return Err(Error::Invalid(format!("{login} is not suspended.")));
        }
        self.record(Event::about(Kind::UserResumed, login))
    }

    /// The account with this name is still the same person.
    pub fn rebind(&mut self, who: &Identity) -> Result<()> {
        let login = &who.login;
        let stored = self.records.get::<Account>(login.as_str())?.filter(|it| !it.removed);
        let account = stored.ok_or_else(|| no_record(login))?;
        if account.is_anothers(self.machine, who.uid) {
            let detail = format!("uid {} on {}", who.uid, self.origin.host);
            self.record(Event::about(Kind::UserRebound, login).with_detail(detail))?;
        }
        self.bind_afresh(who)?;
        if account.is_deleted() { self.resume(login) } else { Ok(()) }
    }

    /// A uid that has changed here may have changed on the other servers, so they bind again too.
    fn bind_afresh(&mut self, who: &Identity) -> Result<()> {
        if self.account(&who.login)?.is_anothers(self.machine, who.uid) {
            self.change_account(&who.login, |account| account.bindings.clear())?;
        }
        self.bind(who)
    }

    /// Forgets the PIN and takes the tokens, so that the user can enrol again. Her helpers, her
    /// address and her history stay, unless they are those of an earlier account of that name.
    /// `uid` is that of the account that has the name now.
    pub fn reset(&mut self, login: &Login, uid: Option<u32>) -> Result<()> {
        let account = self.account(login)?;
        if uid.map_or(account.is_deleted(), |uid| account.is_anothers(self.machine, uid)) {
            return self.remove_user(login, uid);
        }
        self.record(Event::about(Kind::UserReset, login))?;
        self.unenrol(login, "the account was reset")
    }

    fn unenrol(&mut self, login: &Login, why: &str) -> Result<()> {
        self.end_vouched_access(login, why)?;
        self.release_tokens(login)?;
        self.change_account(login, |account| {
            (account.pin, account.invitation, account.unconfirmed) = (None, None, None);
            (account.token_lock, account.host_locks) = Default::default();
            account.pin_exposed_to.clear();
            account.networks = Default::default();
        })
    }

    /// Whoever has the name next starts with nothing, and sees none of the log so far.
    pub fn remove_user(&mut self, login: &Login, uid: Option<u32>) -> Result<()> {
        let old = self.account(login)?;
        let removed = Event::about(Kind::UserRemoved, login);
        self.record(Event { old_email: old.email.clone(), ..removed })?;
        self.unenrol(login, "the account was removed")?;
        self.end_relations(login)?;
        self.forget_failures(login)?;
        let mut remains = old.remains(self.records.last_entry()?);
        // A uid that its account has given up is free for whoever gets it next.
        match uid.map(|uid| old.is_anothers(self.machine, uid)) {
            Some(false) => {}
            Some(true) => (remains.bindings, remains.vouched) = (Vec::new(), false),
            None => remains.bindings.clear(),
        }
        self.records.put(&remains)
    }

    /// If the account of a removed user has gone since, its uid is free, and so is its name from
    /// whatever an admin chose it for. `uid` is that of the account that has the name now.
    pub fn free_name(&mut self, login: &Login, uid: Option<u32>) -> Result<()> {
        let account = self.account(login)?;
        let has_gone = account.binding(self.machine).is_some_and(|known| Some(known.uid) != uid);
        if account.removed && has_gone {
            self.end_relations(login)?;
            self.change_account(login, |account| account.bindings.clear())?;
        }
        Ok(())
    }

    fn end_relations(&mut self, login: &Login) -> Result<()> {
        let relations = self.relations_of(login)?;
        relations.iter().try_for_each(|each| self.remove_helper(&each.helper, &each.asker))
    }

    /// A Vouch that bound no uids logged a removal at entry `at`, and left the log before it open.
    pub fn note_old_removal(&mut self, login: &Login, at: u64) -> Result<()> {
        match self.records.get::<Account>(login.as_str())? {
            Some(account) if account.bindings.is_empty() && account.since < at => {
                self.records.put(&Account { since: at, ..account })
            }
            _ => Ok(()),
        }
    }

    fn relations_of(&mut self, login: &Login) -> Result<Vec<Relation>> {
        Ok([self.records.of_user(login)?, self.records.of_helper(login)?].concat())
    }

    /// Moves the record, tokens, relations and history to the account that is now named `new`.
    pub fn rename(&mut self, old: &Login, new: &Identity) -> Result<()> {
        let login = &new.login;
        let stored = self.records.get::<Account>(old.as_str())?.filter(|it| !it.removed);
        stored.ok_or_else(|| no_record(old))?;
        let taken = self.account(login)?;
        if taken.is_enrolled()
            || !self.records.of_user::<Token>(login)?.is_empty()
            || !self.relations_of(login)?.is_empty()
            || old == login
        {
            return Err(Error::Denied(format!(
                "Vouch already has a record of {login}. To give that up, run `vouchctl user remove {login}`."
            )));
        }
        self.withdraw_involving(old, "the account was renamed")?;
        self.forget_failures(old)?;
        self.move_records(old, login)?;

        let mut account = self.settled_account(old)?;
        let renamed_at = self.records.last_entry()?;
        self.record(Event::about(Kind::UserRenamed, login).with_detail(format!("it was {old}")))?;
        // The uid now leads to the new name, and a later `old` is somebody else.
        self.records.put(&Account { bindings: Vec::new(), ..account.remains(renamed_at + 1) })?;
        let former = Tenure { login: old.clone(), after: account.since, through: Some(renamed_at) };
        account.former_names.insert(0, former);
        account.former_names.truncate(MAX_FORMER_NAMES);
        self.store_with_bindings(&Account {
            login: login.clone(),
            since: renamed_at,
            ever_enrolled: account.ever_enrolled || taken.ever_enrolled,
            vouched: account.vouched || taken.vouched,
            suspension: account.suspension.max(taken.suspension),
            visits: Vec::new(),
            graces: Vec::new(),
            ..account
        })?;
        self.bind_afresh(new)
    }

    fn move_records(&mut self, old: &Login, new: &Login) -> Result<()> {
        let follow = |login: &mut Login| {
            if login == old {
                *login = new.clone();
            }
        };
        self.edit_all(old, |token: &mut Token| token.owner.iter_mut().for_each(follow))?;
        self.edit_all(old, |Retired(token)| token.owner.iter_mut().for_each(follow))?;
        self.edit_all(old, |it: &mut Relation| {
            [&mut it.helper, &mut it.asker].into_iter().for_each(follow)
        })?;
        // Each helper who typed his PIN in front of her has a vouching to show for it.
        for Vouching { helper, .. } in self.records.of_user(old)? {
            self.change_account(&helper, |account| {
                if account.pin_exposed_to.remove(old) {
                    account.pin_exposed_to.insert(new.clone());
                }
            })?;
        }
        self.edit_all(old, |it: &mut Vouching| {
            [&mut it.helper, &mut it.asker].into_iter().for_each(follow)
        })
    }

    /// Edits each record of one kind that names `login`. Its key may change.
    fn edit_all<T: Record>(&mut self, login: &Login, edit: impl Fn(&mut T)) -> Result<()> {
        let mut all = self.records.of_user::<T>(login)?;
        all.extend(self.records.of_helper::<T>(login)?);
        all.into_iter().try_for_each(|mut record| {
            self.records.delete(&record)?;
            edit(&mut record);
            self.records.put(&record)
        })
    }
}

fn no_record(login: &Login) -> Error {
    Error::Invalid(format!("Vouch has no record of {login}; see `vouchctl user list`."))
}
