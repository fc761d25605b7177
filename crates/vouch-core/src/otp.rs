//! Tokencodes: HOTP (RFC 4226), on which TOTP (RFC 6238) is a choice of counter.

use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::{Sha256, Sha512};
use vouch_types::{Hash, Secret};
use zeroize::Zeroizing;

pub fn hotp(seed: &Secret, hash: Hash, digits: u8, counter: u64) -> Secret {
    let digest = match hash {
        Hash::Sha1 => mac::<Hmac<Sha1>>(seed, counter),
        Hash::Sha256 => mac::<Hmac<Sha256>>(seed, counter),
        Hash::Sha512 => mac::<Hmac<Sha512>>(seed, counter),
    };
    let offset = usize::from(digest[digest.len() - 1] & 0x0f);
    let word = u32::from_be_bytes(std::array::from_fn(|i| digest[offset + i])) & 0x7fff_ffff;
    Secret::new(format!("{:01$}", word % 10u32.pow(digits.into()), usize::from(digits)))
}

fn mac<M: Mac + KeyInit>(seed: &Secret, counter: u64) -> Zeroizing<Vec<u8>> {
    let mac = M::new_from_slice(seed.expose()).expect("HMAC takes a key of any length");
    Zeroizing::new(mac.chain_update(counter.to_be_bytes()).finalize().into_bytes().to_vec())
}

/// The digits of a passcode that has the shape of a tokencode: 6 to 8 of them, with any spaces
/// or hyphens. No temporary password has this shape, so the shape alone says which is meant.
pub fn tokencode(typed: &Secret) -> Option<Secret> {
    let digits = crate::typed::symbols(typed);
    let shaped = (6..=8).contains(&digits.len()) && digits.expose().iter().all(u8::is_ascii_digit);
    shaped.then_some(digits)
}
