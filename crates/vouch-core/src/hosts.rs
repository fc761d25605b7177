//! The hosts of a fleet: how one joins, stays and is revoked.
//!
//! A good signature is never enough: a host is served only while its record names its
//! certificate, so revoking needs no list to be sent anywhere.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use vouch_types::{Event, Kind, Secret, Span, Time};

use crate::state::{Period, is_within};
use crate::{Error, Record, Records, Result};

/// Each renewal is logged, so a host must not be able to ask without end.
const RENEWAL_PAUSE: Span = Span::minutes(5);

/// Chosen when a host joins, and handed down through its renewals.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lineage(pub u64);

/// What a certificate says of its holder.
#[derive(Clone)]
pub struct Holder {
    /// Its first DNS name, in lower case. Empty if it has none.
    pub name: String,
    pub fingerprint: String,
    pub lineage: Lineage,
    pub valid_from: Time,
    pub expires_at: Time,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub standing: Standing,
    pub since: Time,
    /// When it was last revoked. An existing authority's certificates from before stay void.
    revoked_at: Option<Time>,
}

/// A host's ticket, until it is used. It has a due time, so that no restore brings it back.
#[derive(Serialize, Deserialize)]
struct Unused {
    host: String,
    digest: Secret,
    period: Period,
}

impl Record for Unused {
    const KIND: &'static str = "ticket";

    fn key(&self) -> String {
        self.host.clone()
    }

    fn due(&self) -> Option<Time> {
        Some(self.period.until)
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    Invited {
        until: Time,
    },
    /// The fingerprints of its newest certificate and of the one that asked for that, which it
    /// still needs if the answer was lost.
    Certified {
        fingerprints: Vec<String>,
        expires_at: Time,
        lineage: Lineage,
        renewed_at: Option<Time>,
    },
    /// Its certificates come from an existing authority.
    Listed,
    Revoked,
}

impl Record for Member {
    const KIND: &'static str = "host";

    fn key(&self) -> String {
        self.name.clone()
    }
}

fn digest(secret: &Secret) -> Secret {
    Secret::new(Sha256::digest(secret.expose()).as_slice())
}

fn not_a_member() -> Error {
    Error::Denied(
        "This host is not in the Vouch fleet, or has been revoked. Tell an admin.".to_owned(),
    )
}

fn record(records: &mut impl Records, member: &Member, kind: Kind) -> Result<()> {
    records.put(member)?;
    records.log(Event::new(kind).with_detail(&member.name)).map(drop)
}

/// Replaces any earlier ticket. Says whether a host of that name has joined; it is served until
/// the ticket is used.
pub fn invite(
    records: &mut impl Records,
    name: &str,
    secret: &Secret,
    period: Period,
) -> Result<bool> {
    let known = records.get::<Member>(name)?;
    let revoked_at = known.as_ref().and_then(|member| member.revoked_at);
    let joined = known.filter(|member| matches!(member.standing, Standing::Certified { .. }));
    let replaces = joined.is_some();
    let (standing, since) = joined
        .map_or((Standing::Invited { until: period.until }, period.from), |member| {
            (member.standing, member.since)
        });
    records.put(&Unused { host: name.to_owned(), digest: digest(secret), period })?;
    let member = Member { name: name.to_owned(), standing, since, revoked_at };
    record(records, &member, Kind::HostInvited).map(|()| replaces)
}

pub fn check_ticket(
    records: &mut impl Records,
    name: &str,
    secret: &Secret,
    now: Time,
) -> Result<()> {
    match records.get::<Unused>(name)? {
        Some(ticket) if ticket.digest == digest(secret) && ticket.period.holds(now) => Ok(()),
        _ => Err(Error::Denied(
            "That ticket has been used, has expired or was replaced. Make another on a server."
                .to_owned(),
        )),
    }
}

fn void_ticket(records: &mut impl Records, name: &str) -> Result<()> {
    records.get::<Unused>(name)?.map_or(Ok(()), |ticket| records.delete(&ticket))
}

pub fn join(records: &mut impl Records, secret: &Secret, new: &Holder, now: Time) -> Result<()> {
    check_ticket(records, &new.name, secret, now)?;
    void_ticket(records, &new.name)?;
    let standing = Standing::Certified {
        fingerprints: vec![new.fingerprint.clone()],
        expires_at: new.expires_at,
        lineage: new.lineage,
        renewed_at: None,
    };
    let member = entered(records, &new.name, standing, now)?;
    record(records, &member, Kind::HostJoined)
}

fn entered(
    records: &mut impl Records,
    name: &str,
    standing: Standing,
    now: Time,
) -> Result<Member> {
    let revoked_at = records.get::<Member>(name)?.and_then(|known| known.revoked_at);
    Ok(Member { name: name.to_owned(), standing, since: now, revoked_at })
}

pub fn may_renew(records: &mut impl Records, old: &Holder, now: Time) -> Result<Member> {
    let member = admit(records, old, true, now)?;
    if let Standing::Certified { renewed_at: Some(at), .. } = member.standing
        && is_within(at, RENEWAL_PAUSE, now)
    {
        return Err(Error::Denied(format!("A host may renew once in {RENEWAL_PAUSE}.")));
    }
    Ok(member)
}

pub fn renew(records: &mut impl Records, old: &Holder, new: &Holder, now: Time) -> Result<()> {
    let member = may_renew(records, old, now)?;
    let fingerprints = vec![new.fingerprint.clone(), old.fingerprint.clone()];
    let standing = Standing::Certified {
        fingerprints,
        expires_at: new.expires_at,
        lineage: old.lineage,
        renewed_at: Some(now),
    };
    record(records, &Member { standing, ..member }, Kind::HostRenewed)
}

pub fn add(records: &mut impl Records, name: &str, now: Time) -> Result<Member> {
    let member = entered(records, name, Standing::Listed, now)?;
    record(records, &member, Kind::HostJoined).map(|()| member)
}

pub fn revoke(records: &mut impl Records, name: &str, now: Time) -> Result<Member> {
    let unknown =
        || Error::Invalid(format!("There is no host named {name}. See: vouchctl host list"));
    let known = records.get::<Member>(name)?.ok_or_else(unknown)?;
    void_ticket(records, name)?;
    let member = Member { standing: Standing::Revoked, since: now, revoked_at: Some(now), ..known };
    record(records, &member, Kind::HostRevoked).map(|()| member)
}

/// The date is checked here too, because a connection can outlast its certificate.
pub fn admit(
    records: &mut impl Records,
    holder: &Holder,
    is_own_authority: bool,
    now: Time,
) -> Result<Member> {
    let is_good = |member: &Member| match &member.standing {
        // A later one is from a renewal that a failover or a restore has lost.
        Standing::Certified { fingerprints, expires_at, lineage, .. } => {
            fingerprints.contains(&holder.fingerprint)
                || is_own_authority && holder.lineage == *lineage && holder.expires_at > *expires_at
        }
        Standing::Listed => {
            !is_own_authority && member.revoked_at.is_none_or(|at| holder.valid_from > at)
        }
        Standing::Invited { .. } | Standing::Revoked => false,
    };
    records
        .get(&holder.name)?
        .filter(|member| is_good(member) && now <= holder.expires_at)
        .ok_or_else(not_a_member)
}

/// For the transaction in which a relayed call takes effect, so that none does after a
/// revocation.
pub fn check_not_revoked(records: &mut impl Records, host: &str) -> Result<()> {
    match records.get::<Member>(host)?.map(|member| member.standing) {
        Some(Standing::Certified { .. } | Standing::Listed) => Ok(()),
        _ => Err(not_a_member()),
    }
}
