//! Where a user has lately logged in with a token.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use vouch_types::{Origin, Span, Time};

use super::is_within;

/// Each with its latest login, the newest first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Networks(Vec<(String, Time)>);

impl Networks {
    const MOST: usize = 16;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn remember(&mut self, origin: &Origin, now: Time) {
        if let Some(network) = network(origin) {
            self.0.retain(|(known, _)| *known != network);
            self.0.insert(0, (network, now));
            self.0.truncate(Self::MOST);
        }
    }

    pub fn include(&self, origin: &Origin, window: Span, now: Time) -> bool {
        let here = network(origin);
        self.0.iter().any(|(known, at)| here.as_ref() == Some(known) && is_within(*at, window, now))
    }
}

/// A /24, a /48, a name that is no address, or one program on one machine's console.
fn network(origin: &Origin) -> Option<String> {
    if origin.unprivileged {
        return None;
    }
    let Some(remote) = &origin.remote_host else {
        return Some(format!("{} on {}", origin.service.as_ref()?, origin.host));
    };
    let address = remote.split('%').next()?.trim_matches(['[', ']']);
    Some(match address.parse::<IpAddr>().map(|address| address.to_canonical()) {
        Ok(IpAddr::V4(address)) => format!("{:x}/24", address.to_bits() >> 8),
        Ok(IpAddr::V6(address)) => format!("{:x}/48", address.to_bits() >> 80),
        Err(_) => format!("from {}", remote.to_lowercase()),
    })
}
