//! Making a token for an authenticator app.

use data_encoding::{BASE32_NOPAD, HEXUPPER};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use qrcode::render::unicode::Dense1x2;
use qrcode::{EcLevel, QrCode};
use vouch_core::state::Token;
use vouch_proto::{Prompt, Show};
use vouch_store::random;
use vouch_types::{Algorithm, Hash, Login, Secret, Serial, TokenSpec};

use super::Service;
use super::choose::TRIES;
use crate::call::conversation::{Result, Stop};

/// What every authenticator app understands.
const FOR_APPS: Algorithm =
    Algorithm::Totp { hash: Hash::Sha1, digits: 6, period: 30, drift: 0, used_through: None };
const LABEL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// Such as `TOTP-1F3A9C2E07`.
pub(super) fn serial(algorithm: &Algorithm) -> Result<Serial> {
    let (kind, number) = (algorithm.name().to_uppercase(), HEXUPPER.encode(random(5)?.expose()));
    format!("{kind}-{number}").parse().map_err(Stop::invalid)
}

pub(super) fn make(owner: &Login, algorithm: Algorithm, seed: Secret) -> Result<Token> {
    let spec = TokenSpec {
        serial: serial(&algorithm)?,
        algorithm,
        seed,
        not_before: None,
        not_after: None,
        description: None,
    };
    spec.check().map_err(|why| Stop::invalid(format!("Cannot make that token: {why}.")))?;
    Ok(Token::generated(spec, owner))
}

/// As long as the hash's output, as RFC 6238 advises.
pub(super) fn random_seed(hash: Hash) -> Result<Secret> {
    Ok(random(match hash {
        Hash::Sha1 => 20,
        Hash::Sha256 => 32,
        Hash::Sha512 => 64,
    })?)
}

/// Defaults are left out, which keeps the QR code within 24 lines.
pub(super) fn uri(spec: &TokenSpec, owner: &Login, host: &str) -> String {
    let [owner, host] = [owner.as_str(), host].map(|name| utf8_percent_encode(name, LABEL));
    let (algorithm, secret) = (&spec.algorithm, BASE32_NOPAD.encode(spec.seed.expose()));
    let counter =
        if let Algorithm::Hotp { counter, .. } = algorithm { Some(counter) } else { None };
    let options = [
        algorithm
            .hash()
            .filter(|hash| *hash != Hash::Sha1)
            .map(|hash| format!("&algorithm={}", hash.word().to_uppercase())),
        (algorithm.digits() != 6).then(|| format!("&digits={}", algorithm.digits())),
        algorithm.period().filter(|period| *period != 30).map(|period| format!("&period={period}")),
        counter.map(|counter| format!("&counter={counter}")),
    ];
    let options: String = options.into_iter().flatten().collect();
    format!(
        "otpauth://{}/Vouch:{owner}@{host}?secret={secret}&issuer=Vouch{options}",
        algorithm.name()
    )
}

/// Drawn for light text on a dark screen, and without colour codes, which ssh would escape.
pub(super) fn qr(uri: &str) -> Result<String> {
    let code = QrCode::with_error_correction_level(uri, EcLevel::L)
        .map_err(|_| Stop::invalid("The login is too long for a QR code."))?;
    Ok(code.render::<Dense1x2>().dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build())
}

impl Service<'_> {
    /// Shows a new token, and returns it once its owner has typed one of its codes. Nothing is
    /// stored here.
    pub(super) async fn confirm_new_token(&mut self, owner: &Login) -> Result<Token> {
        let token = make(owner, FOR_APPS, random_seed(Hash::Sha1)?)?;
        let spec = token.spec();
        let uri = uri(&spec, owner, self.daemon.config.host_name());
        let key = BASE32_NOPAD.encode(spec.seed.expose());
        let key =
            key.as_bytes().chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join(" ");
        let text = format!("Scan this, or type in the key below.\n{}\n{uri}", qr(&uri)?);
        let lead = format!("Authenticator app key: {key}");
        self.talk.past_return();
        self.talk.tell(text, Some(Show::NewToken { uri, key })).await?;
        for tries_left in (0..TRIES).rev() {
            let typed = self.talk.ask_after(&lead, Prompt::NewTokencode).await?;
            let mut token = token.clone();
            let confirmed =
                self.read(move |rules| Ok(rules.confirm(&mut token, &typed).then_some(token)));
            match confirmed.await? {
                Some(token) => return Ok(token),
                None if tries_left > 0 => self
                    .talk
                    .warn(
                        "That is not the new token's code. Check the key and the phone's clock, and try again.",
                    )
                    .await?,
                None => {}
            }
        }
        Err(Stop::invalid(
            "The new token was not confirmed, so nothing was stored. Delete it from the app.",
        ))
    }
}
