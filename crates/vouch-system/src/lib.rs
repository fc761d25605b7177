//! The settings of other programs that decide who logs in: PAM's stacks and sshd's, which are read
//! and edited, and SSSD's and sudo's, which are only read.
//!
//! Nothing here parses arguments, prints or talks to the daemon. An error is a clause that names
//! its cause, for the caller to put in a sentence.

pub mod files;
pub mod marks;
pub mod pam;
pub mod programs;
pub mod sshd;
pub mod sssd;
pub mod sudoers;
