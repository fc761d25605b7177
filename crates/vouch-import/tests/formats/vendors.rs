//! Tokens as vendors and other programs lay them out.

use vouch_import::TokenType;

use super::encodings::savings;
use super::*;

#[test]
fn each_layout_reads_the_same_however_it_is_saved() {
    let (totp, hotp) = ("totp sha1 6 30s rfc -", "hotp sha1 8 next=7 rfc -");
    let uri = "urn:ietf:params:xml:ns:keyprov:pskc";
    for (file, expected) in [
        (format!("2600219900011 {BASE32}\n"), totp),
        (format!("Token seeds\nA1   {HEX}\n"), totp),
        (format!("serial seed\nA1 {HEX}\n"), totp),
        (format!("A1,{}\n", BASE32.to_lowercase()), totp),
        (format!("A1,{HEX},60\n"), "totp sha1 6 60s rfc -"),
        (format!("al@corp, A1, {BASE32}, totp, 8, None\n"), "totp sha1 8 30s rfc al@corp"),
        (format!("n/a, A1, {HEX}, hotp, 8\n"), "hotp sha1 8 next=0 rfc -"),
        (
            format!(
                "serial,secret,algorithm,response_length,time_interval\nA1,{HEX},{uri}:totp,8,60\n"
            ),
            "totp sha1 8 60s rfc -",
        ),
        (format!("7100231,,7,{HEX},,2026-03-02T09:15:00,\n"), "hotp sha1 6 next=7 rfc -"),
        (
            format!(
                "LOGGING START,02/03/2026 09:15\nOATH-HOTP,02/03/2026 09:15,1,,,{HEX},,,0,0,0,8,7,0,0,0,0,0\n"
            ),
            hotp,
        ),
        (format!("serial,seed,type,period\nA1,{HEX},TOTP-8,1 min\n"), "totp sha1 8 60s rfc -"),
        (
            format!("serial,seed,type,user\nA1,{HEX},OATH TOTP (SHA-256 / 8 digits / 60s),n/a\n"),
            "totp sha256 8 60s rfc -",
        ),
        (format!("Serial #,seed,algorithm,digits,counter\nA1,{HEX},HmacSHA1,8 digits,7\n"), hotp),
    ] {
        let as_spreadsheets = [";", "\t"].map(|mark| file.replace(',', mark).into_bytes());
        for saved in savings(&file).into_iter().chain(as_spreadsheets) {
            let reading = read(&saved);
            assert_skips(&reading, &[]);
            assert_eq!(tokens(&reading), [expected], "{}", String::from_utf8_lossy(&saved));
        }
    }
}

#[test]
fn flags_fill_in_what_a_row_leaves_out_and_each_default_is_noted() {
    let file = format!("A1,{HEX}\n");
    let notes = read(&file).notes.concat();
    ["as HOTP", "SHA-1", "6 digits", "start at 0"].iter().for_each(|part| assert_has(&notes, part));
    let given =
        Options { period: Some(60), digits: Some(8), hash: "sha256".parse().ok(), ..options() };
    let reading = read_with(&file, &given);
    assert_eq!((tokens(&reading), reading.notes), (vec!["totp sha256 8 60s rfc -".into()], vec![]));

    let counted = format!("A1,{HEX},0\n");
    assert_skips(&read(&counted), &[(1, "--type hotp")]);
    let hotp = Options { token_type: Some(TokenType::Hotp), ..options() };
    assert_eq!(tokens(&read_with(counted, &hotp)), ["hotp sha1 6 next=0 rfc -"]);
}

#[test]
fn columns_that_were_not_used_are_named() {
    let notes = read(format!("serial,seed,Takt,,Colour\nA,{HEX},60,8,\n")).notes.concat();
    assert_has(&notes, r#"not used: "Takt", column 4 and "Colour""#);
    assert_has(notes, "read as 30 seconds");
    assert_has(read(format!("A,{HEX},60,8\n")).notes.concat(), "not used: column 4");
}

#[test]
fn a_token_that_is_not_in_use_is_not_imported() {
    let states = ["Active", "", "Lost", "stolen 2025", "Inactive", "verloren"];
    let rows = states.iter().enumerate().map(|(n, state)| format!("T{n},{HEX},{state}\n"));
    let reading = read(format!("serial,seed,Status\n{}", String::from_iter(rows)));
    assert_eq!(serials(&reading), ["T0", "T1"]);
    assert_skips(
        &reading,
        &[(4, "\"Lost\""), (5, "stolen"), (6, "Inactive"), (7, "may mean lost")],
    );
    assert_skips(
        &read(format!("serial,seed,revoked\nA,{HEX},no\nB,{HEX},yes\n")),
        &[(3, "revoked")],
    );
}

#[test]
fn no_cut_in_the_last_row_yields_a_wrong_token() {
    for (header, row) in [
        ("", format!("P-1, {HEX}, totp, 8, 60")),
        ("", format!("P-1 {BASE32}")),
        ("serial,digits,seed\n", format!("P-1,8,{HEX}")),
        ("", format!("al@corp, P-1, {HEX}, totp, 8, 60")),
        ("", format!("71001,,7,{HEX},,2026-03-02T09:15:00,")),
    ] {
        let last = row.replacen("P-1", "P-2", 1).replace("71001", "71002");
        for cut in 1..last.len() {
            let reading = read(format!("{header}{row}\n{}", &last[..cut]));
            let read = tokens(&reading);
            assert_eq!(read.len() + reading.skipped.len(), 2, "{}", &last[..cut]);
            assert!(read.iter().all(|token| *token == read[0]), "{}", &last[..cut]);
        }
    }
}

#[test]
fn every_row_under_a_header_is_applied_or_listed() {
    let reading = read(format!(
        "serial,seed,type,digits\n#A,{HEX}\nB,{HEX},TOTP-6,8\nC,{HEX},urn:x:ocra\nD,{HEX},TOTP-6,6\n"
    ));
    assert_skips(&reading, &[(2, "starts with #"), (3, "two values"), (4, "totp or hotp")]);
}

#[test]
fn a_yubikey_counts_as_it_was_last_programmed_and_only_in_hotp_mode() {
    let (old, aes, time) = ("ab".repeat(20), "cd".repeat(16), "2026-03-02T09:15:00");
    let reading = read(format!(
        "71,,0,{old},,{time},\n71,,0,{HEX},,{time},\n71,cccccccccccb,83cebdfb7b93,{aes},,{time},\n\
         72,ubnu12345678,0,{old},,{time},\n"
    ));
    assert_eq!(tokens(&reading), ["hotp sha1 6 next=0 rfc -"]);
    assert_skips(&reading, &[(1, "line 2 programs"), (3, "OATH-HOTP mode"), (4, "identifier")]);
}

/// One field of a protocol buffer that has a length.
fn nested(number: u8, content: &[u8]) -> Vec<u8> {
    [&[number << 3 | 2, content.len() as u8], content].concat()
}

#[test]
fn a_transfer_code_holds_many_tokens_and_says_when_others_are_missing() {
    let account = |label: &str, settings: &[u8]| {
        let seed = nested(1, b"12345678901234567890");
        nested(1, &[&seed[..], &nested(2, label.as_bytes()), settings].concat())
    };
    let payload = [
        account("Acme:al", &[0x20, 2, 0x28, 2, 0x30, 2]),
        account("bo", &[0x30, 1, 0x38, 9]),
        account("cy", &[0x20, 4]),
        vec![0x18, 3],
    ];
    let data = data_encoding::BASE64.encode(&payload.concat()).replace('=', "%3D");
    let code = format!("otpauth-migration://offline?data={data}");
    let reading = read(format!("QR-Code:{code}\n{}\n", &code[..70]));
    assert_eq!(tokens(&reading), ["totp sha256 8 30s rfc al", "hotp sha1 6 next=9 rfc bo"]);
    assert_skips(&reading, &[(1, "hash"), (2, "cut short")]);
    assert_has(reading.notes.concat(), "3 transfer codes, and this file only 1");
    assert_has(refusal(code + &"A".repeat(300_000)), "over the limit");
}

#[test]
fn a_drafts_values_are_read_unless_they_are_encrypted() {
    let file = |protection: &str| {
        format!(
            r#"<KeyContainer version="1.0">{protection}<Device><Key KeyAlgorithm="TOTP" KeyId="7">
            <Data Name="SECRET"><Value>MTIzNDU2Nzg5MDEyMzQ1Njc4OTA=</Value></Data>
            <Data Name="TIME_INTERVAL"><PlainValue>AAA8</PlainValue></Data>
            <Expiry>12/31/2031</Expiry></Key></Device></KeyContainer>"#
        )
    };
    let reading = read(file(""));
    assert_eq!(tokens(&reading), ["totp sha1 6 60s rfc -"]);
    assert_eq!(reading.records[0].value.token.not_after, "2031-12-31T23:59:59Z".parse().ok());
    assert_has(refusal(file("<EncryptionMethod algorithm='x'/>")), "ask the vendor");
}

#[test]
fn a_known_format_that_is_not_read_is_named_with_a_way_out() {
    for (file, name, way_out) in [
        ("<Tokens><Token serial='1'/></Tokens>", "SafeNet", "PSKC"),
        ("dn: sccAuthenticatorId=A\nsccAuthenticatorId: A\n", "SafeNet", "PSKC"),
        ("- counter: 0\n  otpkey: abcd\n", "YAML", "PSKC or CSV"),
        ("{\n  \"version\": 1\n}", "JSON", "otpauth://"),
    ] {
        [name, way_out].iter().for_each(|part| assert_has(refusal(file), part));
    }
}
