//! Who is in the world, what they may try, and what may befall them.

use vouch_types::{Login, Purpose, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Who {
    /// The asker. She is also Bob's helper, and not always honest with him.
    Alice,
    /// Her honest helper.
    Bob,
    /// Her dishonest helper.
    Mallory,
    /// Has no account, so a PIN, token or code of his is a wrong guess.
    Outsider,
}

pub const USERS: [Who; 3] = [Who::Alice, Who::Bob, Who::Mallory];

/// A helper and an asker.
pub type Pair = (Who, Who);

pub const HELPERS: [Pair; 3] =
    [(Who::Bob, Who::Alice), (Who::Mallory, Who::Alice), (Who::Alice, Who::Bob)];

impl Who {
    pub fn name(self) -> &'static str {
        ["alice", "bob", "mallory", "outsider"][self as usize]
    }

    pub fn login(self) -> Login {
        self.name().parse().expect("the cast's names are valid")
    }

    pub fn of(login: &Login) -> Self {
        USERS.into_iter().find(|who| who.name() == login.as_str()).unwrap_or(Self::Outsider)
    }
}

/// A secret, named by whose it is. To type another's is to have stolen or guessed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Factor {
    Pin(Who),
    /// The PIN that was chosen in a vouching, and is not hers yet.
    NextPin(Who),
    Tokencode(Who),
    /// The last tokencode that was used.
    Replay(Who),
    Password(Who),
    /// By this user's security key, over a fresh challenge.
    Signature(Who),
    /// The last vouchcode that this helper drew for this asker.
    Vouchcode(Pair),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Goal {
    LogIn,
    Sudo,
    /// A login with no passcode. Its one factor is the PIN, which a remembered login ignores.
    Spared(By),
    Vouch(Who, Purpose),
    /// Ends the hold on this asker's vouching.
    Release(Who),
    ChangePin,
    ReportLost,
    /// The ceremony. Each factor after the first is typed as the vouchcode of one of these.
    Recover(&'static [Who]),
}

/// What takes the passcode's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum By {
    /// sshd on the server has verified the account's security key.
    Key,
    /// A fleet's host says that, truly or not.
    HostsWord,
    /// The ssh key with which every login by passcode is made.
    Memory,
    /// sudo, inside the account's last token login.
    Login,
}

/// One conversation with the daemon: `by` claims to be `account`, and types `factors`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Script {
    pub by: Who,
    pub account: Who,
    pub goal: Goal,
    pub factors: &'static [Factor],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Edition {
    #[default]
    Usual,
    NeverForAlice,
    TwoHelpers,
}

/// Something that happens between two transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upset {
    Wait(Span),
    /// The clock is a year out, until it is put right.
    ClockAhead,
    ClockBehind,
    Revoke(Who),
    Forget(Who),
    Dispute(Who),
    Reset(Who),
    RemoveHelper(Pair),
    /// The helper doubts a call.
    Report(Pair),
    /// Root ends a hold.
    Release(Who),
    /// From the system's directory, without a word to Vouch.
    DeleteAccount(Who),
    /// The name passes to a newcomer with another uid, also without a word.
    Namesake(Who),
    /// The system's account check refuses the account from now on.
    Expire(Who),
    Suspend(Who),
    LoadPolicy(Edition),
}
