//! LDIF, as `ldapsearch` writes it: a table with a row for each entry and a column for each attribute.

use std::collections::HashMap;

use super::rows::{Row, composed};
use crate::{Error, field, limits};

/// Attributes whose every value counts. Of the others, the first does.
const LISTS: [&str; 5] = ["objectclass", "ou", "department", "departmentnumber", "memberof"];

pub fn is_ldif(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', ' ']));
    let first = lines.find(|line| !line.starts_with("version:"));
    first.is_some_and(|line| line.starts_with("dn:") || line.starts_with("search:"))
}

pub struct Ldif<'a> {
    text: &'a str,
    /// Each attribute's column, by its name in lower case.
    columns: HashMap<String, usize>,
    names: Vec<String>,
}

struct Entry {
    line: usize,
    attributes: Vec<(String, String)>,
    unended: bool,
}

impl<'a> Ldif<'a> {
    /// Refuses a search that did not run to its end: it would look as if the rest had left.
    pub fn open(text: &'a str) -> Result<Self, Error> {
        let mut ldif = Self { text, columns: HashMap::new(), names: Vec::new() };
        let mut awaits_result = false;
        for entry in entries(text) {
            let Entry { line, attributes, .. } = entry?;
            awaits_result = attributes[0].0 != "search" && text.starts_with("# extended LDIF");
            for (name, value) in &attributes {
                if attributes[0].0 == "search" && name == "result" && !value.starts_with("0 ") {
                    let what = "the search failed or stopped at a limit; run it again, with \
                                -E pr=500/noprompt to get every page";
                    return Err(Error::damaged(line, what));
                }
                if attributes[0].0 == "dn" && !ldif.columns.contains_key(&name.to_lowercase()) {
                    if ldif.names.len() == limits::COLUMNS {
                        let what = format!("there are over {} attributes", limits::COLUMNS);
                        return Err(Error::damaged(line, what));
                    }
                    ldif.columns.insert(name.to_lowercase(), ldif.names.len());
                    ldif.names.push(name.clone());
                }
            }
        }
        if awaits_result {
            return Err(Error::unreadable("the search has no result line, so the file is cut off"));
        }
        Ok(ldif)
    }

    pub fn header(&self) -> Row {
        Row::new(1, self.names.clone())
    }

    pub fn rows(&self) -> impl Iterator<Item = Result<Row, Error>> {
        let is_named = |entry: &Entry| entry.attributes[0].0 == "dn";
        let named = entries(self.text).filter(move |entry| entry.as_ref().map_or(true, is_named));
        named.map(|entry| entry.map(|entry| self.row(entry)))
    }

    fn row(&self, entry: Entry) -> Row {
        let mut cells = vec![String::new(); self.names.len()];
        let dn = entry.attributes[0].1.clone();
        for (name, value) in entry.attributes {
            let name = name.to_lowercase();
            match &mut cells[self.columns[&name]] {
                cell if cell.is_empty() => *cell = value,
                cell if LISTS.contains(&&*name) => cell.extend([";", &value]),
                // Of several logins, the one that names the entry is its own.
                cell if name == "uid" && dn.starts_with(&format!("uid={value},")) => *cell = value,
                _ => {}
            }
        }
        Row { cut_off: entry.unended, ..Row::new(entry.line, cells) }
    }
}

/// Each has at least one attribute.
fn entries(text: &str) -> impl Iterator<Item = Result<Entry, Error>> {
    let mut lines = text.lines().zip(1..).peekable();
    std::iter::from_fn(move || {
        let (mut entry, mut bytes) = (Entry { line: 0, attributes: Vec::new(), unended: false }, 0);
        while let Some((first, number)) = lines.next() {
            let mut line = first.to_owned();
            let goes_on = |(more, _): &(&str, usize)| more.starts_with(' ') && !first.is_empty();
            while let Some((more, _)) = lines.next_if(goes_on) {
                line += &more[1..];
            }
            if line.trim().is_empty() && !entry.attributes.is_empty() {
                return Some(Ok(entry));
            }
            if line.trim().is_empty() || line.starts_with('#') || line.starts_with("version:") {
                continue;
            }
            if entry.attributes.is_empty() {
                entry.line = number;
            }
            bytes += line.len();
            if bytes > limits::RECORD_BYTES {
                return Some(Err(Error::record_too_long(entry.line)));
            }
            match attribute(&line) {
                Some((name, _)) if name == "dn" && !entry.attributes.is_empty() => {
                    return Some(Err(Error::damaged(number, "no blank line ends the entry above")));
                }
                Some(attribute) => entry.attributes.push(attribute),
                None => return Some(Err(Error::damaged(number, "this line is not LDIF"))),
            }
        }
        entry.unended = !text.ends_with('\n');
        (!entry.attributes.is_empty()).then_some(Ok(entry))
    })
}

/// A value that is no text, such as a photograph, is left empty.
fn attribute(line: &str) -> Option<(String, String)> {
    let (name, value) = line.split_once(':')?;
    let value = match value.split_at_checked(1) {
        Some((":", encoded)) => composed(field::base64(encoded)?.expose_str().unwrap_or("").trim()),
        Some(("<", _)) => String::new(),
        _ => composed(value.trim()),
    };
    Some((name.to_owned(), value))
}
