//! Calls from this machine. What only this machine knows, namely its uids and its processes, is
//! settled here; the rest goes to the backend.

mod approach;
mod login_file;
mod processes;
mod token_logins;
mod vouched_logins;

use std::sync::Arc;
use std::time::Duration;

use token_logins::TokenLogins;
use vouch_core::caller::{Caller, Rank};
use vouch_core::rules::{Approach, Identity};
use vouch_proto::frame::MAX_HELLO;
use vouch_proto::{Admin, Hello, Outcome, Request, reply};
use vouch_types::{Login, Method};
use vouched_logins::VouchedLogins;

use crate::call::conversation::{Conversation, Result, Stop, reply};
use crate::call::{Backend, Call, Job, Switch};
use crate::config::{Config, TrustedCaller};
use crate::parts::directory;
use crate::parts::fairness::Connections;
use crate::runtime::blocking;

/// How long after sshd opens a session its shell is looked for.
const SHELL_POLLS: u32 = 200;
const SHELL_POLL: Duration = Duration::from_millis(25);

pub struct Machine {
    config: Config,
    backend: Arc<Switch>,
    /// For root's commands about the machine's place in a fleet.
    fleet: Arc<dyn Backend>,
    connections: Connections,
    vouched_logins: Arc<VouchedLogins>,
    token_logins: Arc<TokenLogins>,
}

impl Machine {
    pub fn new(config: Config, backend: Arc<Switch>, fleet: Arc<dyn Backend>) -> Self {
        let vouched_logins = Arc::new(VouchedLogins::in_folder(&config.state_dir));
        let token_logins = Arc::new(TokenLogins::in_folder(&config.state_dir));
        Self {
            config,
            backend,
            fleet,
            connections: Connections::default(),
            vouched_logins,
            token_logins,
        }
    }

    /// Serves one connection of a local process, whose credentials a door has vouched for.
    pub async fn converse(&self, uid: u32, pid: Option<i32>, mut talk: Conversation) {
        let served = async {
            let mut caller = self.identify(uid).await?;
            let slot = self.connections.take(uid, caller.rank)?;
            let hello: Hello = talk
                .receive(MAX_HELLO)
                .await
                .map_err(|error| Stop::invalid(format!("Bad request: {error}.")))?;
            let _slot = match hello.real_uid.filter(|real| uid == 0 && *real != 0) {
                Some(real) => {
                    self.connections.take_for_setuid(real).inspect(move |_| drop(slot))?
                }
                None => slot,
            };
            if hello.for_strangers && caller.rank == Rank::Root {
                caller.rank = Rank::Trusted;
            }
            self.serve(
                Call { caller, hello, job: None, approach: Approach::default() },
                pid,
                &mut talk,
            )
            .await
        };
        let outcome = served.await.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure));
        talk.finish(outcome).await;
    }

    /// Root is known without the directory, so that it can still be told what is wrong. A uid
    /// with no account gets nothing: one user can hold thousands of those.
    async fn identify(&self, uid: u32) -> Result<Caller> {
        let (login, rank) = if uid == 0 {
            ("root".parse().map_err(Stop::invalid)?, Rank::Root)
        } else {
            let _waiting = self.connections.take_while_unidentified(uid)?;
            let login = directory::login_of(uid)
                .await?
                .ok_or_else(|| Stop::denied(format!("There is no account with uid {uid}.")))?;
            let names = [TrustedCaller::Uid(uid), TrustedCaller::Name(login.to_string())];
            let trusted = self.config.trusted_callers.iter().any(|listed| names.contains(listed));
            (login, if trusted { Rank::Trusted } else { Rank::User })
        };
        Ok(Caller { uid, login, rank, host: self.config.host_name().to_owned(), relayed: false })
    }

    async fn serve(
        &self,
        call: Call,
        pid: Option<i32>,
        talk: &mut Conversation,
    ) -> Result<Outcome> {
        match call.hello.request.clone() {
            Request::Authenticate { .. } => self.authenticate(call, pid, talk).await,
            Request::CheckAccount { method, with_password } => {
                self.check_account(&call, method, with_password, talk).await
            }
            Request::VouchedLogin => {
                self.note_vouched_login(&call, pid).await?;
                reply(&reply::Nothing {})
            }
            Request::OpenSession { method, tty, silent } => {
                if method == Some(Method::Vouched) {
                    self.note_vouched_login(&call, pid).await?;
                }
                self.note_token_login(&call, pid).await?;
                if !silent {
                    self.show_notices(&call, method, tty.as_deref(), pid, talk).await?;
                }
                reply(&reply::Nothing {})
            }
            Request::Admin { command: Admin::Revoke { .. } } => {
                let mut revoked: reply::Revoked = replied(self.backend.serve(call, talk).await)?;
                // The vouching is revoked by now, and a silent directory must not hide that.
                let account = directory::account(revoked.user.as_str()).await.unwrap_or_default();
                let uid = account.map(|(_, uid)| uid);
                revoked.processes = self.vouched_processes(&revoked.user, uid).await?;
                reply(&revoked)
            }
            Request::Admin { command: Admin::Fleet { .. } } if call.caller.is_admin() => {
                Ok(self.fleet.serve(call, talk).await)
            }
            _ => Ok(self.backend.serve(call, talk).await),
        }
    }

    async fn vouched_processes(&self, user: &Login, uid: Option<u32>) -> Result<Vec<i32>> {
        let (logins, user) = (self.vouched_logins.clone(), user.clone());
        Ok(blocking(move || logins.processes(&user, uid)).await?)
    }

    async fn check_account(
        &self,
        call: &Call,
        method: Option<Method>,
        with_password: bool,
        talk: &mut Conversation,
    ) -> Result<Outcome> {
        let Hello { user, requesting_user, real_uid, .. } = &call.hello;
        let identity = |(login, uid)| Identity::new(login, uid);
        let user = directory::account(user.as_deref().unwrap_or_default()).await?.map(identity);
        let mut named = Vec::new();
        if call.caller.may_name_others() {
            if let Some(uid) = real_uid.filter(|uid| *uid != 0) {
                named.extend(directory::login_of(uid).await?.map(|login| (login, uid)));
            }
            named.extend(directory::account(requesting_user.as_deref().unwrap_or_default()).await?);
        }
        let named = named.into_iter().map(identity).collect();
        let mut enrolled = false;
        for who in call.caller.requesters(user.as_ref(), named, method) {
            let is_user = user.as_ref() == Some(&who);
            let (with_password, requester) = (with_password && is_user, who.login);
            let in_vouched_login =
                !self.vouched_processes(&requester, Some(who.uid)).await?.is_empty();
            let job = Some(Job::CheckPrivilege { requester, in_vouched_login, with_password });
            let checked: reply::AccountChecked =
                replied(self.backend.serve(Call { job, ..call.clone() }, talk).await)?;
            enrolled |= is_user && checked.enrolled;
        }
        reply(&reply::AccountChecked { enrolled })
    }

    /// Only root starts logins. A screen locker's process is not one, and is passed over.
    async fn session_user(&self, call: &Call) -> Result<Option<(Login, u32)>> {
        let user = call.hello.user.as_deref().filter(|_| call.caller.speaks_for_the_system());
        Ok(directory::account(user.unwrap_or_default()).await?)
    }

    async fn note_vouched_login(&self, call: &Call, pid: Option<i32>) -> Result<()> {
        let Some((user, uid)) = self.session_user(call).await? else {
            return Ok(());
        };
        let logins = self.vouched_logins.clone();
        Ok(blocking(move || logins.add(user, uid, pid.unwrap_or(0))).await?)
    }

    /// sshd takes the messages before it knows whether anyone will see them, so they count as
    /// shown only once a login shell has turned up on a terminal.
    async fn show_notices(
        &self,
        call: &Call,
        method: Option<Method>,
        tty: Option<&str>,
        pid: Option<i32>,
        talk: &mut Conversation,
    ) -> Result<()> {
        let Some((user, _)) = self.session_user(call).await? else {
            return Ok(());
        };
        // Under sudo the token was the requester's, and must not use up another's notices.
        let requester = call.hello.requesting_user.as_deref().filter(|name| !name.is_empty());
        let method = method.filter(|_| requester.is_none_or(|name| name == user.as_str()));
        let job = Some(Job::ShowNotices { user: user.clone(), method });
        let Some(through) = replied(self.backend.serve(Call { job, ..call.clone() }, talk).await)?
        else {
            return Ok(());
        };
        let call = Call { job: Some(Job::MarkShown { user, method, through }), ..call.clone() };
        let (backend, mut nobody) = (self.backend.clone(), talk.unattended());
        let mark_shown = async move { drop(backend.serve(call, &mut nobody).await) };
        if tty.is_some_and(is_terminal) {
            mark_shown.await;
        } else if let Some(pid) = pid {
            tokio::spawn(async move {
                if gets_login_shell(pid).await {
                    mark_shown.await;
                }
            });
        }
        Ok(())
    }
}

fn replied<T: serde::de::DeserializeOwned>(outcome: Outcome) -> Result<T> {
    let odd =
        || vouch_core::Error::Unavailable("the server's reply makes no sense".to_owned()).into();
    match outcome {
        Outcome::Ok { reply } => serde_json::from_value(reply).map_err(|_| odd()),
        Outcome::Failed(failure) => Err(Stop(failure)),
        Outcome::Unenrolled => Err(odd()),
    }
}

/// `PAM_TTY` may also be `ssh`, `cron` or an X display.
fn is_terminal(tty: &str) -> bool {
    let device = tty.strip_prefix("/dev/").unwrap_or(tty);
    ["tty", "pts/", "console", "hvc"].iter().any(|kind| device.starts_with(kind))
}

async fn gets_login_shell(leader: i32) -> bool {
    for _ in 0..SHELL_POLLS {
        match blocking(move || Ok(processes::has_login_shell(leader))).await {
            Ok(Some(false)) => tokio::time::sleep(SHELL_POLL).await,
            found => return found == Ok(Some(true)),
        }
    }
    false
}
