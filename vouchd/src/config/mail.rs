//! The `[mail]` section of `vouchd.toml`.

use std::net::IpAddr;
use std::path::PathBuf;

use lettre::Address;
use lettre::message::Mailbox;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use vouch_core::state::Account;
use vouch_types::{Login, Span, text};

const MAX_ADMINS: usize = 20;
const MAX_LOGIN_DOMAINS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tls {
    None,
    Starttls,
    #[serde(rename = "tls")]
    Implicit,
}

#[derive(Clone, Deserialize)]
#[serde(remote = "Self", default = "Settings::standard", deny_unknown_fields)]
pub struct Settings {
    #[serde(deserialize_with = "server")]
    pub server: String,
    tls: Option<Tls>,
    port: Option<std::num::NonZeroU16>,
    pub ca_file: Option<PathBuf>,
    pub user: Option<String>,
    pub password_file: Option<PathBuf>,
    #[serde(deserialize_with = "from")]
    pub from: Option<Mailbox>,
    /// Users with no address of their own are mailed at their login in this domain.
    #[serde(deserialize_with = "domain")]
    domain: Option<String>,
    /// The parts of qualified logins that stand for `domain`.
    #[serde(deserialize_with = "login_domains")]
    login_domains: Vec<String>,
    #[serde(deserialize_with = "admins")]
    pub admins: Vec<String>,
    pub copy_admins: bool,
    #[serde(deserialize_with = "span_or_never")]
    pub remind_every: Option<Span>,
    #[serde(deserialize_with = "web_url")]
    pub web_url: Option<String>,
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let settings = Self::deserialize(deserializer)?;
        if settings.user.is_some() && settings.tls() == Tls::None {
            return Err(D::Error::custom(
                "`user` would send the password in the clear; set `tls` to \"starttls\" or \"tls\"",
            ));
        }
        if settings.password_file.is_some() && settings.user.is_none() {
            return Err(D::Error::custom("`password_file` needs a `user` beside it"));
        }
        if !settings.login_domains.is_empty() && settings.domain.is_none() {
            return Err(D::Error::custom("`login_domains` needs a `domain` beside it"));
        }
        Ok(settings)
    }
}

impl Settings {
    fn standard() -> Self {
        Self {
            server: "localhost".to_owned(),
            tls: None,
            port: None,
            ca_file: None,
            user: None,
            password_file: None,
            from: None,
            domain: None,
            login_domains: Vec::new(),
            admins: Vec::new(),
            copy_admins: true,
            remind_every: Some(Span::days(90)),
            web_url: None,
        }
    }

    /// Mail leaves this machine in the clear only if the admin says so.
    pub fn tls(&self) -> Tls {
        let is_local = self.server == "localhost"
            || self.server.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        self.tls.unwrap_or(match self.port.map(u16::from) {
            Some(465) => Tls::Implicit,
            _ if is_local && self.user.is_none() => Tls::None,
            _ => Tls::Starttls,
        })
    }

    pub fn port(&self) -> u16 {
        let usual = match self.tls() {
            Tls::None => 25,
            Tls::Starttls => 587,
            Tls::Implicit => 465,
        };
        self.port.map_or(usual, u16::from)
    }

    /// Where this user's mail goes.
    pub fn address_of(&self, account: &Account) -> Option<String> {
        account.email.clone().or_else(|| self.derived(&account.login).filter(|_| !account.removed))
    }

    /// The address that a login implies. `AD\fred` and `LAB\fred` may be two people, so only the
    /// admin can say which is `fred@domain`; and no login sends mail outside `domain`.
    pub fn derived(&self, login: &Login) -> Option<String> {
        let (login, domain) = (login.as_str(), self.domain.as_deref()?);
        let is_ours =
            |realm: &str| self.login_domains.iter().any(|it| it.eq_ignore_ascii_case(realm));
        let is_within = |realm: &str| {
            format!(".{realm}").to_lowercase().ends_with(&format!(".{}", domain.to_lowercase()))
        };
        let address = match (login.split_once('\\'), login.rsplit_once('@')) {
            (None, None) => Address::new(login, domain),
            (Some((realm, user)), None) | (None, Some((user, realm))) if is_ours(realm) => {
                Address::new(user, domain)
            }
            (None, Some((user, realm))) if is_within(realm) => Address::new(user, realm),
            _ => return None,
        };
        address.ok().map(|address| address.to_string())
    }
}

fn checked<'de, T, D: Deserializer<'de>>(
    deserializer: D,
    expected: &str,
    read: impl FnOnce(&str) -> Option<T>,
) -> Result<T, D::Error> {
    let value = String::deserialize(deserializer)?;
    let is_plain = value.len() <= 500 && !value.contains(text::is_unsafe);
    is_plain
        .then(|| read(value.trim()))
        .flatten()
        .ok_or_else(|| D::Error::custom(format!("expected {expected}")))
}

fn server<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    checked(deserializer, "a host's name or address; the port goes in `port`", |name| {
        let is_name = name.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
        (is_name && !name.is_empty() || name.parse::<IpAddr>().is_ok()).then(|| name.to_owned())
    })
}

fn from<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Mailbox>, D::Error> {
    checked(deserializer, "an address, as in \"Vouch <vouch@example.org>\"", |text| {
        text.parse().ok().map(Some)
    })
}

fn domain<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    checked(deserializer, "a mail domain, as in \"example.org\"", |domain| {
        Address::new("a", domain).ok().map(|_| Some(domain.to_owned()))
    })
}

fn login_domains<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let names = Vec::<String>::deserialize(deserializer)?;
    let is_bad = |name: &String| !(1..=255).contains(&name.len()) || name.contains(['@', '\\']);
    if names.len() > MAX_LOGIN_DOMAINS || names.iter().any(is_bad) {
        return Err(D::Error::custom(format!(
            "expected up to {MAX_LOGIN_DOMAINS} names, as in [\"ad.example.org\", \"AD\"]"
        )));
    }
    Ok(names)
}

fn admins<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let addresses = Vec::<String>::deserialize(deserializer)?;
    if addresses.len() > MAX_ADMINS {
        return Err(D::Error::custom(format!("the most is {MAX_ADMINS}; use a mailing list")));
    }
    match addresses.iter().find(|address| address.parse::<Address>().is_err()) {
        Some(bad) => Err(D::Error::custom(format!(
            "{bad:?} is not an address such as \"security@example.org\""
        ))),
        None => Ok(addresses),
    }
}

fn span_or_never<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Span>, D::Error> {
    checked(deserializer, "a duration, as in \"90d\", or \"never\"", |text| match text {
        "never" => Some(None),
        _ => text.parse().ok().map(Some),
    })
}

fn web_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    checked(deserializer, "vouch-web's address, as in \"https://vouch.example.org\"", |url| {
        let url = url.trim_end_matches('/');
        let is_web = url.starts_with("https://") || url.starts_with("http://");
        (is_web && !url.contains([' ', '?', '#'])).then(|| Some(url.to_owned()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(toml: &str) -> Result<Settings, String> {
        vouch_core::settings::parse(toml.as_bytes()).map_err(|mistake| mistake.to_string())
    }

    #[test]
    fn mail_is_in_the_clear_only_on_this_machine_or_on_request() {
        for (toml, tls, port) in [
            ("", Tls::None, 25),
            ("server = '::1'", Tls::None, 25),
            ("user = 'vouch'", Tls::Starttls, 587),
            ("server = 'mail.example.org'", Tls::Starttls, 587),
            ("server = 'mail.example.org'\nport = 465", Tls::Implicit, 465),
            ("server = 'mail.example.org'\ntls = 'none'", Tls::None, 25),
        ] {
            let settings = parse(toml).unwrap();
            assert_eq!((settings.tls(), settings.port()), (tls, port), "{toml}");
        }
    }

    #[test]
    fn a_login_gives_an_address_only_where_it_can_be_nobody_elses() {
        let settings =
            parse("domain = 'example.org'\nlogin_domains = ['AD', 'corp.local']").unwrap();
        for (login, address) in [
            ("alice", Some("alice@example.org")),
            ("erin@example.org", Some("erin@example.org")),
            ("erin@ad.example.org", Some("erin@ad.example.org")),
            ("erin@CORP.local", Some("erin@example.org")),
            ("ad\\fred", Some("fred@example.org")),
            ("LAB\\fred", None),
            ("erin@notexample.org", None),
            ("erin@example.org.test", None),
            ("AD\\erin@example.org", None),
        ] {
            assert_eq!(settings.derived(&login.parse().unwrap()).as_deref(), address, "{login}");
        }
    }

    #[test]
    fn a_mistake_is_named_with_its_fix() {
        for (toml, advice) in [
            ("server = 'mail.example.org:587'", "the port goes in `port`"),
            ("sever = 'a'", "did you mean `server`?"),
            ("user = 'a'\ntls = 'none'", "in the clear"),
            ("password_file = 'a'", "needs a `user`"),
            ("from = \"a@example.org\\r\\nBcc: b@example.org\"", "expected an address"),
            ("admins = ['root']", "\"root\" is not an address"),
            ("domain = '@example.org'", "expected a mail domain"),
            ("login_domains = ['AD']", "needs a `domain`"),
            ("domain = 'example.org'\nlogin_domains = ['@ad']", "expected up to 20 names"),
            ("remind_every = '0s'", "or \"never\""),
            ("web_url = 'vouch.example.org'", "https://"),
        ] {
            let mistake = parse(toml).err().unwrap();
            assert!(mistake.contains(advice), "{toml}: {mistake}");
        }
    }
}
