//! Who could still get in after a change, and who could not.

use vouch_proto::reply::{Status, TokenState};
use vouch_proto::{Failure, Problem, Request};

use crate::error::unless_denied;
use crate::guard::accounts;
use crate::guard::plan::Plan;
use crate::values::some_of;
use crate::{Context, Error, Result};

/// The admin on whom the change relies.
pub struct Admin {
    pub name: String,
    pub needs_backup_codes: bool,
}

enum Standing {
    Exempt,
    Enrolled {
        has_backup_codes: bool,
    },
    NotEnrolled,
    /// Enrolled, but unable to log in now, for this reason.
    Stuck(&'static str),
    /// The daemon does not say.
    Unknown,
}

fn standing(context: &Context, plan: &Plan, name: &str) -> Result<Standing> {
    if plan.is_exempt(name) {
        return Ok(Standing::Exempt);
    }
    let asked =
        context.request_for(Some(name.to_owned()), Request::Status)?.reply_unasked::<Status>();
    let status = match unless_denied(asked) {
        Ok(Some(status)) if status.enrolled => status,
        Ok(None) => return Ok(Standing::Unknown),
        Ok(Some(_)) | Err(Error::Daemon(Failure { problem: Problem::Invalid, .. })) => {
            return Ok(Standing::NotEnrolled);
        }
        Err(error) => return Err(error),
    };
    let active = || status.tokens.iter().filter(|token| token.state == TokenState::Active);
    Ok(if status.locks.as_ref().is_some_and(|locks| locks.token.locked_until.is_some()) {
        Standing::Stuck("is locked")
    } else if active().all(|token| token.codes_left.is_some()) {
        Standing::Stuck("has no working token")
    } else if active().all(|token| token.codes_left.is_some() || token.fingerprint.is_some()) {
        Standing::Stuck("has only a security key, which opens neither sudo nor a console")
    } else {
        Standing::Enrolled { has_backup_codes: active().any(|t| t.codes_left.unwrap_or(0) > 0) }
    })
}

/// The first admin who could get in through every changed service. `named` is `--admin`.
pub fn find_admin(context: &Context, plan: &Plan, named: Option<&String>) -> Result<Admin> {
    let candidates = named.map_or_else(accounts::admins, |name| vec![name.clone()]);
    let root_is_barred = plan.drop_in.as_ref().is_some_and(|drop_in| !drop_in.root_may_log_in);
    let mut reasons = Vec::new();
    for name in &candidates {
        let found = |needs_backup_codes| Ok(Admin { name: name.clone(), needs_backup_codes });
        let reason = match accounts::find(name) {
            None => "has no account",
            Some(user) if !accounts::has_shell(&user) => "has no shell",
            Some(user) => match standing(context, plan, name)? {
                Standing::NotEnrolled => "is not enrolled",
                Standing::Stuck(why) => why,
                _ if user.uid.is_root() && root_is_barred => "may not log in by ssh",
                Standing::Enrolled { has_backup_codes } => return found(!has_backup_codes),
                Standing::Exempt => return found(false),
                Standing::Unknown if named.is_some() => return found(false),
                Standing::Unknown => "may be enrolled, but this host cannot see that",
            },
        };
        reasons.push(format!("{name} {reason}"));
    }
    Err(Error::failed(format!(
        "No admin could still get in: {}. Nothing has changed.\n\
         Enrol one first (vouchctl enroll {}), or name an enrolled one with --admin.",
        some_of(reasons),
        candidates[0]
    )))
}

/// What the change means for the other local accounts.
pub fn notes(context: &Context, plan: &Plan, rollout_open: bool) -> Result<Vec<String>> {
    let (mut unenrolled, mut with_key) = (Vec::new(), Vec::new());
    for user in accounts::local() {
        let standing = standing(context, plan, &user.name)?;
        if matches!(standing, Standing::NotEnrolled) {
            unenrolled.push(user.name.clone());
        }
        if !matches!(standing, Standing::Exempt) && accounts::has_ssh_key(&user) {
            with_key.push(user.name);
        }
    }
    let mut notes = vec![match (rollout_open, unenrolled.is_empty()) {
        (true, _) => "Users who are not enrolled keep their password or key until \
                      `vouchctl rollout close`."
            .to_owned(),
        (false, true) => "Users who are not enrolled will be refused.".to_owned(),
        (false, false) => format!(
            "Users who are not enrolled will be REFUSED: {}. With --gradual they keep their \
             password or key.",
            some_of(unenrolled)
        ),
    }];
    if plan.drop_in.is_some() && !with_key.is_empty() {
        notes.push(format!(
            "Scripts that use an ssh key with BatchMode need --exempt, enrolled or not. Accounts \
             with a key: {}.",
            some_of(with_key)
        ));
    }
    Ok(notes)
}
