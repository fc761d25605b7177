//! `otpauth://` URIs and transfer codes, one a line.

use std::collections::HashMap;

use percent_encoding::percent_decode_str;
use vouch_proto::ImportedToken;
use vouch_types::{Algorithm, Hash, Secret};

use crate::field::{self, DEFAULT_DIGITS, DEFAULT_PERIOD, strip_prefix_ignoring_case};
use crate::reading::{Usable, owned};
use crate::transfer::Batches;
use crate::{Error, Format, Reading, TokenType, decode};

const SCHEME: &str = "otpauth://";
const TRANSFER_SCHEME: &str = "otpauth-migration://";

pub fn is_uri(line: &str) -> bool {
    let starts = |scheme| strip_prefix_ignoring_case(unquoted(line), scheme).is_some();
    starts(SCHEME) || starts(TRANSFER_SCHEME)
}

/// Also without what zbarimg puts first.
fn unquoted(line: &str) -> &str {
    let line = line.trim_matches(['"', '\'']);
    line.strip_prefix("QR-Code:").unwrap_or(line).trim_start()
}

pub fn read(text: &str) -> Result<Reading<ImportedToken>, Error> {
    let mut reading = Reading::new(Format::Otpauth);
    let mut batches = Batches::default();
    for line in decode::lines(text) {
        let (number, line) = line?;
        match strip_prefix_ignoring_case(unquoted(line), TRANSFER_SCHEME) {
            Some(code) => batches.read(code, number, &mut reading)?,
            None => reading.add(number, "", token(unquoted(line)))?,
        }
    }
    reading.notes.extend(batches.note());
    Ok(reading)
}

fn token(uri: &str) -> Usable<ImportedToken> {
    let rest = strip_prefix_ignoring_case(uri, SCHEME).ok_or("this is not an otpauth:// URI")?;
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (kind, label) = path.split_once('/').unwrap_or((path, ""));
    let parameters = parameters(query)?;
    let get = |name: &str| parameters.get(name).map_or("", |value| value.trim());

    if get("secret").is_empty() {
        return Err("the URI has no secret".into());
    }
    if !get("encoder").is_empty() {
        return Err("its codes are not digits".into());
    }
    let seed = field::base32(get("secret"))?;
    let hash = match get("algorithm") {
        "" => Hash::Sha1,
        name => field::hash(name)?,
    };
    let digits = field::number_or("number of digits", get("digits"), DEFAULT_DIGITS)?;
    let algorithm = match kind.parse()? {
        TokenType::Hotp => Algorithm::Hotp {
            hash,
            digits,
            counter: field::number_or("counter", get("counter"), 0)?,
        },
        TokenType::Totp => field::fresh_totp(
            hash,
            digits,
            field::number_or("period", get("period"), DEFAULT_PERIOD)?,
        ),
    };

    labelled(algorithm, seed, &percent_decode_str(label).decode_utf8_lossy(), get("issuer"))
}

/// A token as an app knows it: by a label such as `Acme:alice`.
pub fn labelled(
    algorithm: Algorithm,
    seed: Secret,
    label: &str,
    issuer: &str,
) -> Usable<ImportedToken> {
    let (issuer, account) = label.rsplit_once(':').unwrap_or((issuer, label));
    let account = account.trim();
    let serial = field::derived_serial(&algorithm, &seed, "");
    owned(field::token(serial, algorithm, seed, &[issuer, account]), field::label(account))
}

fn parameters(query: &str) -> Usable<HashMap<String, String>> {
    let mut parameters = HashMap::new();
    // A URI copied from a web page's source has its ampersands escaped.
    for (name, value) in query.replace("&amp;", "&").split('&').filter_map(|p| p.split_once('=')) {
        let value = percent_decode_str(&value.replace('+', " ")).decode_utf8_lossy().into_owned();
        let earlier = parameters.insert(field::fold(name), value.clone());
        if earlier.is_some_and(|earlier| earlier != value) {
            return Err("the URI gives two values for one parameter".into());
        }
    }
    Ok(parameters)
}
