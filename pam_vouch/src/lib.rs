//! The PAM module. It knows no prompt and no rule: vouchd leads, and this passes its steps on.
//!
//! It is a guest in someone else's process. It starts no thread, installs no signal handler,
//! prints nothing, keeps nothing between stages, and takes settings from its PAM line alone.
#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod application;
mod conversation;
mod options;
mod pieces;
mod setback;
mod stages;
mod subject;

use std::alloc::System;
use std::ffi::CStr;

use pam::constants::{PamFlag, PamResultCode};
use pam::module::{PamHandle, PamHooks};
use zeroizing_alloc::ZeroAlloc;

use crate::application::Application;

/// An enrolment passes a seed through plain strings, and the application lives on afterwards. This
/// serves the module's own allocations only.
#[global_allocator]
static WIPE_ON_FREE: ZeroAlloc<System> = ZeroAlloc(System);

struct Vouch;
pam::pam_hooks!(Vouch);

impl PamHooks for Vouch {
    fn sm_authenticate(pam: &mut PamHandle, line: Vec<&CStr>, _: PamFlag) -> PamResultCode {
        stages::authenticate(&mut enter(pam), &line)
    }

    fn sm_setcred(pam: &mut PamHandle, line: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        stages::set_credentials(&mut enter(pam), &line, flags)
    }

    fn acct_mgmt(pam: &mut PamHandle, line: Vec<&CStr>, _: PamFlag) -> PamResultCode {
        stages::check_account(&mut enter(pam), &line)
    }

    fn sm_open_session(pam: &mut PamHandle, line: Vec<&CStr>, flags: PamFlag) -> PamResultCode {
        stages::open_session(&mut enter(pam), &line, flags)
    }

    fn sm_close_session(_: &mut PamHandle, _: Vec<&CStr>, _: PamFlag) -> PamResultCode {
        PamResultCode::PAM_SUCCESS
    }
}

fn enter(pam: &mut PamHandle) -> Application<'_> {
    // pam-bindings turns a panic into PAM_ABORT, but the default hook would first write to the
    // application's standard error. The hook belongs to the module's own copy of std.
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|_| {})));
    Application::new(pam)
}
