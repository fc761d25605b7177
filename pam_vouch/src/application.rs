//! The program that loaded the module, as libpam shows it. All of the module's `unsafe` is here.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};

use pam::constants::{
    PAM_ERROR_MSG, PAM_PROMPT_ECHO_OFF, PAM_PROMPT_ECHO_ON, PAM_TEXT_INFO, PamMessageStyle,
};
use pam::conv::Conv;
use pam::items::{AuthTok, Item, RHost, RUser, Service, Tty};
use pam::module::PamHandle;
use pam::secret::SecretBytes;
use vouch_types::{Method, Secret, text};

use crate::pieces::pieces;

/// How this transaction authenticated. It is kept in the PAM environment because sshd
/// authenticates in a child process, from which module data does not return.
const METHOD: &CStr = c"VOUCH_METHOD";
/// Set from a right PIN and token until the account stage, while the password has to follow.
const AWAITS_PASSWORD: &CStr = c"VOUCH_AWAITS_PASSWORD";
/// Module data, which passes only from one line of the account stage to a later one.
const NEEDS_NO_PASSWORD: &str = "vouch_needs_no_password";
/// sshd's list of the methods that have succeeded so far, one a line.
const SSH_STEPS: &CStr = c"SSH_AUTH_INFO_0";
/// Together these fit a request.
const MAX_KEYS: usize = 3;
const MAX_KEY_BYTES: usize = 16 * 1024;
const PAM_AUTHTOK: c_int = 6;
const MAX_ITEM_CHARS: usize = 255;
const MAX_LOG_CHARS: usize = 900;

#[link(name = "pam")]
unsafe extern "C" {
    fn pam_getenv(pam: *const PamHandle, name: *const c_char) -> *const c_char;
    fn pam_putenv(pam: *mut PamHandle, assignment: *const c_char) -> c_int;
    fn pam_set_item(pam: *mut PamHandle, item: c_int, value: *const c_void) -> c_int;
    fn pam_syslog(pam: *const PamHandle, priority: c_int, format: *const c_char, ...);
}

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Level {
    Error = libc::LOG_ERR,
    Notice = libc::LOG_NOTICE,
    Info = libc::LOG_INFO,
    Debug = libc::LOG_DEBUG,
}

pub struct Application<'a>(&'a mut PamHandle);

impl<'a> Application<'a> {
    pub fn new(pam: &'a mut PamHandle) -> Self {
        Self(pam)
    }

    /// `PAM_USER`, which libpam asks for if need be. A name that is not UTF-8 is none.
    pub fn user(&mut self) -> Option<String> {
        self.0.get_user(None).ok()
    }

    pub fn service(&self) -> Option<String> {
        as_text(self.item::<Service>()?.0)
    }

    pub fn remote_host(&self) -> Option<String> {
        as_text(self.item::<RHost>()?.0)
    }

    pub fn requesting_user(&self) -> Option<String> {
        as_text(self.item::<RUser>()?.0)
    }

    pub fn tty(&self) -> Option<String> {
        as_text(self.item::<Tty>()?.0)
    }

    /// What an earlier module asked for as a password.
    pub fn first_pass(&self) -> Option<Secret> {
        Some(Secret::new(self.item::<AuthTok>()?.as_bytes()))
    }

    /// Leaves a password for later modules, which then do not ask. Says whether that worked.
    #[must_use]
    pub fn set_first_pass(&mut self, password: &Secret) -> bool {
        let Ok(password) = CString::new(password.expose()) else { return false };
        // SAFETY: the handle is live, and libpam copies the C string.
        unsafe { pam_set_item(self.0, PAM_AUTHTOK, password.as_ptr().cast()) == 0 }
    }

    /// `None` if the person hung up, or the application cannot ask.
    pub fn ask(&self, prompt: &str, echo: bool) -> Option<Secret> {
        let style = if echo { PAM_PROMPT_ECHO_ON } else { PAM_PROMPT_ECHO_OFF };
        let answer = self.converse(style, &text::clean_lines(prompt))?;
        Some(Secret::new(answer.as_bytes()))
    }

    /// An application that cannot show messages may still log people in, so this cannot fail.
    pub fn tell(&self, message: &str, warning: bool) {
        let style = if warning { PAM_ERROR_MSG } else { PAM_TEXT_INFO };
        for piece in pieces(&text::clean_lines(message)) {
            self.converse(style, piece);
        }
    }

    pub fn method(&self) -> Option<Method> {
        self.get_env(METHOD)?.to_str().ok()?.parse().ok()
    }

    /// The public keys that sshd says it has verified earlier in this login, in base 64.
    pub fn ssh_keys(&self) -> Vec<String> {
        let steps = self.get_env(SSH_STEPS).and_then(|steps| steps.to_str().ok());
        let keys = steps.unwrap_or_default().lines().filter_map(|step| {
            step.strip_prefix("publickey ")?
                .split(' ')
                .nth(1)
                .filter(|it| it.len() <= MAX_KEY_BYTES)
        });
        keys.take(MAX_KEYS).map(str::to_owned).collect()
    }

    /// Whether the application is sshd, and has accepted a public key earlier in this login.
    pub fn sshd_accepted_key(&self) -> bool {
        let steps = self.get_env(SSH_STEPS).map_or(&b""[..], CStr::to_bytes);
        self.service().as_deref() == Some("sshd")
            && steps.split(|&byte| byte == b'\n').any(|step| step.starts_with(b"publickey "))
    }

    /// Sets or removes `VOUCH_METHOD`, and says whether that worked.
    #[must_use]
    pub fn set_method(&mut self, method: Option<Method>) -> bool {
        self.set_env(METHOD, method.map(Method::word))
    }

    /// Notes whose PIN and token the password has to follow, and says whether that worked.
    #[must_use]
    pub fn set_awaits_password(&mut self, account: Option<&str>) -> bool {
        self.set_env(AWAITS_PASSWORD, account)
    }

    pub fn awaits_password(&self) -> Option<&str> {
        self.get_env(AWAITS_PASSWORD)?.to_str().ok()
    }

    /// Notes whether this login does without the Unix password, and returns the note before.
    pub fn replace_needs_no_password(&mut self, new: bool) -> bool {
        // SAFETY: only the line below stores under this key, and the value is copied at once.
        let old = unsafe { self.0.get_data::<bool>(NEEDS_NO_PASSWORD) }.is_ok_and(|old| *old);
        self.0.set_data(NEEDS_NO_PASSWORD, Box::new(new)).is_ok() && old
    }

    fn set_env(&mut self, name: &CStr, value: Option<&str>) -> bool {
        // libpam logs an error when asked to remove what is not there, so assign first.
        let assignment = [name.to_bytes(), b"=", value.unwrap_or_default().as_bytes()];
        CString::new(assignment.concat()).is_ok_and(|assignment| self.put_env(&assignment))
            && (value.is_some() || self.put_env(name))
    }

    /// One line to syslog, whatever `line` holds.
    pub fn log(&self, level: Level, line: &str) {
        if let Ok(line) = CString::new(text::clean(line, MAX_LOG_CHARS)) {
            // SAFETY: the handle is live, and the format takes exactly one C string.
            unsafe { pam_syslog(self.0, level as c_int, c"%s".as_ptr(), line.as_ptr()) }
        }
    }

    fn get_env(&self, name: &CStr) -> Option<&CStr> {
        // SAFETY: the handle is live, and the name is a C string.
        let value = unsafe { pam_getenv(self.0, name.as_ptr()) };
        // SAFETY: unless null it is a C string, valid until `put_env`, which borrows mutably.
        (!value.is_null()).then(|| unsafe { CStr::from_ptr(value) })
    }

    fn put_env(&mut self, assignment: &CStr) -> bool {
        // SAFETY: the handle is live, and libpam copies the C string.
        unsafe { pam_putenv(self.0, assignment.as_ptr()) == 0 }
    }

    fn converse(&self, style: PamMessageStyle, message: &str) -> Option<SecretBytes> {
        self.item::<Conv>()?.send(style, message).ok()?
    }

    fn item<'s, T: Item<'s>>(&'s self) -> Option<T> {
        self.0.get_item().ok()?
    }
}

/// An empty item counts as none: that is how login gives the remote host of a console.
fn as_text(item: &CStr) -> Option<String> {
    (!item.is_empty()).then(|| text::clean(&item.to_string_lossy(), MAX_ITEM_CHARS))
}
