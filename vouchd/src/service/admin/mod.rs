//! Root's commands.

mod audit;
mod backup;
mod import;
mod leavers;
mod listing;
mod metrics;
mod reports;
mod restore;
mod tokens;
mod users;

use listing::Cursor;
use vouch_core::rules::Prune;
use vouch_proto::{Admin, Outcome};

use super::{Service, done};
use crate::call::conversation::{Result, Stop};

impl Service<'_> {
    pub(super) async fn admin(&mut self, command: Admin) -> Result<Outcome> {
        self.call.caller.require_admin()?;
        match command {
            Admin::TokenAdd { user, hash, digits, period } => {
                self.token_add(&user, hash, digits, period).await
            }
            Admin::TokenAddKey { user, key } => self.token_add_key(&user, &key).await,
            Admin::TokenBackupCodes { user, count } => self.backup_codes(&user, count).await,
            Admin::TokenTest { serial } => self.token_test(serial).await,
            Admin::TokenList { user } => self.token_list(user.as_deref()).await,
            Admin::TokenAssign { serial, user } => self.token_assign(serial, &user).await,
            Admin::TokenRemove { serial } => {
                self.change_token(move |rules| rules.remove_token(&serial)).await
            }
            Admin::TokenResume { serial } => {
                self.change_token(move |rules| rules.resume_token(&serial)).await
            }
            Admin::TokenResync { serial } => self.token_resync(serial).await,
            Admin::TokenImport { dry_run } => self.token_import(dry_run).await,
            Admin::TokenExport { user } => self.token_export(user.as_deref()).await,
            Admin::PeopleImport { dry_run, prune, prune_many, managers_help } => {
                let prune = prune.then_some(if prune_many { Prune::Many } else { Prune::Few });
                self.people_import(dry_run, prune, managers_help).await
            }
            Admin::Invite { user } => self.invite(&user).await,
            Admin::Rollout { open } => {
                self.write(move |rules| rules.set_rollout(open)).await.and_then(|()| done())
            }
            Admin::HelperAdd { helper, asker } => self.helper_add(&helper, &asker).await,
            Admin::HelperRemove { helper, asker } => self.helper_remove(&helper, &asker).await,
            Admin::HelperList => self.helper_list().await,
            Admin::UserList => self.user_list().await,
            Admin::UserSet { user, email, phone, may_help } => {
                self.user_set(&user, email, phone, may_help).await
            }
            Admin::UserUnlock { user } => {
                self.change_user(&user, |rules, user| rules.unlock(user)).await
            }
            Admin::UserReset { user } => {
                self.end_enrolment(&user, |rules, user, uid| rules.reset(user, uid)).await
            }
            Admin::UserRemove { user } => {
                self.end_enrolment(&user, |rules, user, uid| rules.remove_user(user, uid)).await
            }
            Admin::UserClear { user } => {
                self.change_user(&user, |rules, user| rules.clear_dispute(user)).await
            }
            Admin::UserSuspend { user, deleted: false } => self.user_suspend(&user).await,
            Admin::UserSuspend { user, deleted: true } => self.user_deleted(&user).await,
            Admin::UserResume { user } => {
                self.change_user(&user, |rules, user| rules.resume(user)).await
            }
            Admin::UserConfirm { user } => {
                self.change_user(&user, |rules, user| rules.confirm_enrolment(user)).await
            }
            Admin::UserRebind { user } => self.user_rebind(&user).await,
            Admin::UserRename { old, new } => self.user_rename(&old, &new).await,
            Admin::Revoke { user, .. } => self.revoke(&user).await,
            Admin::Explain { helper, asker, contact, purpose } => {
                self.explain(&helper, &asker, contact, purpose).await
            }
            Admin::Graph => self.graph().await,
            Admin::AuditVerify { head } => self.audit_verify(head).await,
            Admin::AuditPrune { before } => self.audit_prune(before).await,
            Admin::Fleet { .. } => Err(Stop::invalid("That request is for the caller's own host.")),
            Admin::Metrics => self.metrics().await,
            Admin::Backup => self.backup().await,
            Admin::Restore { key } => self.restore(key).await,
            Admin::KeyRotate => self.key_rotate().await,
        }
    }
}
