//! `host.json`: all that a host gets by joining. It is one file, so that a crash cannot part a
//! key from its certificate.

use std::io::Write;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use vouch_core::{Error, Result};
use vouch_store::files::{self, beside, cannot};
use vouch_store::inputs::read_optional;
use vouch_types::{Secret, Span, Time};

use crate::config::Config;
use crate::config::fleet::Address;
use crate::fleet::tls::{Anchor, Credentials, cannot_certify, holder_of};
use crate::fleet::wire::Issued;

#[derive(Clone, Serialize, Deserialize)]
pub struct Membership {
    pub servers: Vec<Address>,
    pub authority: Anchor,
    certificate: Secret,
    key: Secret,
    pub renew_at: Time,
}

fn path(config: &Config) -> PathBuf {
    config.state_dir.join("host.json")
}

impl Membership {
    /// It is renewed after a third of its life, so a host may be switched off for the rest.
    pub fn new(
        servers: Vec<Address>,
        authority: Anchor,
        Issued { certificate }: Issued,
        key: Secret,
    ) -> Result<Self> {
        let holder =
            holder_of(certificate.expose()).ok_or_else(|| cannot_certify("it is malformed"))?;
        let now = crate::runtime::now();
        // However wrong its clock, a host does not renew in a tight loop.
        let renew_at = now
            + Span::from_millis(holder.expires_at.since(now).millis() / 3).max(Span::minutes(10));
        Ok(Self { servers, authority, certificate, key, renew_at: renew_at.whole_seconds() })
    }

    pub fn read(config: &Config) -> Result<Option<Self>> {
        let path = path(config);
        let damaged = |_| {
            Error::Unavailable(format!("{} is damaged; remove it, and join again", path.display()))
        };
        read_optional(&path)?
            .map(|bytes| serde_json::from_slice(&bytes).map_err(damaged))
            .transpose()
    }

    pub fn write(&self, config: &Config) -> Result<()> {
        let (path, draft) = (path(config), beside(&path(config), ".draft"));
        let write = || {
            let mut file = files::draft(&draft)?;
            file.write_all(&serde_json::to_vec_pretty(self)?)?;
            file.sync_all()?;
            files::rename(&draft, &path)
        };
        write().map_err(cannot("write", &path))
    }

    pub fn credentials(&self) -> Credentials {
        Credentials::trusting(&self.authority).showing(self.certificate.expose(), self.key.expose())
    }
}
