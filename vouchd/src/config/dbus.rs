//! The `[dbus]` section of `vouchd.toml`.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub enabled: bool,
    #[serde(deserialize_with = "unix_address")]
    pub address: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { enabled: true, address: None }
    }
}

/// Over any other transport a bus has no credentials to pass on.
fn unix_address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let address = String::deserialize(deserializer)?;
    if address.starts_with("unix:") && address.parse::<zbus::Address>().is_ok() {
        return Ok(Some(address));
    }
    Err(D::Error::custom("expected a bus on a Unix socket, as in \"unix:path=/run/bus\""))
}
