//! Two separate proofs that a form came from one of our own pages.

use axum::http::{HeaderMap, header};
use data_encoding::BASE64URL_NOPAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::bounded_map::Key;

const NONCE_BYTES: usize = 16;

fn mac(browser: &Key, nonce: &[u8]) -> Hmac<Sha256> {
    Hmac::new_from_slice(browser.bytes()).expect("HMAC takes any key").chain_update(nonce)
}

/// A form's token, signed with the browser's cookie. It takes no memory here, so strangers have
/// nothing to fill, and it differs on every page, so that two forms never look like one sent twice.
pub fn token(browser: &Key) -> String {
    let nonce: [u8; NONCE_BYTES] = crate::process::random();
    BASE64URL_NOPAD.encode(&[&nonce[..], &mac(browser, &nonce).finalize().into_bytes()].concat())
}

pub fn token_fits(browser: &Key, token: &str) -> bool {
    let bytes = BASE64URL_NOPAD.decode(token.as_bytes()).unwrap_or_default();
    let parts = bytes.split_at_checked(NONCE_BYTES);
    parts.is_some_and(|(nonce, tag)| mac(browser, nonce).verify_slice(tag).is_ok())
}

/// Whether the browser says that another site sent this. Older ones give only `Origin`.
pub fn is_cross_site(headers: &HeaderMap) -> bool {
    if let Some(site) = headers.get("sec-fetch-site") {
        return site != "same-origin" && site != "none";
    }
    let Some(origin) = headers.get(header::ORIGIN) else { return false };
    let origin = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
    let hosts = origin.zip(headers.get(header::HOST));
    !hosts.is_some_and(|((_, theirs), ours)| theirs.as_bytes().eq_ignore_ascii_case(ours.as_ref()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_fits_only_its_own_browser_and_only_whole() {
        let browser = Key::random();
        let token = token(&browser);
        assert!(token_fits(&browser, &token));
        assert!(!token_fits(&Key::random(), &token));
        assert!((0..token.len()).all(|length| !token_fits(&browser, &token[..length])));
    }

    #[test]
    fn a_sibling_site_is_another_site() {
        for (name, value, cross) in [
            ("sec-fetch-site", "same-origin", false),
            ("sec-fetch-site", "same-site", true),
            ("sec-fetch-site", "cross-site", true),
            ("origin", "https://vouch.example.org", false),
            ("origin", "https://vouch.example.org:8443", true),
            ("origin", "https://wiki.example.org", true),
            ("origin", "null", true),
        ] {
            let mut headers = HeaderMap::new();
            headers.insert("host", "vouch.example.org".parse().unwrap());
            headers.insert(name, value.parse().unwrap());
            assert_eq!(is_cross_site(&headers), cross, "{name}: {value}");
        }
    }
}
