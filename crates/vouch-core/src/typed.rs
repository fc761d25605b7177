//! What a person meant by what she typed, whichever keyboard or clipboard it came from.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use vouch_types::Secret;
use zeroize::Zeroizing;

use crate::state::Verifier;

/// The soft hyphen, zero-width spaces and joiners, marks of direction and the byte-order mark.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
}

fn is_dash(c: char) -> bool {
    matches!(c, '-' | '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{30fc}')
}

fn nfkc(text: &str) -> Zeroizing<String> {
    Zeroizing::new(text.chars().filter(|c| !is_invisible(*c)).nfkc().collect())
}

/// In NFKC, with nothing invisible and no space at either end. Other encodings are only trimmed.
pub fn normal(typed: &Secret) -> Secret {
    match typed.expose_str() {
        Some(text) => Secret::new(nfkc(text).trim()),
        None => Secret::new(typed.expose().trim_ascii()),
    }
}

/// The symbols of a code, without the spaces and dashes that group them.
pub fn symbols(typed: &Secret) -> Secret {
    let mut text = nfkc(&Zeroizing::new(String::from_utf8_lossy(typed.expose()).into_owned()));
    text.retain(|c| !c.is_whitespace() && !is_dash(c));
    Secret::new(text.as_str())
}

/// Only plain spaces may pad the word: an old PIN may be `help` and two others.
pub fn is_word(typed: &Secret, word: &str) -> bool {
    typed.expose_str().is_some_and(|text| nfkc(text.trim_ascii()).eq_ignore_ascii_case(word))
}

/// In characters as a reader counts them, to whom an accent is part of its letter.
pub fn length(secret: &Secret) -> usize {
    let text = Zeroizing::new(String::from_utf8_lossy(secret.expose()).into_owned());
    text.chars().filter(|c| !is_combining_mark(*c)).count()
}

/// The one form of an answer that could match `verifier`, so that one hash is always enough. A
/// secret from an older Vouch was hashed as it was typed, and its length is known.
pub fn form_for(typed: &Secret, verifier: &Verifier) -> Secret {
    if !verifier.normalised && typed.len() == verifier.length {
        typed.clone()
    } else {
        normal(typed)
    }
}

/// Splits a PIN and a passcode that were typed as one string. Each stays as it was typed.
pub fn split(typed: &Secret, pin: Option<&Verifier>) -> (Secret, Secret) {
    let (bytes, whole, length) = (typed.expose(), normal(typed), pin.map_or(0, |pin| pin.length));
    let start = whole.expose().get(..length).filter(|_| pin.is_some_and(|pin| pin.normalised));
    let end = start.and_then(|start| {
        let start = Secret::new(start);
        (0..=bytes.len()).find(|end| normal(&Secret::new(&bytes[..*end])) == start)
    });
    let (pin, passcode) = bytes.split_at(end.unwrap_or(length.min(bytes.len())));
    (Secret::new(pin), Secret::new(passcode))
}
