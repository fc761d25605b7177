//! The input is one sheet's XML. Changing the bytes of an archive would only break its checksums.
#![no_main]

use std::io::{Cursor, Write};

use libfuzzer_sys::fuzz_target;
use vouch_fuzz::{options, printable};
use zip::write::SimpleFileOptions;

const WORKBOOK: &[u8] = include_bytes!("../../tests/fixtures/imports/18-staff.xlsx");

fuzz_target!(|sheet: &[u8]| {
    let mut original = zip::ZipArchive::new(Cursor::new(WORKBOOK)).unwrap();
    let mut changed = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for index in 0..original.len() {
        let part = original.by_index_raw(index).unwrap();
        if part.name_raw() == b"xl/worksheets/sheet1.xml" {
            changed.start_file("xl/worksheets/sheet1.xml", stored).unwrap();
            changed.write_all(sheet).unwrap();
        } else {
            changed.raw_copy_file(part).unwrap();
        }
    }
    printable(vouch_import::read_people(&changed.finish().unwrap().into_inner(), &options()));
});
