//! What the person importing knows and the file does not say.

use std::str::FromStr;

use vouch_types::{Hash, Secret, Time};

use crate::Charset;

#[derive(Clone, Default)]
pub struct Options {
    pub now: Time,
    /// For a file that is not Unicode.
    pub charset: Option<Charset>,
    /// PSKC's pre-shared key.
    pub key: Option<Secret>,
    /// For PSKC and SecurID.
    pub passphrase: Option<Secret>,
    /// The device that a SecurID token is bound to.
    pub device_id: Option<String>,
    /// This and the rest are for tables.
    pub columns: Vec<ColumnChoice>,
    pub sheet: Option<String>,
    pub seed_encoding: Option<SeedEncoding>,
    /// For rows that give none, as are the next three.
    pub token_type: Option<TokenType>,
    pub hash: Option<Hash>,
    pub period: Option<u32>,
    pub digits: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeedEncoding {
    Hex,
    Base32,
    /// Never inferred, since nearly any seed would pass for it.
    Base64,
}

impl FromStr for SeedEncoding {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match &*crate::field::fold(word) {
            "hex" | "hexadecimal" | "base16" => Ok(Self::Hex),
            "base32" => Ok(Self::Base32),
            "base64" => Ok(Self::Base64),
            _ => Err("the seed's encoding must be hex, base32 or base64"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenType {
    Hotp,
    Totp,
}

impl FromStr for TokenType {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match crate::field::fold(word).trim_start_matches("oath") {
            "hotp" | "hmac" | "event" | "eventbased" | "counter" | "counterbased" => Ok(Self::Hotp),
            "totp" | "time" | "timebased" => Ok(Self::Totp),
            _ => Err("the type must be totp or hotp"),
        }
    }
}

/// `FIELD=HEADER`: the column with that header holds that field. With no header, none does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnChoice {
    pub field: String,
    pub header: String,
}

impl FromStr for ColumnChoice {
    type Err = &'static str;

    fn from_str(choice: &str) -> Result<Self, Self::Err> {
        let (field, header) = choice.split_once('=').ok_or("expected FIELD=HEADER")?;
        Ok(Self { field: field.trim().to_owned(), header: header.trim().to_owned() })
    }
}
