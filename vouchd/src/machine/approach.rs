//! What this machine can say of how a login came.

use vouch_core::rules::Approach;
use vouch_core::ssh;
use vouch_proto::{Outcome, reply};

use super::{Machine, processes, replied};
use crate::call::Call;
use crate::call::conversation::{Conversation, Result};
use crate::runtime::blocking;

impl Machine {
    pub(super) async fn authenticate(
        &self,
        mut call: Call,
        pid: Option<i32>,
        talk: &mut Conversation,
    ) -> Result<Outcome> {
        let pid = pid.filter(|_| call.caller.speaks_for_the_system());
        let (keys, hello) = (std::mem::take(&mut call.hello.ssh_keys), &call.hello);
        // sshd's PAMServiceName can be any name.
        let over_ssh = ssh::is_sshd(hello.service.as_deref())
            || ssh::is_sshd(pid.and_then(processes::program).as_deref());
        let keys = keys.iter().filter(|_| call.caller.speaks_for_sshd(hello.real_uid, over_ssh));
        call.approach = Approach {
            over_ssh,
            keys: keys.filter_map(|key| ssh::fingerprint_of_base64(key)).collect(),
            needs_key: hello.needs_key,
            within: self.token_login_around(pid.zip(hello.real_uid).filter(|_| !over_ssh)).await?,
            person: None,
        };
        let outcome = self.backend.serve(call, talk).await;
        if let Some((pid, login)) = pid.zip(replied::<reply::Authenticated>(outcome.clone()).ok()) {
            self.token_logins.authenticated(pid, over_ssh, login.user, login.entry);
        }
        Ok(outcome)
    }

    /// Whoever is in a vouched login of hers knows her PIN, and can reach into her other logins.
    async fn token_login_around(&self, process: Option<(i32, u32)>) -> Result<Option<u64>> {
        let Some((pid, uid)) = process.filter(|(_, uid)| self.token_logins.has_any_of(*uid)) else {
            return Ok(None);
        };
        let logins = self.token_logins.clone();
        let Some(login) = blocking(move || Ok(logins.around(pid, uid))).await? else {
            return Ok(None);
        };
        Ok(self.vouched_processes(&login.user, Some(uid)).await?.is_empty().then_some(login.entry))
    }

    pub(super) async fn note_token_login(&self, call: &Call, pid: Option<i32>) -> Result<()> {
        let Some(pid) = pid.filter(|pid| self.token_logins.expects(*pid)) else { return Ok(()) };
        if let Some((user, uid)) = self.session_user(call).await? {
            let logins = self.token_logins.clone();
            blocking(move || Ok(logins.session_opened(pid, user, uid))).await?;
        }
        Ok(())
    }
}
