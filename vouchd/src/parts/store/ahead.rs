//! What the commonest transactions will read, so that PostgreSQL is asked for it all at once.

use vouch_core::hosts::Member;
use vouch_core::rules::{Identity, Subject};
use vouch_core::state::{Account, Failures, NamesOfUid, Relation, Retired, Tally, Token};
use vouch_store::Ahead;
use vouch_types::Serial;

pub fn admission(subject: &Subject, source: &str) -> Ahead {
    let mut ahead = Ahead::default();
    ahead.get::<Failures>(&subject.failures_key(source));
    subject.login().inspect(|login| ahead.get::<Account>(login.as_str()));
    ahead
}

/// Whether it succeeds or not.
pub fn attempt(subject: &Subject, source: &str) -> Ahead {
    let mut ahead = admission(subject, source);
    subject.login().inspect(|login| ahead.of_user::<Token>(login));
    [None, subject.login()].into_iter().for_each(|user| ahead.get::<Tally>(&Tally::key_of(user)));
    ahead
}

pub fn host(name: &str) -> Ahead {
    let mut ahead = Ahead::default();
    ahead.get::<Member>(name);
    ahead
}

pub fn imported_token(serial: &Serial, owner: Option<&Identity>, machine: &str) -> Ahead {
    let mut ahead = Ahead::default();
    ahead.get::<Token>(serial.as_str());
    ahead.get::<Retired>(serial.as_str());
    if let Some(who) = owner {
        ahead.add(account(who, machine));
        ahead.of_user::<Token>(&who.login);
        ahead.of_user::<Retired>(&who.login);
    }
    ahead
}

pub fn imported_person(who: &Identity, machine: &str) -> Ahead {
    let mut ahead = account(who, machine);
    ahead.of_user::<Relation>(&who.login);
    ahead
}

fn account(who: &Identity, machine: &str) -> Ahead {
    let mut ahead = Ahead::default();
    ahead.get::<Account>(who.login.as_str());
    ahead.get::<NamesOfUid>(&NamesOfUid::key_of(machine, who.uid));
    ahead
}
