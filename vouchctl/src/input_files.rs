//! Reading the files that a command names, each within its limit.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use vouch_core::ssh::{self, SecurityKey};
use vouch_import::{Charset, ColumnChoice, Options, limits};
use vouch_types::Secret;

use crate::values::now;
use crate::{Error, Result};

/// The options of both kinds of import.
#[derive(clap::Args)]
pub struct Common {
    /// Show what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// The column with this header holds this field; may be repeated
    #[arg(long = "column", value_name = "FIELD=HEADER")]
    columns: Vec<ColumnChoice>,
    /// The sheet to read, in a workbook where several hold a list
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The code page of a file that is not Unicode [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Charset>,
}

impl Common {
    pub fn options(&self) -> Options {
        let (columns, sheet) = (self.columns.clone(), self.sheet.clone());
        Options { now: now(), charset: self.encoding, columns, sheet, ..Options::default() }
    }
}

pub struct Contents {
    pub bytes: Secret,
    /// Of the file that was opened, wherever a link led.
    pub owner: u32,
}

pub fn read(path: &Path) -> Result<Contents> {
    read_within(path, limits::FILE_BYTES)?
        .ok_or_else(|| refused(path, vouch_import::Error::file_too_large()))
}

/// A key or a passphrase.
pub fn read_secret(
    path: &Path,
    parse: fn(&[u8]) -> std::result::Result<Secret, vouch_import::Error>,
) -> Result<Secret> {
    let unfit = |why: &dyn Display| Error::failed(format!("Cannot use {}: {why}.", path.display()));
    let limit = limits::SECRET_FILE_BYTES;
    let too_large = || unfit(&format!("a key or a passphrase takes at most {limit} bytes"));
    let contents = read_within(path, limit)?.ok_or_else(too_large)?;
    parse(contents.bytes.expose()).map_err(|why| unfit(&why))
}

pub fn read_security_key(path: &Path) -> Result<SecurityKey> {
    let unfit = |why| Error::failed(format!("Cannot use {} as a token: {why}.", path.display()));
    let contents = read_within(path, ssh::MAX_FILE_BYTES)?.ok_or_else(|| unfit(ssh::TOO_LARGE))?;
    SecurityKey::parse(contents.bytes.expose()).map_err(unfit)
}

pub fn refused(path: &Path, why: impl Display) -> Error {
    Error::failed(format!("Cannot import {}: {why}.\nNothing was imported.", path.display()))
}

/// `None` if the file is longer than `limit`.
fn read_within(path: &Path, limit: usize) -> Result<Option<Contents>> {
    let read = || -> io::Result<Option<Contents>> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.len() > limit as u64 {
            return Ok(None);
        }
        // A pipe does not know its length, so the limit also applies while reading.
        let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
        file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
        let fits = bytes.len() <= limit;
        Ok(fits.then(|| Contents { bytes: Secret::new(bytes), owner: metadata.uid() }))
    };
    read().map_err(|error| Error::file("read", path, &error))
}
