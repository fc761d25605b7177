//! Whom a stage is about.

use nix::unistd::User;

use crate::application::Application;

pub struct Subject {
    /// `PAM_USER`, as typed.
    pub typed: Option<String>,
    /// The account that it names on this machine, as NSS spells it.
    pub account: Option<String>,
}

impl Subject {
    pub fn of(app: &mut Application<'_>) -> Self {
        let typed = app.user();
        let account = typed.as_deref().and_then(|name| User::from_name(name).ok()?);
        Self { typed, account: account.map(|account| account.name) }
    }

    /// For syslog. A name that is no account's is left out, because it is often a password.
    pub fn describe(&self, app: &Application<'_>) -> String {
        let from = app.remote_host().map(|remote| format!(" from {remote}"));
        format!(
            "{}{}",
            self.account.as_deref().unwrap_or("an unknown user"),
            from.unwrap_or_default()
        )
    }
}
