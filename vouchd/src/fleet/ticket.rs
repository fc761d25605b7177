//! The one line that an admin carries from a server to a new host.

use data_encoding::BASE64URL_NOPAD;
use sha2::{Digest, Sha256};
use vouch_core::{Error, Result};
use vouch_proto::frame::MAX_ANSWER;
use vouch_types::Secret;

use super::tls::Anchor;
use crate::config::fleet::Address;

const PREFIX: &str = "vouch1_";
/// Enough to tell a bad paste from a ticket that the server will refuse.
const CHECK_BYTES: usize = 4;

pub struct Ticket {
    pub host: String,
    pub servers: Vec<Address>,
    /// The host trusts no server that this authority has not certified, even to show the secret.
    pub authority: Anchor,
    pub secret: Secret,
}

fn check(body: &[u8]) -> Vec<u8> {
    Sha256::digest(body)[..CHECK_BYTES].to_vec()
}

impl Ticket {
    /// Each field follows its length. Servers that do not fit a prompt are left out: the host
    /// hears of them once it has joined.
    pub fn written(&self) -> String {
        let servers: Vec<String> = self.servers.iter().map(Address::to_string).collect();
        let fixed = [
            self.secret.expose(),
            self.authority.subject.expose(),
            self.authority.key.expose(),
            self.host.as_bytes(),
        ];
        let mut body = Vec::new();
        for field in fixed.into_iter().chain(servers.iter().map(String::as_bytes)) {
            let length = PREFIX.len()
                + BASE64URL_NOPAD.encode_len(body.len() + 1 + field.len() + CHECK_BYTES);
            if let Some(size) = u8::try_from(field.len()).ok().filter(|_| length <= MAX_ANSWER) {
                body.push(size);
                body.extend(field);
            }
        }
        body.extend(check(&body));
        format!("{PREFIX}{}", BASE64URL_NOPAD.encode(&body))
    }

    pub fn parse(typed: &Secret) -> Result<Self> {
        Self::read(typed.expose()).ok_or_else(|| {
            Error::Invalid(format!(
                "That is not a whole ticket. A ticket is one line, and begins with {PREFIX}"
            ))
        })
    }

    fn read(typed: &[u8]) -> Option<Self> {
        let typed = typed.strip_prefix("\u{feff}".as_bytes()).unwrap_or(typed);
        let typed: Vec<u8> =
            typed.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
        let bytes = BASE64URL_NOPAD.decode(typed.strip_prefix(PREFIX.as_bytes())?).ok()?;
        let (mut body, sum) = bytes.split_last_chunk::<CHECK_BYTES>()?;
        if check(body) != sum {
            return None;
        }
        let mut fields = std::iter::from_fn(|| {
            let size = *body.split_off_first()?;
            body.split_off(..usize::from(size))
        });
        let secret = Secret::new(fields.next()?);
        let authority =
            Anchor { subject: Secret::new(fields.next()?), key: Secret::new(fields.next()?) };
        let host = str::from_utf8(fields.next()?).ok()?.to_owned();
        let servers =
            fields.map(|field| str::from_utf8(field).ok()?.parse().ok()).collect::<Option<_>>()?;
        Some(Self { host, servers, authority, secret })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(servers: &[&str]) -> String {
        Ticket {
            host: "web1".to_owned(),
            servers: servers.iter().map(|server| server.parse().unwrap()).collect(),
            authority: Anchor { subject: Secret::new([1; 20]), key: Secret::new([2; 42]) },
            secret: Secret::new([3; 16]),
        }
        .written()
    }

    #[test]
    fn a_ticket_survives_a_file_and_a_terminal_but_no_cut_or_typo() {
        let whole = written(&["a", "[::1]:9"]);
        let (start, end) = whole.split_at(40);
        let read = Ticket::read(format!("\u{feff} {start} {end}\r").as_bytes()).unwrap();
        assert_eq!((read.written(), read.servers.len()), (whole.clone(), 2));
        for place in 0..whole.len() {
            let mut mistyped = whole.clone().into_bytes();
            mistyped[place] = if mistyped[place] == b'x' { b'y' } else { b'x' };
            assert!(
                Ticket::read(&mistyped).is_none()
                    && Ticket::read(&whole.as_bytes()[..place]).is_none()
            );
        }
    }

    #[test]
    fn a_ticket_always_fits_a_prompt() {
        let long = written(&[format!("{}.example.org", "a".repeat(60)).as_str(); 16]);
        assert!(long.len() <= MAX_ANSWER);
        assert!(!Ticket::read(long.as_bytes()).unwrap().servers.is_empty());
    }
}
