//! Whether a table's seeds are hex or base 32. Some strings are both, and mean different keys.

use vouch_types::{Secret, TokenSpec};

use crate::reading::Usable;
use crate::{Error, SeedEncoding, field};

/// What the seeds themselves show: `None` if each can be read only one way, but not all the same.
pub fn infer(
    seeds: impl Iterator<Item = Result<(usize, String), Error>>,
) -> Result<Option<SeedEncoding>, Error> {
    let (mut only_hex, mut only_base32, mut both) = (false, false, None);
    let usable = |seed: Result<Secret, _>| seed.is_ok_and(|s| s.len() >= TokenSpec::MIN_SEED_BYTES);
    for seed in seeds {
        let (line, seed) = seed?;
        match (usable(field::hex(&seed)), usable(field::base32(&seed))) {
            (true, true) => both = both.or(Some(line)),
            (true, false) => only_hex = true,
            (false, true) => only_base32 = true,
            (false, false) => {}
        }
    }
    match (only_hex, only_base32, both) {
        (true, false, _) => Ok(Some(SeedEncoding::Hex)),
        (false, true, _) => Ok(Some(SeedEncoding::Base32)),
        (_, _, None) => Ok(None),
        (_, _, Some(line)) => Err(Error::damaged(
            line,
            "this seed could be hex or base 32, and nothing tells which; \
             give --seed-encoding hex or --seed-encoding base32",
        )),
    }
}

/// The seed, and the way it was written.
pub fn decode(cell: &str, encoding: Option<SeedEncoding>) -> Usable<(Secret, SeedEncoding)> {
    if cell.is_empty() {
        return Err("the row has no seed".into());
    }
    if field::is_scientific(cell) {
        let cure = field::SPREADSHEET_CURE;
        return Err(format!("a spreadsheet turned the seed into scientific notation; {cure}"));
    }
    let hex = || field::hex(cell).map(|seed| (seed, SeedEncoding::Hex));
    let base32 = || field::base32(cell).map(|seed| (seed, SeedEncoding::Base32));
    Ok(match encoding {
        Some(SeedEncoding::Hex) => hex()?,
        Some(SeedEncoding::Base32) => base32()?,
        Some(SeedEncoding::Base64) => {
            (field::base64(cell).ok_or("the seed is not base 64")?, SeedEncoding::Base64)
        }
        None => [hex(), base32()].into_iter().flatten().max_by_key(|(seed, _)| seed.len()).ok_or(
            "the seed is not hex or base 32, or is cut short; base 64 needs --seed-encoding",
        )?,
    })
}
