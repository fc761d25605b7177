//! XML as a root and a stream of small trees, so that memory follows the record, not the file.
//!
//! Names match whatever their prefix and case: vendors choose their own prefixes, and privacyIDEA
//! exports in lower case. A DOCTYPE is refused, so there are no entities to expand or fetch.

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::decode::LineCounter;
use crate::{Error, limits};

#[derive(Clone, Default)]
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element>,
    pub line: usize,
}

impl Element {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    /// The first element at a path such as `Data/Secret`.
    pub fn find(&self, path: &str) -> Option<&Self> {
        path.split('/').try_fold(self, |at, name| at.children.iter().find(|child| child.is(name)))
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// Empty if there is no such element.
    pub fn text_at(&self, path: &str) -> &str {
        self.find(path).map_or("", Self::text)
    }

    /// The first of these attributes that is there, or an empty string.
    pub fn attribute(&self, names: &[&str]) -> &str {
        let value = |name: &&str| self.attributes.iter().find(|a| a.0.eq_ignore_ascii_case(name));
        names.iter().find_map(value).map_or("", |(_, value)| value.trim())
    }
}

pub struct Document<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    lines: LineCounter<'a>,
    root: Element,
    closed: bool,
}

/// A child of the root, and the text that it was read from.
pub struct Child<'a> {
    pub element: Element,
    pub source: &'a str,
}

impl<'a> Document<'a> {
    /// Reads as far as the root's start tag.
    pub fn open(text: &'a str) -> Result<Self, Error> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let lines = LineCounter::new(text);
        let mut document = Self { text, reader, lines, root: Element::default(), closed: false };
        loop {
            match document.event()? {
                (Event::Start(tag), line) => {
                    document.root = element(&tag, line)?;
                    return Ok(document);
                }
                (Event::Eof, line) => return Err(cut_short(line)),
                _ => {}
            }
        }
    }

    /// Its name and attributes, without children.
    pub fn root(&self) -> &Element {
        &self.root
    }

    /// `None` only once the whole file has proved well formed.
    pub fn next_child(&mut self) -> Result<Option<Child<'a>>, Error> {
        let mut open: Vec<Element> = Vec::new();
        let mut start = self.offset();
        loop {
            if open.is_empty() {
                start = self.offset();
            } else if self.offset() - start > limits::RECORD_BYTES {
                return Err(Error::record_too_long(open[0].line));
            }
            let (event, line) = self.event()?;
            match event {
                Event::Start(_) if self.closed => {
                    return Err(Error::damaged(
                        line,
                        "a second document follows; import each alone",
                    ));
                }
                Event::Start(_) if open.len() + 1 >= limits::XML_DEPTH => {
                    let limit = limits::XML_DEPTH;
                    return Err(Error::damaged(line, format!("elements nest over {limit} deep")));
                }
                Event::Start(tag) => open.push(element(&tag, line)?),
                Event::End(_) => match (open.pop(), open.last_mut()) {
                    (Some(element), Some(parent)) => parent.children.push(element),
                    (Some(element), None) => {
                        let source = self.text.get(start..self.offset()).unwrap_or_default();
                        return Ok(Some(Child { element, source }));
                    }
                    (None, _) => self.closed = true,
                },
                Event::Eof if self.closed => return Ok(None),
                Event::Eof => return Err(cut_short(line)),
                content => {
                    if let Some(element) = open.last_mut() {
                        append(&mut element.text, &content).ok_or_else(|| bad_entity(line))?;
                    }
                }
            }
        }
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    fn event(&mut self) -> Result<(Event<'a>, usize), Error> {
        let line = self.lines.line_at(self.offset());
        match self.reader.read_event() {
            Ok(Event::DocType(_)) => Err(Error::damaged(
                line,
                "a DOCTYPE is refused, since its entities could pull in other files",
            )),
            Ok(Event::Start(tag)) if tag.len() > limits::RECORD_BYTES => {
                Err(Error::record_too_long(line))
            }
            Ok(event) => Ok((event, line)),
            // The parser's own message can quote the file.
            Err(_) => Err(Error::damaged(line, "the XML is damaged or cut short")),
        }
    }
}

fn cut_short(line: usize) -> Error {
    Error::damaged(line, "the XML is cut short")
}

fn bad_entity(line: usize) -> Error {
    Error::damaged(line, "the XML has an unknown entity or a damaged attribute")
}

fn element(tag: &BytesStart, line: usize) -> Result<Element, Error> {
    let mut attributes = Vec::new();
    // The check for repeated attributes takes quadratic time.
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|_| bad_entity(line))?;
        let value =
            attribute.normalized_value(XmlVersion::default()).map_err(|_| bad_entity(line))?;
        attributes.push((attribute.key.local_name().into_inner().to_owned(), value.into_owned()));
    }
    let name = tag.local_name().into_inner().to_owned();
    Ok(Element { name, attributes, line, ..Element::default() })
}

fn append(text: &mut String, content: &Event) -> Option<()> {
    match content {
        Event::Text(part) if text.is_empty() => text.push_str(part.trim_start()),
        Event::Text(part) => text.push_str(part),
        Event::CData(part) => text.push_str(part),
        Event::GeneralRef(entity) => match entity.resolve_char_ref().ok()? {
            Some(character) => text.push(character),
            None => text.push_str(resolve_predefined_entity(entity)?),
        },
        _ => {}
    }
    Some(())
}
