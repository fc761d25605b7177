//! Who may act for whom.

use serde::{Deserialize, Serialize};
use vouch_types::{Login, Method, Secret};

use crate::rules::{Authority, Identity};
use crate::state::Place;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rank {
    Root,
    /// In `trusted_callers`.
    Trusted,
    User,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Caller {
    pub uid: u32,
    pub login: Login,
    pub rank: Rank,
    pub host: String,
    /// All of the above is on the word of another host, whose root is not an admin here.
    pub relayed: bool,
}

impl Caller {
    pub fn is_admin(&self) -> bool {
        self.rank == Rank::Root && !self.relayed
    }

    pub fn require_admin(&self) -> Result<()> {
        let place = if self.relayed { " on a Vouch server" } else { "" };
        let denial = || Error::Denied(format!("Only root{place} may do that."));
        self.is_admin().then_some(()).ok_or_else(denial)
    }

    /// Whether it is believed about PAM's other modules and about sessions. Any other program is
    /// its user's to command, and can claim what it likes.
    pub fn speaks_for_the_system(&self) -> bool {
        self.rank == Rank::Root
    }

    /// Whether it is believed about the keys that sshd has verified. A set-uid program is root too,
    /// but its user picks its name.
    pub fn speaks_for_sshd(&self, real_uid: Option<u32>, over_ssh: bool) -> bool {
        self.speaks_for_the_system() && real_uid == Some(0) && over_ssh
    }

    pub fn may_name_others(&self) -> bool {
        self.rank != Rank::User
    }

    /// Whether it may report a call with no recent login to show. It can name only itself.
    pub fn reports_on_its_own_word(&self) -> bool {
        self.rank == Rank::User
    }

    /// Whether it may offer secrets for this account, or for a name that has none.
    pub fn may_act_for(&self, account: Option<&Identity>) -> bool {
        // A uid means nothing off its own host.
        let is_own = |who: &Identity| {
            if self.relayed { who.login == self.login } else { who.uid == self.uid }
        };
        self.may_name_others() || account.is_some_and(is_own)
    }

    /// Whether it means its own account, by one for which it [may act](Self::may_act_for).
    fn means_itself(&self, login: Option<&Login>) -> bool {
        login == Some(&self.login) || self.rank == Rank::User
    }

    /// On what grounds it enrols `login` without an invitation.
    pub fn authority_over(&self, login: Option<&Login>) -> Result<Authority> {
        if self.is_admin() {
            Ok(Authority::Admin)
        } else if self.means_itself(login) && !self.relayed {
            Ok(Authority::Rollout)
        } else {
            Err(Error::Denied(
                "Enrolling here needs an invitation: `vouchctl enroll --invitation`.".to_owned(),
            ))
        }
    }

    /// Where `login` must lately have logged in, for the caller to see her status and log.
    /// `None` if the kernel's word is enough.
    pub fn visit_needed(
        &self,
        login: Option<&Login>,
        pass: Option<&Secret>,
    ) -> Result<Option<Place>> {
        let is_own = self.means_itself(login);
        match pass {
            Some(pass) => Ok(Some(Place::Pass(pass.clone()))),
            // Root on a host can claim to be anyone there, so a host's word is not enough.
            None if self.relayed && (is_own || self.rank == Rank::Root) => {
                Ok(Some(Place::Host(self.host.clone())))
            }
            None if is_own => Ok(None),
            None => Err(Error::Denied("Log in first.".to_owned())),
        }
    }

    /// Whom PAM's account stage judges: whoever wants the privilege, who under `su` is not PAM's
    /// `user`. The caller has `named` those behind the request.
    pub fn requesters(
        &self,
        user: Option<&Identity>,
        named: Vec<Identity>,
        method: Option<Method>,
    ) -> Vec<Identity> {
        let own = || vec![Identity::new(self.login.clone(), self.uid)];
        let mut requesters = if self.may_name_others() { named } else { own() };
        if requesters.is_empty() {
            requesters.extend(user.cloned());
        }
        requesters.dedup();
        // Someone who has just shown her own token needs no more.
        requesters.retain(|requester| method != Some(Method::Token) || user != Some(requester));
        requesters
    }
}
