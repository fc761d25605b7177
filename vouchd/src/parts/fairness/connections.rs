//! Limits on open conversations, so that no local user can starve the others.

use crate::call::Rank;
use crate::conversation::{Result, Stop};
use crate::shares::{Share, Shares};

/// Each kind has room of its own, so logins always have some.
pub struct Seats {
    root: Shares,
    trusted: Shares,
    users: Shares,
    /// su and sudo connect as root, but any user can leave them waiting at a prompt.
    started_by_users: Shares,
    /// For callers whose account is still being looked up.
    unidentified: Shares,
}

impl Default for Seats {
    fn default() -> Self {
        Self {
            root: Shares::new(4096, 4096),
            trusted: Shares::new(1024, 2048),
            users: Shares::new(32, 1024),
            started_by_users: Shares::new(128, 1024),
            unidentified: Shares::new(1024, 2048),
        }
    }
}

impl Seats {
    pub fn take(&self, uid: u32, rank: Rank) -> Result<Share> {
        let shares = match rank {
            Rank::Root => &self.root,
            Rank::Trusted => &self.trusted,
            Rank::User => &self.users,
        };
        seat(shares, uid)
    }

    pub fn take_for_setuid(&self, real_uid: u32) -> Result<Share> {
        seat(&self.started_by_users, real_uid)
    }

    pub fn take_while_unidentified(&self, uid: u32) -> Result<Share> {
        seat(&self.unidentified, uid)
    }
}

/// Not "unavailable", which a PAM stack may be set to skip: a user can bring this about.
fn seat(shares: &Shares, uid: u32) -> Result<Share> {
    let crowded = || Stop::denied("This account has too many connections to vouchd.");
    shares.take(&uid.to_string()).ok_or_else(crowded)
}
