//! The ways to root. Neither a vouching nor a token enrolled from a shell may open one.

use vouch_types::{Event, Kind, Login};

use super::{Identity, Rules};
use crate::{Error, Records, Result};

impl<R: Records> Rules<'_, R> {
    pub(super) fn is_token_only_service(&self) -> bool {
        self.policy.is_token_only_service(self.origin.service.as_deref())
    }

    /// A host's root can put a user's PIN and tokencode to any use as she types them. So nothing
    /// that would outlast the host's revocation is added through it, unless the policy says so.
    pub fn allows_self_service(&self) -> bool {
        !self.origin.relayed || self.policy.allows_self_service_on(&self.origin.host)
    }

    /// PAM's account stage, for someone who did not just authenticate with a token. `uid` is
    /// `None` for a name that only her own host knows. `in_vouched_login` says that one of her
    /// vouched logins still runs there.
    pub fn check_privilege(
        &mut self,
        requester: &Login,
        uid: Option<u32>,
        in_vouched_login: bool,
    ) -> Result<()> {
        let records = match uid.map(|uid| Identity::new(requester.clone(), uid)) {
            Some(who) => self.require_standing(&who).and_then(|()| self.records_of(&who))?,
            None => vec![self.account(requester)?],
        };
        if let Some(suspended) = records.iter().find(|each| each.suspension.is_some()) {
            return Err(Error::Denied(format!("{} is suspended.", suspended.login)));
        }
        let next_step = if !self.is_token_only_service() {
            return Ok(());
        } else if records.iter().any(|each| each.vouched) {
            "Log in with your token first"
        } else if in_vouched_login {
            "End your vouched logins on this host first"
        } else {
            return Ok(());
        };
        Err(Error::Denied(format!(
            "This service is closed to {requester} after a vouching (token_only_services). {next_step}."
        )))
    }

    /// Whether this service wants the Unix password as well, because whoever enrolled from the
    /// user's shell has yet to show that it was she.
    pub(super) fn wants_password_too(&mut self, login: &Login) -> Result<bool> {
        let unconfirmed = self.account(login)?.unconfirmed;
        Ok(self.is_token_only_service()
            && unconfirmed.is_some_and(|it| !it.except_on.contains(&self.origin.host)))
    }

    /// Root says so, or PAM says that the Unix password followed PIN and token. A host's word
    /// counts on that host alone.
    pub fn confirm_enrolment(&mut self, login: &Login) -> Result<()> {
        let (mut account, host) = (self.account(login)?, &self.origin.host);
        let is_news = match &mut account.unconfirmed {
            Some(unconfirmed) if self.origin.relayed => unconfirmed.except_on.insert(host.clone()),
            other => other.take().is_some(),
        };
        if !is_news {
            return Ok(());
        }
        self.records.put(&account)?;
        let detail = self.origin.relayed.then(|| format!("for {host} only"));
        self.record(Event { detail, ..Event::about(Kind::EnrolmentConfirmed, login) })
    }
}
