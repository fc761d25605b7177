//! Log entries in plain words, the same in a terminal, a mail and a web page.

use std::fmt::{Display, Write};

use crate::{Contact, Entry, Kind, Method, Purpose, text};

fn or<T: Display>(value: &Option<T>, otherwise: &str) -> String {
    value.as_ref().map_or_else(|| otherwise.to_owned(), T::to_string)
}

impl Entry {
    /// One line, without the time. It includes private fields that have not been hidden.
    pub fn sentence(&self) -> String {
        let event = &self.event;
        let mut line = self.headline();
        let mut add = |words: std::fmt::Arguments<'_>| line.write_fmt(words).unwrap_or_default();
        if let Some(service) = &self.origin.service {
            add(format_args!(" through {service} on {}", self.origin.host));
        }
        if let Some(remote) = &self.origin.remote_host {
            add(format_args!(" from {remote}"));
        }
        if let Some(contact) = event.contact {
            add(format_args!(", asked {}", contact_words(contact)));
        }
        if let Some(detail) = &event.detail {
            add(format_args!(": {}", shortened(event.kind, detail)));
        }
        if let Some(cause) = event.cause {
            add(format_args!(" ({})", cause.sentence()));
        }
        if let Some(until) = event.locked_until {
            add(format_args!("; locked until {}", until.local()));
        }
        if event.same_remote_host {
            add(format_args!("; WARNING: that is the helper's own remote host"));
        }
        line + "."
    }

    fn headline(&self) -> String {
        let event = &self.event;
        let user = or(&event.user, "an unknown account");
        let asker = or(&event.asker, "an unknown account");
        let helper = or(&event.helper, "an unknown account");
        let actor = or(&self.origin.actor, "Vouch");
        let token = format!("token {}", or(&event.serial, "?"));
        let whose = event.user.as_ref().map_or(String::new(), |user| format!(" of {user}"));
        let count = |noun: &str| text::count(event.count.unwrap_or(0), noun);
        let until = event.until.map_or(String::new(), |time| format!(" until {}", time.local()));
        let code = format!("{helper}'s vouchcode for {asker}");
        match event.kind {
            // PAM's account stage, or the program itself, may still turn her away.
            Kind::Login => match (event.method, &event.serial) {
                (Some(Method::Vouched), _) => format!("{user} was authenticated as a vouched user"),
                (Some(Method::Remembered), _) => format!("{user} was let in as remembered"),
                (_, Some(_)) => format!("{user} was authenticated with {token}"),
                _ => format!("{user} was authenticated"),
            },
            Kind::Authenticated => format!("{user} gave PIN and passcode for a command"),
            Kind::Refused => format!("An attempt as {user} was refused"),
            Kind::RefusalsSummarised => {
                let whose = event.user.as_ref().map_or(String::new(), |user| format!(" as {user}"));
                format!("{}{whose} went unlisted this hour", count("more refused attempt"))
            }
            Kind::Locked => format!("{user} was locked{until}"),
            Kind::Unlocked => format!("{actor} unlocked {user}"),
            Kind::VouchcodeIssued => {
                format!(
                    "{helper} was given a vouchcode for {asker}{}",
                    purpose_words(event.purpose)
                )
            }
            Kind::VouchcodeDenied => format!("{helper} was denied a vouchcode for {asker}"),
            Kind::VouchcodeUsed => format!("{code} was used"),
            Kind::VouchcodeWithdrawn => format!("{code} was withdrawn"),
            Kind::VouchcodeExpired => format!("{code} expired unused"),
            Kind::VouchingCompleted => {
                let prize = match event.purpose {
                    Some(Purpose::Pin) => "set a new PIN".to_owned(),
                    Some(Purpose::Replacement) => format!("enrolled {token}"),
                    _ => format!("chose a temporary password, good{until}"),
                };
                format!("{helper} vouched for {asker}, who {prize}")
            }
            Kind::VouchingFailed => format!("{helper}'s vouching for {asker} failed"),
            Kind::VouchingHeld => {
                let purpose = purpose_words(event.purpose);
                format!("{helper}'s vouching for {asker}{purpose} is on hold{until}")
            }
            Kind::HoldReleased => {
                format!("{actor} ended the hold on {}'s vouching", or(&event.subject(), "?"))
            }
            Kind::HoldCancelled => format!("{helper}'s held vouching for {asker} was cancelled"),
            Kind::CallReported => format!("{helper} doubts a caller who claimed to be {asker}"),
            Kind::Practised => format!("{asker} practised with {helper}, and it worked"),
            Kind::ChainAlert => {
                format!("{helper} vouching for {asker} makes a chain longer than max_chain")
            }
            Kind::TemporaryPasswordEnded => format!("{user}'s temporary password ended"),
            Kind::HelperProposed => format!("{asker} proposed {helper} as a helper"),
            Kind::HelperAdded => format!("{actor} asked {helper} to be a helper for {asker}"),
            Kind::HelperAccepted => format!("{helper} agreed to be a helper for {asker}"),
            Kind::HelperDeclined => format!("{helper} declined to be a helper for {asker}"),
            Kind::HelperRemoved => format!("{actor} removed {helper} as a helper for {asker}"),
            Kind::Invited => format!("{actor} invited {user} to enrol{until}"),
            Kind::Enrolled => format!("{user} enrolled with {token}"),
            Kind::PinChanged => format!("{user}'s PIN was changed"),
            Kind::EmailChanged => format!("{actor} changed {user}'s e-mail address"),
            Kind::PhoneChanged => {
                format!("{actor} changed the number at which helpers call {user}")
            }
            Kind::UserChanged => format!("{actor} changed {user}'s settings"),
            Kind::UserReset => format!("{actor} reset {user}'s enrolment"),
            Kind::UserRemoved => format!("{actor} removed {user}"),
            Kind::UserSuspended => format!("{actor} suspended {user}"),
            Kind::UserResumed => format!("{actor} resumed {user}"),
            Kind::UserRenamed => format!("{actor} renamed a user to {user}"),
            Kind::UserRebound => format!("{actor} bound {user}'s record to a new uid"),
            Kind::UidChanged => format!("{user} is refused, because the name has another uid"),
            Kind::EnrolmentConfirmed => format!("{user}'s enrolment from a shell was confirmed"),
            Kind::Revoked => format!("{actor} revoked {user}'s vouchings and temporary password"),
            Kind::Forgotten => format!("{actor} ended {user}'s remembered logins"),
            Kind::Disputed => {
                format!("{actor} disputed an entry about {}", or(&event.subject(), "?"))
            }
            Kind::DisputeCleared => format!("{actor} cleared the dispute about {user}"),
            Kind::TokenAdded => format!("{actor} added {token} for {user}"),
            Kind::TokenAssigned => format!("{actor} assigned {token} to {user}"),
            Kind::TokenRemoved => format!("{actor} removed {token}{whose}"),
            Kind::TokenSuspended => format!("{actor} suspended {token}{whose}"),
            Kind::TokenResumed => format!("{actor} resumed {token}{whose}"),
            Kind::TokenResynced => format!("{actor} resynchronised {token}{whose}"),
            Kind::TokenTested => format!("{actor} tested {token}{whose}"),
            Kind::TokensImported => format!("{actor} imported {}", count("token")),
            Kind::TokensExported => format!("{actor} exported {}", count("token")),
            Kind::PeopleImported => {
                format!("{actor} imported a staff list, with {}", count("change"))
            }
            Kind::RolloutOpened => format!("{actor} opened the roll-out"),
            Kind::RolloutClosed => format!("{actor} closed the roll-out"),
            Kind::PolicyLoaded => format!("The policy was loaded on {}", self.origin.host),
            Kind::PolicyRejected => format!("A bad policy was rejected on {}", self.origin.host),
            Kind::LogPruned => format!("{actor} pruned {}", count("old log line")),
            Kind::BackedUp => format!("{actor} made a backup"),
            Kind::Restored => format!("{actor} restored a backup"),
            Kind::KeyRotated => format!("{actor} rotated the master key"),
            Kind::StoreMigrated => format!("{actor} moved the store"),
            Kind::HostInvited => format!("{actor} made a ticket for a host"),
            Kind::HostJoined => "A host joined".to_owned(),
            Kind::HostRenewed => "A host renewed its certificate".to_owned(),
            Kind::HostRevoked => format!("{actor} revoked a host"),
        }
    }
}

/// Cuts the digest that ends some kinds' `detail` to as much as a person can compare.
fn shortened(kind: Kind, detail: &str) -> &str {
    const WHOLE: usize = 64;
    const SHOWN: usize = 8;
    let digits = detail.bytes().rev().take_while(u8::is_ascii_hexdigit).count();
    match kind {
        Kind::HelperAccepted | Kind::PolicyLoaded | Kind::LogPruned | Kind::Restored
            if digits == WHOLE =>
        {
            &detail[..detail.len() - (WHOLE - SHOWN)]
        }
        _ => detail,
    }
}

fn contact_words(contact: Contact) -> &'static str {
    match contact {
        Contact::Email => "by e-mail",
        Contact::Phone => "by telephone",
        Contact::CallBack => "by telephone, and was called back",
        Contact::Video => "by video",
        Contact::InPerson => "in person",
        Contact::Other => "in some other way",
    }
}

fn purpose_words(purpose: Option<Purpose>) -> &'static str {
    match purpose {
        Some(Purpose::Pin) => " (forgotten PIN)",
        Some(Purpose::Replacement) => " (replacement token)",
        Some(Purpose::Practice) => " (practice)",
        Some(Purpose::Token) | None => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Event, Origin, Time};

    fn sentence(event: Event) -> String {
        Entry { seq: 1, time: Time::from_millis(0), event, origin: Origin::default() }.sentence()
    }

    #[test]
    fn a_digest_is_cut_short_and_other_details_are_not() {
        let digest = "0123456789abcdef".repeat(4);
        let said = |kind| sentence(Event::new(kind).with_detail(format!("é 12:{digest}")));
        for kind in [Kind::HelperAccepted, Kind::PolicyLoaded, Kind::LogPruned, Kind::Restored] {
            assert!(said(kind).ends_with(": é 12:01234567."), "{kind}");
        }
        assert!(said(Kind::HostJoined).contains(&digest));
    }
}
