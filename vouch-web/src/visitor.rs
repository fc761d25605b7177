//! Who sent a request, as far as can be told, and the cookies in their browser.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use vouch_proto::{Failure, Problem};

use crate::bounded_map::Key;
use crate::source::{Proxies, Source};

const BROWSER_COOKIE: &str = "browser";

/// The other end of the connection that a request came on.
#[derive(Clone, Copy)]
pub struct Peer {
    pub address: IpAddr,
    pub tls: bool,
}

#[derive(Clone)]
pub struct Visitor {
    pub address: IpAddr,
    /// False only for a browser on this machine that speaks plain HTTP straight to us.
    pub https: bool,
    /// Signs this browser's forms.
    pub browser: Key,
    cookies: Vec<HeaderValue>,
}

impl Visitor {
    pub fn new(peer: Peer, headers: &HeaderMap, proxies: &Proxies) -> Result<Self, Failure> {
        let forwarded = proxies.client(peer.address, headers).map_err(|_| {
            Failure::new(Problem::Invalid, "The proxy's X-Forwarded-For header is not an address.")
        })?;
        let mut visitor = Self {
            address: forwarded.unwrap_or(peer.address),
            // A hostile name that resolves to loopback gets only cookies that HTTP cannot carry.
            https: peer.tls || forwarded.is_some() || !host_is_loopback(headers),
            browser: Key::random(),
            cookies: headers.get_all(header::COOKIE).iter().cloned().collect(),
        };
        if let Some(known) = visitor.cookie(BROWSER_COOKIE) {
            visitor.browser = known;
        }
        Ok(visitor)
    }

    pub fn source(&self) -> Source {
        self.address.into()
    }

    pub fn cookie(&self, name: &str) -> Option<Key> {
        let start = format!("{}=", self.full_name(name));
        let pairs = self.cookies.iter().flat_map(|line| line.as_bytes().split(|b| *b == b';'));
        pairs
            .map(<[u8]>::trim_ascii)
            .find_map(|pair| Key::parse(pair.strip_prefix(start.as_bytes())?))
    }

    /// Adds a cookie that lasts until the browser closes.
    pub fn set_cookie(&self, name: &str, key: &Key, page: impl IntoResponse) -> Response {
        self.write_cookie(name, &key.text(), page)
    }

    /// For cookies whose names differ each time, and which would otherwise pile up.
    pub fn set_brief_cookie(
        &self,
        name: &str,
        key: &Key,
        life: std::time::Duration,
        page: impl IntoResponse,
    ) -> Response {
        self.write_cookie(name, &format!("{}; Max-Age={}", key.text(), life.as_secs()), page)
    }

    pub fn clear_cookie(&self, name: &str, page: impl IntoResponse) -> Response {
        self.write_cookie(name, "; Max-Age=0", page)
    }

    /// Gives the browser its cookie, unless it has it.
    pub fn remember(&self, page: Response) -> Response {
        match self.cookie(BROWSER_COOKIE) {
            Some(_) => page,
            None => self.set_cookie(BROWSER_COOKIE, &self.browser, page),
        }
    }

    fn write_cookie(&self, name: &str, value: &str, page: impl IntoResponse) -> Response {
        let secure = if self.https { "; Secure" } else { "" };
        let name = self.full_name(name);
        let line = format!("{name}={value}; Path=/; HttpOnly; SameSite=Strict{secure}");
        let mut response = page.into_response();
        let line = HeaderValue::try_from(line).expect("cookies are made of ASCII");
        response.headers_mut().append(header::SET_COOKIE, line);
        response
    }

    /// The prefix stops a neighbouring subdomain from planting a cookie of its own.
    fn full_name(&self, name: &str) -> String {
        format!("{}vouch-{name}", if self.https { "__Host-" } else { "" })
    }
}

fn host_is_loopback(headers: &HeaderMap) -> bool {
    let authority = headers.get(header::HOST).and_then(|h| Authority::try_from(h.as_bytes()).ok());
    authority.is_some_and(|authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
    })
}
