//! The words after the module's name on its PAM line.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use vouch_system::pam::ageing::GATE;

const USAGE: &str = "socket=/PATH, timeout=SECONDS (1 to 3600), unenrolled=deny|ignore|key, \
                     one_prompt, needs_key, use_first_pass, ageless=FILE:DIGEST and debug";

/// What becomes of a user who has never been enrolled, while a roll-out is open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unenrolled {
    Deny,
    /// The rest of the stack decides.
    Ignore,
    /// The same, unless sshd has already accepted their key, which is then enough.
    Key,
}

#[derive(Debug, PartialEq)]
pub struct Options<'a> {
    pub socket: &'a Path,
    /// How long vouchd may keep the person waiting. Their own typing does not count.
    pub timeout: Duration,
    pub unenrolled: Unenrolled,
    pub one_prompt: bool,
    /// Without an ssh key, only a vouching gets in.
    pub needs_key: bool,
    pub use_first_pass: bool,
    /// The line only guards `setup`'s detour around these rules.
    pub ageless: Option<&'a str>,
    pub debug: bool,
}

impl<'a> Options<'a> {
    pub fn parse(line: &[&'a CStr]) -> Result<Self, String> {
        let mut options = Self {
            socket: Path::new(vouch_proto::DEFAULT_SOCKET),
            timeout: Duration::from_secs(10),
            unenrolled: Unenrolled::Deny,
            one_prompt: false,
            needs_key: false,
            use_first_pass: false,
            ageless: None,
            debug: false,
        };
        for word in line {
            options.take(word.to_bytes()).ok_or_else(|| {
                format!("bad option `{}`; the options are {USAGE}", word.to_string_lossy())
            })?;
        }
        Ok(options)
    }

    fn take(&mut self, word: &'a [u8]) -> Option<()> {
        match word {
            b"unenrolled=deny" => self.unenrolled = Unenrolled::Deny,
            b"unenrolled=ignore" => self.unenrolled = Unenrolled::Ignore,
            b"unenrolled=key" => self.unenrolled = Unenrolled::Key,
            b"one_prompt" => self.one_prompt = true,
            b"needs_key" => self.needs_key = true,
            b"use_first_pass" => self.use_first_pass = true,
            b"debug" => self.debug = true,
            // Under su or sudo, a relative path would let the user choose the daemon.
            _ if word.starts_with(b"socket=/") => {
                self.socket = Path::new(OsStr::from_bytes(word.strip_prefix(b"socket=")?));
            }
            _ if word.starts_with(GATE.as_bytes()) => {
                self.ageless = Some(str::from_utf8(word).ok()?.strip_prefix(GATE)?);
            }
            _ => {
                let seconds = str::from_utf8(word.strip_prefix(b"timeout=")?).ok()?.parse().ok();
                self.timeout = Duration::from_secs(seconds.filter(|s| (1..=3600).contains(s))?);
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_is_read() {
        let line = [
            c"socket=/s",
            c"timeout=3",
            c"unenrolled=ignore",
            c"one_prompt",
            c"needs_key",
            c"use_first_pass",
            c"ageless=a:1",
            c"debug",
        ];
        let expected = Options {
            socket: Path::new("/s"),
            timeout: Duration::from_secs(3),
            unenrolled: Unenrolled::Ignore,
            one_prompt: true,
            needs_key: true,
            use_first_pass: true,
            ageless: Some("a:1"),
            debug: true,
        };
        assert_eq!(Options::parse(&line), Ok(expected));
        assert_eq!(Options::parse(&[c"unenrolled=deny"]), Options::parse(&[]));
    }

    #[test]
    fn a_bad_option_is_named() {
        let unknown =
            [c"nullok", c"debug=1", c"unenrolled=allow", c"socket=", c"socket=s", c"\xff"];
        let timeouts = [c"timeout", c"timeout=0", c"timeout=-1", c"timeout=5s", c"timeout=3601"];
        for word in unknown.into_iter().chain(timeouts) {
            let error = Options::parse(&[c"debug", word]).unwrap_err();
            assert!(error.contains(&format!("`{}`", word.to_string_lossy())), "{error}");
        }
    }
}
