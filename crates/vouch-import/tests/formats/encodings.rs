//! A file as people save it reads like a clean one.

use vouch_import::{key_from_file, limits, passphrase_from_file};

use super::*;

pub fn savings(clean: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{clean}");
    vec![
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', " \n\n ").into(),
        clean.trim_end().into(),
    ]
}

#[test]
fn every_format_survives_every_way_of_saving() {
    for clean in [
        format!("HOTP/T30 zoë - {HEX}\n"),
        format!("otpauth://totp/zoë?secret={BASE32}\n"),
        format!("serial,user,seed\nT1,zoë,{HEX}\n"),
        format!("# zoë\n{BASE32}\n\" TOTP_AUTH\n"),
        pskc::container(&pskc::key("totp", "T1", "", "<UserId>zoë</UserId>")),
    ] {
        let expected = read(&clean);
        assert_has(&tokens(&expected)[0], "totp sha1 6 30s rfc");
        for saved in savings(&clean) {
            let reading = read(&saved);
            assert_eq!(
                (tokens(&reading), serials(&reading)),
                (tokens(&expected), serials(&expected))
            );
        }
    }
}

#[test]
fn another_code_page_is_noted_and_can_be_named() {
    let file = [b"user,seed\n\xb3ucja,", HEX.as_bytes()].concat();
    assert_has(read(&file).notes.concat(), "--encoding");
    let polish = Options { charset: "windows-1250".parse().ok(), ..options() };
    assert_eq!(tokens(&read_with(&file, &polish)), ["totp sha1 6 30s rfc łucja"]);
}

#[test]
fn what_is_not_a_token_file_is_named() {
    assert_has(refusal(""), "empty");
    assert_has(refusal("PK\x03\x04"), "save it as CSV");
    assert_has(refusal(b"\x7fELF\x02\x01\x01\0\0\0 and more of the same"), "not a text file");
    assert_has(refusal("<html></html>"), "neither PSKC");
    assert_has(refusal("Dear customer,\nyour tokens are on their way."), "--column seed=HEADER");
    assert_has(refusal("serial,seed\n"), "holds no tokens");
    assert_has(refusal(b"\xff\xfea\0b"), "cut short");
    assert_has(refusal("x".repeat(limits::RECORD_BYTES + 1)), "over the limit");
}

#[test]
fn keys_and_passphrases_are_read_as_editors_save_them() {
    for saved in savings(" sésame \n").iter().take(7) {
        assert_eq!(passphrase_from_file(saved).unwrap().expose_str(), Some(" sésame "));
    }
    let key = b"\xff\0rather short!?";
    let hex = HEXLOWER.encode(key);
    let base64 = data_encoding::BASE64.encode(key);
    for saved in savings(&format!("{hex}\n")).into_iter().chain([key.into(), base64.into()]) {
        assert_eq!(key_from_file(&saved).unwrap().expose(), key);
    }
    assert!(key_from_file(b"1234\n").is_err() && passphrase_from_file(b"\n").is_err());
}

#[test]
fn one_stray_byte_does_not_garble_a_utf8_file() {
    let file = [format!("user,seed\nzoë,{HEX}\n").as_bytes(), b"ren\xe9,", HEX.as_bytes()].concat();
    assert_has(refusal(file), "line 3: the file is UTF-8 but for a stray byte");
}
