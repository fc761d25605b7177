//! One `Key` element as a token.

use vouch_proto::ImportedToken;
use vouch_types::{Algorithm, Hash, Secret, Time, TokenSpec, text};

use super::crypto::uri_name;
use super::lock::{Lock, Value};
use crate::field::{self, DEFAULT_DIGITS, DEFAULT_PERIOD};
use crate::reading::{Usable, owned};
use crate::xml::Element;
use crate::{Error, TokenType, dates};

type Note<'a> = &'a mut dyn FnMut(&str);

pub struct Key<'a> {
    package: &'a Element,
    element: &'a Element,
    seed: Option<Secret>,
    /// The rest of `Data`, by folded name.
    numbers: Vec<(String, Value)>,
}

impl<'a> Key<'a> {
    /// Opens every value, even of a key that will be skipped: a failed MAC condemns the file.
    pub fn open(
        package: &'a Element,
        element: &'a Element,
        lock: &mut Lock,
    ) -> Result<Self, Error> {
        let mut key = Self { package, element, seed: None, numbers: Vec::new() };
        for (name, datum) in element.all("Data").flat_map(named_values) {
            match (lock.open(datum)?, name == "secret") {
                (Some(Value::Decrypted(seed)), true) => key.seed = Some(seed),
                (Some(Value::Written(seed)), true) => {
                    let damaged = || Error::damaged(datum.line, "a secret is not base 64");
                    key.seed = Some(field::base64(&seed).ok_or_else(damaged)?);
                }
                (Some(value), false) => key.numbers.push((name, value)),
                (None, _) => {}
            }
        }
        Ok(key)
    }

    pub fn id(&self) -> &str {
        self.element.attribute(&["Id", "KeyId"])
    }

    /// Empty if the file gives none.
    pub fn serial(&self) -> &str {
        Some(self.device("SerialNo")).filter(|serial| !serial.is_empty()).unwrap_or(self.id())
    }

    pub fn is_oath(&self) -> bool {
        self.token_type().is_ok()
    }

    fn device(&self, name: &str) -> &str {
        let device = self.package.find("DeviceInfo").or_else(|| self.package.find("DeviceId"));
        device.map_or("", |device| device.text_at(name))
    }

    fn token_type(&self) -> Usable<TokenType> {
        let uri = self.element.attribute(&["Algorithm", "KeyAlgorithm"]);
        match &*uri_name(uri) {
            "hotp" => Ok(TokenType::Hotp),
            "totp" => Ok(TokenType::Totp),
            "pin" => Err("this key is a PIN, not a token; users choose their own PINs".into()),
            "" => Err("the key names no algorithm".into()),
            _ => Err(format!("its algorithm is neither HOTP nor TOTP: {}", text::clean(uri, 80))),
        }
    }

    pub fn token(&self, serial: &str, now: Time, note: Note) -> Usable<ImportedToken> {
        let token_type = self.token_type()?;
        let seed = self.seed.clone().ok_or("the file does not hold this key's secret")?;
        self.check_policy(note)?;
        let (hash, digits) = (self.hash()?, self.digits(note)?);
        let algorithm = match token_type {
            TokenType::Hotp => Algorithm::Hotp {
                hash,
                digits,
                counter: self.number("Counter", note)?.unwrap_or(0),
            },
            TokenType::Totp => self.totp(hash, digits, now, note)?,
        };
        let serial = match serial {
            "" => field::derived_serial(&algorithm, &seed, ""),
            serial => field::serial(serial)?,
        };
        let about = [self.device("Manufacturer"), self.device("Model")];
        let token = TokenSpec {
            not_before: self.dates("StartDate", false)?.max(),
            not_after: self.dates("ExpiryDate", true)?.min(),
            ..field::token(serial, algorithm, seed, &about)
        };
        // A distinguished name belongs to someone else's directory.
        let owners = [self.element.text_at("UserId"), self.device("UserId")];
        let owner = owners.into_iter().find(|owner| !owner.is_empty() && !owner.contains('='));
        owned(token, field::label(owner.unwrap_or("")))
    }

    /// RFC 6030 forbids using a key whose policy is not understood.
    fn check_policy(&self, note: Note) -> Usable<()> {
        let Some(policy) = self.element.find("Policy") else { return Ok(()) };
        let known = ["StartDate", "ExpiryDate", "KeyUsage", "PINPolicy"];
        if policy.find("NumberOfTransactions").is_some() {
            return Err("its policy limits the number of uses, which Vouch does not count".into());
        }
        if !policy.children.iter().all(|rule| known.iter().any(|name| rule.is(name))) {
            return Err("its policy has a rule that Vouch does not know".into());
        }
        let for_codes =
            policy.all("KeyUsage").any(|usage| usage.text().eq_ignore_ascii_case("OTP"));
        if policy.find("KeyUsage").is_some() && !for_codes {
            return Err("its policy does not allow one-time passwords".into());
        }
        let mode = policy.find("PINPolicy").map_or("", |pin| pin.attribute(&["PINUsageMode"]));
        match &*field::fold(mode) {
            "" | "local" => Ok(()),
            "prepend" | "append" => {
                note(
                    "the PINs that this file gives its tokens are not used; users choose their own",
                );
                Ok(())
            }
            _ => Err("the token mixes a PIN into its codes".into()),
        }
    }

    fn hash(&self) -> Usable<Hash> {
        let suite = self.element.find("AlgorithmParameters/Suite").into_iter();
        let mut names = suite.flat_map(|suite| [suite.text(), suite.attribute(&["hashalgo"])]);
        names.find(|name| !name.is_empty()).map_or(Ok(Hash::Sha1), field::hash)
    }

    fn digits(&self, note: Note) -> Usable<u8> {
        let places = ["AlgorithmParameters/ResponseFormat", "Usage/ResponseFormat"];
        let Some(format) = places.iter().find_map(|path| self.element.find(path)) else {
            note("keys that give no length were read as 6 digits");
            return Ok(DEFAULT_DIGITS);
        };
        if !["", "decimal"].contains(&&*field::fold(format.attribute(&["Encoding", "Format"]))) {
            return Err("its codes are not decimal digits".into());
        }
        if ["true", "1"].contains(&&*field::fold(format.attribute(&["CheckDigits", "CheckDigit"])))
        {
            return Err("its codes end in a check digit".into());
        }
        field::number_or("code length", format.attribute(&["Length"]), DEFAULT_DIGITS)
    }

    fn totp(&self, hash: Hash, digits: u8, now: Time, note: Note) -> Usable<Algorithm> {
        let period = self.number("TimeInterval", note)?.unwrap_or_else(|| {
            note("keys that give no TimeInterval were read as 30 seconds");
            DEFAULT_PERIOD
        });
        let step = |seconds: i64| seconds.checked_div(period.into()).unwrap_or(0);
        // privacyIDEA, which alone writes `hashalgo`, gives the drift in seconds and not in steps.
        let suite = self.element.find("AlgorithmParameters/Suite");
        let drift = match self.value("TimeDrift") {
            Some(Value::Written(seconds))
                if suite.is_some_and(|suite| !suite.attribute(&["hashalgo"]).is_empty()) =>
            {
                step(seconds.parse::<f64>().unwrap_or(0.0) as i64)
            }
            _ => self.number("TimeDrift", note)?.unwrap_or(0),
        };
        // Either may hold the step that the token had reached.
        let mut reached: Vec<u64> = Vec::new();
        for name in ["Time", "Counter"] {
            reached.extend(self.number::<u64>(name, note)?.filter(|step| *step > 0));
        }
        let furthest = (step(now.seconds()) + TokenSpec::MAX_DRIFT).unsigned_abs();
        if reached.iter().any(|step| *step > furthest) {
            note(
                "a key's Time is not a number of steps since 1970, and was ignored; \
                 try a token with `vouchctl token test`",
            );
        }
        let used_through = reached.into_iter().filter(|step| *step <= furthest).max();
        Ok(Algorithm::Totp { hash, digits, period, drift, used_through })
    }

    fn value(&self, name: &str) -> Option<&Value> {
        self.numbers
            .iter()
            .find(|(each, _)| each.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    fn number<T: TryFrom<i128>>(&self, name: &str, note: Note) -> Usable<Option<T>> {
        let number = match self.value(name) {
            None => return Ok(None),
            // The drafts wrote numbers as bytes in base 64.
            Some(Value::Written(text)) if text.contains(['=', 'A']) => {
                field::base64(text).and_then(|bytes| from_bytes(name, bytes.expose(), note))
            }
            Some(Value::Written(text)) => Some(field::number(name, text)?),
            Some(Value::Decrypted(bytes)) => from_bytes(name, bytes.expose(), note),
        };
        let number = number.and_then(|number| T::try_from(number).ok());
        number.map(Some).ok_or_else(|| format!("the {name} is out of range"))
    }

    /// The device, the key's policy and, in the drafts, the key itself can each give one.
    fn dates(&self, name: &str, end_of_day: bool) -> Usable<impl Iterator<Item = Time>> {
        let policy = self.element.find("Policy").map_or("", |policy| policy.text_at(name));
        let own =
            [name, name.trim_end_matches("Date")].into_iter().find_map(|it| self.element.find(it));
        let dates = [self.device(name), policy, own.map_or("", Element::text)];
        let [device, policy, key] = dates.map(|date| dates::time(name, date, end_of_day, None));
        Ok([device?, policy?, key?].into_iter().flatten())
    }
}

/// The RFC has `<Data><TimeInterval>`, and the early drafts `<Data Name="TIME_INTERVAL">`.
fn named_values(data: &Element) -> Vec<(String, &Element)> {
    match data.attribute(&["Name"]) {
        "" => data.children.iter().map(|datum| (field::fold(datum.name()), datum)).collect(),
        name => vec![(field::fold(name), data)],
    }
}

/// The RFC does not say how a number is encrypted. Most writers use big-endian bytes, and some
/// decimal text.
fn from_bytes(name: &str, bytes: &[u8], note: Note) -> Option<i128> {
    let as_text = std::str::from_utf8(bytes).ok().filter(|text| !text.starts_with('+'));
    // No token changes its code every few seconds, but some do every 48 to 57.
    let as_text = as_text.filter(|text| name != "TimeInterval" || text.len() > 1);
    if let Some(number) = as_text.and_then(|text| text.parse().ok()) {
        if name == "Counter" && number != 0 {
            note(
                "an encrypted counter could be text or binary, and was read as text; \
                 if a token's codes are refused, use `vouchctl token resync`",
            );
        }
        return Some(number);
    }
    let signed = name == "TimeDrift" && bytes.len() >= 4 && bytes[0] == 0xff;
    let start: i128 = if signed { -1 } else { 0 };
    bytes
        .iter()
        .try_fold(start, |number, byte| number.checked_mul(256)?.checked_add((*byte).into()))
}
