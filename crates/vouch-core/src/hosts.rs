//! The roll of hosts, and the rules for getting on it and staying there.
//!
//! A good signature is never enough: a host is served only while the roll names its
//! certificate, so revoking needs no list to be sent anywhere.

use rustls::pki_types::DnsName;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use vouch_core::state::{Period, is_within};
use vouch_core::{Error, Record, Records, Result};
use vouch_proto::fleet::{self, HostState};
use vouch_types::{Event, Kind, Secret, Span, Time, text};

use crate::fleet::tls::{Holder, Lineage};

/// Each renewal is logged, so a host must not be able to ask without end.
const RENEWAL_PAUSE: Span = Span::minutes(5);

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    name: String,
    standing: Standing,
    since: Time,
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
enum Standing {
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

impl Member {
    pub fn row(&self, now: Time) -> fleet::Host {
        let (state, expires_at) = match &self.standing {
            Standing::Invited { until } => (HostState::Invited, Some(*until)),
            Standing::Certified { expires_at, .. } => (HostState::Joined, Some(*expires_at)),
            Standing::Listed => (HostState::Joined, None),
            Standing::Revoked => (HostState::Revoked, None),
        };
        fleet::Host {
            host: self.name.clone(),
            state: if expires_at.is_some_and(|end| end <= now) {
                HostState::Expired
            } else {
                state
            },
            since: self.since.whole_seconds(),
            expires_at: expires_at.map(Time::whole_seconds),
        }
    }
}

/// A host's name as the roll, its certificate and the log spell it.
pub fn host_name(typed: &str) -> Result<String> {
    let name = typed.strip_suffix('.').unwrap_or(typed).to_ascii_lowercase();
    if DnsName::try_from(name.as_str()).is_err() {
        let typed = text::clean(typed, 80);
        return Err(Error::Invalid(format!(
            "\"{typed}\" is not a host name, such as web1 or web1.example.org."
        )));
    }
    Ok(name)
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

#[cfg(test)]
mod tests {
    use vouch_core::Memory;

    use super::*;

    fn at(seconds: i64) -> Time {
        Time::from_seconds(seconds)
    }

    fn holder(name: &str, fingerprint: &str) -> Holder {
        Holder {
            name: name.into(),
            fingerprint: fingerprint.into(),
            lineage: Lineage::default(),
            valid_from: at(0),
            expires_at: at(1000),
        }
    }

    fn invited(roll: &mut Memory, secret: &str) -> Secret {
        let secret = Secret::new(secret);
        invite(roll, "web1", &secret, Period::starting(at(0), Span::seconds(60))).unwrap();
        secret
    }

    #[test]
    fn a_ticket_works_once_for_its_own_host_until_it_expires_or_is_replaced() {
        let roll = &mut Memory::default();
        let (old, new) = (invited(roll, "old"), invited(roll, "new"));
        assert!(join(roll, &old, &holder("web1", "a"), at(1)).is_err());
        assert!(join(roll, &new, &holder("db1", "a"), at(1)).is_err());
        assert!(join(roll, &new, &holder("web1", "a"), at(60)).is_err());
        assert!(join(roll, &new, &holder("web1", "a"), at(59)).is_ok());
        assert!(join(roll, &new, &holder("web1", "b"), at(59)).is_err());
    }

    #[test]
    fn only_the_last_two_certificates_are_served_and_none_from_before_a_revocation() {
        let roll = &mut Memory::default();
        let [a, b, c, d] = ["a", "b", "c", "d"].map(|fingerprint| holder("web1", fingerprint));
        let served = |roll: &mut Memory| {
            [&a, &b, &c, &d].map(|holder| admit(roll, holder, true, at(1)).is_ok())
        };
        let secret = invited(roll, "first");
        join(roll, &secret, &a, at(1)).unwrap();
        renew(roll, &a, &b, at(1)).unwrap();
        assert!(renew(roll, &b, &c, at(2)).is_err());
        renew(roll, &b, &c, at(400)).unwrap();
        assert_eq!(served(roll), [false, true, true, false]);
        assert!(admit(roll, &c, true, at(1001)).is_err());

        let unused = invited(roll, "second");
        revoke(roll, "web1", at(1)).unwrap();
        assert!(renew(roll, &c, &d, at(1)).is_err() && join(roll, &unused, &d, at(1)).is_err());
        let secret = invited(roll, "third");
        assert_eq!(served(roll), [false; 4]);
        join(roll, &secret, &d, at(1)).unwrap();
        assert_eq!(served(roll), [false, false, false, true]);
    }

    #[test]
    fn a_renewal_that_the_store_lost_is_served_but_not_one_of_an_earlier_joining() {
        let roll = &mut Memory::default();
        let secret = invited(roll, "ticket");
        join(roll, &secret, &holder("web1", "a"), at(1)).unwrap();
        let renewed = Holder { expires_at: at(2000), ..holder("web1", "b") };
        assert!(admit(roll, &renewed, true, at(1500)).is_ok());
        let stolen = Holder { lineage: Lineage::new().unwrap(), ..renewed };
        assert!(admit(roll, &stolen, true, at(1500)).is_err());
    }

    #[test]
    fn adding_a_host_again_revives_no_certificate_from_before_its_revocation() {
        let roll = &mut Memory::default();
        let (old, new) =
            (holder("web1", "a"), Holder { valid_from: at(11), ..holder("web1", "b") });
        add(roll, "web1", at(1)).unwrap();
        assert!(admit(roll, &old, false, at(2)).is_ok());
        revoke(roll, "web1", at(10)).unwrap();
        for _ in 0..2 {
            add(roll, "web1", at(20)).unwrap();
            assert_eq!(
                [&old, &new].map(|it| admit(roll, it, false, at(21)).is_ok()),
                [false, true]
            );
        }
    }
}
