//! What the log records.

use serde::{Deserialize, Serialize};

use crate::words::words;
use crate::{Contact, Login, Method, Purpose, Serial, Time};

words! {
    /// What happened: the `event` field of a log entry.
    Kind {
        Login = "login",
        /// Both factors were right, for a command that logged nothing else.
        Authenticated = "authenticated",
        Refused = "refused",
        RefusalsSummarised = "refusals-summarised",
        /// Mailed and journalled, but never in the log: its presence would be a PIN oracle.
        Locked = "locked",
        Unlocked = "unlocked",
        VouchcodeIssued = "vouchcode-issued",
        VouchcodeDenied = "vouchcode-denied",
        VouchcodeUsed = "vouchcode-used",
        VouchcodeWithdrawn = "vouchcode-withdrawn",
        VouchcodeExpired = "vouchcode-expired",
        VouchingCompleted = "vouching-completed",
        VouchingFailed = "vouching-failed",
        VouchingHeld = "vouching-held",
        HoldReleased = "hold-released",
        HoldCancelled = "hold-cancelled",
        CallReported = "call-reported",
        Practised = "practised",
        ChainAlert = "chain-alert",
        TemporaryPasswordEnded = "temporary-password-ended",
        HelperProposed = "helper-proposed",
        HelperAdded = "helper-added",
        HelperAccepted = "helper-accepted",
        HelperDeclined = "helper-declined",
        HelperRemoved = "helper-removed",
        Invited = "invited",
        Enrolled = "enrolled",
        PinChanged = "pin-changed",
        EmailChanged = "email-changed",
        PhoneChanged = "phone-changed",
        UserChanged = "user-changed",
        UserReset = "user-reset",
        UserRemoved = "user-removed",
        UserSuspended = "user-suspended",
        UserResumed = "user-resumed",
        UserRenamed = "user-renamed",
        UserRebound = "user-rebound",
        /// The name has another uid than the one that its record is bound to.
        UidChanged = "uid-changed",
        EnrolmentConfirmed = "enrolment-confirmed",
        Revoked = "revoked",
        Forgotten = "forgotten",
        Disputed = "disputed",
        DisputeCleared = "dispute-cleared",
        TokenAdded = "token-added",
        TokenAssigned = "token-assigned",
        TokenRemoved = "token-removed",
        TokenSuspended = "token-suspended",
        TokenResumed = "token-resumed",
        TokenResynced = "token-resynced",
        TokenTested = "token-tested",
        TokensImported = "tokens-imported",
        TokensExported = "tokens-exported",
        PeopleImported = "people-imported",
        RolloutOpened = "rollout-opened",
        RolloutClosed = "rollout-closed",
        PolicyLoaded = "policy-loaded",
        PolicyRejected = "policy-rejected",
        LogPruned = "log-pruned",
        BackedUp = "backed-up",
        Restored = "restored",
        KeyRotated = "key-rotated",
        StoreMigrated = "store-migrated",
        HostInvited = "host-invited",
        HostJoined = "host-joined",
        HostRenewed = "host-renewed",
        HostRevoked = "host-revoked",
    }
}

words! {
    /// Why an attempt was refused. The person at the prompt is never told.
    Cause {
        UnknownUser = "unknown-user",
        NotEnrolled = "not-enrolled",
        WrongPin = "wrong-pin",
        WrongPasscode = "wrong-passcode",
        WrongBoth = "wrong-pin-and-passcode",
        SpentTokencode = "spent-tokencode",
        Locked = "locked",
        SourceLimit = "source-limit",
        Overload = "overload",
        NeedsToken = "needs-token",
        NeedsKey = "needs-key",
        WrongSignature = "wrong-signature",
        NeedsMoreHelpers = "needs-more-helpers",
        NoVouching = "no-vouching",
        WrongVouchcode = "wrong-vouchcode",
        WrongTokencode = "wrong-tokencode",
        WrongInvitation = "wrong-invitation",
        Policy = "policy",
        Abandoned = "abandoned",
        Changed = "changed-meanwhile",
        Caller = "caller-not-allowed",
        Suspended = "suspended",
        ShutOut = "shut-out",
        OtherAccount = "other-account",
        OtherName = "other-name",
    }
}

impl Kind {
    /// The nearest word that a client of revision 0 can read.
    pub fn in_first_words(self) -> Self {
        match self {
            Self::UserSuspended
            | Self::UserResumed
            | Self::UserRenamed
            | Self::UserRebound
            | Self::UidChanged
            | Self::PhoneChanged
            | Self::HoldReleased
            | Self::Forgotten
            | Self::EnrolmentConfirmed => Self::UserChanged,
            Self::VouchingHeld | Self::Practised => Self::VouchcodeUsed,
            Self::HoldCancelled => Self::VouchcodeWithdrawn,
            Self::CallReported => Self::VouchcodeDenied,
            known => known,
        }
    }
}

impl Cause {
    /// The nearest word that a client of revision 0 can read.
    pub fn in_first_words(self) -> Self {
        match self {
            Self::Suspended | Self::ShutOut | Self::NeedsKey => Self::Policy,
            Self::WrongSignature => Self::WrongTokencode,
            Self::OtherAccount | Self::OtherName => Self::NotEnrolled,
            known => known,
        }
    }

    pub fn sentence(self) -> &'static str {
        match self {
            Self::UnknownUser => "no such account",
            Self::NotEnrolled => "the account is not enrolled",
            Self::WrongPin => "the PIN was wrong",
            Self::WrongPasscode => "the PIN was right and the passcode wrong",
            Self::WrongBoth => "the PIN and the passcode were wrong",
            Self::SpentTokencode => "the tokencode had already been used",
            Self::Locked => "the account was locked",
            Self::SourceLimit => "too many failures from this source (source_limit)",
            Self::Overload => "the daemon was overloaded",
            Self::NeedsToken => "only a token is accepted here",
            Self::NeedsKey => "a tokencode will not do here without the right ssh key",
            Self::WrongSignature => {
                "the security key's signature was wrong, or made without a touch"
            }
            Self::NeedsMoreHelpers => "more helpers are needed here",
            Self::NoVouching => "no open vouching by that helper",
            Self::WrongVouchcode => "the vouchcode was wrong",
            Self::WrongTokencode => "the tokencode was wrong",
            Self::WrongInvitation => "the invitation was wrong, used or expired",
            Self::Policy => "the policy no longer allows it",
            Self::Abandoned => "it was left unfinished",
            Self::Changed => "the account changed during the attempt",
            Self::Caller => "the calling program may authenticate only its own account",
            Self::Suspended => "the user is suspended",
            Self::ShutOut => "the system's account check refused the account, or gave no answer",
            Self::OtherAccount => {
                "the record belongs to an earlier account of that name, with another uid"
            }
            Self::OtherName => "the account is enrolled under another name; see `vouchctl doctor`",
        }
    }
}

/// Who caused an event, and from where. Every text here has been through `text::clean`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    /// The account that ran the command; absent at a login prompt, and for the daemon itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub actor: Option<Login>,
    pub host: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote_host: Option<String>,
    /// All of this is the word of a fleet's host, whose root is no admin. It is not logged.
    #[serde(skip)]
    pub relayed: bool,
    /// The caller is a user's own program, which can name any `remote_host`. It is not logged.
    #[serde(skip)]
    pub unprivileged: bool,
}

/// Something that happened. It concerns one `user`, or an `asker` and a `helper`, or nobody.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Event {
    #[serde(rename = "event")]
    pub kind: Kind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<Login>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asker: Option<Login>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub helper: Option<Login>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contact: Option<Contact>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub purpose: Option<Purpose>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial: Option<Serial>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
    /// A few more words, which everyone who sees the entry may read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// The address that the event took off the account.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_email: Option<String>,
    /// The vouchcode was used from the remote host that its helper was on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub same_remote_host: bool,
    /// Private: for root, and for the owner after her next success.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// Private, like `cause`: this refusal started a lock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub locked_until: Option<Time>,
}

impl Event {
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            user: None,
            asker: None,
            helper: None,
            contact: None,
            purpose: None,
            method: None,
            serial: None,
            count: None,
            until: None,
            detail: None,
            old_email: None,
            same_remote_host: false,
            cause: None,
            locked_until: None,
        }
    }

    pub fn about(kind: Kind, user: &Login) -> Self {
        Self { user: Some(user.clone()), ..Self::new(kind) }
    }

    pub fn between(kind: Kind, helper: &Login, asker: &Login) -> Self {
        Self { helper: Some(helper.clone()), asker: Some(asker.clone()), ..Self::new(kind) }
    }

    pub fn with_detail(self, detail: impl Into<String>) -> Self {
        Self { detail: Some(detail.into()), ..self }
    }

    /// Whose account this is about.
    pub fn subject(&self) -> Option<&Login> {
        self.user.as_ref().or(self.asker.as_ref())
    }

    pub fn concerns(&self, login: &Login) -> bool {
        self.subject() == Some(login) || self.helper.as_ref() == Some(login)
    }

    /// Puts it in words that a client of revision 0 can read.
    pub fn use_first_words(&mut self) {
        self.kind = self.kind.in_first_words();
        self.cause = self.cause.map(Cause::in_first_words);
        self.method.take_if(|method| *method == Method::Remembered);
        self.purpose.take_if(|purpose| *purpose == Purpose::Practice);
        if matches!(self.contact, Some(Contact::CallBack | Contact::Video)) {
            self.contact = Some(Contact::Phone);
        }
    }

    /// Drops what would tell a guesser which factor was right.
    pub fn hide_private(&mut self) {
        self.cause = None;
        self.locked_until = None;
    }
}

/// One line of the log.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Entry {
    pub seq: u64,
    pub time: Time,
    #[serde(flatten)]
    pub event: Event,
    #[serde(flatten)]
    pub origin: Origin,
}
