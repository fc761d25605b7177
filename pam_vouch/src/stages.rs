//! What each PAM stage asks of vouchd, and what its answer means to PAM.
//!
//! Every `Setback` is logged, and fails: none becomes `PAM_SUCCESS` or `PAM_IGNORE`.

use std::ffi::CStr;

use pam::constants::PamResultCode::{
    self, PAM_AUTH_ERR, PAM_AUTHINFO_UNAVAIL, PAM_CRED_ERR, PAM_IGNORE, PAM_PERM_DENIED,
    PAM_SESSION_ERR, PAM_SUCCESS,
};
use pam::constants::{
    PAM_DELETE_CRED, PAM_REFRESH_CRED, PAM_REINITIALIZE_CRED, PAM_SILENT, PamFlag,
};
use serde_json::Value;
use vouch_proto::Request;
use vouch_proto::reply::{AccountChecked, Authenticated};
use vouch_system::pam::{ageing, read_service};
use vouch_types::Method;

use crate::application::{Application, Level};
use crate::conversation::{Audience, Conversation, Ending};
use crate::options::{Options, Unenrolled};
use crate::setback::Setback;
use crate::subject::Subject;

const UNAVAILABLE: &str = "Vouch is unavailable. Try again shortly, or tell an admin.";

/// The ways in which authentication does not fail.
enum Passed {
    By(Method),
    UnenrolledWithKey,
    Over,
    OnToPassword,
}

pub fn authenticate(app: &mut Application<'_>, line: &[&CStr]) -> PamResultCode {
    let subject = Subject::of(app);
    let who = subject.describe(app);
    let (result, note) = match log_in(app, line, &subject) {
        Ok(Passed::By(method)) => (PAM_SUCCESS, format!("accepted {who}: method {method}")),
        Ok(Passed::UnenrolledWithKey) => {
            (PAM_SUCCESS, format!("accepted {who}: ssh key alone, not enrolled yet"))
        }
        Ok(Passed::Over) => (PAM_IGNORE, format!("passed over {who}: not enrolled yet")),
        Ok(Passed::OnToPassword) => {
            (PAM_IGNORE, format!("right PIN and token for {who}; the password must follow"))
        }
        Err(setback) => return turn_away(app, &subject, &setback, PAM_AUTH_ERR),
    };
    app.log(Level::Info, &note);
    result
}

fn log_in(app: &mut Application<'_>, line: &[&CStr], subject: &Subject) -> Result<Passed, Setback> {
    // An application may try again on the same handle, and an earlier success must not speak for this.
    record(app, None)?;
    await_password(app, None)?;
    let mut options = Options::parse(line).map_err(Setback::Refused)?;
    let lacks_key = options.needs_key && app.ssh_keys().is_empty();
    if lacks_key {
        options.unenrolled = Unenrolled::Deny;
    }
    let request = Request::Authenticate {
        pass_unenrolled: options.unenrolled != Unenrolled::Deny,
        single_prompt: options.use_first_pass,
        want_pass: false,
    };
    let audience =
        if options.use_first_pass { Audience::AnsweredEarlier } else { Audience::Answers };
    let ending = Conversation { app, options: &options, subject, audience }.run(request)?;
    let reply = match (ending, &options.unenrolled) {
        (Ending::Reply(reply), _) => reply,
        (_, Unenrolled::Deny) => return Err(Setback::nonsense("`unenrolled` unasked")),
        (Ending::PasswordToo, _) => {
            return await_password(app, subject.account.as_deref()).map(|()| Passed::OnToPassword);
        }
        (Ending::PassedOverWith(password), _) => {
            let failed = || Setback::refused("cannot hand the password on");
            return app.set_first_pass(&password).then_some(Passed::Over).ok_or_else(failed);
        }
        (_, Unenrolled::Key) if app.sshd_accepted_key() => return Ok(Passed::UnenrolledWithKey),
        (Ending::PassedOver, _) => return Ok(Passed::Over),
    };
    let Authenticated { user, method, .. } =
        serde_json::from_value(reply).map_err(|_| Setback::nonsense("a malformed reply"))?;
    // The application goes on with the name as typed, so that must mean the account just proved.
    if subject.account.as_deref() != Some(user.as_str()) {
        return Err(Setback::Refused(format!("vouchd authenticated another account, {user}")));
    }
    // An older daemon, relay or server knows nothing of `needs_key`.
    if lacks_key && method != Method::Vouched {
        return Err(Setback::refused("needs_key, and sshd has verified none"));
    }
    record(app, Some(method))?;
    Ok(Passed::By(method))
}

fn record(app: &mut Application<'_>, method: Option<Method>) -> Result<(), Setback> {
    app.set_method(method).then_some(()).ok_or_else(|| Setback::refused("cannot set VOUCH_METHOD"))
}

fn await_password(app: &mut Application<'_>, account: Option<&str>) -> Result<(), Setback> {
    let failed = || Setback::refused("cannot change PAM's environment");
    app.set_awaits_password(account).then_some(()).ok_or_else(failed)
}

/// Tells vouchd which process leads a vouched login, so that it can restrict and end it. Other
/// logins, by ssh key for instance, do not depend on vouchd here.
pub fn set_credentials(app: &mut Application<'_>, line: &[&CStr], flags: PamFlag) -> PamResultCode {
    let establishing = flags & (PAM_DELETE_CRED | PAM_REINITIALIZE_CRED | PAM_REFRESH_CRED) == 0;
    let defers =
        || Options::parse(line).is_ok_and(|options| options.unenrolled != Unenrolled::Deny);
    match app.method() {
        Some(Method::Vouched) if establishing => {}
        // Modules further down may have credentials to set. Without `unenrolled` there may be
        // none, and a stack in which every module says PAM_IGNORE fails.
        None if defers() => return PAM_IGNORE,
        _ => return PAM_SUCCESS,
    }
    let subject = Subject::of(app);
    match request(app, line, &subject, Request::VouchedLogin, Audience::Absent) {
        Ok(_) => PAM_SUCCESS,
        Err(setback) => {
            log(app, "cannot record the vouched login of", &subject, &setback);
            PAM_CRED_ERR
        }
    }
}

pub fn check_account(app: &mut Application<'_>, line: &[&CStr]) -> PamResultCode {
    let needs_no_password = app.replace_needs_no_password(false);
    if let Ok(Options { ageless: Some(rules), .. }) = Options::parse(line) {
        let passes = needs_no_password && are_unchanged(app, rules);
        return if passes { PAM_SUCCESS } else { PAM_PERM_DENIED };
    }
    let subject = Subject::of(app);
    // An application comes to this stage only once the whole of its authentication has succeeded.
    let with_password =
        subject.account.is_some() && app.awaits_password() == subject.account.as_deref();
    let check = Request::CheckAccount { method: app.method(), with_password };
    let checked = await_password(app, None)
        .and_then(|()| request(app, line, &subject, check, Audience::Absent));
    match checked {
        Ok(reply) => {
            // sudo does not authenticate someone whom it remembers, so there may be no method.
            let enrolled =
                serde_json::from_value(reply).is_ok_and(|it: AccountChecked| it.enrolled);
            app.replace_needs_no_password(app.method().is_some() || (enrolled && !with_password));
            PAM_SUCCESS
        }
        Err(setback) => turn_away(app, &subject, &setback, PAM_PERM_DENIED),
    }
}

fn are_unchanged(app: &Application<'_>, rules: &str) -> bool {
    let fits = ageing::fits(rules, &read_service);
    if !fits {
        let advice = "have changed, so password ageing applies; run `vouchctl setup` again";
        app.log(Level::Notice, &format!("the account rules {rules} {advice}"));
    }
    fits
}

pub fn open_session(app: &mut Application<'_>, line: &[&CStr], flags: PamFlag) -> PamResultCode {
    let subject = Subject::of(app);
    let silent = flags & PAM_SILENT != 0;
    let open = Request::OpenSession { method: app.method(), tty: app.tty(), silent };
    let audience = if silent { Audience::Absent } else { Audience::Reads };
    match request(app, line, &subject, open, audience) {
        Ok(_) => PAM_SUCCESS,
        Err(setback) => {
            log(app, "no notices for", &subject, &setback);
            PAM_SESSION_ERR
        }
    }
}

/// A request that has no prompts.
fn request(
    app: &Application<'_>,
    line: &[&CStr],
    subject: &Subject,
    request: Request,
    audience: Audience,
) -> Result<Value, Setback> {
    let options = Options::parse(line).map_err(Setback::Refused)?;
    match (Conversation { app, options: &options, subject, audience }).run(request)? {
        Ending::Reply(reply) => Ok(reply),
        _ => Err(Setback::nonsense("`unenrolled` unasked")),
    }
}

/// The person is told even under `PAM_SILENT`, because sudo always passes that, and would
/// leave them with no idea what to do.
fn turn_away(
    app: &Application<'_>,
    subject: &Subject,
    setback: &Setback,
    refusal: PamResultCode,
) -> PamResultCode {
    log(app, "refused", subject, setback);
    match setback {
        Setback::Told(failure) => app.tell(&failure.message, true),
        Setback::Unavailable(_) => app.tell(UNAVAILABLE, true),
        Setback::Refused(_) => {}
    }
    if setback.is_unavailable() { PAM_AUTHINFO_UNAVAIL } else { refusal }
}

fn log(app: &Application<'_>, verdict: &str, subject: &Subject, setback: &Setback) {
    let level = if setback.is_unavailable() { Level::Error } else { Level::Notice };
    app.log(level, &format!("{verdict} {}: {}", subject.describe(app), setback.why()));
}
