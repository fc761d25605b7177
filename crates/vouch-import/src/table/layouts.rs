//! Tables of tokens that have no header, told apart by their first token.

use vouch_types::TokenSpec;

use super::header::Header;
use super::rows::{DELIMITERS, Row, rows};
use crate::{field, limits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layout {
    /// What privacyIDEA imports. The last column is LinOTP's addition.
    PrivacyIdea,
    /// The same after a line `# version: 2`.
    PrivacyIdeaWithUsers,
    /// What privacyIDEA's token janitor exports.
    Janitor,
    /// A vendor's serial and seed, and perhaps a step.
    Vendor,
}

impl Layout {
    fn fields(self) -> &'static [&'static str] {
        const PRIVACYIDEA: &[&str] = &[
            "user",
            "resolver",
            "realm",
            "serial",
            "seed",
            "type",
            "digits",
            "period-or-counter",
            "hash",
        ];
        match self {
            Self::PrivacyIdea => &PRIVACYIDEA[3..],
            Self::PrivacyIdeaWithUsers => PRIVACYIDEA,
            Self::Janitor => &["user", "serial", "seed", "type", "digits", "period"],
            Self::Vendor => &["serial", "seed", "period-or-counter"],
        }
    }

    fn of(row: &Row, delimiter: u8, has_users: bool) -> Option<Self> {
        let is_type = |column| ["hotp", "totp"].contains(&&*row.cell(column).to_lowercase());
        let is_hex = |column| {
            let seed = field::hex(row.cell(column));
            seed.is_ok_and(|seed| seed.len() >= TokenSpec::MIN_SEED_BYTES)
                || field::is_scientific(row.cell(column))
        };
        let is_seed = |column| is_hex(column) || is_base32(row.cell(column));
        let has_step = row.cell(2).starts_with(|c: char| c.is_ascii_digit());
        if has_users {
            (is_seed(4) || is_type(5)).then_some(Self::PrivacyIdeaWithUsers)
        } else if is_seed(2) && is_type(3) {
            Some(Self::Janitor)
        } else if is_type(2) || (is_hex(1) && !has_step && delimiter != b' ') {
            Some(Self::PrivacyIdea)
        } else {
            is_seed(1).then_some(Self::Vendor)
        }
    }

    /// Looks near the top for a token, under any delimiter.
    pub fn find(text: &str) -> Option<(Self, Header)> {
        let has_users = text.lines().take(limits::TITLE_ROWS).any(|line| {
            line.trim_start_matches([' ', '"']).starts_with('#') && field::fold(line) == "version2"
        });
        let start = |delimiter: u8| {
            let head = rows(text, delimiter).take(limits::TITLE_ROWS).map_while(Result::ok);
            let head: Vec<Row> = head.filter(|row| !row.is_comment()).collect();
            let layout_of = |row| Self::of(row, delimiter, has_users);
            let (first, layout) =
                head.iter().enumerate().find_map(|(index, row)| Some((index, layout_of(row)?)))?;
            // A row above that has several cells is no title: it is a bad token, to be reported,
            // or a header in unknown words, whose columns could be in any order.
            let seed = layout.fields().iter().position(|name| *name == "seed")?;
            let above = head[..first].iter().find(|row| row.filled() > seed);
            let is_header = |row: &Row| !row.cells.concat().contains(|c: char| c.is_ascii_digit());
            let line = match above {
                Some(row) if !is_header(row) => Some(row.line),
                Some(row) if row.filled() >= head[first].filled() && delimiter != b' ' => None,
                _ => Some(head[first].line),
            };
            Some(line.map(|line| (line, delimiter, layout)))
        };
        let (marks, spaces) = DELIMITERS.split_at(DELIMITERS.len() - 1);
        let earliest = |among: &[u8]| {
            let starts: Vec<_> = among.iter().filter_map(|delimiter| start(*delimiter)).collect();
            (!starts.is_empty()).then(|| starts.into_iter().flatten().min())
        };
        let (line, delimiter, layout) = earliest(marks).or_else(|| earliest(spaces))??;
        Some((layout, Header::fixed(delimiter, line, layout.fields())))
    }
}

/// Stricter than decoding, for which any long word would do.
fn is_base32(cell: &str) -> bool {
    let letters = cell.replace([' ', '-', '='], "");
    let is_whole = letters.len() >= 16 && letters.len().is_multiple_of(8);
    let is_likely = match letters.contains(|c: char| c.is_ascii_digit()) {
        true => is_whole || field::looks_like_seed(&letters),
        false => field::looks_like_seed(cell),
    };
    is_likely && field::base32(cell).is_ok()
}
