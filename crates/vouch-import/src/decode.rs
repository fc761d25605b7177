//! Bytes to text, in the one place where every file passes.

use std::borrow::Cow;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use vouch_types::Secret;

use crate::{Error, field, limits};

/// A character encoding, named as on the web: `windows-1250`, `macintosh`, `shift_jis`.
#[derive(Clone, Copy, Debug)]
pub struct Charset(&'static Encoding);

impl FromStr for Charset {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Self, Self::Err> {
        let found = Encoding::for_label_no_replacement(label.as_bytes());
        found.map(Self).ok_or("expected an encoding such as windows-1250, macintosh or shift_jis")
    }
}

pub struct Decoded<'a> {
    /// Its lines end in LF or CRLF.
    pub text: Cow<'a, str>,
    pub note: Option<String>,
}

const NOT_TEXT: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "this is an archive; unpack it first"),
    (b"\xd0\xcf\x11\xe0", "this is an old workbook, or has a password; save it as CSV or .xlsx"),
    (b"\x1f\x8b", "this file is compressed; unpack it first"),
    (b"%PDF-", "this is a PDF; ask for the list as CSV"),
    (b"-----BEGIN PGP", "this file is encrypted with GnuPG; decrypt it first"),
    (b"\xff\xfe\0\0", "this file is UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "this file is UTF-32; save it as UTF-8"),
];

pub fn text(file: &[u8], charset: Option<Charset>) -> Result<Decoded<'_>, Error> {
    if file.len() > limits::FILE_BYTES {
        return Err(Error::file_too_large());
    }
    if let Some((_, why)) = NOT_TEXT.iter().find(|(magic, _)| file.starts_with(magic)) {
        return Err(Error::unreadable(*why));
    }
    let (known, mark) = match Encoding::for_bom(file) {
        Some((encoding, mark)) => (Some(encoding), mark),
        None => (charset.map(|charset| charset.0).or_else(|| unmarked(file)), 0),
    };
    if let Some(line) = known.is_none().then(|| stray_byte_in_utf8(file)).flatten() {
        let what = "the file is UTF-8 but for a stray byte here; mend it, or give --encoding";
        return Err(Error::damaged(line, what));
    }
    let encoding = known.unwrap_or(WINDOWS_1252);
    if encoding != UTF_8 && file.len() > limits::GROWING_BYTES {
        return Err(Error::grows_too_large("a file that is not UTF-8"));
    }
    let invalid = || format!("the file is not valid {}; it may be cut short", encoding.name());
    let mut text = encoding
        .decode_without_bom_handling_and_without_replacement(&file[mark..])
        .ok_or_else(|| Error::unreadable(invalid()))?;
    if text.contains('\0') {
        return Err(Error::unreadable("this is not a text file, or it is damaged"));
    }
    // Joining files leaves their byte-order marks inside, and DOS ends a file with Ctrl-Z.
    if text.match_indices('\r').any(|(at, _)| !text[at + 1..].starts_with('\n'))
        || text.contains('\u{feff}')
        || text.trim_end().ends_with('\u{1a}')
    {
        text = tidied(&text).into();
    }
    let note = "the file is not Unicode and was read as Windows-1252; if accented letters look \
                wrong, name its encoding with --encoding";
    Ok(Decoded { text, note: known.is_none().then(|| note.to_owned()) })
}

/// In one copy, since the text may be large.
fn tidied(text: &str) -> String {
    let mut tidy = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if characters.peek() != Some(&'\n') => tidy.push('\n'),
            '\r' | '\u{feff}' | '\u{1a}' => {}
            _ => tidy.push(character),
        }
    }
    tidy
}

/// The encoding of a file with no byte-order mark, if it shows.
fn unmarked(file: &[u8]) -> Option<&'static Encoding> {
    let head = &file[..file.len().min(512)];
    let mostly_zero = |from| {
        head.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count() > head.len() / 4
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ if std::str::from_utf8(file).is_ok() => Some(UTF_8),
        _ => declared_in_xml(head),
    }
}

/// The line of the first bad byte, in a file whose other accents are UTF-8. Read in a code page,
/// all those would be garbled.
fn stray_byte_in_utf8(file: &[u8]) -> Option<usize> {
    let (mut good, mut bad) = (0, 0);
    for chunk in file.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    let before = file.utf8_chunks().next()?.valid();
    (good >= bad).then(|| before.matches('\n').count() + 1)
}

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // An editor that saves in a code page leaves a declaration of Unicode as it was.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// The lines that hold something, trimmed and numbered from 1. Comments start with `#`.
pub fn lines(text: &str) -> impl Iterator<Item = Result<(usize, &str), Error>> {
    text.lines().zip(1..).filter_map(|(line, number)| {
        if line.len() > limits::RECORD_BYTES {
            return Some(Err(Error::record_too_long(number)));
        }
        let line = line.trim();
        (!line.is_empty() && !line.starts_with('#')).then_some(Ok((number, line)))
    })
}

/// Turns rising byte offsets into line numbers, in one pass over the text.
pub struct LineCounter<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), offset: 0, line: 1 }
    }

    pub fn line_at(&mut self, offset: usize) -> usize {
        let offset = offset.clamp(self.offset, self.text.len());
        self.line += self.text[self.offset..offset].iter().filter(|byte| **byte == b'\n').count();
        self.offset = offset;
        self.line
    }
}

/// The first line of the file, in UTF-8. Spaces in it are part of the passphrase.
pub fn passphrase_from_file(file: &[u8]) -> Result<Secret, Error> {
    let decoded = text(file, None)?;
    let line = decoded.text.lines().next().filter(|line| !line.is_empty());
    line.map(Secret::new).ok_or_else(|| Error::unreadable("the passphrase is empty"))
}

/// An AES key in hex, in base 64, or as its own bytes.
pub fn key_from_file(file: &[u8]) -> Result<Secret, Error> {
    let fits = |key: &Secret| [16, 24, 32].contains(&key.len());
    let written = text(file, None).map(|decoded| decoded.text).unwrap_or_default();
    [field::hex(&written).ok(), field::base64(&written), Some(Secret::new(file))]
        .into_iter()
        .flatten()
        .find(fits)
        .ok_or_else(|| Error::unreadable("a key is 16, 24 or 32 bytes: in hex, in base 64 or raw"))
}
