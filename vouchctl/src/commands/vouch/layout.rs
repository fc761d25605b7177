//! What the helper sees while a vouchcode lives, fitted to the terminal.

use std::time::Duration;

use unicode_width::UnicodeWidthStr;
use vouch_proto::reply::Vouchcode;
use vouch_types::{Purpose, text};

use super::font;

const MARGIN: &str = "  ";
const WIDEST_TEXT: usize = 76;
/// Room for `November`, the longest spoken word, and a space.
const CELL: usize = 9;
const GROUP_GAP: &str = "   ";

/// The page, in at most `rows` rows. A small terminal loses the large letters, and then the notes.
pub fn page(
    code: &Vouchcode,
    notes: &[String],
    left: Duration,
    columns: usize,
    rows: usize,
) -> Vec<String> {
    let room = columns.saturating_sub(MARGIN.len() + 1);
    let wrapped = |text: &str| wrap(text, room.min(WIDEST_TEXT));
    let purpose = match code.purpose {
        Purpose::Token => "",
        Purpose::Practice => ", for practice",
        Purpose::Pin => ", for a new PIN",
        Purpose::Replacement => ", for a replacement token",
    };
    let heading =
        wrapped(&format!("Read this vouchcode aloud to {}{purpose}. Never send it.", code.asker));
    let plain = wrapped(&format!("{}  ({})", code.vouchcode, code.spoken.join(" ")));
    let notes: Vec<String> = notes.iter().flat_map(|note| wrapped(note)).collect();
    let clock = wrapped(&format!("Waiting for {}. {}", code.asker, countdown(left)));

    let roomy = large(code, room).map(|large| {
        let code = wrapped(&code.vouchcode);
        spaced(&[&heading, &large, &code, &notes, &clock])
    });
    let pages = [roomy, Some(spaced(&[&heading, &plain, &notes, &clock]))];
    let page = pages.into_iter().flatten().find(|page| page.len() <= rows);
    let page = page.unwrap_or_else(|| [plain, clock, notes].concat());
    page.iter().take(rows).map(|row| format!("{MARGIN}{row}").trim_end().to_owned()).collect()
}

/// For a terminal that cannot move its cursor.
pub fn one_line(code: &Vouchcode, left: Duration) -> String {
    text::clean(&format!("Vouchcode {}  {}", code.vouchcode, countdown(left)), usize::MAX)
}

fn countdown(left: Duration) -> String {
    let seconds = left.as_millis().div_ceil(1000);
    format!("Expires in {}:{:02}. Ctrl-C withdraws it.", seconds / 60, seconds % 60)
}

/// The blocks, each after an empty row.
fn spaced(blocks: &[&[String]]) -> Vec<String> {
    let blocks = blocks.iter().filter(|block| !block.is_empty());
    blocks.flat_map(|block| [&[String::new()], *block].concat()).collect()
}

/// The code in large letters, each above its spoken word, with as many groups abreast as fit.
fn large(code: &Vouchcode, room: usize) -> Option<Vec<String>> {
    let mut words = code.spoken.iter();
    let mut rows: Vec<String> = Vec::new();
    for group in code.vouchcode.split('-') {
        let mut block = vec![String::new(); font::ROWS + 1];
        for symbol in group.chars() {
            let cell = font::glyph(symbol)?.into_iter().chain([text::clean(words.next()?, CELL)]);
            block.iter_mut().zip(cell).for_each(|(row, part)| *row += &format!("{part:^CELL$}"));
        }
        let width = block[0].width();
        match rows.last().map(|row| row.width() + GROUP_GAP.len() + width) {
            _ if width > room => return None,
            Some(abreast) if abreast <= room => {
                let last = rows.iter_mut().rev().zip(block.iter().rev());
                last.for_each(|(row, part)| *row += &format!("{GROUP_GAP}{part}"));
            }
            Some(_) => rows.extend([String::new()].into_iter().chain(block)),
            None => rows = block,
        }
    }
    Some(rows)
}

pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text::clean_lines(text).split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= width => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page_of(columns: usize, rows: usize) -> Vec<String> {
        let code = Vouchcode {
            asker: "alice".parse().unwrap(),
            vouchcode: "7KQ2-N9XD".into(),
            expires_at: Default::default(),
            purpose: Purpose::Token,
            spoken: "seven Kilo Quebec two November nine X-ray Delta"
                .split(' ')
                .map(Into::into)
                .collect(),
            helpers_needed: 1,
            asked_lately: 0,
            notes: Vec::new(),
            briefing: Default::default(),
        };
        let notes = ["Never type your PIN on \u{1b}[2J someone else's machine.".to_owned()];
        page(&code, &notes, Duration::from_millis(124_500), columns, rows)
    }

    #[test]
    fn an_ordinary_terminal_has_the_whole_code_large_above_its_words() {
        let page = page_of(80, 24);
        let words = page.iter().position(|row| row.contains("seven")).unwrap();
        assert!(page[words].ends_with("Delta") && page[words - 2].contains('█'), "{page:#?}");
        assert!(page.last().unwrap().contains("2:05"));
    }

    #[test]
    fn every_terminal_has_the_code_and_nothing_spills_over() {
        for columns in 20..100 {
            for rows in 1..30 {
                let page = page_of(columns, rows);
                assert!(page.len() <= rows && page.iter().all(|row| row.width() < columns));
                assert!(page.concat().contains("7KQ2-N9XD") && !page.concat().contains('\u{1b}'));
            }
        }
    }
}
