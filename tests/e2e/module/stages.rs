//! The stages after authentication.

use vouch_proto::{Outcome, Problem, Request, Step};
use vouch_tests::pam::{AUTHINFO_UNAVAIL, CRED_ERR, PERM_DENIED, SESSION_ERR};
use vouch_types::Method;

use crate::mock::{self, accepted, ask, done, failed, tell};

#[test]
fn only_establishing_a_vouched_login_needs_the_daemon() {
    let (machine, mock) = mock::machine("");
    let call = |method, stages| machine.pam("alice").putenv(method).stages(stages).start();
    call("OTHER=1", &["setcred", "close_session"]).finish().succeeded();
    call("VOUCH_METHOD=token", &["setcred"]).finish().succeeded();
    let later = ["refresh_cred", "reinitialize_cred", "delete_cred"];
    call("VOUCH_METHOD=vouched", &later).finish().succeeded();
    assert!(!mock.was_called());

    let mut login = call("VOUCH_METHOD=vouched", &["setcred"]);
    drop(mock.accept());
    login.finish().returned(CRED_ERR);
}

#[test]
fn during_a_roll_out_later_modules_set_the_credentials_of_those_they_let_in() {
    let (machine, _mock) = mock::machine("");
    let ours = "auth [success=done ignore=ignore default=die] pam_vouch.so unenrolled=ignore";
    machine.set_pam("sshd", &format!("{ours}\nauth required pam_deny.so"));
    let setcred = machine.pam("alice").stages(&["setcred"]);
    setcred.clone().answers(&[]).returned(CRED_ERR);
    setcred.putenv("VOUCH_METHOD=token").answers(&[]).succeeded();
}

#[test]
fn under_sshd_every_later_stage_knows_that_the_login_was_vouched() {
    let (machine, mock) = mock::machine("");
    machine.start_sshd(&[]);
    let mut ssh = machine.ssh("alice").arg("echo method $VOUCH_METHOD").terminal();
    mock.accept().say(accepted("alice", "vouched"));
    let next = || {
        let mut call = mock.accept();
        call.say(done());
        call.hello.request
    };
    const VOUCHED: Option<Method> = Some(Method::Vouched);
    assert!(matches!(next(), Request::CheckAccount { method: VOUCHED, with_password: false }));
    assert!(matches!(next(), Request::VouchedLogin));
    assert!(matches!(next(), Request::OpenSession { method: VOUCHED, .. }));
    // sshd establishes credentials again in the process that drops its privileges.
    assert!(matches!(next(), Request::VouchedLogin));
    ssh.expect("method vouched");
}

#[test]
fn a_denied_account_is_told_why_even_under_sudos_silence() {
    let (machine, mock) = mock::machine("unenrolled=ignore");
    let check = |step| {
        let mut login = machine.pam("alice").stages(&["account"]).silent().start();
        let mut call = mock.accept();
        assert!(matches!(
            call.hello.request,
            Request::CheckAccount { method: None, with_password: false }
        ));
        call.say(step);
        login.finish()
    };
    check(done()).succeeded();
    let denied = check(failed(Problem::Denied, "Use a token.")).returned(PERM_DENIED);
    assert_eq!(denied.errors, ["Use a token."]);
    check(failed(Problem::Unavailable, "Disk full.")).returned(AUTHINFO_UNAVAIL);
    check(Step::Done(Outcome::Unenrolled)).returned(AUTHINFO_UNAVAIL);
    assert!(check(ask("PIN: ")).returned(PERM_DENIED).prompts.is_empty());
}

#[test]
fn a_session_shows_notices_unless_silent_and_never_its_own_failure() {
    let (machine, mock) = mock::machine("");
    machine.set_pam("sshd", "session required pam_vouch.so timeout=60");
    let session = machine.pam("alice").tty("/dev/pts/3").stages(&["open_session"]);
    for (pam, quiet, shown) in
        [(session.clone(), false, "News."), (session.clone().silent(), true, "")]
    {
        let mut login = pam.start();
        let mut call = mock.accept();
        call.say(tell("News."));
        call.say(done());
        assert_eq!(login.finish().succeeded().text(), shown);
        let Request::OpenSession { tty, silent, .. } = call.hello.request else { panic!() };
        assert_eq!((tty.as_deref(), silent), (Some("/dev/pts/3"), quiet));
    }
    drop(mock);
    assert_eq!(session.answers(&[]).returned(SESSION_ERR).text(), "");
}
