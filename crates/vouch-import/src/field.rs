//! The values that several formats share. An error says what is wrong without quoting the value.

use std::str::FromStr;
use std::sync::LazyLock;

use data_encoding::{BASE32_NOPAD, BASE64_NOPAD, Encoding, HEXLOWER_PERMISSIVE};
use sha2::{Digest, Sha256};
use vouch_types::{Algorithm, Hash, Login, Secret, Serial, TokenSpec, text};

use crate::reading::Usable;

pub const DEFAULT_DIGITS: u8 = 6;
pub const DEFAULT_PERIOD: u32 = 30;

/// A name without its case, spaces and punctuation, for comparing.
pub fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn strip_prefix_ignoring_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Without the spaces and hyphens that people group a seed with.
fn ungrouped(seed: &str) -> String {
    seed.chars().filter(|c| !c.is_whitespace() && *c != '-').collect()
}

pub fn hex(seed: &str) -> Result<Secret, &'static str> {
    let digits = ungrouped(strip_prefix_ignoring_case(seed.trim(), "0x").unwrap_or(seed));
    let bytes = HEXLOWER_PERMISSIVE.decode(digits.replace(':', "").as_bytes());
    bytes.map(Secret::new).map_err(|_| "the seed is not hex, or is cut short")
}

/// Generators that pick letters at random leave the spare bits set, and apps ignore them.
fn ignoring_spare_bits(encoding: &Encoding) -> Encoding {
    let mut specification = encoding.specification();
    specification.check_trailing_bits = false;
    specification.encoding().expect("only a check was relaxed")
}

pub fn base32(seed: &str) -> Result<Secret, &'static str> {
    static BASE32: LazyLock<Encoding> = LazyLock::new(|| ignoring_spare_bits(&BASE32_NOPAD));
    let letters = ungrouped(seed).to_ascii_uppercase();
    let bytes = BASE32.decode(letters.trim_end_matches('=').as_bytes());
    bytes.map(Secret::new).map_err(|_| "the seed is not base 32, or is cut short")
}

pub fn base64(text: &str) -> Option<Secret> {
    static BASE64: LazyLock<Encoding> = LazyLock::new(|| ignoring_spare_bits(&BASE64_NOPAD));
    let letters: String = text.split_whitespace().collect();
    BASE64.decode(letters.trim_end_matches('=').as_bytes()).ok().map(Secret::new)
}

/// Whether it would be rash to print this.
pub fn looks_like_seed(text: &str) -> bool {
    let text = text.trim_end_matches('=');
    let as_hex = text.len() >= 20 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    // A long login has no digits among its letters, or few.
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let shouted = !text.contains(|c: char| c.is_ascii_lowercase());
    let as_base32 = text.len() >= 16
        && text.bytes().all(|byte| byte.is_ascii_alphabetic() || (b'2'..=b'7').contains(&byte))
        && (digits > 2 || (shouted && text.len().is_multiple_of(8)));
    as_hex || as_base32
}

/// Whether a spreadsheet has rounded this to something like `2.60022E+12`.
pub fn is_scientific(cell: &str) -> bool {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((mantissa, exponent)) = cell.split_once(['E', 'e']) else { return false };
    match (mantissa.split_once(['.', ',']), exponent.strip_prefix('+')) {
        (Some((whole, fraction)), signed) => {
            digits(whole) && digits(fraction) && digits(signed.unwrap_or(exponent))
        }
        (None, signed) => digits(mantissa) && signed.is_some_and(digits),
    }
}

/// A whole number, which a spreadsheet may have written as `30.0`.
pub fn number<T: FromStr>(what: &str, text: &str) -> Usable<T> {
    let text = text.trim();
    // Three zeros could as well be a thousand.
    let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| text.strip_suffix(zeros));
    let parsed = whole.unwrap_or(text).parse();
    parsed.map_err(|_| format!("the {what} is not a whole number in plain digits, or is too large"))
}

/// Like [`number`], for a value that may be empty.
pub fn number_or<T: FromStr>(what: &str, text: &str, default: T) -> Usable<T> {
    if text.trim().is_empty() { Ok(default) } else { number(what, text) }
}

/// `SHA256`, `HMAC-SHA-256`, `HmacSHA256` and the like.
pub fn hash(name: &str) -> Usable<Hash> {
    let name = fold(name);
    let name =
        ["totp", "hotp", "hmac"].iter().fold(&*name, |name, lead| name.trim_start_matches(lead));
    name.parse().map_err(|_| "the hash is not SHA-1, SHA-256 or SHA-512".into())
}

pub fn serial(text: &str) -> Usable<Serial> {
    if is_scientific(text) {
        let shown = text::clean(text, 20);
        return Err(format!("a spreadsheet turned the serial into {shown}; {SPREADSHEET_CURE}"));
    }
    Ok(text.parse::<Serial>()?)
}

pub const SPREADSHEET_CURE: &str =
    "its digits are lost, so use the original file, or open that with the column set to text";

pub fn login(text: &str) -> Usable<Login> {
    Ok(text.parse::<Login>()?)
}

/// A label as a possible owner: itself, or nothing if it cannot be a login.
pub fn label(text: &str) -> &str {
    if login(text).is_ok() && !looks_like_seed(text) { text } else { "" }
}

/// A serial for a token whose file gives none. It is the same whenever and in whatever format
/// the token is imported, and is a one-way function of the seed. `scope` parts tokens that
/// share a seed.
pub fn derived_serial(algorithm: &Algorithm, seed: &Secret, scope: &str) -> Serial {
    let mut digest = Sha256::new_with_prefix("vouch serial");
    for part in [algorithm.name().as_bytes(), scope.as_bytes(), seed.expose()] {
        digest.update((part.len() as u64).to_be_bytes());
        digest.update(part);
    }
    let name = BASE32_NOPAD.encode(&digest.finalize());
    let serial = format!("{}-{}", algorithm.name().to_uppercase(), &name[..12]);
    serial.parse().expect("short, and only letters and digits")
}

/// A token that is valid at all times. `about` are the words of its description.
pub fn token(serial: Serial, algorithm: Algorithm, seed: Secret, about: &[&str]) -> TokenSpec {
    let words: Vec<&str> = about.iter().flat_map(|part| part.split_whitespace()).collect();
    let description = (!words.is_empty()).then(|| text::clean(&words.join(" "), 100));
    TokenSpec { serial, algorithm, seed, not_before: None, not_after: None, description }
}

/// A clock-based token that keeps true time and has not been used.
pub fn fresh_totp(hash: Hash, digits: u8, period: u32) -> Algorithm {
    Algorithm::Totp { hash, digits, period, drift: 0, used_through: None }
}
