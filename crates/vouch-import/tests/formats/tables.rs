//! Tables of tokens.

use vouch_import::SeedEncoding;

use super::*;

/// Hex, and also base 32.
const EITHER: &str = "abcdef234567abcdef234567abcdef23";

#[test]
fn privacyidea_has_no_header_and_the_length_gives_the_hash() {
    let (long, longer) = ("ab".repeat(32), "cd".repeat(64));
    let reading = read(format!(
        "# tokens\nA, {HEX}\nB, {HEX}, hotp, 8, 12\nC, {long}, TOTP, 6, 60\nD, {longer}, totp\n\
         E, {HEX}, ocra, OCRA-1:HOTP-SHA1-6:QN08\nF, {EITHER}\n"
    ));
    let expected = [
        "hotp sha1 6 next=0 rfc -".to_owned(),
        "hotp sha1 8 next=12 rfc -".to_owned(),
        format!("totp sha256 6 60s {long} -"),
        format!("totp sha512 6 30s {longer} -"),
        format!("hotp sha1 6 next=0 {EITHER} -"),
    ];
    assert_eq!(tokens(&reading), expected);
    assert_skips(&reading, &[(6, "totp or hotp")]);
}

#[test]
fn privacyidea_version_2_names_users() {
    let reading =
        read(format!("# version: 2\nal, ldap, corp, A, {HEX}, totp, 6, 30\n,,,B,{HEX}\n"));
    assert_eq!(tokens(&reading), ["totp sha1 6 30s rfc al", "hotp sha1 6 next=0 rfc -"]);
}

#[test]
fn a_bad_first_row_is_not_taken_for_a_title() {
    assert_skips(&read(format!("A1,12x4\nB1,{HEX}\n")), &[(1, "not hex")]);
}

#[test]
fn a_header_in_unknown_words_is_not_guessed_at() {
    let file = format!("Nummer;Schlüssel;Takt\nA;{HEX};60\n");
    assert_has(refusal(&file), "--column");
    let columns = ["seed=schlüssel", "serial=Nummer", "period=Takt"];
    let mapped = Options { columns: columns.map(|c| c.parse().unwrap()).into(), ..options() };
    assert_eq!(tokens(&read_with(&file, &mapped)), ["totp sha1 6 60s rfc -"]);
}

#[test]
fn entra_is_base32() {
    let reading = read(format!(
        "upn,serial number,secret key,time interval,manufacturer,model\n\
         al@example.org,1234567,{EITHER},60,Acme,Fob\n"
    ));
    let record = &reading.records[0].value;
    assert_eq!((record.token.seed.len(), record.token.algorithm.period()), (20, Some(60)));
    assert_eq!(record.user.as_deref(), Some("al@example.org"));
    assert_eq!(record.token.description.as_deref(), Some("Acme Fob"));
}

#[test]
fn hex_or_base32_is_never_guessed() {
    let length =
        |file: &str, options: &Options| read_with(file, options).records[0].value.token.seed.len();
    let file = format!("serial,seed\nA,{EITHER}\n");
    assert_has(refusal(&file), "line 2: this seed could be hex or base 32");
    assert_has(refusal(format!("{file}B,{HEX}\nC,{BASE32}\n")), "--seed-encoding");
    assert_eq!(
        length(&file, &Options { seed_encoding: Some(SeedEncoding::Base32), ..options() }),
        20
    );
    assert_eq!(length(&file.replace("seed", "Seed (hex)"), &options()), 16);
    assert_eq!(length(&format!("{file}B,{HEX}\n"), &options()), 16);
    assert_eq!(length(&format!("{file}B,{BASE32}\n"), &options()), 20);
}

#[test]
fn untidy_tables_read_like_clean_ones() {
    for file in [
        format!("serial,seed,type,digits,model\n007,{HEX},hotp,8,\"Fob, red\""),
        format!("sep=;\nSERIAL;SEED;TYPE;DIGITS;MODEL\n007;{HEX};HOTP;8,0;Fob, red\n;;;;\n"),
        format!(
            "Order 12, seed\n\nModel\tSerial No.\tSecret\tType\tOTP length\nFob, red\t'007\t{HEX}\thotp\t8\n"
        ),
        format!(
            " serial , seed , type , digits , model \n\n=\"007\", \"{HEX}\" , hotp , 8 , \"Fob, red\" ,,\n"
        ),
        format!(
            ",serial,seed,type,digits,model\n,\"007\",\"{HEX}\",\"hotp\",\"8\",\"Fob,\nred\"\n"
        ),
    ] {
        let reading = read(&file);
        assert_skips(&reading, &[]);
        assert_eq!(tokens(&reading), ["hotp sha1 8 next=0 rfc -"], "{file}");
        assert_eq!(serials(&reading), ["007"]);
        assert_eq!(reading.records[0].value.token.description.as_deref(), Some("Fob, red"));
    }
}

#[test]
fn what_a_spreadsheet_rounded_is_refused_by_name() {
    let rows =
        format!("2.60022E+12;{HEX}\r\n2,60022E+12;{HEX}\r\n\r\nA;3.13233E+39\r\n12E4;{HEX}\r\n");
    for (header, first) in [("serial;seed\r\n", 2), ("", 1)] {
        let reading = read(format!("{header}{rows}"));
        assert_eq!(serials(&reading), ["12E4"]);
        let skips = ["serial into 2.60022E+12", "serial into 2,60022E+12", "seed into scientific"];
        assert_skips(
            &reading,
            &[0, 1, 3].map(|n| first + n).into_iter().zip(skips).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn swapped_columns_do_not_print_the_seed() {
    assert_skips(
        &read(format!("serial,seed\n{HEX},A1\n{BASE32},A2\n")),
        &[(2, "seed"), (3, "seed")],
    );
}

#[test]
fn a_quote_that_never_closes_refuses_the_file() {
    for rest in ["", "\"C\",00,x\n"] {
        let file = format!("serial,seed,model\nA,{HEX},\"Fob\nB,{HEX},Fob\n{rest}");
        assert_has(refusal(file), "line 2: a quote");
    }
    assert_eq!(read(format!("serial,seed,model\nA,{HEX},2\" fob\n")).records.len(), 1);
}

#[test]
fn a_header_is_told_from_a_title_a_comment_and_a_token() {
    for file in [
        format!("Exported,2026-03-14\nserial,seed,digits,counter\nA,{HEX},8,41"),
        format!("serial,digits,counter,seed\nA,8,41,{HEX}"),
        format!("# serial, key, type, digits, period\nA,{HEX},hotp,8,41"),
    ] {
        let reading = read(&file);
        assert_skips(&reading, &[]);
        assert_eq!(tokens(&reading), ["hotp sha1 8 next=41 rfc -"], "{file}");
    }
}

#[test]
fn a_serial_loses_the_number_format_that_a_spreadsheet_gave_it() {
    let rows = ["1234567.0", "1,234,568", "1,2", "v1.0"].map(|serial| format!("{serial};{HEX}\n"));
    assert_eq!(serials(&read(rows.concat())), ["1234567", "1234568", "1,2", "v1.0"]);
}
