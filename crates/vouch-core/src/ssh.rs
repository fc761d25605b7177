//! ssh keys: their names, which of them can be a token, and what such a key signs.

use data_encoding::{BASE64, BASE64_NOPAD, HEXLOWER};
use sha2::{Digest, Sha256};
use ssh_key::{HashAlg, PublicKey, Signature, SshSig};
use vouch_types::{Algorithm, Login, Secret, Serial, TokenSpec, text};

use crate::settings;
use crate::state::Token;

/// Several times the largest public key or certificate.
pub const MAX_FILE_BYTES: usize = 16 * 1024;
pub const TOO_LARGE: &str = "it is over 16 KiB, and so no public key";
/// As with `ssh-keygen -Y sign`, it keeps a signature from serving as an ssh login, or the reverse.
const NAMESPACE: &str = "vouch";
/// A security key's signature ends in a byte of flags and a 32-bit counter.
const TRAILER_BYTES: usize = 5;
const USER_PRESENT: u8 = 0x01;

/// What `ssh-keygen -l` prints for a public key.
pub fn fingerprint(blob: &[u8]) -> String {
    format!("SHA256:{}", BASE64_NOPAD.encode(&Sha256::digest(blob)))
}

/// The same for a key as sshd and `authorized_keys` write it.
pub fn fingerprint_of_base64(key: &str) -> Option<String> {
    BASE64.decode(key.as_bytes()).ok().map(|blob| fingerprint(&blob))
}

/// Whether a PAM service or a program is OpenSSH's server, or one of its parts.
pub fn is_sshd(name: Option<&str>) -> bool {
    name.is_some_and(|name| name.to_ascii_lowercase().starts_with("sshd"))
}

/// What a user signs to prove a token. Its first line is shown to her.
pub fn challenge(command: &str, user: &Login, host: &str, nonce: &Secret) -> String {
    let [command, host] = [command, host].map(|words| text::clean(words, 300));
    format!("{command}, as {user} on {host}\n{}", HEXLOWER.encode(nonce.expose()))
}

/// The bytes that an ssh agent is asked to sign.
pub fn to_sign(challenge: &str) -> Vec<u8> {
    SshSig::signed_data(NAMESPACE, HashAlg::Sha512, challenge.as_bytes())
        .expect("the namespace is not empty")
}

/// The public half of an `sk-ssh-ed25519` or `sk-ecdsa` key.
#[derive(Clone)]
pub struct SecurityKey {
    key: PublicKey,
    blob: Vec<u8>,
}

impl SecurityKey {
    /// Reads a `.pub` file. No error quotes it, since it may be a private key.
    pub fn parse(file: &[u8]) -> Result<Self, &'static str> {
        const MALFORMED: &str =
            "it is not one whole public key, such as the line in ~/.ssh/id_ed25519_sk.pub";
        if file.len() > MAX_FILE_BYTES {
            return Err(TOO_LARGE);
        }
        let text = settings::decode(file).map_err(|_| MALFORMED)?;
        let lines = text.lines().map(|line| Vec::from_iter(line.split_whitespace()));
        let lines: Vec<_> =
            lines.filter(|words| words.first().is_some_and(|it| !it.starts_with('#'))).collect();
        let is_type = |word: &str| ["ssh-", "sk-", "ecdsa-"].iter().any(|it| word.starts_with(it));
        let words = match &lines[..] {
            _ if text.contains("PRIVATE KEY-") || text.contains("PuTTY-User-Key-File") => {
                return Err("it is a private key; give the public one, whose name ends in .pub");
            }
            _ if text.contains("BEGIN SSH2 PUBLIC KEY") => {
                return Err("it is in RFC 4716's format; `ssh-keygen -i -f FILE` converts it");
            }
            [words] => words,
            [_, second, ..] if is_type(second[0]) => return Err("it holds several keys; give one"),
            _ => return Err(MALFORMED),
        };
        if words[0].contains("-cert-") {
            return Err("it is a certificate; give the key's own .pub file");
        }
        if !is_type(words[0]) && words.iter().any(|word| is_type(word)) {
            return Err("it has options before the key, which Vouch would not enforce");
        }
        let key = PublicKey::from_openssh(&words.join(" ")).map_err(|_| MALFORMED)?;
        if !key.key_data().is_sk_ed25519() && !key.key_data().is_sk_ecdsa_p256() {
            return Err("it is an ordinary ssh key, which can be copied and needs no touch; \
                        `ssh-keygen -t ed25519-sk` makes a security key's");
        }
        Ok(Self { blob: key.to_bytes().map_err(|_| MALFORMED)?, key })
    }

    pub fn of(token: &Token) -> Option<Self> {
        let blob = token.public_key()?.to_vec();
        Some(Self { key: PublicKey::from_bytes(&blob).ok()?, blob })
    }

    pub fn fingerprint(&self) -> String {
        fingerprint(&self.blob)
    }

    fn comment(&self) -> String {
        text::clean(self.key.comment().as_str_lossy(), 100)
    }

    /// One line that [`Self::parse`] reads.
    pub fn line(&self) -> String {
        format!("{} {} {}", self.key.algorithm(), BASE64.encode(&self.blob), self.comment())
    }

    pub fn token(&self, serial: Serial, owner: &Login) -> Token {
        let spec = TokenSpec {
            serial,
            algorithm: Algorithm::SshKey,
            seed: Secret::new(&*self.blob),
            not_before: None,
            not_after: None,
            description: Some(self.comment()).filter(|comment| !comment.is_empty()),
        };
        Token::generated(spec, owner)
    }

    /// `None` if `signature`, as an agent gives it, is not this key's over `challenge`. Otherwise
    /// whether the key says that it was touched.
    pub fn was_touched(&self, challenge: &str, signature: &[u8]) -> Option<bool> {
        let parsed = Signature::try_from(signature).ok();
        let parsed = parsed.filter(|parsed| parsed.algorithm() == self.key.algorithm())?;
        let [flags, ..] = *parsed.as_bytes().last_chunk::<TRAILER_BYTES>()?;
        let signed = SshSig::new(self.key.key_data().clone(), NAMESPACE, HashAlg::Sha512, parsed);
        self.key.verify(NAMESPACE, challenge.as_bytes(), &signed.ok()?).ok()?;
        Some(flags & USER_PRESENT != 0)
    }
}
