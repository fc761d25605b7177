//! How things stand, for one user and for the daemon.

use vouch_core::Records;
use vouch_core::state::{Account, Bearer, Grace, Lock, Standing, Token};
use vouch_proto::reply::TokenState;
use vouch_proto::{Outcome, reply};
use vouch_types::{Algorithm, Purpose, Time};

use super::Service;
use crate::call::conversation::{Result, reply};
use crate::daemon::relations::{self, Role};
use crate::parts::{directory, mail};
use crate::runtime::{Thread, lock};

/// A stranger with many addresses can make any number.
const SOURCES_SHOWN: usize = 20;

pub(super) fn token_state(token: &Token, now: Time) -> TokenState {
    match token.standing(now) {
        Standing::Active => TokenState::Active,
        Standing::Suspended => TokenState::Suspended,
        Standing::Expired => TokenState::Expired,
        Standing::NotYetValid => TokenState::NotYetValid,
    }
}

pub(super) fn token(token: &Token, now: Time) -> reply::Token {
    let spec = token.spec();
    let algorithm = &spec.algorithm;
    reply::Token {
        user: token.owner.clone(),
        kind: algorithm.name().to_owned(),
        state: token_state(token, now),
        hash: algorithm.hash(),
        digits: algorithm.digits(),
        period: algorithm.period(),
        counter: if let Algorithm::Hotp { counter, .. } = algorithm {
            Some(*counter)
        } else {
            None
        },
        drift_seconds: token.drift_seconds(),
        codes_left: token.is_backup().then(|| spec.seed.len() / usize::from(algorithm.digits())),
        expires_at: spec.not_after,
        last_used: token.last_used.map(Time::whole_seconds),
        description: spec.description,
        fingerprint: token.fingerprint(),
        serial: spec.serial,
    }
}

fn remembered(Grace { host, bearer, period }: Grace) -> Option<reply::Remembered> {
    let Bearer::Keys(keys) = bearer else { return None };
    Some(reply::Remembered { host, key: keys.join(" "), expires_at: period.until.whole_seconds() })
}

pub(super) fn temporary_password(account: &Account, now: Time) -> Option<reply::TemporaryPassword> {
    let period = account.temporary_password.as_ref()?.period;
    period.holds(now).then(|| reply::TemporaryPassword { expires_at: period.until.whole_seconds() })
}

/// `uid` is that of the account that has the name now.
pub(super) fn standing(account: &Account, machine: &str, uid: Option<u32>) -> reply::Standing {
    reply::Standing {
        suspended: account.suspension.is_some(),
        other_account: uid.is_some_and(|uid| account.is_anothers(machine, uid)),
        unconfirmed: account.unconfirmed.is_some(),
    }
}

impl Service<'_> {
    pub(super) async fn status(&mut self) -> Result<Outcome> {
        let user = directory::party(&self.reader().await?).await?;
        let helpers = relations::of(self.daemon, Thread::This, &user, Role::Asker).await?;
        let askers = relations::of(self.daemon, Thread::This, &user, Role::Helper).await?;
        let (is_admin, mail) = (self.call.caller.is_admin(), self.daemon.config.mail.clone());
        let status = self.read(move |rules| {
            let (account, now) = (rules.account(&user.login)?, rules.now);
            let person = user.person.as_ref().map(|person| rules.with_teams(person)).transpose()?;
            let mut tokens: Vec<_> =
                rules.records.of_user(&user.login)?.iter().map(|each| token(each, now)).collect();
            // A counter that has moved shows that a refused attempt had the right tokencode.
            tokens.iter_mut().filter(|_| !is_admin).for_each(|token| token.counter = None);
            let lock = |lock: &Lock| reply::Lock {
                failures: lock.strikes,
                locked_until: lock.until(now).map(Time::whole_seconds),
            };
            let limited = is_admin.then(|| rules.limited_sources(&user.login)).transpose()?;
            let source = |(source, until): (String, Time)| reply::LimitedSource {
                source,
                until: until.whole_seconds(),
            };
            let (held, policy) = (rules.held_for(&user.login)?, rules.policy);
            Ok(reply::Status {
                enrolled: account.is_enrolled(),
                phone: account.phone.as_ref().map(|phone| phone.number.clone()),
                held_until: held.iter().find_map(|it| Some(it.hold()?.until().whole_seconds())),
                mail: mail.is_some(),
                tokens,
                remembered: rules.graces(&account).into_iter().filter_map(remembered).collect(),
                helpers,
                askers,
                helpers_needed: person.as_ref().map_or(policy.vouching.helpers_needed, |person| {
                    policy.helpers_needed(person, Purpose::Token)
                }),
                may_help: account.may_help,
                peer_groups: person
                    .iter()
                    .flat_map(|person| policy.peer_groups(person))
                    .map(str::to_owned)
                    .collect(),
                temporary_password: temporary_password(&account, now),
                disputed: !account.disputes.is_empty(),
                standing: standing(&account, rules.machine, person.as_ref().map(|it| it.uid)),
                locks: limited.map(|limited| reply::Locks {
                    token: lock(&account.token_lock),
                    temporary_password: lock(&account.password_lock),
                    hosts: account
                        .host_locks
                        .iter()
                        .map(|(host, it)| (host.clone(), lock(it)))
                        .collect(),
                    source_count: limited.len(),
                    sources: limited.into_iter().take(SOURCES_SHOWN).map(source).collect(),
                }),
                email: mail.map_or(account.email.clone(), |mail| mail.address_of(&account)),
                user: user.login,
            })
        });
        reply(&status.await?)
    }

    pub(super) async fn health(&mut self) -> Result<Outcome> {
        let rollout_open = self.read(|rules| rules.is_rollout_open()).await?;
        let (daemon, is_admin) = (self.daemon, self.call.caller.is_admin());
        // A damaged outbox must not hide the rest.
        let backlog = if is_admin {
            self.read(|rules| mail::backlog(rules.records)).await.ok()
        } else {
            None
        };
        let backlog = backlog.unwrap_or_default();
        let account_check = if is_admin {
            Some(crate::parts::directory::account_check::health(&daemon.config).await)
        } else {
            None
        };
        let doubts =
            if is_admin { crate::daemon::restrictions::doubts(daemon).await } else { Vec::new() };
        let details = is_admin.then(|| reply::HealthDetails {
            config_dir: daemon.config.dir.display().to_string(),
            state_dir: daemon.config.state_dir.display().to_string(),
            policy_digest: daemon.rulebook().digest.clone(),
            policy_error: lock(&daemon.policy_error).clone(),
            unresolved_groups: doubts,
            store_error: lock(&daemon.store_error).clone(),
            mail: daemon.config.mail.is_some(),
            hold: daemon.rulebook().policy.vouching.hold.is_some(),
            mail_queued: backlog.letters,
            oldest_mail: backlog.oldest,
            mail_error: daemon.post.error(),
            account_check,
        });
        let rulebook = daemon.rulebook();
        let forbidden = Purpose::ALL.iter().filter(|purpose| !rulebook.policy.allows(**purpose));
        reply(&reply::Health {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            time: crate::runtime::now(),
            rollout_open,
            forbidden_purposes: forbidden.map(Purpose::to_string).collect(),
            details,
        })
    }
}
