//! The commands that look after the machine itself: `setup`, `doctor` and the manual page.

mod accounts;
pub mod doctor;
mod files;
pub mod manual;
mod marks;
mod pam;
mod policy;
mod programs;
pub mod setup;
mod sshd;
mod sssd;
mod sudoers;

use vouch_proto::{Failure, Problem};

use crate::{Context, Error, Result};

fn need_root(context: &Context, command: &str) -> Result {
    context.refuse_as()?;
    match nix::unistd::geteuid().is_root() {
        true => Ok(()),
        false => Err(Error::failed(format!("This needs root. Try: sudo vouchctl {command}"))),
    }
}

/// `None` where the daemon does not tell this caller, as on a host that relays to a server.
fn unless_denied<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(Error::Daemon(Failure { problem: Problem::Denied, .. })) => Ok(None),
        other => other.map(Some),
    }
}

/// `a, b and c`, or `a, b, … and 7 more`.
fn some_of<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 10;
    let mut names: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if names.len() > SHOWN + 1 {
        let more = names.drain(SHOWN..).count();
        names.push(format!("{more} more"));
    }
    vouch_types::text::list(names)
}
