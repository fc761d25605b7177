//! Google Authenticator's transfer codes: `otpauth-migration://offline?data=`, and a protocol
//! buffer in base 64. Google publishes no schema; the field numbers are those that other apps read.

use std::collections::{BTreeMap, BTreeSet};

use percent_encoding::percent_decode_str;
use prost::Message;
use vouch_proto::ImportedToken;
use vouch_types::{Algorithm, Hash, Secret};

use crate::field::{self, DEFAULT_PERIOD};
use crate::reading::Usable;
use crate::{Error, Reading, otpauth};

#[derive(Message)]
#[prost(skip_debug)]
struct Payload {
    #[prost(message, repeated, tag = "1")]
    accounts: Vec<Account>,
    /// An export of many accounts is a batch of several codes.
    #[prost(int32, tag = "3")]
    batch_size: i32,
    #[prost(int32, tag = "4")]
    batch_index: i32,
    #[prost(int32, tag = "5")]
    batch_id: i32,
}

#[derive(Message)]
#[prost(skip_debug)]
struct Account {
    #[prost(bytes = "vec", tag = "1")]
    seed: Vec<u8>,
    #[prost(string, tag = "2")]
    label: String,
    #[prost(string, tag = "3")]
    issuer: String,
    #[prost(int32, tag = "4")]
    hash: i32,
    #[prost(int32, tag = "5")]
    digits: i32,
    #[prost(int32, tag = "6")]
    kind: i32,
    #[prost(uint64, tag = "7")]
    counter: u64,
}

/// The codes that have been read of each export, by its id and its size.
#[derive(Default)]
pub struct Batches(BTreeMap<(i32, i32), BTreeSet<i32>>);

impl Batches {
    /// `code` is what follows the scheme.
    pub fn read(
        &mut self,
        code: &str,
        line: usize,
        reading: &mut Reading<ImportedToken>,
    ) -> Result<(), Error> {
        let Some(payload) = payload(code).filter(|payload| !payload.accounts.is_empty()) else {
            let why = "this transfer code is damaged, cut short or empty; scan it again";
            return reading.add(line, "", Err(why.into()));
        };
        let batch = self.0.entry((payload.batch_id, payload.batch_size)).or_default();
        batch.insert(payload.batch_index);
        payload.accounts.into_iter().try_for_each(|account| {
            let name = field::label(&account.label).to_owned();
            reading.add(line, &name, token(account))
        })
    }

    pub fn note(&self) -> Option<String> {
        let mut batches = self.0.iter().map(|((_, size), read)| (read.len() as i64, *size));
        let (read, size) = batches.find(|(read, size)| *read < i64::from(*size))?;
        Some(format!(
            "the app's export has {size} transfer codes, and this file only {read} of them"
        ))
    }
}

fn payload(code: &str) -> Option<Payload> {
    let data = code.split(['?', '&']).find_map(|part| part.strip_prefix("data="))?;
    let data = percent_decode_str(data).decode_utf8().ok()?;
    let data = field::base64(&data.replace([' ', '-'], "+").replace('_', "/"))?;
    Payload::decode(data.expose()).ok()
}

fn token(account: Account) -> Usable<ImportedToken> {
    let hash = match account.hash {
        0 | 1 => Hash::Sha1,
        2 => Hash::Sha256,
        3 => Hash::Sha512,
        _ => return Err("the hash is not SHA-1, SHA-256 or SHA-512".into()),
    };
    let digits = match account.digits {
        0 | 1 => 6,
        2 => 8,
        3 => 7,
        _ => return Err("its number of digits is not one that Vouch knows".into()),
    };
    let algorithm = match account.kind {
        1 => Algorithm::Hotp { hash, digits, counter: account.counter },
        0 | 2 => field::fresh_totp(hash, digits, DEFAULT_PERIOD),
        _ => return Err("it is neither HOTP nor TOTP".into()),
    };
    otpauth::labelled(algorithm, Secret::new(account.seed), &account.label, &account.issuer)
}
