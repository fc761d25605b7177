//! Security keys: enrolling one, and having one sign.

use vouch_core::rules::Subject;
use vouch_core::ssh::{self, SecurityKey};
use vouch_core::state::Token;
use vouch_proto::{Failure, Outcome, Problem, Prompt, Request, Show, reply};
use vouch_store::random;
use vouch_types::{Algorithm, Cause, Login};

use super::{Service, new_token};
use crate::call::conversation::{Result, Stop, reply};

pub(super) fn parse(line: &str) -> Result<SecurityKey> {
    SecurityKey::parse(line.as_bytes())
        .map_err(|why| Stop::invalid(format!("That key cannot be a token: {why}.")))
}

pub(super) fn token(key: &SecurityKey, owner: &Login) -> Result<Token> {
    Ok(key.token(new_token::serial(&Algorithm::SshKey)?, owner))
}

/// What a signature is for, as its command line says it.
fn command(request: &Request) -> String {
    match request {
        Request::Vouch { asker, purpose, .. } => format!("vouch {asker} --for {purpose}"),
        Request::Release { asker, .. } => format!("release {asker}"),
        Request::Accept { askers, .. } => format!("accept {}", askers.join(" ")),
        Request::Decline { askers } => format!("decline {}", askers.join(" ")),
        Request::ProposeHelper { helper } => format!("helper propose {helper}"),
        Request::ChangePin => "pin".to_owned(),
        Request::NewToken | Request::NewKey { .. } => "token new".to_owned(),
        Request::TokenLost { .. } => "token lost".to_owned(),
        Request::Dispute { seq } => format!("dispute {seq}"),
        _ => "status".to_owned(),
    }
}

impl Service<'_> {
    /// The fingerprint of the one among `keys` that signed, or `None` if the caller could get no
    /// signature. A bad one is refused before the PIN is looked at, so its cause can be told.
    async fn ask_signature(
        &mut self,
        user: &Login,
        keys: &[SecurityKey],
    ) -> Result<Option<String>> {
        let (command, host) = (command(&self.call.hello.request), &self.call.caller.host);
        let challenge = ssh::challenge(&command, user, host, &random(32)?);
        let fingerprints = keys.iter().map(SecurityKey::fingerprint).collect();
        // No other server would take a signature over this challenge.
        self.talk.past_return();
        let show = Show::Challenge { challenge: challenge.clone(), keys: fingerprints };
        self.talk.tell(&challenge, Some(show)).await?;
        let signature = self.talk.ask(Prompt::Signature).await?;
        if signature.is_empty() {
            return Ok(None);
        }
        let signer =
            |key| Some((key, SecurityKey::was_touched(key, &challenge, signature.expose())?));
        let why = match keys.iter().find_map(signer) {
            Some((key, true)) => return Ok(Some(key.fingerprint())),
            Some((_, false)) => {
                "The security key signed without a touch. Make one without `-O no-touch-required`."
            }
            None => "The security key's signature is wrong.",
        };
        self.daemon.count_unchecked(Some(user), Cause::WrongSignature, &self.origin);
        Err(Stop(Failure {
            cause: Some(Cause::WrongSignature),
            ..Failure::new(Problem::Refused, why)
        }))
    }

    /// The same with the user's enrolled keys, if she has any and the caller can reach them.
    pub(super) async fn ask_own_signature(&mut self, subject: &Subject) -> Result<Option<String>> {
        let Some(user) = subject.login().filter(|_| self.call.hello.signs) else { return Ok(None) };
        let owner = user.clone();
        let keys = self.read(move |rules| rules.security_keys(&owner)).await?;
        let keys: Vec<_> = keys.iter().filter_map(SecurityKey::of).collect();
        if keys.is_empty() { Ok(None) } else { self.ask_signature(user, &keys).await }
    }

    pub(super) async fn add_own_key(&mut self, line: &str) -> Result<Outcome> {
        let key = parse(line)?;
        let proof = self.prove_for_new_token().await?;
        let token = token(&key, proof.login())?;
        if self.ask_signature(proof.login(), &[key]).await?.is_none() {
            return Err(Stop::invalid("The new key did not sign, so nothing was stored."));
        }
        self.store_own_token(proof, token).await
    }

    /// For sshd's `AuthorizedKeysCommand`.
    pub(super) async fn check_key(&mut self, key: &str) -> Result<Outcome> {
        if !self.call.caller.speaks_for_the_system() {
            return Err(Stop::denied("Only root may do that."));
        }
        let subject = self.acting_subject().await?;
        let asked = subject.identity().cloned().zip(ssh::fingerprint_of_base64(key));
        let enrolled = self.read(move |rules| {
            asked.map_or(Ok(false), |(who, key)| rules.authorises_key(&who, key))
        });
        reply(&reply::KeyChecked { enrolled: enrolled.await? })
    }
}
