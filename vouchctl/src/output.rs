//! Results on standard output and messages on standard error. Whatever passes through here
//! reaches a terminal as text, and a closed pipe is an error rather than a panic.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use vouch_types::text;

use crate::{Error, Result};

/// A message for the person, of one or more lines.
pub fn say(message: impl Display) {
    draw(&(text::clean_lines(&message.to_string()) + "\n"));
}

/// Writes to standard error unchanged. If that fails, there is nowhere left to complain.
pub(crate) fn draw(raw: &str) {
    let _ = io::stderr().write_all(raw.as_bytes());
}

/// A result, of one or more lines.
pub fn print(result: impl Display) -> Result {
    let mut out = Out::default();
    out.line(text::clean_lines(&result.to_string()))?;
    out.flush()
}

/// A result, as one line of JSON.
pub fn json(value: &impl Serialize) -> Result {
    let mut out = Out::default();
    out.json_line(value)?;
    out.flush()
}

/// Buffered standard output, for results that stream. End with [`Out::flush`].
pub struct Out(BufWriter<StdoutLock<'static>>);

impl Default for Out {
    fn default() -> Self {
        Self(BufWriter::with_capacity(64 * 1024, io::stdout().lock()))
    }
}

impl Out {
    /// Writes `text` unchanged: the caller has cleaned or quoted what came from outside.
    pub fn raw(&mut self, text: impl Display) -> Result {
        write!(self.0, "{text}").map_err(Error::writing)
    }

    /// Like [`Out::raw`], with a line break.
    pub fn line(&mut self, text: impl Display) -> Result {
        self.raw(format_args!("{text}\n"))
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result {
        let mut serializer = Serializer::with_formatter(&mut self.0, SafeStrings);
        value.serialize(&mut serializer).map_err(|error| Error::writing(error.into()))
    }

    pub fn json_line(&mut self, value: &impl Serialize) -> Result {
        self.json(value)?;
        self.raw('\n')
    }

    pub fn flush(&mut self) -> Result {
        self.0.flush().map_err(Error::writing)
    }
}

/// JSON must escape only the ASCII controls, but terminals act on others too.
struct SafeStrings;

impl Formatter for SafeStrings {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        mut fragment: &str,
    ) -> io::Result<()> {
        while let Some((at, c)) = fragment.char_indices().find(|(_, c)| text::is_unsafe(*c)) {
            writer.write_all(&fragment.as_bytes()[..at])?;
            for unit in c.encode_utf16(&mut [0; 2]) {
                write!(writer, "\\u{unit:04x}")?;
            }
            fragment = &fragment[at + c.len_utf8()..];
        }
        writer.write_all(fragment.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_escapes_what_a_terminal_would_act_on_and_reads_back_the_same() {
        let hostile = "é\u{1b}[2J\u{9b}2J\u{202e}!";
        let mut json = Vec::new();
        hostile.serialize(&mut Serializer::with_formatter(&mut json, SafeStrings)).unwrap();
        assert_eq!(json, "\"é\\u001b[2J\\u009b2J\\u202e!\"".as_bytes());
        assert_eq!(serde_json::from_slice::<String>(&json).unwrap(), hostile);
    }
}
