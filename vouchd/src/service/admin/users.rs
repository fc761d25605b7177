//! `vouchctl user`, `helper`, `invite` and `revoke`.

use vouch_core::Records;
use vouch_core::code::{Code, INVITATION_LENGTH};
use vouch_core::rules::Party;
use vouch_core::state::{Account, ChosenBy, Relation, Standing, Token};
use vouch_proto::{Outcome, reply};
use vouch_store::random;
use vouch_types::{Login, MayHelp};

use super::{Cursor, leavers};
use crate::call::conversation::{Result, reply};
use crate::daemon::relations;
use crate::parts::directory::{self, Everyone};
use crate::parts::store::Rules;
use crate::service::{Service, done, names, status};

impl Service<'_> {
    pub(super) async fn change_user(
        &mut self,
        user: &str,
        change: fn(&mut Rules<'_, '_>, &Login) -> vouch_core::Result<()>,
    ) -> Result<Outcome> {
        let user = self.recorded(user).await?;
        self.write(move |rules| change(rules, &user)).await?;
        done()
    }

    pub(super) async fn user_set(
        &mut self,
        user: &str,
        email: Option<String>,
        phone: Option<String>,
        may_help: Option<MayHelp>,
    ) -> Result<Outcome> {
        let who = names::existing(user).await?;
        self.write(move |rules| {
            let user = rules.recognise(&who)?;
            if let Some(email) = email {
                rules.set_email(user, Some(email.trim()).filter(|email| !email.is_empty()))?;
            }
            if let Some(phone) = phone {
                rules.set_phone(user, Some(phone.trim()).filter(|phone| !phone.is_empty()))?;
            }
            may_help.map_or(Ok(()), |may_help| rules.set_may_help(user, may_help))
        })
        .await?;
        done()
    }

    pub(super) async fn invite(&mut self, user: &str) -> Result<Outcome> {
        let who = names::existing(user).await?;
        let code = Code::from_random(&random(INVITATION_LENGTH - 1)?);
        let invited = self.write(move |rules| {
            let user = rules.recognise(&who)?.clone();
            Ok(reply::Invitation {
                invitation: code.written(),
                expires_at: rules.invite(&user, code)?.whole_seconds(),
                user,
            })
        });
        reply(&invited.await?)
    }

    pub(super) async fn revoke(&mut self, user: &str) -> Result<Outcome> {
        let user = self.recorded(user).await?;
        let revoked = self.write(move |rules| {
            let revoked = rules.revoke(&user)?;
            Ok(reply::Revoked {
                user,
                vouchings: revoked.vouchings,
                temporary_password: revoked.temporary_password,
                processes: Vec::new(),
                sessions_only: false,
            })
        });
        reply(&revoked.await?)
    }

    pub(super) async fn helper_add(&mut self, helper: &str, asker: &str) -> Result<Outcome> {
        let both = [names::existing(helper).await?, names::existing(asker).await?];
        let helper = directory::party(&both[0].login).await?;
        let asker = directory::party(&both[1].login).await?;
        let added = self.write(move |rules| {
            both.iter().try_for_each(|who| rules.recognise(who).map(drop))?;
            let relation = rules.add_helper(&helper.login, &asker.login, ChosenBy::Admin)?;
            relations::describe(rules, relation, &helper, &asker)
        });
        reply(&added.await?)
    }

    pub(super) async fn helper_remove(&mut self, helper: &str, asker: &str) -> Result<Outcome> {
        let (helper, asker) = (self.recorded(helper).await?, self.recorded(asker).await?);
        self.write(move |rules| rules.remove_helper(&helper, &asker)).await?;
        done()
    }

    /// The directory, ready for a report on every account.
    pub(super) async fn everyone(&mut self) -> Result<Everyone> {
        let accounts = self.read(|rules| rules.records.count::<Account>()).await?;
        let groups = self.daemon.rulebook().policy.named_groups();
        let listed =
            async { Everyone::for_names(accounts as usize).await?.with_groups(groups).await };
        Ok(self.talk.during(|| (0, 0), listed).await?)
    }

    /// Each relation as the directory leaves it now.
    async fn judged(
        &mut self,
        everyone: &Everyone,
        relations: Vec<Relation>,
    ) -> Result<Vec<reply::Relation>> {
        let mut pairs = Vec::new();
        for each in relations {
            self.talk.heartbeat().await?;
            let helper =
                Party { login: each.helper.clone(), person: everyone.person(&each.helper).await? };
            let asker =
                Party { login: each.asker.clone(), person: everyone.person(&each.asker).await? };
            pairs.push((each, helper, asker));
        }
        self.read(|rules| relations::describe_all(rules, pairs)).await
    }

    pub(super) async fn helper_list(&mut self) -> Result<Outcome> {
        let (everyone, mut cursor) = (self.everyone().await?, Cursor::Start);
        while let Some(relations) = self.next_page(&mut cursor).await? {
            let rows = self.judged(&everyone, relations).await?;
            self.talk.rows(rows).await?;
        }
        done()
    }

    pub(super) async fn user_list(&mut self) -> Result<Outcome> {
        let (everyone, mut cursor) = (self.everyone().await?, Cursor::Start);
        while let Some(accounts) = self.next_page::<Account>(&mut cursor).await? {
            let listed = accounts.into_iter().filter(|account| !account.removed);
            let rows: Vec<_> =
                self.read(|rules| listed.map(|account| user(rules, account)).collect()).await?;
            for (mut row, account, relations) in rows {
                let named = everyone.account(row.user.as_str()).await?;
                row.exists = named.is_some();
                let machine = &self.daemon.machine_id;
                row.standing = status::standing(&account, machine, named.as_ref().map(|it| it.1));
                let bound = account.binding(machine).map(|binding| binding.uid);
                if !row.standing.suspended {
                    row.renamed = leavers::renaming(&row.user, bound, named).await?;
                }
                let mail = self.daemon.config.mail.as_ref().filter(|_| row.email.is_none());
                row.no_address = mail.is_some_and(|mail| mail.derived(&row.user).is_none());
                if !relations.is_empty() {
                    let helpers = self.judged(&everyone, relations).await?;
                    row.helpers = helpers
                        .iter()
                        .filter(|each| each.state == reply::RelationState::Accepted)
                        .count();
                }
                self.talk.rows([row]).await?;
            }
        }
        done()
    }
}

/// What the store says of a user, with her record and her relations, on which the directory has a
/// say too.
fn user(
    rules: &mut Rules<'_, '_>,
    account: Account,
) -> vouch_core::Result<(reply::User, Account, Vec<Relation>)> {
    let (tokens, now) = (rules.records.of_user::<Token>(&account.login)?, rules.now);
    let relations = rules.records.of_user(&account.login)?;
    let row = reply::User {
        standing: Default::default(),
        renamed: None,
        exists: false,
        no_address: false,
        helpers: 0,
        enrolled: account.is_enrolled(),
        tokens: tokens
            .iter()
            .filter(|token| !token.is_backup() && token.standing(now) == Standing::Active)
            .count(),
        locked: account.token_lock.until(now).or(account.password_lock.until(now)).is_some(),
        disputed: !account.disputes.is_empty(),
        temporary_password: status::temporary_password(&account, now),
        name: account.name.clone(),
        email: account.email.clone(),
        teams: account.teams.iter().cloned().collect(),
        user: account.login.clone(),
    };
    Ok((row, account, relations))
}
