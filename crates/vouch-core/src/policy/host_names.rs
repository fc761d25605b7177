//! The `name` of a `[[host]]`: patterns as shells, Ansible and pdsh write them. A rule that missed
//! its host would leave it open, so all of those are understood.

use std::collections::BTreeSet;

use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct HostNames {
    written: String,
    patterns: Vec<(String, Vec<Part>)>,
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    /// `*`
    Anything,
    /// One character: `?`, `[a-c]`, `[!0]` or itself. `ranges` lists those that are `wanted`, or
    /// those that are not.
    Character { ranges: Vec<(char, char)>, wanted: bool },
    /// `[1-3,10]` or `[01:12]`: the first, the last, and the fewest digits.
    Number(Vec<(u32, u32, usize)>),
    /// `{web,db}`
    Word(Vec<String>),
}

impl TryFrom<String> for HostNames {
    type Error = &'static str;

    fn try_from(written: String) -> Result<Self, Self::Error> {
        if written.is_empty() || written.trim() != written {
            return Err("a name cannot be empty, or begin or end with a space");
        }
        let (lower, mut patterns) = (written.to_lowercase(), Vec::new());
        let mut rest = lower.as_str();
        while !rest.is_empty() {
            let (parts, after) = parse(rest);
            let text = rest.strip_suffix(after).unwrap_or(rest);
            patterns.extend((!parts.is_empty()).then(|| (text.to_owned(), parts)));
            rest = after.trim_start_matches(is_separator);
        }
        Ok(Self { written, patterns })
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;|".contains(c)
}

/// One pattern, and the text after it.
fn parse(mut text: &str) -> (Vec<Part>, &str) {
    let mut parts = Vec::new();
    while let Some(first) = text.chars().next().filter(|c| !is_separator(*c)) {
        let rest = &text[first.len_utf8()..];
        let (part, rest) = match (first, rest.split_once(']'), rest.split_once('}')) {
            ('*', ..) => (Part::Anything, rest),
            ('?', ..) => (Part::Character { ranges: Vec::new(), wanted: false }, rest),
            ('[', Some((inside, rest)), _) => {
                (numbers(inside).unwrap_or_else(|| class(inside)), rest)
            }
            ('{', _, Some((inside, rest))) => {
                let words = || Part::Word(inside.split(',').map(|it| it.trim().into()).collect());
                (numbers(&inside.replace("..", "-")).unwrap_or_else(words), rest)
            }
            _ => (Part::Character { ranges: vec![(first, first)], wanted: true }, rest),
        };
        parts.push(part);
        text = rest;
    }
    (parts, text)
}

/// `[123]` is a shell's class, and not a number.
fn numbers(inside: &str) -> Option<Part> {
    let range = |item: &str| {
        let (first, last) =
            item.trim().split_once(['-', ':']).unwrap_or((item.trim(), item.trim()));
        let range = (first.parse().ok()?, last.parse().ok()?, first.len());
        (range.0 <= range.1).then_some(range)
    };
    let ranges = inside.split(',').map(range).collect::<Option<_>>();
    ranges.filter(|_| inside.contains(['-', ':', ','])).map(Part::Number)
}

fn class(inside: &str) -> Part {
    let unwanted = inside.strip_prefix(['!', '^']);
    let characters: Vec<char> = unwanted.unwrap_or(inside).chars().collect();
    let (mut ranges, mut rest) = (Vec::new(), &characters[..]);
    while let [first, more @ ..] = rest {
        let last;
        (last, rest) = match more {
            ['-' | ':', last, more @ ..] => (last, more),
            _ => (first, more),
        };
        ranges.push((*first, *last));
    }
    Part::Character { ranges, wanted: unwanted.is_none() }
}

impl Part {
    fn matches(&self, text: &str) -> bool {
        match self {
            Self::Anything => true,
            Self::Character { ranges, wanted } => text.parse::<char>().is_ok_and(|c| {
                ranges.iter().any(|(first, last)| (*first..=*last).contains(&c)) == *wanted
            }),
            Self::Number(ranges) => text.parse::<u32>().is_ok_and(|number| {
                ranges.iter().any(|(first, last, digits)| {
                    (*first..=*last).contains(&number) && text == format!("{number:0digits$}")
                })
            }),
            Self::Word(words) => words.iter().any(|word| word == text),
        }
    }

    fn fits_a_host_name(&self) -> bool {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        match self {
            Self::Word(words) => words.iter().all(|word| word.chars().all(is_allowed)),
            Self::Character { .. } => {
                (' '..='~').any(|c| is_allowed(c) && self.matches(&c.to_string()))
            }
            Self::Anything | Self::Number(_) => true,
        }
    }
}

fn matches(parts: &[Part], host: &str) -> bool {
    // Where in the name the parts so far can end.
    let ends = parts.iter().fold(BTreeSet::from([0]), |starts, part| {
        let fits = |start: usize, end| host.get(start..end).is_some_and(|text| part.matches(text));
        (0..=host.len()).filter(|end| starts.iter().any(|start| fits(*start, *end))).collect()
    });
    ends.contains(&host.len())
}

impl HostNames {
    pub fn as_str(&self) -> &str {
        &self.written
    }

    pub fn name(&self, host: &str) -> bool {
        self.patterns.iter().any(|(_, parts)| matches(parts, &host.to_lowercase()))
    }

    /// For restrictions: `db1` and `db1.example.org` are one host, whichever of them the policy has.
    pub fn may_mean(&self, host: &str) -> bool {
        let host = host.to_lowercase();
        let is_dot =
            |part: &Part| *part == Part::Character { ranges: vec![('.', '.')], wanted: true };
        self.patterns.iter().any(|(_, parts)| {
            let short = parts.split(is_dot).next().filter(|short| *short != [Part::Anything]);
            let whole = parts.split_last().filter(|(last, _)| is_dot(last)).map(|(_, rest)| rest);
            matches(whole.unwrap_or(parts), &host)
                || host.split_once('.').is_some_and(|(bare, _)| matches(parts, bare))
                || !host.contains('.') && short.is_some_and(|short| matches(short, &host))
        })
    }

    /// The patterns that no host name can match.
    pub fn hopeless(&self) -> Vec<&str> {
        let patterns = self.patterns.iter();
        let hopeless = patterns.filter(|(_, parts)| !parts.iter().all(Part::fits_a_host_name));
        let nothing = self.patterns.is_empty().then_some(self.as_str());
        hopeless.map(|(text, _)| text.as_str()).chain(nothing).collect()
    }
}
