//! When two states are the same.
//!
//! Sequence numbers, counters and salts grow with every step, so no state would ever recur. They
//! are erased here, or replaced by whether they are the present ones. All that is not named
//! here is compared as it is stored.

use std::hash::{DefaultHasher, Hash, Hasher};

use vouch_core::Record;
use vouch_core::state::{Account, Bearer, Ending, Lock, Retired, Stage, Token, Verifier, Vouching};
use vouch_types::{Algorithm, Secret};

use crate::cast::{Factor, Who};
use crate::conversation::{self, Conversation};
use crate::model::State;
use crate::spared::laptop;
use crate::spec::Spec;

const READABLE: &str = "the rules wrote this record";

pub fn fingerprint(state: &State, locks: bool) -> u64 {
    let spec = &state.spec;
    let mut parts = vec![digest((&spec.facts, state.upsets, state.true_time))];
    parts.extend(state.conversations.iter().map(|each| conversation(each, spec)));
    for ((kind, _), json) in &state.store.memory.records {
        parts.extend(match *kind {
            Account::KIND => {
                Some(account(serde_json::from_str(json).expect(READABLE), spec, locks))
            }
            Token::KIND => Some(token(&serde_json::from_str(json).expect(READABLE), spec)),
            Vouching::KIND => vouching(serde_json::from_str(json).expect(READABLE), spec),
            Retired::KIND => None,
            _ => Some(digest(json)),
        });
    }
    parts.sort_unstable();
    digest(parts)
}

pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn conversation(Conversation { script, typed, stage }: &Conversation, spec: &Spec) -> u64 {
    let stale: Vec<bool> = typed.iter().map(|typed| spec.age(*typed) > 0).collect();
    match stage {
        conversation::Stage::Hashed { pin, password } => {
            let nothing = [pin, password].map(|matched| *matched == Default::default());
            digest((0, script, stale, nothing))
        }
        conversation::Stage::Proved(_, then) => digest((1, script, stale, then)),
        conversation::Stage::Redeemed(_) => digest((2, script, &stale[1..])),
    }
}

fn account(mut account: Account, spec: &Spec, locks: bool) -> u64 {
    let who = Who::of(&account.login);
    let erase = |verifier: &mut Verifier, factor: Factor| {
        verifier.salt = Secret::new([u8::from(verifier.salt == spec.present(factor).secret())]);
    };
    account.pin.iter_mut().for_each(|pin| erase(pin, Factor::Pin(who)));
    if let Some(password) = &mut account.temporary_password {
        erase(&mut password.verifier, Factor::Password(who));
    }
    (account.last_success, account.notices, account.notices_dropped) = (0, Vec::new(), 0);
    (account.used_codes, account.ended_password) = Default::default();
    // Nobody recovers from where she logs in.
    account.networks = Default::default();
    // Only the newest login is ever tried again, and only one key is ever tried without a PIN.
    let newest = account.graces.iter().find(|it| !it.is_for_keys()).map(|it| it.period);
    account.graces.retain(|it| it.bearer == Bearer::Keys(laptop().keys));
    if !locks {
        account.host_locks.clear();
        (account.token_lock, account.password_lock) = <(Lock, Lock)>::default();
    }
    digest((serde_json::to_string(&account).expect(READABLE), newest))
}

fn token(token: &Token, spec: &Spec) -> u64 {
    let who = token.owner.as_ref().map_or(Who::Outsider, Who::of);
    let shown = spec.present(Factor::Tokencode(who)).number;
    let in_step =
        matches!(token.spec().algorithm, Algorithm::Hotp { counter, .. } if counter == shown);
    digest((token.serial(), who, token.suspended, token.last_used.is_some(), in_step))
}

/// `None` for one that ended in a way that counts toward no limit of the policy.
fn vouching(vouching: Vouching, spec: &Spec) -> Option<u64> {
    let Vouching { id, helper, asker, purpose, stage, .. } = vouching;
    let pair = (Who::of(&helper), Who::of(&asker));
    let stage = match stage {
        Stage::Open { code, period, wrong } => digest((
            0,
            period,
            wrong,
            code == spec.present(Factor::Vouchcode(pair)).code(spec.long_codes),
        )),
        Stage::Used { period } => digest((1, period)),
        Stage::Held(hold) => {
            digest((4, hold.since, hold.left, hold.counted_at, hold.recovery == id))
        }
        Stage::Ended { ending: Ending::Completed { recovery }, at, .. } => {
            digest((2, at, recovery == id))
        }
        Stage::Ended { ending: Ending::WrongPin, at, .. } => digest((3, at)),
        Stage::Ended { .. } => return None,
    };
    Some(digest((pair, purpose, stage)))
}
