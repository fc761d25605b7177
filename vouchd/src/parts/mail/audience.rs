//! Who hears of which event.

use vouch_types::{Event, Kind};

use super::item::Weight;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    /// The user whom the event is about, or its asker.
    Owner,
    /// The same, but only if enrolled: until then, these changes are just preparation.
    EnrolledOwner,
    Helper,
    /// Her accepted helpers, but for the one whom the event names.
    OtherHelpers,
    /// A helper who has yet to accept.
    InvitedHelper,
    /// The address that the event took off the account.
    OldAddress,
    Admins,
    /// The admins, with `copy_admins`.
    AdminsInCopy,
    /// The admins, if the user has no helpers.
    AdminsIfHelpless,
}

/// `None` for the events that are only logged. Among them is all that a stranger can cause at
/// will. The match names every kind, so that a new one cannot be overlooked.
pub fn of(event: &Event) -> Option<(Weight, &'static [Reader])> {
    use Reader::*;
    use Weight::*;
    Some(match event.kind {
        Kind::VouchcodeIssued | Kind::VouchingFailed => (Warning, &[Owner, Helper, AdminsInCopy]),
        Kind::VouchingCompleted | Kind::VouchingHeld => (Admission, &[Owner, Helper, AdminsInCopy]),
        Kind::HoldReleased | Kind::HoldCancelled | Kind::Practised => {
            (Warning, &[Owner, Helper, AdminsInCopy])
        }
        Kind::CallReported => (Alarm, &[Owner, Admins, OtherHelpers]),
        Kind::Disputed => (Alarm, &[Admins, Owner, Helper]),
        Kind::ChainAlert | Kind::UidChanged => (Alarm, &[Admins]),
        Kind::VouchcodeDenied if is_blocked_chain(event) => (Alarm, &[Admins]),
        Kind::Locked | Kind::UserReset | Kind::PhoneChanged => (Warning, &[Owner]),
        Kind::Enrolled => (Routine, &[Owner, AdminsIfHelpless]),
        Kind::EmailChanged => (Warning, &[Owner, OldAddress]),
        Kind::UserRemoved => (Warning, &[OldAddress]),
        Kind::PinChanged | Kind::TokenAdded | Kind::TokenAssigned => (Warning, &[EnrolledOwner]),
        Kind::HelperAdded => (Routine, &[InvitedHelper, EnrolledOwner]),
        Kind::HelperProposed => (Routine, &[EnrolledOwner, Admins]),
        Kind::HelperRemoved => (Routine, &[EnrolledOwner, Helper]),
        Kind::HelperAccepted
        | Kind::HelperDeclined
        | Kind::Unlocked
        | Kind::Revoked
        | Kind::UserResumed
        | Kind::UserRenamed
        | Kind::UserRebound
        | Kind::EnrolmentConfirmed
        | Kind::DisputeCleared
        | Kind::TokenRemoved
        | Kind::TokenSuspended
        | Kind::TokenResumed
        | Kind::TokenResynced => (Routine, &[EnrolledOwner]),
        Kind::Login
        | Kind::Authenticated
        | Kind::Refused
        | Kind::RefusalsSummarised
        | Kind::VouchcodeDenied
        | Kind::VouchcodeUsed
        | Kind::VouchcodeWithdrawn
        | Kind::VouchcodeExpired
        | Kind::TemporaryPasswordEnded
        | Kind::Invited
        | Kind::UserChanged
        | Kind::Forgotten
        | Kind::UserSuspended
        | Kind::TokenTested
        | Kind::TokensImported
        | Kind::TokensExported
        | Kind::PeopleImported
        | Kind::RolloutOpened
        | Kind::RolloutClosed
        | Kind::PolicyLoaded
        | Kind::PolicyRejected
        | Kind::LogPruned
        | Kind::BackedUp
        | Kind::Restored
        | Kind::KeyRotated
        | Kind::StoreMigrated
        | Kind::HostInvited
        | Kind::HostJoined
        | Kind::HostRenewed
        | Kind::HostRevoked => return None,
    })
}

/// Spidering that the policy stopped is still spidering.
fn is_blocked_chain(event: &Event) -> bool {
    event.detail.as_deref() == Some("rule max_chain")
}
