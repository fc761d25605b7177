//! PAM's account stage.

use vouch_core::Error;
use vouch_core::rules::Identity;
use vouch_proto::{Outcome, reply};
use vouch_types::{Cause, Login};

use super::Service;
use crate::call::conversation::{Result, reply};
use crate::parts::directory;

impl Service<'_> {
    pub(super) async fn check_privilege(
        &mut self,
        requester: Login,
        in_vouched_login: bool,
        with_password: bool,
    ) -> Result<Outcome> {
        let uid = directory::account(requester.as_str()).await?.map(|(_, uid)| uid);
        let login = requester.clone();
        let checked = self.read(move |rules| {
            let who = uid.map(|uid| Identity::new(login.clone(), uid));
            let bar = who.as_ref().map(|who| rules.bar(who)).transpose()?.flatten();
            let enrolled = rules.account(&login)?.is_enrolled();
            Ok((bar, rules.check_privilege(&login, uid, in_vouched_login).map(|()| enrolled)))
        });
        let enrolled = match checked.await? {
            (bar, Err(denial @ Error::Denied(_))) => {
                let cause = bar.unwrap_or(Cause::NeedsToken);
                self.daemon.count_unchecked(Some(&requester), cause, &self.origin);
                return Err(denial.into());
            }
            (_, checked) => checked?,
        };
        if with_password && self.call.caller.speaks_for_the_system() {
            self.write(move |rules| rules.confirm_enrolment(&requester)).await?;
        }
        reply(&reply::AccountChecked { enrolled })
    }
}
