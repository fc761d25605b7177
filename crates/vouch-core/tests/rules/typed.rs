use vouch_core::typed::{form_for, is_word, normal, split};
use vouch_core::{otp, strength};

use crate::world::*;

fn text(secret: Secret) -> String {
    secret.expose_str().unwrap().to_owned()
}

fn stored(secret: &str, normalised: bool) -> Verifier {
    Verifier { length: secret.len(), normalised, ..Verifier::default() }
}

#[test]
fn every_keyboard_gives_the_same_secret() {
    for typed in
        ["café 42", "cafe\u{301} 42", " café\u{a0}４２\u{3000}", "\u{feff}ｃafé 4\u{200b}2"]
    {
        assert_eq!(text(normal(&Secret::new(typed))), "café 42");
    }
    assert_eq!(normal(&Secret::new(*b" caf\xe9 ")).expose(), b"caf\xe9");
    assert!(
        is_word(&Secret::new(" Ｈｅｌｐ "), "help") && !is_word(&Secret::new("help\u{a0}"), "help")
    );
}

#[test]
fn codes_survive_pasting() {
    for typed in
        ["123\u{a0}456", "123\u{2009}456", "123\u{200b}456", "１２３４５６", "123\u{2011}456"]
    {
        assert_eq!(text(otp::tokencode(&Secret::new(typed)).unwrap()), "123456");
    }
    assert!(Code::parse(&Secret::new(code(1).written().replace('-', "–")), 8) == Some(code(1)));
}

#[test]
fn a_secret_from_an_older_vouch_is_hashed_as_it_was_typed() {
    for (was, typed, hashed) in
        [("cafe\u{301} ", "cafe\u{301} ", "cafe\u{301} "), ("café", " cafe\u{301}", "café")]
    {
        assert_eq!(text(form_for(&Secret::new(typed), &stored(was, false))), hashed);
    }
    assert_eq!(text(form_for(&Secret::new("\u{f900}"), &stored("\u{8c48}", true))), "\u{8c48}");
}

#[test]
fn one_string_splits_after_the_pin_however_that_was_typed() {
    for (pin, normalised, typed_pin, passcode) in [
        ("мой", true, "мои\u{306}", "123456"),
        ("kiwi", true, " ｋｉｗｉ", " plum jam"),
        ("kiwi", true, "kiwi", ""),
        ("kiwi", true, "ki", ""),
        ("ｋiwi ", false, "ｋiwi ", "123456"),
    ] {
        let (first, rest) =
            split(&Secret::new([typed_pin, passcode].concat()), Some(&stored(pin, normalised)));
        assert_eq!([text(first), text(rest)], [typed_pin, passcode]);
    }
}

#[test]
fn a_weak_pin_is_weak_in_any_disguise() {
    for (pin, fault) in [
        ("１２３４５６", "pattern"),
        ("ｐａｓｓｗｏｒｄ", "common"),
        ("a\u{308}e\u{301}o\u{302}", "short"),
        ("q\u{308}x\u{301}m\u{302}", "short"),
        ("  7391  ", "short"),
        ("73\u{200b}\u{200b}91", "short"),
        ("help   ", "short"),
        (&"\u{fdfa}".repeat(10), "long"),
    ] {
        let why =
            strength::check_pin(&Secret::new(pin), &name("alice"), &Policy::default()).unwrap_err();
        assert!(why.contains(fault), "{pin:?}: {why}");
    }
}
