//! Nobody can spoil a vouching by guessing, or by filling its source's limit.

use crate::world::*;

fn of_length(length: usize, symbol: u8) -> Code {
    Code::from_random(&Secret::new(vec![symbol; length - 1]))
}

fn guess(w: &mut World, pin: Matched, codes: &[(&str, Code)]) -> Cause {
    w.redeem_codes("alice", &Claim::Pin(pin), codes).unwrap_err()
}

#[test]
fn the_tries_make_odds_of_one_in_a_million() {
    let tries = [5, 6, 8, 17, 18, 32].map(|length| of_length(length, 1).tries());
    assert_eq!(tries, [1, 32, 1 << 15, 1 << 60, u64::MAX, u64::MAX]);
}

#[test]
fn wrong_codes_add_up_whatever_the_pin_and_the_source() {
    let (right, wrong) = (("bob", of_length(6, 1)), ("bob", of_length(6, 2)));
    for pin_of in ["alice", "bob"] {
        let mut w = world("[login]\nsource_limit = 3");
        let (proof, request) = (w.prove("bob"), w.request("bob", "alice", Purpose::Token));
        w.issue_with(&proof, &VouchRequest { code: right.1.clone(), ..request }).unwrap();
        let (pin, hers) = (w.pin(pin_of), Claim::Pin(w.pin("alice")));
        for _ in 0..15 {
            guess(&mut w, pin.clone(), &[wrong.clone(), wrong.clone()]);
        }
        guess(&mut w, pin.clone(), &[right.clone(), wrong.clone()]);
        guess(&mut w, pin.clone(), &[right.clone(), ("carol", code(0))]);
        assert!(w.clone().redeem_codes("alice", &hers, std::slice::from_ref(&right)).is_ok());

        w.news();
        guess(&mut w, pin, std::slice::from_ref(&wrong));
        assert_eq!(w.news()[0], "vouching-failed bob for alice phone token wrong-vouchcode");
        assert!(w.redeem_codes("alice", &hers, std::slice::from_ref(&right)).is_err());
        assert!(w.explanation("bob", "alice", "max_per_helper").contains("used 0 of"));
    }
}

#[test]
fn a_limited_source_is_heard_only_while_a_code_is_open_and_gets_one_try() {
    let mut w = world("[login]\nsource_limit = 1");
    let is_limited = |w: &mut World, subject: &Subject| {
        let source = w.source;
        w.rules().is_ceremony_limited(subject, source).unwrap()
    };
    let (alice, nobody, source) = (known("alice"), Subject::Unknown(1), w.source);
    assert!(!is_limited(&mut w, &alice) && !is_limited(&mut w, &nobody));
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::NoVouching));
    let claim = Claim::Pin(Matched::NOTHING);
    w.rules().redeem(&nobody, source, None, &claim, &[]).unwrap().unwrap_err();
    assert!(is_limited(&mut w, &alice) && is_limited(&mut w, &nobody));

    w.issue("bob", "alice").unwrap();
    assert!(!is_limited(&mut w, &alice));
    assert_eq!(guess(&mut w, Matched::NOTHING, &[("bob", code(0))]), Cause::SourceLimit);
    assert!(w.clone().redeem("alice", &["bob"]).is_ok());
    assert_eq!(w.redeem_with("alice", &claim, &["bob"]), Err(Cause::WrongPin));
    assert!(is_limited(&mut w, &alice));
    assert_eq!(w.redeem("alice", &["bob"]), Err(Cause::SourceLimit));
}

#[test]
fn a_tokencode_beside_a_wrong_code_is_spent_unless_the_source_is_limited() {
    let mut w = world("[login]\nsource_limit = 1");
    for spent in [true, false] {
        let tokencode = w.press("alice");
        w.redeem_with("alice", &Claim::Tokencode(tokencode.clone()), &["bob"]).unwrap_err();
        let mut elsewhere = w.clone();
        elsewhere.source = "198.51.100.1";
        assert_eq!(elsewhere.try_login("alice", true, &tokencode).is_err(), spent);
    }
}
