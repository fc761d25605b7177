//! What one file may hold. Within these, an import fits in 1 GB of memory.

pub const FILE_BYTES: usize = 256 << 20;
/// For what grows as it is read: a staff list, a workbook's parts together, and text that is not
/// UTF-8.
pub const GROWING_BYTES: usize = 64 << 20;
/// A workbook's list of cell formats, which grows most.
pub const STYLES_BYTES: usize = 2 << 20;
/// Skipped records count too.
pub const RECORDS: usize = 250_000;
/// The teams of everyone on a staff list, added up.
pub const MEMBERSHIPS: usize = 1_000_000;
/// A line of a text format, a row of a table, an LDIF entry, or one child of an XML file's root.
pub const RECORD_BYTES: usize = 256 * 1024;
/// Of a table. In LDIF, each attribute is one.
pub const COLUMNS: usize = 1024;
pub const XML_DEPTH: usize = 32;
pub const PBKDF2_ITERATIONS: u32 = 10_000_000;
/// How far down a table its header may stand, blank rows aside.
pub const TITLE_ROWS: usize = 50;
/// A key file or a passphrase file.
pub const SECRET_FILE_BYTES: usize = 4096;
