//! Where a request comes from.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Once;

use axum::http::HeaderMap;

/// What limits are counted against: an IPv4 address, or an IPv6 /64, since one subscriber has
/// a whole one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source(IpAddr);

impl From<IpAddr> for Source {
    fn from(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
            v4 => v4,
        })
    }
}

/// The proxies whose `X-Forwarded-For` is believed.
pub struct Proxies(Vec<IpAddr>);

#[derive(Debug, PartialEq)]
pub struct NotAnAddress;

impl Proxies {
    pub fn new(addresses: &[IpAddr]) -> Self {
        Self(addresses.iter().map(IpAddr::to_canonical).collect())
    }

    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.contains(&address)
    }

    /// The client that `peer` speaks for, if it is a proxy and names one. The header is read from
    /// its end, up to the first address that is not a proxy: the client wrote what comes before.
    pub fn client(
        &self,
        peer: IpAddr,
        headers: &HeaderMap,
    ) -> Result<Option<IpAddr>, NotAnAddress> {
        let lines = headers.get_all("x-forwarded-for").into_iter().rev();
        let mut client = None;
        for hop in lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')) {
            if !self.contains(client.unwrap_or(peer)) {
                break;
            }
            client = Some(parse_hop(hop).ok_or(NotAnAddress)?);
        }
        if client.is_none() && peer.is_loopback() && headers.contains_key("x-forwarded-for") {
            static HINT: Once = Once::new();
            HINT.call_once(|| {
                crate::process::log(&format!(
                    "ignoring X-Forwarded-For from {peer}, so all its visitors share one set of \
                     limits; if that is your proxy, add --trusted-proxy {peer}"
                ));
            });
        }
        Ok(client)
    }
}

/// Some proxies add the client's port.
fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let text = std::str::from_utf8(hop).ok()?.trim();
    let address = text.parse().or_else(|_| text.parse().map(|with: SocketAddr| with.ip()));
    Some(address.ok()?.to_canonical())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ip(text: &str) -> IpAddr {
        text.parse().unwrap()
    }

    fn client(peer: &str, lines: &[&str]) -> Result<Option<IpAddr>, NotAnAddress> {
        let mut headers = HeaderMap::new();
        for line in lines {
            headers.append("x-forwarded-for", line.parse().unwrap());
        }
        Proxies::new(&[ip("::ffff:127.0.0.1"), ip("192.0.2.1")]).client(ip(peer), &headers)
    }

    #[test]
    fn only_a_configured_proxy_is_believed() {
        assert_eq!(client("127.0.0.1", &["192.0.2.7"]), Ok(Some(ip("192.0.2.7"))));
        assert_eq!(client("192.0.2.9", &["192.0.2.7"]), Ok(None));
        assert_eq!(client("192.0.2.9", &["junk"]), Ok(None));
        assert_eq!(client("127.0.0.1", &[]), Ok(None));
    }

    #[test]
    fn what_the_client_wrote_before_the_proxy_is_ignored() {
        for lines in [
            &["192.0.2.66, 192.0.2.7"][..],
            &["192.0.2.66", "192.0.2.7"],
            &["junk, 192.0.2.7:4711, 192.0.2.1"],
            &["192.0.2.1, ::ffff:192.0.2.7"],
        ] {
            assert_eq!(client("127.0.0.1", lines), Ok(Some(ip("192.0.2.7"))), "{lines:?}");
        }
    }

    #[test]
    fn junk_from_the_proxy_is_an_error() {
        assert_eq!(client("127.0.0.1", &["192.0.2.7, unknown"]), Err(NotAnAddress));
        assert_eq!(client("127.0.0.1", &[""]), Err(NotAnAddress));
    }

    #[test]
    fn an_ipv6_network_is_one_source() {
        let source = |text| Source::from(ip(text));
        assert_eq!(source("2001:db8::1"), source("2001:db8::ffff:0:0:2"));
        assert_ne!(source("2001:db8::1"), source("2001:db8:0:1::1"));
        assert_ne!(source("::ffff:192.0.2.1"), source("::ffff:192.0.2.2"));
    }
}
