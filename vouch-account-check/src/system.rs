//! The edge to libpam and NSS.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io;
use std::path::PathBuf;
use std::ptr::{null, null_mut};

pub const SUCCESS: c_int = 0;
pub const PERM_DENIED: c_int = 6;
pub const AUTH_ERR: c_int = 7;
pub const USER_UNKNOWN: c_int = 10;
pub const NEW_AUTHTOK_REQD: c_int = 12;
pub const ACCT_EXPIRED: c_int = 13;
pub const AUTHTOK_EXPIRED: c_int = 27;
const CONV_ERR: c_int = 19;
const SILENT: c_int = 0x8000;

#[repr(C)]
struct Conversation {
    converse: extern "C" fn(c_int, *const c_void, *mut c_void, *mut c_void) -> c_int,
    data: *mut c_void,
}

#[link(name = "pam")]
unsafe extern "C" {
    fn pam_start_confdir(
        service: *const c_char,
        user: *const c_char,
        conversation: *const Conversation,
        folder: *const c_char,
        pam: *mut *mut c_void,
    ) -> c_int;
    fn pam_acct_mgmt(pam: *mut c_void, flags: c_int) -> c_int;
    fn pam_end(pam: *mut c_void, status: c_int) -> c_int;
    fn pam_strerror(pam: *mut c_void, code: c_int) -> *const c_char;
}

unsafe extern "C" {
    fn getpwnam(name: *const c_char) -> *const c_void;
    fn mkdtemp(template: *mut c_char) -> *mut c_char;
}

extern "C" fn nobody_there(_: c_int, _: *const c_void, _: *mut c_void, _: *mut c_void) -> c_int {
    CONV_ERR
}

/// What the service's account stack returns for this user. `folder` replaces the system's stacks.
pub fn check_account(service: &CStr, user: &CStr, folder: Option<&CStr>) -> Result<c_int, String> {
    let conversation = Conversation { converse: nobody_there, data: null_mut() };
    let mut pam = null_mut();
    let folder = folder.map_or(null(), CStr::as_ptr);
    // SAFETY: the strings are C strings, the folder may be null, and everything outlives the handle.
    let started = unsafe {
        pam_start_confdir(service.as_ptr(), user.as_ptr(), &conversation, folder, &mut pam)
    };
    if started != SUCCESS {
        return Err(format!("PAM does not start: {}", describe(started)));
    }
    // SAFETY: the handle is live until `pam_end`, and is not used afterwards.
    unsafe {
        let code = pam_acct_mgmt(pam, SILENT);
        pam_end(pam, code);
        Ok(code)
    }
}

pub fn has_account(user: &CStr) -> bool {
    // SAFETY: the name is a C string, and the entry is not read.
    !unsafe { getpwnam(user.as_ptr()) }.is_null()
}

/// A new folder that only its maker can enter.
pub fn private_folder() -> io::Result<PathBuf> {
    let mut name = *b"/tmp/vouch-account-XXXXXX\0";
    // SAFETY: the template is a C string that may be written to.
    if unsafe { mkdtemp(name.as_mut_ptr().cast()) }.is_null() {
        return Err(io::Error::last_os_error());
    }
    Ok(String::from_utf8_lossy(&name).trim_end_matches('\0').into())
}

pub fn describe(code: c_int) -> String {
    // SAFETY: Linux-PAM ignores the handle, and returns a static C string for any code.
    unsafe { CStr::from_ptr(pam_strerror(null_mut(), code)) }.to_string_lossy().into_owned()
}
