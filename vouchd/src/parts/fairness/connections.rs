//! Limits on open conversations, so that no local user can starve the others.

use vouch_core::caller::Rank;

use super::quota::{Quota, Slot};
use crate::call::conversation::{Result, Stop};

/// Each kind has room of its own, so logins always have some.
pub struct Connections {
    root: Quota,
    trusted: Quota,
    users: Quota,
    /// su and sudo connect as root, but any user can leave them waiting at a prompt.
    started_by_users: Quota,
    /// For callers whose account is still being looked up.
    unidentified: Quota,
}

impl Default for Connections {
    fn default() -> Self {
        Self {
            root: Quota::new(4096, 4096),
            trusted: Quota::new(1024, 2048),
            users: Quota::new(32, 1024),
            started_by_users: Quota::new(128, 1024),
            unidentified: Quota::new(1024, 2048),
        }
    }
}

impl Connections {
    pub fn take(&self, uid: u32, rank: Rank) -> Result<Slot> {
        let quota = match rank {
            Rank::Root => &self.root,
            Rank::Trusted => &self.trusted,
            Rank::User => &self.users,
        };
        slot(quota, uid)
    }

    pub fn take_for_setuid(&self, real_uid: u32) -> Result<Slot> {
        slot(&self.started_by_users, real_uid)
    }

    pub fn take_while_unidentified(&self, uid: u32) -> Result<Slot> {
        slot(&self.unidentified, uid)
    }
}

/// Not "unavailable", which a PAM stack may be set to skip: a user can bring this about.
fn slot(quota: &Quota, uid: u32) -> Result<Slot> {
    let crowded = || Stop::denied("This account has too many connections to vouchd.");
    quota.take(&uid.to_string()).ok_or_else(crowded)
}
