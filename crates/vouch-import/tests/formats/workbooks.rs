//! `.xlsx` files. One that a spreadsheet program wrote is in `tests/e2e/import`.

use std::io::{Cursor, Write};

use vouch_import::read_people;
use zip::write::SimpleFileOptions;

use super::people::people;
use super::*;

/// Each sheet is its name and its rows. A cell is text, or a number after `=`, or a date after `@`.
fn workbook(sheets: &[(&str, &[&[&str]])], padding: usize) -> Vec<u8> {
    let cell = |cell: &&str| match cell.split_at_checked(1) {
        Some(("=", number)) => format!("<c><v>{number}</v></c>"),
        Some(("@", days)) => format!("<c s='1'><v>{days}</v></c>"),
        _ => format!("<c t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |row: &&[&str]| format!("<row>{}</row>", String::from_iter(row.iter().map(cell)));
    let (mut names, mut links, mut parts) = (String::new(), String::new(), Vec::new());
    for (n, (name, rows)) in sheets.iter().enumerate() {
        names += &format!("<sheet name='{name}' sheetId='{n}' r:id='r{n}'/>");
        links += &format!(
            "<Relationship Id='r{n}' Type='{OFFICE}/worksheet' Target='worksheets/{n}.xml'/>"
        );
        let rows = String::from_iter(rows.iter().map(row)) + &" ".repeat(padding);
        parts.push((
            format!("xl/worksheets/{n}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root =
        format!("<Relationship Id='r' Type='{OFFICE}/officeDocument' Target='xl/workbook.xml'/>");
    let styles =
        "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='14'/></cellXfs></styleSheet>";
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{OFFICE}'><sheets>{names}</sheets></workbook>"),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml".into(), styles.into()),
    ]);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const STAFF: &[&[&str]] = &[
    &["Staff, March"],
    &[],
    &["", "Login", "Name", "Employee #", "Manager"],
    &["", "zoe", "Roy, \"Zoë\"", "=17"],
    &["", "al", "Al\nCox", "=18", "=17"],
];

#[test]
fn a_sheet_reads_like_its_csv() {
    let reading =
        read_people(&workbook(&[("Read me", &[&["Hello"]]), ("Staff", STAFF)], 0), &options());
    let reading = reading.unwrap();
    assert_eq!(people(&reading), ["zoe|Roy, \"Zoë\"|||", "al|Al Cox|||zoe"]);
    assert_eq!(reading.records[1].line, 5);
    assert_has(reading.notes.concat(), "only \"Staff\" was read");
}

#[test]
fn between_two_lists_it_takes_a_flag() {
    let file = workbook(&[("North", STAFF), ("South", &[&["login"], &["bo"]])], 0);
    let with = |sheet: Option<&str>| {
        let options = Options { sheet: sheet.map(Into::into), ..options() };
        read_people(&file, &options)
            .map(|it| people(&it).concat())
            .unwrap_or_else(|it| it.to_string())
    };
    assert_has(with(None), "choose with --sheet");
    assert_eq!(with(Some("south")), "bo||||");
    assert_has(with(Some("East")), "one of \"North\" and \"South\"");
}

#[test]
fn numbers_and_dates_keep_their_meaning_or_are_refused() {
    let rows: &[&[&str]] = &[
        &["serial", "seed", "period", "expires"],
        &["=2600219900011", HEX, "=60", "@47873"],
        &["=2600219900011123456", HEX],
    ];
    let reading = read(workbook(&[("Tokens", rows)], 0));
    assert_eq!(
        (serials(&reading), tokens(&reading)),
        (vec!["2600219900011"], vec!["totp sha1 6 60s rfc -".into()])
    );
    assert_eq!(reading.records[0].value.token.not_after, "2031-01-25T23:59:59Z".parse().ok());
    assert_skips(&reading, &[(3, "digits are lost")]);
}

#[test]
fn one_that_unpacks_past_the_limit_or_is_cut_off_is_refused() {
    let bomb = workbook(&[("Staff", STAFF)], vouch_import::limits::GROWING_BYTES);
    assert_has(refusal(bomb), "unpacked, may have at most 64 MiB");
    let whole = workbook(&[("Staff", STAFF)], 0);
    assert_has(refusal(&whole[..whole.len() / 2]), "damaged");
}
