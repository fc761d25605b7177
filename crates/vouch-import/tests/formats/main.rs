//! What each format yields. The tests with real tools and a real daemon are in `tests/e2e/import`.

mod dates;
mod encodings;
mod exports;
mod lines;
mod people;
mod pskc;
mod tables;
mod vendors;
mod workbooks;

use data_encoding::HEXLOWER;
use vouch_import::{Options, Reading};
use vouch_proto::ImportedToken;
use vouch_types::{Algorithm, Time};

/// The seed of RFC 4226's test values.
const HEX: &str = "3132333435363738393031323334353637383930";
const BASE32: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

fn options() -> Options {
    Options { now: Time::from_seconds(1_800_000_000), ..Options::default() }
}

#[track_caller]
fn read_with(file: impl AsRef<[u8]>, options: &Options) -> Reading<ImportedToken> {
    vouch_import::read_tokens(file.as_ref(), options, &mut |_, _| {}).unwrap()
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Reading<ImportedToken> {
    read_with(file, &options())
}

#[track_caller]
fn refusal_with(file: impl AsRef<[u8]>, options: &Options) -> String {
    let result = vouch_import::read_tokens(file.as_ref(), options, &mut |_, _| {});
    result.err().expect("the file is refused").to_string()
}

#[track_caller]
fn refusal(file: impl AsRef<[u8]>) -> String {
    refusal_with(file, &options())
}

/// Each token as `type hash digits state seed user`, with RFC 4226's seed as `rfc`.
fn tokens(reading: &Reading<ImportedToken>) -> Vec<String> {
    let line = |ImportedToken { token, user, .. }: &ImportedToken| {
        let settings = match token.algorithm {
            Algorithm::Hotp { hash, digits, counter } => {
                format!("hotp {hash} {digits} next={counter}")
            }
            Algorithm::Totp { hash, digits, period, drift, used_through } => {
                let drift = if drift == 0 { String::new() } else { format!(" drift={drift}") };
                let used = used_through.map(|step| format!(" used={step}")).unwrap_or_default();
                format!("totp {hash} {digits} {period}s{drift}{used}")
            }
            _ => return format!("{} {}", token.algorithm.name(), token.seed.expose_str().unwrap()),
        };
        let seed = HEXLOWER.encode(token.seed.expose()).replace(HEX, "rfc");
        format!("{settings} {seed} {}", user.as_deref().unwrap_or("-"))
    };
    reading.records.iter().map(|record| line(&record.value)).collect()
}

fn serials(reading: &Reading<ImportedToken>) -> Vec<&str> {
    reading.records.iter().map(|record| record.value.token.serial.as_str()).collect()
}

#[track_caller]
fn assert_has(text: impl AsRef<str>, part: &str) {
    assert!(text.as_ref().contains(part), "{:?} lacks {part:?}", text.as_ref());
}

/// The lines that are skipped, each with a part of its reason. No report may hold a seed.
#[track_caller]
fn assert_skips<T>(reading: &Reading<T>, expected: &[(usize, &str)]) {
    let report = format!("{:?} {:?}", reading.skipped, reading.notes);
    assert!(!report.contains(&HEX[..16]) && !report.contains(&BASE32[..12]), "{report}");
    assert_eq!(reading.skipped.len(), expected.len(), "{report}");
    for (skipped, (line, reason)) in reading.skipped.iter().zip(expected) {
        assert_eq!(skipped.line, *line, "{report}");
        assert_has(&skipped.reason, reason);
    }
}
