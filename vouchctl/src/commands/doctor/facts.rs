//! What the daemon says, asked once for all checks.

use std::path::PathBuf;

use vouch_proto::reply::{Health, HealthDetails, Token, User};
use vouch_proto::{Admin, Request};

use crate::error::unless_denied;
use crate::{Context, Error, Result};

pub struct Facts<'a> {
    pub context: &'a Context,
    pub health: Result<Health>,
    /// `None` while the daemon is down, and on a host that relays to a server.
    pub users: Option<Vec<User>>,
    pub tokens: Option<Vec<Token>>,
    /// Why a daemon that should have given those lists did not.
    pub listing_error: Option<Error>,
}

impl<'a> Facts<'a> {
    pub fn gather(context: &'a Context) -> Self {
        let health = context.request(Request::Health).and_then(|asked| asked.reply());
        let lists = || -> Result<(Vec<User>, Vec<Token>)> {
            let users = context.admin(Admin::UserList)?.rows()?;
            Ok((users, context.admin(Admin::TokenList { user: None })?.rows()?))
        };
        let (lists, listing_error) = match health.is_ok().then(|| unless_denied(lists())) {
            Some(Ok(lists)) => (lists, None),
            Some(Err(error)) => (None, Some(error)),
            None => (None, None),
        };
        let (users, tokens) = lists.unzip();
        Self { context, health, users, tokens, listing_error }
    }

    pub fn details(&self) -> Option<&HealthDetails> {
        self.health.as_ref().ok()?.details.as_ref()
    }

    pub fn config_dir(&self) -> PathBuf {
        self.details().map_or("/etc/vouch", |details| &details.config_dir).into()
    }

    pub fn state_dir(&self) -> PathBuf {
        self.details().map_or("/var/lib/vouch", |details| &details.state_dir).into()
    }

    pub fn enrolled(&self) -> impl Iterator<Item = &User> {
        self.users.iter().flatten().filter(|user| user.enrolled)
    }
}
