//! What a user is told when her session opens.

use vouch_core::rules::Identity;
use vouch_core::state::Place;
use vouch_proto::Outcome;
use vouch_types::{Login, Method, Time, text};

use super::{Service, done, log};
use crate::call::conversation::{Result, reply};
use crate::parts::directory;
use crate::parts::store::Rules;

pub(super) fn password_notice(expires_at: Time) -> String {
    format!(
        "Your temporary password is good until {}. If your token is lost, run `vouchctl token lost`.",
        expires_at.local()
    )
}

impl Service<'_> {
    /// Notices are for the account that they were left for. A host hears them, and can clear
    /// them, only just after she logged in there.
    async fn may_see_notices(
        &mut self,
        user: &Login,
    ) -> Result<impl FnOnce(&mut Rules<'_, '_>) -> vouch_core::Result<bool> + use<>> {
        let uid = directory::account(user.as_str()).await?.map(|(_, uid)| uid);
        let caller = &self.call.caller;
        let (user, host) = (user.clone(), caller.relayed.then(|| Place::Host(caller.host.clone())));
        Ok(move |rules: &mut Rules<'_, '_>| {
            let is_hers = |uid| rules.bar(&Identity::new(user.clone(), uid)).map(|it| it.is_none());
            let (is_hers, account) = (uid.map_or(Ok(false), is_hers)?, rules.account(&user)?);
            Ok(is_hers && host.is_none_or(|host| account.has_visited(&host, rules.now)))
        })
    }

    pub(super) async fn show_notices(
        &mut self,
        user: Login,
        method: Option<Method>,
    ) -> Result<Outcome> {
        let allowed = self.may_see_notices(&user).await?;
        let found = self.read(move |rules| {
            let notices =
                if allowed(rules)? { rules.notices(&user, method)? } else { Default::default() };
            let entries = notices
                .entries
                .iter()
                .filter_map(|seq| rules.records.entry_at(*seq).transpose())
                .collect::<Result<_, _>>()?;
            Ok((log::lines(rules, Some(&user), entries)?, notices))
        });
        let (entries, notices) = found.await?;
        let mut lines = Vec::new();
        if !entries.is_empty() {
            lines.push("Vouchings that involve you:".to_owned());
            lines.extend(entries.iter().map(|line| {
                format!("  {}  {}  {}", line.entry.seq, line.entry.time.local(), line.text)
            }));
            lines.extend((notices.more > 0).then(|| {
                format!("  `vouchctl log` shows {}.", text::count(notices.more, "later one"))
            }));
            lines.push(
                "If one of these was not you, run `vouchctl dispute NUMBER` at once.".to_owned(),
            );
        }
        lines.extend(notices.password_expires_at.map(password_notice));
        if !lines.is_empty() {
            self.talk.tell(lines.join("\n"), None).await?;
        }
        reply(&notices.entries.last())
    }

    pub(super) async fn mark_shown(
        &mut self,
        user: Login,
        method: Option<Method>,
        through: u64,
    ) -> Result<Outcome> {
        let allowed = self.may_see_notices(&user).await?;
        self.write(
            move |rules| {
                if allowed(rules)? { rules.mark_shown(&user, method, through) } else { Ok(()) }
            },
        )
        .await?;
        done()
    }
}
