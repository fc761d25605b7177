//! Which PINs and temporary passwords are too easy to guess. A helper who guesses an asker's
//! PIN is the asker (section 6.3 of the paper), so this matters more here than elsewhere.

use vouch_types::{Login, Secret};
use zeroize::Zeroizing;

use crate::policy::Policy;
use crate::{otp, typed};

/// So that a PIN and a passcode, typed as one, fit in PAM's 512 bytes.
pub const MAX_BYTES: usize = 255;

/// Runs along which people type, forwards or backwards.
const RUNS: &[&str] = &[
    "01234567890123456789",
    "abcdefghijklmnopqrstuvwxyz",
    "qwertyuiopasdfghjklzxcvbnm",
    "qwertzuiopasdfghjklyxcvbnm",
    "azertyuiopqsdfghjklmwxcvbn",
    "1qaz2wsx3edc4rfv5tgb",
    "qazwsxedcrfvtgb",
    "1q2w3e4r5t6y7u",
    "a1b2c3d4e5f6",
    "1357913579",
    "0246802468",
    "1472583690",
    "7894561230",
    "7418529630",
    "102030405060",
    "!@#$%^&*()",
];

/// Common choices. Digits or punctuation after one of the words do not help.
const COMMON: &str = "159753 159357 753951 147852 123654 987456 142536 314159 271828 142857 \
    520520 5201314 8675309 123qwe 123abc 1234qwer abc abcd qwe qwer asdf zxcv qweasd qweasdzxc \
    pin pass password passw0rd p@ssw0rd p@ssword passwort secret letmein welcome admin root \
    login master monkey dragon shadow sunshine princess football baseball soccer superman \
    batman iloveyou trustno changeme default hunter freedom whatever starwars computer hello \
    help test temp temporary token vouch summer winter spring autumn qwerty azerty qwertz linux";

pub fn check_pin(pin: &Secret, user: &Login, policy: &Policy) -> Result<(), String> {
    check(pin, user, policy.pin.min_length).map_err(|fault| format!("That PIN {fault}."))
}

pub fn check_password(
    password: &Secret,
    pin: &Secret,
    user: &Login,
    policy: &Policy,
) -> Result<(), String> {
    let checked = if !folded(pin).is_empty() && folded(password).contains(folded(pin).as_str()) {
        Err("contains your PIN".to_owned())
    } else if otp::tokencode(password).is_some() {
        Err("looks like a tokencode; add some letters".to_owned())
    } else {
        check(password, user, policy.temporary_password.min_length)
    };
    checked.map_err(|fault| format!("That password {fault}."))
}

fn folded(secret: &Secret) -> Zeroizing<String> {
    Zeroizing::new(String::from_utf8_lossy(typed::normal(secret).expose()).to_lowercase())
}

fn check(secret: &Secret, user: &Login, min_length: u32) -> Result<(), String> {
    let text = folded(secret);
    let chars: Zeroizing<Vec<char>> = Zeroizing::new(text.chars().collect());
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit() || c.is_ascii_punctuation());
    // Not the folded text, since lower case makes two characters of some.
    let normal = typed::normal(secret);
    if secret.len().max(normal.len()) > MAX_BYTES {
        Err(format!("is too long; the most is {MAX_BYTES} bytes"))
    } else if typed::length(&normal) < min_length as usize {
        Err(format!("is too short; it needs at least {min_length} characters"))
    } else if chars.iter().any(|c| c.is_control()) {
        Err("holds a control character, which not every login prompt can take".to_owned())
    } else if stem == user.as_str().to_lowercase() || *text == user.as_str().to_lowercase() {
        Err("is your login name, or nearly".to_owned())
    } else if COMMON.split(' ').any(|common| common == stem || common == *text) {
        Err("is too common; it is among the first that anyone would try".to_owned())
    } else if is_patterned(&chars) {
        Err("is a simple pattern, such as a run, a repeat or a mirror".to_owned())
    } else {
        Ok(())
    }
}

fn is_patterned(chars: &[char]) -> bool {
    let mut squeezed = Zeroizing::new(chars.to_vec());
    squeezed.dedup();
    let repeats = (1..=3).any(|period| {
        chars.len() >= 2 * period && chars[period..].iter().zip(chars).all(|(a, b)| a == b)
    });
    let mirrored = chars.len() <= 8 && chars.iter().eq(chars.iter().rev());
    let (first, second) = chars.split_at(chars.len() / 2);
    repeats
        || mirrored
        || squeezed.len() <= 2
        || is_run(&squeezed)
        || first == second && is_run(first)
}

fn is_run(chars: &[char]) -> bool {
    let forwards: Zeroizing<String> = Zeroizing::new(chars.iter().collect());
    let backwards: Zeroizing<String> = Zeroizing::new(chars.iter().rev().collect());
    RUNS.iter().any(|run| run.contains(forwards.as_str()) || run.contains(backwards.as_str()))
}
