//! `[store]` and `[fleet]` in `vouchd.toml`.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use rustls::pki_types::ServerName;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use vouch_core::{Error, Result};
use vouch_types::{Login, Span, text};

use crate::config::Config;

const DEFAULT_PORT: u16 = 7443;
pub const MAX_SERVERS: usize = 16;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoreSettings {
    /// Unset, the store is SQLite in `state_dir`.
    pub url: Option<String>,
    /// Unset, the systemd credential `store.password` if there is one.
    pub password_file: Option<PathBuf>,
    /// Unset, the system's authorities.
    pub ca_file: Option<PathBuf>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FleetSettings {
    /// Makes this machine a server.
    #[serde(deserialize_with = "socket_address")]
    pub listen: Option<SocketAddr>,
    /// On a server, what hosts are told. On a host, what it uses whatever it is told.
    pub servers: Vec<Address>,
    /// The accounts that a host keeps in its own store.
    pub local_users: Vec<Login>,
    /// How long a host waits for each step, over all its servers.
    #[serde(deserialize_with = "between::<1, 3600, _>")]
    pub timeout: Span,
    /// Of the certificates that a server issues.
    #[serde(deserialize_with = "between::<3600, { 3650 * 86_400 }, _>")]
    pub certificate_lifetime: Span,
    ca_file: Option<PathBuf>,
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl Default for FleetSettings {
    fn default() -> Self {
        Self {
            listen: None,
            servers: Vec::new(),
            local_users: Vec::new(),
            // Under the module's own ten seconds.
            timeout: Span::seconds(8),
            certificate_lifetime: Span::days(90),
            ca_file: None,
            cert_file: None,
            key_file: None,
        }
    }
}

/// What an existing certificate authority has issued to this machine.
pub struct CertificateFiles {
    pub authority: PathBuf,
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl FleetSettings {
    pub fn files(&self, config: &Config) -> Result<Option<CertificateFiles>> {
        let all = [&self.ca_file, &self.cert_file, &self.key_file];
        match all.map(|path| path.as_ref().map(|path| config.dir.join(path))) {
            [None, None, None] => Ok(None),
            [Some(authority), Some(certificate), key] => {
                let key = key.or_else(|| crate::config::credential("fleet.key"));
                let key = key.ok_or_else(|| {
                    mistake(config, "[fleet] needs `key_file`, or the credential fleet.key")
                })?;
                Ok(Some(CertificateFiles { authority, certificate, key }))
            }
            _ => {
                Err(mistake(config, "[fleet] takes `ca_file`, `cert_file` and `key_file` together"))
            }
        }
    }

    /// Refuses settings that would otherwise be ignored in silence.
    pub fn check(&self, config: &Config, is_host: bool) -> Result<()> {
        let (is_server, store) = (self.listen.is_some(), &config.store);
        let mistakes = [
            (self.servers.len() > MAX_SERVERS, "[fleet] takes at most 16 `servers`"),
            (
                is_server && is_host,
                "this machine has joined a fleet as a host, and cannot `listen`; to leave the fleet, remove host.json from the state folder",
            ),
            (
                is_server && !self.local_users.is_empty(),
                "[fleet] `local_users` is for hosts, and `listen` makes this a server",
            ),
            (
                is_host && store.url.is_some(),
                "a host has no [store] `url`; for a server, set `listen` under [fleet]",
            ),
            (
                store.url.is_none() && (store.password_file.is_some() || store.ca_file.is_some()),
                "[store] needs a `url`",
            ),
            (
                !is_server && self.cert_file.is_some() && self.servers.is_empty(),
                "with `cert_file`, [fleet] needs `servers` on a host, or `listen` on a server",
            ),
        ];
        mistakes.iter().find(|(made, _)| *made).map_or(Ok(()), |(_, why)| Err(mistake(config, why)))
    }
}

fn mistake(config: &Config, why: &str) -> Error {
    Error::Invalid(format!("{}: {why}", config.dir.join("vouchd.toml").display()))
}

fn between<'de, const LEAST: u64, const MOST: u64, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Span, D::Error> {
    let (span, least) =
        (vouch_core::settings::at_most::<MOST, D>(deserializer)?, Span::seconds(LEAST));
    if span < least { Err(D::Error::custom(format!("the least is {least}"))) } else { Ok(span) }
}

fn socket_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<SocketAddr>, D::Error> {
    let address = String::deserialize(deserializer)?.parse::<Address>().ok();
    let address =
        address.and_then(|address| Some(SocketAddr::new(address.host.parse().ok()?, address.port)));
    address.map(Some).ok_or_else(|| {
        D::Error::custom(
            "expected an IP address and a port, as in \"[::]:7443\" or \"0.0.0.0:7443\"",
        )
    })
}

/// A server's name or IP address, and its port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl std::str::FromStr for Address {
    type Err = String;

    fn from_str(written: &str) -> Result<Self, String> {
        let (host, port) = if let Ok(address) = written.parse::<SocketAddr>() {
            (address.ip().to_string(), Some(address.port()))
        } else if let Ok(ip) = written.trim_matches(['[', ']']).parse::<IpAddr>() {
            (ip.to_string(), Some(DEFAULT_PORT))
        } else {
            let split =
                written.split_once(':').map(|(host, port)| (host.to_owned(), port.parse().ok()));
            split.unwrap_or_else(|| (written.to_owned(), Some(DEFAULT_PORT)))
        };
        match port {
            Some(port @ 1..) if ServerName::try_from(host.as_str()).is_ok() => {
                Ok(Self { host, port })
            }
            _ => Err(format!(
                "\"{}\" is not a server's address, such as \"vouch1.example.org:7443\"",
                text::clean(written, 80)
            )),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(written: String) -> Result<Self, String> {
        written.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_a_name_or_an_ip_address_with_or_without_a_port() {
        for (written, whole) in [
            ("vouch1", "vouch1:7443"),
            ("a.example.org:1", "a.example.org:1"),
            ("192.0.2.1", "192.0.2.1:7443"),
            ("2001:db8::1", "[2001:db8::1]:7443"),
            ("[2001:db8::1]:9", "[2001:db8::1]:9"),
        ] {
            assert_eq!(written.parse::<Address>().unwrap().to_string(), whole);
        }
        for bad in ["", "a b", "a:", "a:0", "a:65536", "https://a", "a\n"] {
            assert!(bad.parse::<Address>().is_err(), "{bad:?}");
        }
    }
}
