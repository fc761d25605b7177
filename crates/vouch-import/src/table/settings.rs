//! How a token in a table makes its codes: from its row, else from the flags, else as is usual.

use vouch_types::{Algorithm, Hash};

use super::cells;
use super::layouts::Layout;
use crate::field::{self, DEFAULT_DIGITS, DEFAULT_PERIOD};
use crate::reading::Usable;
use crate::{Options, TokenType};

pub type Note<'a> = &'a mut dyn FnMut(&str);

/// What a row says.
#[derive(Default)]
pub struct Settings<'a> {
    token_type: Option<TokenType>,
    hash: Option<Hash>,
    digits: Option<u8>,
    period: Option<u32>,
    counter: &'a str,
    period_or_counter: &'a str,
}

/// A row may say a thing twice, but not in two ways.
fn set<T: PartialEq>(slot: &mut Option<T>, what: &str, value: T) -> Usable<()> {
    if slot.as_ref().is_some_and(|earlier| *earlier != value) {
        return Err(format!("the row gives two values for the {what}"));
    }
    *slot = Some(value);
    Ok(())
}

impl<'a> Settings<'a> {
    /// `get` gives a field's cell.
    pub fn of(get: impl Fn(&str) -> &'a str) -> Usable<Self> {
        let (counter, period_or_counter) = (get("counter"), get("period-or-counter"));
        let mut settings = Self { counter, period_or_counter, ..Self::default() };
        settings.take_description(get("type"), "the type must be totp or hotp")?;
        // A column headed `algorithm` holds the type as often as the hash.
        let neither = "the algorithm is not HOTP, TOTP, SHA-1, SHA-256 or SHA-512";
        settings.take_description(get("hash"), neither)?;
        if !get("digits").is_empty() {
            set(&mut settings.digits, "digits", cells::digits(get("digits"))?)?;
        }
        if !get("period").is_empty() {
            set(&mut settings.period, "period", cells::seconds(get("period"))?)?;
        }
        Ok(settings)
    }

    /// As in `TOTP-6`, `OATH HOTP (SHA-256, 8 digits)`, or PSKC's URI of an algorithm.
    fn take_description(&mut self, cell: &str, unknown: &str) -> Usable<()> {
        let cell = cell.to_lowercase();
        let is_uri = cell.starts_with("urn:") || cell.starts_with("http");
        let cell = cell.rsplit(['#', ':']).next().filter(|_| is_uri).unwrap_or(&cell);
        if let Ok(token_type) = cell.parse() {
            return set(&mut self.token_type, "type", token_type);
        }
        let cell = cell
            .replace("sha-", "sha")
            .replace("sha ", "sha")
            .replace("sha_", "sha")
            .replace("otp", "otp ");
        for word in cell.split(|c: char| !c.is_alphanumeric()) {
            if ["", "oath", "hmac", "based", "digit", "digits", "s", "sec", "seconds"]
                .contains(&word)
            {
                continue;
            } else if let Ok(token_type) = word.parse() {
                set(&mut self.token_type, "type", token_type)?;
            } else if let Ok(hash) = field::hash(word) {
                set(&mut self.hash, "hash", hash)?;
            } else if let Ok(digits @ 6..=8) = cells::digits(word) {
                set(&mut self.digits, "digits", digits)?;
            } else if let Ok(period @ (30 | 60)) = cells::seconds(word) {
                set(&mut self.period, "period", period)?;
            } else {
                return Err(unknown.to_owned());
            }
        }
        Ok(())
    }

    /// `hex_bytes` is the length of a seed whose length tells the hash.
    pub fn algorithm(
        &self,
        options: &Options,
        layout: Option<Layout>,
        hex_bytes: Option<usize>,
        note: Note,
    ) -> Usable<Algorithm> {
        let token_type = self.token_type(options, layout, note)?;
        let hash = match self.hash.or(options.hash) {
            Some(hash) => hash,
            None => hash_for_length(hex_bytes, layout, note)?,
        };
        let digits = self.digits.or(options.digits).unwrap_or_else(|| {
            note("rows that give no length were read as 6 digits; --digits says otherwise");
            DEFAULT_DIGITS
        });
        if token_type == TokenType::Hotp {
            let counter =
                [self.counter, self.period_or_counter].into_iter().find(|it| !it.is_empty());
            if counter.is_none() {
                note(match self.period {
                    Some(_) => {
                        "hotp rows start at 0; if the period column holds their counters, \
                                give --column period-or-counter=HEADER"
                    }
                    None => {
                        "hotp rows that give no counter start at 0; a token that has been \
                             used needs `vouchctl token resync`"
                    }
                });
            }
            let counter = field::number("counter", counter.unwrap_or("0"))?;
            return Ok(Algorithm::Hotp { hash, digits, counter });
        }
        let either = Some(self.period_or_counter).filter(|cell| !cell.is_empty());
        let period = self.period.or(either.map(cells::seconds).transpose()?).or(options.period);
        let period = period.unwrap_or_else(|| {
            note("totp rows that give no period were read as 30 seconds; --period says otherwise");
            DEFAULT_PERIOD
        });
        Ok(field::fresh_totp(hash, digits, period))
    }

    fn token_type(
        &self,
        options: &Options,
        layout: Option<Layout>,
        note: Note,
    ) -> Usable<TokenType> {
        let has_step = layout == Some(Layout::Vendor) && !self.period_or_counter.is_empty();
        Ok(match self.token_type.or(options.token_type) {
            Some(token_type) => token_type,
            None if has_step => {
                if !cells::seconds(self.period_or_counter)
                    .is_ok_and(|step| (10..=300).contains(&step))
                {
                    return Err("the third cell is no usual step; if it is a counter give --type \
                                hotp, and otherwise add a header"
                        .into());
                }
                note(
                    "the third column was read as the step of TOTP; with --type hotp it is a counter",
                );
                TokenType::Totp
            }
            None if self.period.or(options.period).is_some() => TokenType::Totp,
            None if !self.counter.is_empty() => TokenType::Hotp,
            None if layout.is_some_and(|layout| layout != Layout::Vendor) => {
                note(
                    "rows that give no type were read as HOTP, as privacyIDEA reads them; --type and --period say otherwise",
                );
                TokenType::Hotp
            }
            None => {
                note("rows that give no type were read as TOTP; --type says otherwise");
                TokenType::Totp
            }
        })
    }
}

/// privacyIDEA's rule, which vendors' files of hex seeds follow too.
fn hash_for_length(bytes: Option<usize>, layout: Option<Layout>, note: Note) -> Usable<Hash> {
    let hash = match bytes {
        Some(32) => Hash::Sha256,
        Some(64) => Hash::Sha512,
        Some(28 | 48) if layout.is_some_and(|layout| layout != Layout::Vendor) => {
            return Err("a seed of this length means SHA-224 or SHA-384, which Vouch lacks".into());
        }
        _ => Hash::Sha1,
    };
    note(match hash {
        Hash::Sha1 => "rows that give no hash were read as SHA-1; --hash says otherwise",
        _ => "seeds of 32 and 64 bytes were read as SHA-256 and SHA-512; --hash says otherwise",
    });
    Ok(hash)
}
