//! A container's protection: which key opens its values, and which MAC vouches for them.

use vouch_types::Secret;

use super::crypto::{Cipher, Plain, Prf, uri_name};
use crate::xml::Element;
use crate::{Error, Options, field, limits};

pub struct Lock<'a> {
    options: &'a Options,
    encryption_key: Option<Element>,
    mac_method: Option<Element>,
    /// Both are worked out when first needed.
    key: Option<Secret>,
    mac_key: Option<Secret>,
    /// The key has opened something, so a failure is now damage and not a wrong key.
    proven: bool,
    opened_unchecked: bool,
}

pub enum Value {
    Written(String),
    Decrypted(Secret),
}

impl<'a> Lock<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            encryption_key: None,
            mac_method: None,
            key: None,
            mac_key: None,
            proven: false,
            opened_unchecked: false,
        }
    }

    /// Takes a child of the container that is not a key package.
    pub fn learn(&mut self, part: Element) -> Result<(), Error> {
        let slot = if part.is("EncryptionKey") {
            &mut self.encryption_key
        } else if part.is("MACMethod") || part.is("MACAlgorithm") {
            &mut self.mac_method
        } else if part.is("EncryptionMethod") {
            // Its encrypted values look just like plain ones.
            let why = "the file is encrypted as an early draft of PSKC did it; ask the vendor \
                       for one that follows RFC 6030";
            return Err(Error::unreadable(why));
        } else {
            return Ok(());
        };
        if slot.is_some() || self.key.is_some() {
            return Err(Error::damaged(
                part.line,
                "the protection must stand once, before the keys",
            ));
        }
        *slot = Some(part);
        Ok(())
    }

    pub fn opened_unchecked(&self) -> bool {
        self.opened_unchecked
    }

    /// The content of an element such as `Secret` or `Counter`, with its MAC verified.
    pub fn open(&mut self, datum: &Element) -> Result<Option<Value>, Error> {
        let mac = datum.find("ValueMAC");
        let Some(encrypted) = datum.find("EncryptedValue") else {
            let plain = datum.find("PlainValue").or_else(|| datum.find("Value"));
            let written = plain.map_or(datum.text(), Element::text);
            if let Some(mac) = mac.filter(|mac| !mac.text().is_empty()) {
                let decoded = field::base64(written).unwrap_or_default();
                self.verify(mac, [decoded.expose(), written.as_bytes()])?;
            }
            return Ok((!written.is_empty()).then(|| Value::Written(written.to_owned())));
        };
        let (cipher, data) = cipher_value(encrypted)?;
        let plain = self.decrypt(cipher, &data, encrypted.line)?;
        match mac {
            // The RFC's MAC covers the ciphertext; that of its drafts, the plain value.
            Some(mac) => {
                let value = plain.as_ref().map_or(data.expose(), |plain| plain.value.expose());
                self.verify(mac, [data.expose(), value])?;
            }
            None if cipher.wraps => {}
            None if self.mac_method.is_some() => {
                return Err(Error::damaged(datum.line, "an encrypted value has lost its ValueMAC"));
            }
            None if plain.as_ref().is_some_and(|plain| plain.checked_bytes > 0) => {
                self.opened_unchecked = true;
            }
            None => return Err(self.failure(encrypted.line, UNDECRYPTABLE)),
        }
        let plain = plain.ok_or_else(|| self.failure(encrypted.line, UNDECRYPTABLE))?;
        Ok(Some(Value::Decrypted(plain.value)))
    }

    fn decrypt(
        &mut self,
        cipher: Cipher,
        data: &Secret,
        line: usize,
    ) -> Result<Option<Plain>, Error> {
        let key = self.key(cipher.key_bytes)?;
        if key.len() != cipher.key_bytes {
            let (needed, given) = (cipher.key_bytes, key.len());
            let what = format!("wrong key: this value needs one of {needed} bytes, not {given}");
            return Err(Error::damaged(line, what));
        }
        let plain = cipher.decrypt(key.expose(), data.expose());
        self.proven |= plain.as_ref().is_some_and(|plain| plain.checked_bytes >= 4);
        Ok(plain)
    }

    fn verify(&mut self, mac: &Element, messages: [&[u8]; 2]) -> Result<(), Error> {
        let missing = || Error::damaged(mac.line, "there is a ValueMAC but no MACMethod before it");
        let method = self.mac_method.as_ref().ok_or_else(missing)?;
        let named =
            Prf::named(method.attribute(&["Algorithm"])).or_else(|| Prf::named(method.text()));
        let unknown = || Error::damaged(method.line, "the MAC is not HMAC with SHA-1 or SHA-2");
        let prf = named.ok_or_else(unknown)?;
        let key = self.mac_key()?;
        let given = field::base64(mac.text()).unwrap_or_default();
        if !messages.iter().any(|message| (prf.verify)(key.expose(), message, given.expose())) {
            let what = "the MAC does not match, so the file is damaged or has been altered";
            return Err(self.failure(mac.line, what));
        }
        self.proven = true;
        Ok(())
    }

    fn mac_key(&mut self) -> Result<Secret, Error> {
        if let Some(key) = &self.mac_key {
            return Ok(key.clone());
        }
        let key = match self.mac_method.as_ref().and_then(|method| method.find("MACKey")) {
            Some(element) => {
                let (line, (cipher, data)) = (element.line, cipher_value(element)?);
                let plain = self.decrypt(cipher, &data, line)?;
                plain.ok_or_else(|| self.failure(line, UNDECRYPTABLE))?.value
            }
            // In the drafts, one key does both jobs.
            None => self.key(16)?,
        };
        Ok(self.mac_key.insert(key).clone())
    }

    fn derivation(&self) -> Option<&Element> {
        self.encryption_key.as_ref()?.find("DerivedKey/KeyDerivationMethod")
    }

    fn key(&mut self, usual_bytes: usize) -> Result<Secret, Error> {
        if let Some(key) = &self.key {
            return Ok(key.clone());
        }
        if self.encryption_key.as_ref().is_some_and(|key| key.find("X509Data").is_some()) {
            return Err(Error::unreadable(format!(
                "the file is encrypted to a certificate; {ASK}"
            )));
        }
        let key = match (self.derivation(), &self.options.passphrase, &self.options.key) {
            (Some(method), Some(passphrase), _) => derive(method, passphrase, usual_bytes)?,
            (_, _, Some(key)) => key.clone(),
            (Some(_), None, None) => return Err(Error::NeedsPassphrase),
            (None, _, None) => return Err(Error::NeedsKey),
        };
        Ok(self.key.insert(key).clone())
    }

    fn failure(&self, line: usize, damage: &str) -> Error {
        if self.proven {
            Error::damaged(line, damage)
        } else if self.derivation().is_some() && self.options.passphrase.is_some() {
            Error::WrongPassphrase
        } else {
            Error::WrongKey
        }
    }
}

const UNDECRYPTABLE: &str = "this value does not decrypt, so the file is damaged";
const ASK: &str = "ask the vendor for one with AES and a pre-shared key or passphrase";

fn cipher_value(encrypted: &Element) -> Result<(Cipher, Secret), Error> {
    let method = ["EncryptionMethod/EncryptionScheme", "EncryptionMethod"]
        .iter()
        .find_map(|path| Cipher::named(encrypted.find(path)?.attribute(&["Algorithm"])));
    let unknown = format!("the cipher is neither AES-CBC nor AES key wrap; {ASK}");
    let cipher = method.ok_or_else(|| Error::damaged(encrypted.line, unknown))?;
    let data = field::base64(encrypted.text_at("CipherData/CipherValue"));
    Ok((
        cipher,
        data.ok_or_else(|| Error::damaged(encrypted.line, "a CipherValue is not base 64"))?,
    ))
}

fn derive(method: &Element, passphrase: &Secret, usual_bytes: usize) -> Result<Secret, Error> {
    let damaged = |what: &str| Error::damaged(method.line, what);
    let is_pbkdf2 = uri_name(method.attribute(&["Algorithm"])) == "pbkdf2";
    let parameters = method.find("PBKDF2-params").filter(|_| is_pbkdf2);
    let parameters = parameters.ok_or_else(|| damaged("the key is not derived with PBKDF2"))?;

    let salt = parameters.find("Salt/Specified").and_then(|salt| field::base64(salt.text()));
    let salt = salt.ok_or_else(|| damaged("PBKDF2 has no salt in base 64"))?;
    let limit = limits::PBKDF2_ITERATIONS;
    let iterations = parameters.text_at("IterationCount").parse().ok();
    let iterations = iterations.filter(|count| (1..=limit).contains(count));
    let iterations =
        iterations.ok_or_else(|| damaged(&format!("PBKDF2 may have 1 to {limit} iterations")))?;
    let bytes = field::number_or("length", parameters.text_at("KeyLength"), usual_bytes).ok();
    let bytes = bytes.filter(|bytes| [16, 24, 32].contains(bytes));
    let bytes = bytes.ok_or_else(|| damaged("the KeyLength is not 16, 24 or 32"))?;
    let named = parameters.find("PRF").into_iter();
    let mut named = named.flat_map(|prf| [prf.attribute(&["Algorithm"]), prf.text()]);
    let prf = Prf::named(named.find(|name| !name.is_empty()).unwrap_or("hmac-sha1"));
    let prf = prf.ok_or_else(|| damaged("PBKDF2's hash is neither SHA-1 nor SHA-2"))?;

    let mut key = vec![0; bytes];
    (prf.pbkdf2)(passphrase.expose(), salt.expose(), iterations, &mut key);
    Ok(Secret::new(key))
}
