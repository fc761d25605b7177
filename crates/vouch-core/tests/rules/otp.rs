use vouch_core::otp::*;
use vouch_types::{Hash, Secret};

fn seed(length: usize) -> Secret {
    Secret::new(b"1234567890".iter().cycle().take(length).copied().collect::<Vec<_>>())
}

#[test]
fn rfc_4226_appendix_d() {
    let codes = "755224 287082 359152 969429 338314 254676 287922 162583 399871 520489";
    for (counter, code) in (0..).zip(codes.split(' ')) {
        assert_eq!(hotp(&seed(20), Hash::Sha1, 6, counter).expose_str(), Some(code));
    }
}

#[test]
fn rfc_6238_appendix_b() {
    for (time, codes) in [
        (59, ["94287082", "46119246", "90693936"]),
        (1_111_111_109, ["07081804", "68084774", "25091201"]),
        (1_111_111_111, ["14050471", "67062674", "99943326"]),
        (1_234_567_890, ["89005924", "91819424", "93441116"]),
        (2_000_000_000, ["69279037", "90698825", "38618901"]),
        (20_000_000_000, ["65353130", "77737706", "47863826"]),
    ] {
        let suites = [(Hash::Sha1, 20), (Hash::Sha256, 32), (Hash::Sha512, 64)];
        for ((hash, length), code) in suites.into_iter().zip(codes) {
            assert_eq!(hotp(&seed(length), hash, 8, time / 30).expose_str(), Some(code));
        }
    }
}

#[test]
fn a_tokencode_may_be_spaced_but_holds_only_digits() {
    let read = |typed: &str| tokencode(&Secret::new(typed)).map(|code| code.expose().to_vec());
    assert_eq!(read(" 123 456\r"), Some(b"123456".to_vec()));
    assert_eq!(read("1234-5678"), Some(b"12345678".to_vec()));
    for typed in ["", "12345", "123456789", "12345a"] {
        assert_eq!(read(typed), None, "{typed}");
    }
}
