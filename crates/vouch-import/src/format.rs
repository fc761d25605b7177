//! Telling a file's format from its content.

use crate::{Error, decode, google, limits, otpauth, securid, users_oath, xml};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Pskc,
    Sdtid,
    SecuridStrings,
    GoogleAuthenticator,
    UsersOath,
    Otpauth,
    Csv,
}

impl Format {
    /// What fits no other format is taken for a table.
    pub fn of(text: &str) -> Result<Self, Error> {
        if text.trim_start().starts_with('<') {
            return match xml::Document::open(text)?.root() {
                root if root.is("KeyContainer") => Ok(Self::Pskc),
                root if root.is("TKNBatch") => Ok(Self::Sdtid),
                root if root.is("Tokens") => Err(unsupported("SafeNet's own XML")),
                _ => Err(Error::unreadable("this XML is neither PSKC nor a SecurID .sdtid file")),
            };
        }
        if text.trim().is_empty() {
            return Err(Error::unreadable("the file is empty"));
        }
        if let Some(refusal) = known_but_unsupported(text) {
            return Err(refusal);
        }
        let head = decode::lines(text).take(limits::TITLE_ROWS).collect::<Result<Vec<_>, _>>()?;
        let some_line = |fits: fn(&str) -> bool| head.iter().any(|(_, line)| fits(line));
        Ok(if some_line(google::is_mode_line) {
            Self::GoogleAuthenticator
        } else if some_line(otpauth::is_uri) {
            Self::Otpauth
        } else if some_line(users_oath::is_entry) {
            Self::UsersOath
        } else if some_line(securid::is_token_string) {
            Self::SecuridStrings
        } else {
            Self::Csv
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Pskc => "pskc",
            Self::Sdtid => "sdtid",
            Self::SecuridStrings => "securid",
            Self::GoogleAuthenticator => "google-authenticator",
            Self::UsersOath => "users.oath",
            Self::Otpauth => "otpauth",
            Self::Csv => "csv",
        }
    }

    /// Whether a user in such a file is meant as an account. In the others it is a label that
    /// may happen to be one.
    pub fn names_accounts(self) -> bool {
        matches!(self, Self::UsersOath | Self::Csv)
    }
}

fn unsupported(format: &str) -> Error {
    let advice = "ask the vendor for the same tokens as PSKC (RFC 6030), or as CSV";
    Error::unreadable(format!("this is {format}, which Vouch does not read; {advice}"))
}

fn known_but_unsupported(text: &str) -> Option<Error> {
    let head: String = text.trim_start().chars().take(4096).collect();
    let has_line = |start: &str| head.lines().any(|line| line.trim_start().starts_with(start));
    let is_json = |rest: &str| rest.trim_start().starts_with(['"', '{']);
    if has_line("sccAuthenticatorId:") {
        Some(unsupported("SafeNet's own .dat format (SafeWord)"))
    } else if head.starts_with("- ") && has_line("otpkey:") {
        let why = "this is privacyIDEA's YAML; export the tokens again as PSKC or CSV";
        Some(Error::unreadable(why))
    } else if head.strip_prefix(['{', '[']).is_some_and(is_json) {
        let why = "this is JSON, as in an app's backup; export the tokens as otpauth:// URIs";
        Some(Error::unreadable(why))
    } else {
        None
    }
}
