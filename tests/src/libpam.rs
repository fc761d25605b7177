//! libpam's application side, in this process. Call it within [`Machine::inside`].
//!
//! [`Machine::inside`]: crate::Machine::inside
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr;

use crate::pam::{CONV_ERR, Event, SUCCESS};

pub type Handle = *mut c_void;

#[repr(C)]
struct Message {
    style: c_int,
    text: *const c_char,
}

#[repr(C)]
struct Response {
    text: *mut c_char,
    unused: c_int,
}

/// Hears each prompt and message. To a prompt, `None` hangs up.
pub type Listener<'a> = &'a mut dyn FnMut(Event) -> Option<CString>;

#[repr(C)]
struct Conversation {
    converse:
        unsafe extern "C" fn(c_int, *const &Message, &mut *mut Response, *mut c_void) -> c_int,
    listener: *mut c_void,
}

#[link(name = "pam")]
unsafe extern "C" {
    fn pam_start(
        service: *const c_char,
        user: *const c_char,
        conversation: &Conversation,
        handle: &mut Handle,
    ) -> c_int;
    fn pam_end(handle: Handle, status: c_int) -> c_int;
    fn pam_putenv(handle: Handle, assignment: *const c_char) -> c_int;
    pub fn pam_authenticate(handle: Handle, flags: c_int) -> c_int;
}

/// # Safety
/// `text` is null, or a C string.
pub unsafe fn copied(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

unsafe extern "C" fn converse(
    count: c_int,
    messages: *const &Message,
    responses: &mut *mut Response,
    listener: *mut c_void,
) -> c_int {
    // SAFETY: `transaction` passes its listener, which outlives the handle.
    let listener = unsafe { &mut *listener.cast::<Listener<'_>>() };
    let mut answers = Vec::new();
    // SAFETY: libpam passes `count` messages.
    for message in unsafe { std::slice::from_raw_parts(messages, count as usize) } {
        // SAFETY: each holds a C string.
        let text = unsafe { copied(message.text) }.unwrap_or_default();
        if message.style <= 2 {
            let Some(answer) = listener(Event::Prompt { text, echo: message.style == 2 }) else {
                return CONV_ERR;
            };
            answers.push(Some(answer));
        } else {
            listener(Event::Message { text, error: message.style == 3 });
            answers.push(None);
        }
    }
    // SAFETY: the array has one zeroed slot a message. The module frees it and its strings.
    unsafe {
        *responses = libc::calloc(answers.len(), size_of::<Response>()).cast();
        for (index, answer) in answers.iter().enumerate() {
            if let Some(answer) = answer {
                (*responses.add(index)).text = libc::strdup(answer.as_ptr());
            }
        }
    }
    SUCCESS
}

/// Loads the service's modules, runs `stages` on the handle, and unloads them.
pub fn transaction(
    service: &CStr,
    user: &CStr,
    mut listener: Listener<'_>,
    stages: impl FnOnce(Handle) -> c_int,
) -> c_int {
    let conversation = Conversation { converse, listener: (&raw mut listener).cast() };
    let mut handle = ptr::null_mut();
    // SAFETY: libpam copies the strings and the conversation.
    let started = unsafe { pam_start(service.as_ptr(), user.as_ptr(), &conversation, &mut handle) };
    assert_eq!(started, SUCCESS);
    let result = stages(handle);
    // SAFETY: the handle was made above, and is not used again.
    unsafe { pam_end(handle, result) };
    result
}

fn c_string(text: &str) -> CString {
    CString::new(text).expect("it holds no NUL")
}

/// One whole `pam_authenticate`.
pub fn converse_once(service: &str, user: &str, listener: Listener<'_>) -> c_int {
    // SAFETY: `transaction` passes a live handle.
    transaction(&c_string(service), &c_string(user), listener, |handle| unsafe {
        pam_authenticate(handle, 0)
    })
}

/// The same as `sshd`, with `assignment` in PAM's environment and one answer to every prompt.
pub fn authenticate_after(assignment: &str, user: &str, answer: &str) -> c_int {
    let listener = &mut |_| Some(c_string(answer));
    // SAFETY: `transaction` passes a live handle, and libpam copies the string.
    transaction(c"sshd", &c_string(user), listener, |handle| unsafe {
        pam_putenv(handle, c_string(assignment).as_ptr());
        pam_authenticate(handle, 0)
    })
}

/// One whole `pam_authenticate`, with these answers in order.
pub fn authenticate(service: &str, user: &str, answers: &[&str]) -> c_int {
    let mut answers = answers.iter();
    converse_once(service, user, &mut |event: Event| {
        matches!(event, Event::Prompt { .. })
            .then(|| answers.next().map(|answer| c_string(answer)))?
    })
}
