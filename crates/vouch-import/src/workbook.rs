//! An `.xlsx` workbook. Its sheets become CSV, a line for each row, and are read as that.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use vouch_types::text;

use crate::{Error, Options, Reading, limits};

/// A spreadsheet keeps 15 digits of a number.
const EXACT_BELOW: f64 = 1e15;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn is_one(file: &[u8]) -> bool {
    file.starts_with(b"PK\x03\x04")
}

fn damaged<E>(_: E) -> Error {
    Error::unreadable("this is not an .xlsx workbook, or is damaged; save it as CSV, or unpack it")
}

/// Reads the one sheet that `read_table` makes sense of.
pub fn read<T>(
    file: &[u8],
    options: &Options,
    read_table: fn(&str, &Options) -> Result<Reading<T>, Error>,
) -> Result<Reading<T>, Error> {
    check_size(file)?;
    let mut book = Xlsx::new(Cursor::new(file)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets: Vec<_> = sheets.cloned().collect();
    let quoted = |name: &str| format!("\"{}\"", text::clean(name, 40));
    let (mut found, mut first_error, mut room) = (None, None, limits::GROWING_BYTES);
    for sheet in &sheets {
        let is_wanted = match &options.sheet {
            Some(name) => name.to_lowercase() == sheet.name.to_lowercase(),
            None => sheet.visible == SheetVisible::Visible,
        };
        if !is_wanted {
            continue;
        }
        match (read_table(&as_csv(&mut book, &sheet.name, &mut room)?, options), &found) {
            (Ok(reading), None) => found = Some((quoted(&sheet.name), reading)),
            (Ok(_), Some((first, _))) => {
                let second = quoted(&sheet.name);
                let why = format!("both {first} and {second} hold a list; choose with --sheet");
                return Err(Error::unreadable(why));
            }
            // A sheet with a list that is damaged must not be passed over.
            (Err(error @ Error::Damaged { .. }), _) => return Err(error),
            (Err(error), _) => drop(first_error.get_or_insert(error)),
        }
    }
    let names = || text::list(sheets.iter().take(20).map(|sheet| quoted(&sheet.name)));
    let no_sheet = || Error::unreadable(format!("--sheet must name one of {}", names()));
    let (name, mut reading) = found.ok_or_else(|| first_error.unwrap_or_else(no_sheet))?;
    if sheets.len() > 1 {
        reading.note(&format!("of the sheets {}, only {name} was read", names()));
    }
    Ok(reading)
}

/// Unpacks every part into nothing, since the sizes that an archive states may be false.
fn check_size(file: &[u8]) -> Result<(), Error> {
    let too_large = || Error::grows_too_large("a workbook, unpacked,");
    if file.len() > limits::GROWING_BYTES {
        return Err(too_large());
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(file)).map_err(damaged)?;
    let mut room = limits::GROWING_BYTES as u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let (size, is_styles) = (part.size(), part.name_raw().ends_with(b"styles.xml"));
        room = room.checked_sub(size).ok_or_else(too_large)?;
        if is_styles && size > limits::STYLES_BYTES as u64 {
            return Err(Error::unreadable("the workbook has too many formats; save it as CSV"));
        }
        if io::copy(&mut part.take(size + 1), &mut io::sink()).map_err(damaged)? != size {
            return Err(damaged(()));
        }
    }
    Ok(())
}

/// Takes its length from `room`: a cell that names a shared text costs the file only a number.
fn as_csv(book: &mut Book<'_>, sheet: &str, room: &mut usize) -> Result<String, Error> {
    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut csv, mut last) = (String::new(), None);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (place, value) = (cell.get_position(), as_text(cell.get_value()));
        if value.is_empty() {
            continue;
        }
        if last >= Some(place) {
            return Err(damaged(()));
        }
        let (row, column) = last.replace(place).unwrap_or_default();
        let lines = (place.0 - row) as usize;
        let commas = (if lines == 0 { place.1 - column } else { place.1 }) as usize;
        let value = format!("\"{}\"", value.replace('"', "\"\"").replace(['\r', '\n'], " "));
        *room = (room.checked_sub(lines + commas + value.len()))
            .ok_or_else(|| Error::grows_too_large("a workbook, unpacked,"))?;
        csv.extend(["\n".repeat(lines), ",".repeat(commas), value]);
    }
    Ok(csv + "\n")
}

fn as_text(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.abs() < EXACT_BELOW => number.to_string(),
        DataRef::Float(number) => format!("{number:.5E}"),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        // Days since 1900, as far as the year 9999.
        DataRef::DateTime(time) if (1.0..3e6).contains(&time.as_f64()) => {
            match time.to_ymd_hms_milli() {
                (year, month, day, 0, 0, 0, _) => format!("{year}-{month}-{day}"),
                (year, month, day, hour, minute, second, _) => {
                    format!("{year}-{month}-{day} {hour}:{minute}:{second}")
                }
            }
        }
        DataRef::DateTime(time) => time.as_f64().to_string(),
    }
}
