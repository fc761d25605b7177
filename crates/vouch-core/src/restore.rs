//! What comes back from a backup. It is older than the live store, so nothing in it may work a
//! second time, and nothing that was shut since may open again.

use vouch_types::Time;

use crate::state::{Account, Consent, Lock, Relation, Suspension, Token};

/// `live` is the same account in the store that is being replaced.
pub fn account(backup: Account, live: Option<&Account>) -> Account {
    let mut account = Account {
        invitation: None,
        temporary_password: None,
        password_lock: Lock::default(),
        visits: Vec::new(),
        graces: Vec::new(),
        ..backup
    };
    if let Some(live) = live {
        account.ever_enrolled |= live.ever_enrolled;
        account.vouched |= live.vouched;
        // The old number may have gone to someone else.
        account.phone = live.phone.clone().or(account.phone.take().filter(|_| live.removed));
        account.disputes.retain(|seq| !live.cleared.contains(seq));
        account.disputes.extend(&live.disputes);
        account.cleared.extend(&live.cleared);
        if !brings_old_pin_back(&account, live) {
            account.pin_exposed_to.extend(live.pin_exposed_to.iter().cloned());
            account.unconfirmed = live.unconfirmed.clone();
        }
    }
    account
}

/// Whose record it is, and whether she may use it, is as the live store has it, unless the name
/// has been given up since the backup's `last_entry`.
pub fn follow_owner(account: &mut Account, live: &Account, last_entry: u64) {
    if live.since <= last_entry && !live.removed {
        (account.suspension, account.since) = (live.suspension, account.since.max(live.since));
        account.bindings.retain(|old| live.binding(&old.machine).is_none());
        account.bindings.splice(0..0, live.bindings.iter().cloned());
    } else if live.since > last_entry
        && !account.removed
        && (!live.removed || live.bindings.is_empty())
    {
        // The account was gone by then, or the name is in use again, and may be a newcomer's.
        account.suspension = Some(Suspension::Deleted);
    }
}

/// The user has changed her PIN since, perhaps because someone had seen it.
pub fn brings_old_pin_back(backup: &Account, live: &Account) -> bool {
    backup.pin.as_ref().is_some_and(|old| live.pin.as_ref().is_none_or(|new| new.salt != old.salt))
}

/// The helper has been removed since, or has declined.
pub fn brings_helper_back(backup: &Relation, live: Option<&Relation>) -> bool {
    let stands = |relation: &Relation| relation.consent != Consent::Declined;
    stands(backup) && !live.is_some_and(stands)
}

/// What is left of an account that the backup does not have: enough that no roll-out passes
/// over it. `last_entry` is that of the log that stays.
pub fn newer_account(live: &Account, last_entry: u64) -> Account {
    account(live.remains(live.since.min(last_entry)), Some(live))
}

/// What is known of a token since the backup.
#[derive(Clone, Copy)]
pub enum Since<'a> {
    Held(&'a Token),
    Removed(&'a Token),
    Unknown,
}

impl<'a> Since<'a> {
    /// From what the live store has under the token's serial, which may be another seed.
    pub fn of(token: &Token, held: Option<&'a Token>, removed: Option<&'a Token>) -> Self {
        let same = |later: Option<&'a Token>| later.filter(|later| later.is_same_as(token));
        match same(held) {
            Some(held) if held.owner == token.owner || token.owner.is_none() => Self::Held(held),
            given_away => given_away
                .or(same(removed))
                .or(held)
                .or(removed)
                .map_or(Self::Unknown, Self::Removed),
        }
    }

    /// A record of the same token, which knows what it has spent.
    pub fn record_of(self, token: &Token) -> Option<&'a Token> {
        match self {
            Self::Held(later) | Self::Removed(later) => {
                Some(later).filter(|later| later.is_same_as(token))
            }
            Self::Unknown => None,
        }
    }
}

/// `None` for backup codes that may have been used or voided since. A clock token with no later
/// record loses every code up to the present window. Nothing can be done for such a counter.
pub fn token(mut backup: Token, since: Since<'_>, now: Time) -> Option<Token> {
    match since.record_of(&backup) {
        Some(_) if backup.is_backup() && matches!(since, Since::Removed(_)) => return None,
        None if backup.is_backup() => return None,
        Some(later) => {
            backup.catch_up(later);
            backup.suspended |= later.suspended;
        }
        None => spend_until(&mut backup, now),
    }
    Some(backup)
}

fn spend_until(token: &mut Token, now: Time) {
    let Some(period) = token.spec().algorithm.period().map(i64::from) else {
        return;
    };
    let ahead = token.drift_seconds().unwrap_or(0).max(0);
    token.spend_through(((now.seconds() + ahead) / period + 1).unsigned_abs());
}
