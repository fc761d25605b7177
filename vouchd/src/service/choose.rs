//! Choosing a new PIN or temporary password.

use vouch_core::code::{Code, INVITATION_LENGTH};
use vouch_core::strength;
use vouch_core::typed::normal;
use vouch_proto::Prompt;
use vouch_types::{Login, Secret};

use super::Service;
use crate::call::conversation::{Result, Stop};

/// A slip is asked for again up to three times.
pub(super) const TRIES: u32 = 4;

impl Service<'_> {
    pub(super) async fn choose_pin(&mut self, user: &Login) -> Result<Secret> {
        let rulebook = self.daemon.rulebook();
        let check = |pin: &Secret| match Code::parse(pin, INVITATION_LENGTH) {
            // sshd's password method answers every prompt with the invitation.
            Some(_) => {
                Err("An invitation cannot be a PIN. To enrol over ssh, use keyboard-interactive."
                    .to_owned())
            }
            None => strength::check_pin(pin, user, &rulebook.policy),
        };
        self.choose([Prompt::NewPin, Prompt::RepeatPin], check).await
    }

    pub(super) async fn choose_password(&mut self, user: &Login, pin: &Secret) -> Result<Secret> {
        let rulebook = self.daemon.rulebook();
        let check =
            |password: &Secret| strength::check_password(password, pin, user, &rulebook.policy);
        self.choose([Prompt::NewPassword, Prompt::RepeatPassword], check).await
    }

    async fn choose(
        &mut self,
        [new, repeat]: [Prompt; 2],
        check: impl Fn(&Secret) -> Result<(), String>,
    ) -> Result<Secret> {
        let mut tries = TRIES;
        loop {
            let chosen = self.talk.ask(new).await?;
            let fault = match check(&chosen) {
                Ok(()) if normal(&self.talk.ask(repeat).await?) == normal(&chosen) => {
                    return Ok(chosen);
                }
                Ok(()) => "The two do not match.".to_owned(),
                Err(fault) => fault,
            };
            tries -= 1;
            if tries == 0 {
                return Err(Stop::invalid(fault));
            }
            self.talk.warn(fault).await?;
        }
    }
}
