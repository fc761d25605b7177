//! What several targets check: that imported tokens are usable, that messages are safe to
//! print, and that frames survive being sent on.
#![cfg(feature = "libfuzzer")]

use libfuzzer_sys::Corpus;
use vouch_import::{Format, Options, Reading};
use vouch_proto::frame::{self, Message};
use vouch_types::{Algorithm, Secret, Time, text};

/// The files under `seeds/` are locked with these.
pub fn options() -> Options {
    Options {
        now: Time::from_seconds(1_800_000_000),
        key: Some(Secret::new(*b"0123456789abcdef")),
        passphrase: Some(Secret::new("sesame")),
        ..Options::default()
    }
}

/// Every token must be usable, and every message safe to print. A file that has turned into
/// another format is left to that format's target.
pub fn tokens(file: &[u8], format: Format) -> Corpus {
    // Nearly any garbage passes for a table, and tables are by far the slowest to try.
    if format != Format::Csv && Format::of(&String::from_utf8_lossy(file)) == Ok(Format::Csv) {
        return Corpus::Reject;
    }
    let Some(reading) = printable(vouch_import::read_tokens(file, &options(), &mut |_, _| {}))
    else {
        return Corpus::Keep;
    };
    for record in &reading.records {
        let token = &record.value.token;
        assert_eq!(token.check(), Ok(()));
        record.value.user.iter().chain(&token.description).for_each(|text| assert_plain(text));
        if let Algorithm::Securid { digits, .. } = token.algorithm {
            let code = vouch_securid::tokencode(token.seed.expose(), options().now.seconds());
            assert_eq!(code.map(|code| code.len()), Some(digits.into()));
        }
    }
    if reading.format == format { Corpus::Keep } else { Corpus::Reject }
}

/// Checks the messages, and gives the reading if there is one.
pub fn printable<T>(result: Result<Reading<T>, vouch_import::Error>) -> Option<Reading<T>> {
    let reading = result.inspect_err(|error| assert_plain(&error.to_string())).ok()?;
    assert!(reading.records.is_sorted_by_key(|record| record.line));
    for skipped in &reading.skipped {
        assert!(skipped.line > 0 && !skipped.reason.is_empty());
        skipped.name.iter().chain([&skipped.reason]).for_each(|text| assert_plain(text));
    }
    reading.notes.iter().for_each(|note| assert_plain(note));
    Some(reading)
}

pub fn assert_plain(message: &str) {
    assert!(!message.contains(text::is_unsafe), "{message:?}");
}

/// Reads a frame's body as the other side would. What is understood must encode to a frame that
/// is understood again.
pub fn frame<M: Message>(body: &[u8]) -> Option<M> {
    let message = M::from_body(body).inspect_err(|error| assert_plain(&error.to_string())).ok()?;
    // Defaults that are spelled out can take a message over the limit.
    if let Ok(sent) = frame::encode(&message) {
        let (header, sent_body) = sent.split_first_chunk().expect("a frame has a header");
        assert_eq!(frame::body_length(*header, M::LIMIT).ok(), Some(sent_body.len()));
        M::from_body(sent_body).expect("our own frame is understood");
    }
    Some(message)
}
