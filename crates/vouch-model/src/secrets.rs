//! The bytes behind each typed factor.

use vouch_core::code::Code;
use vouch_core::otp;
use vouch_core::state::{Token, Verifier};
use vouch_types::{Algorithm, Hash, Secret, TokenSpec};

use crate::cast::{Factor, Who};
use crate::spec::Typed;

fn seed(who: Who) -> Secret {
    Secret::new(format!("the seed of {}", who.name()))
}

pub fn token(who: Who) -> Token {
    let spec = TokenSpec {
        serial: who.name().parse().expect("the cast's names are valid"),
        algorithm: Algorithm::Hotp { hash: Hash::Sha1, digits: 8, counter: 1 },
        seed: seed(who),
        not_before: None,
        not_after: None,
        description: None,
    };
    Token::generated(spec, &who.login())
}

pub fn security_key(who: Who) -> Token {
    let serial = format!("{}-key", who.name()).parse().expect("the cast's names are valid");
    Token::generated(
        TokenSpec { serial, algorithm: Algorithm::SshKey, ..token(who).spec() },
        &who.login(),
    )
}

pub fn fingerprint(who: Who) -> String {
    security_key(who).fingerprint().expect("it is a key")
}

impl Typed {
    pub fn secret(self) -> Secret {
        match self.factor {
            Factor::Tokencode(who) => otp::hotp(&seed(who), Hash::Sha1, 8, self.number),
            factor => Secret::new(format!("{factor:?} {}", self.number)),
        }
    }

    /// Nothing is hashed: a secret is its own salt.
    pub fn verifier(self) -> Verifier {
        Verifier { salt: self.secret(), ..Verifier::default() }
    }

    /// A short code allows one guess, and a long one [`crate::spec::LONG_TRIES`].
    pub fn code(self, long: bool) -> Code {
        let Factor::Vouchcode((helper, asker)) = self.factor else {
            unreachable!("a script gives {self:?} as a vouchcode");
        };
        let (low, high) = (self.number as u8, (self.number / 32) as u8);
        let symbols = [helper as u8, asker as u8, low, high, 0];
        Code::from_random(&Secret::new(&symbols[..4 + usize::from(long)]))
    }
}
