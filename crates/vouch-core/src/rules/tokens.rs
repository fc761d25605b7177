//! Looking after tokens.

use vouch_types::{Event, Kind, Login, Purpose, Secret, Serial};

use super::{Proof, Rules};
use crate::state::{Match, Retired, Stage, Standing, Token, Vouching};
use crate::{Error, Records, Result, otp};

/// Each token adds codes that a guess could hit.
pub(super) const MAX_TOKENS: usize = 16;

fn event(kind: Kind, token: &Token) -> Event {
    Event { user: token.owner.clone(), serial: Some(token.serial().clone()), ..Event::new(kind) }
}

impl<R: Records> Rules<'_, R> {
    pub fn token(&mut self, serial: &Serial) -> Result<Token> {
        let unknown =
            || Error::Invalid(format!("There is no token {serial}; see `vouchctl token list`."));
        self.records.get(serial.as_str())?.ok_or_else(unknown)
    }

    /// Checks a code against a token that is not stored yet, and spends it there.
    pub fn confirm(&self, token: &mut Token, typed: &Secret) -> bool {
        let found = otp::tokencode(typed).map(|code| token.judge(&code, self.now, self.securid));
        let Some(Match::Fresh(place)) = found else {
            return false;
        };
        token.spend(place);
        token.follow(place, self.now);
        true
    }

    /// Makes sure that the user is listed, and has room for one more token.
    pub(super) fn make_room(&mut self, owner: &Login) -> Result<()> {
        if self.records.of_user::<Token>(owner)?.len() >= MAX_TOKENS {
            return Err(Error::Denied(format!(
                "{owner} has {MAX_TOKENS} tokens, which is the most. An admin can run `vouchctl token remove`."
            )));
        }
        self.change_account(owner, |account| account.removed = false)
    }

    /// A new token whose code `owner` has just shown.
    pub(super) fn collected(&self, token: &Token, owner: &Login) -> Token {
        let mut token = token.clone();
        (token.owner, token.last_used) = (Some(owner.clone()), Some(self.now));
        token
    }

    pub fn add_token(&mut self, token: &Token) -> Result<()> {
        self.store_new_token(token)?;
        self.record(event(Kind::TokenAdded, token))
    }

    pub(super) fn store_new_token(&mut self, token: &Token) -> Result<()> {
        if self.records.get::<Token>(token.serial().as_str())?.is_some() {
            return Err(Error::Invalid(format!(
                "There is already a token {}. Try again.",
                token.serial()
            )));
        }
        if let Some(owner) = &token.owner {
            self.make_room(owner)?;
            if let Some(twin) = self.twin(token, owner)?.filter(|_| token.public_key().is_some()) {
                return Err(Error::Denied(format!("{owner} already has that key, as {twin}.")));
            }
        }
        self.records.put(token)
    }

    /// The user adds a token whose code or signature she has shown.
    pub fn add_own_token(&mut self, proof: &Proof, token: &Token) -> Result<()> {
        let owner = self.require_token(proof)?;
        self.add_token(&self.collected(token, owner))
    }

    /// New backup codes void the old ones.
    pub fn replace_backup_codes(&mut self, owner: &Login, codes: &Token) -> Result<()> {
        for old in self.records.of_user::<Token>(owner)?.into_iter().filter(Token::is_backup) {
            self.remove_token(old.serial())?;
        }
        self.add_token(codes)
    }

    pub fn assign_token(&mut self, serial: &Serial, user: &Login) -> Result<Token> {
        let mut token = self.token(serial)?;
        match &token.owner {
            Some(owner) if owner == user => return Ok(token),
            Some(owner) if token.public_key().is_some() => {
                return Err(Error::Denied(format!(
                    "That is {owner}'s security key. Use `vouchctl token add {user} --ssh-key FILE`."
                )));
            }
            Some(owner) if token.generated || token.is_backup() => {
                return Err(Error::Denied(format!(
                    "{owner} has a copy of that token's seed. Use `vouchctl token add {user}`."
                )));
            }
            Some(owner) if token.standing(self.now) == Standing::Active => {
                return Err(Error::Denied(format!(
                    "That token is {owner}'s. It is freed by `vouchctl token lost`, or by resetting or removing {owner}."
                )));
            }
            Some(_) => self.record(
                event(Kind::TokenRemoved, &token).with_detail("it was assigned to someone else"),
            )?,
            None => {}
        }
        if let Some(twin) = self.twin(&token, user)? {
            return Err(Error::Denied(format!("{user} already has that token, as {twin}.")));
        }
        self.make_room(user)?;
        self.recall_spent(&mut token, user)?;
        (token.owner, token.last_used, token.suspended) = (Some(user.clone()), None, false);
        self.records.put(&token)?;
        self.record(event(Kind::TokenAssigned, &token))?;
        Ok(token)
    }

    /// Another record of the same token that `owner` holds. Each would take the codes that the
    /// other had spent.
    pub(super) fn twin(&mut self, token: &Token, owner: &Login) -> Result<Option<Serial>> {
        let held = self.records.of_user::<Token>(owner)?;
        Ok(held.iter().find(|held| held.is_same_as(token)).map(|twin| twin.serial().clone()))
    }

    /// Spends the codes that `owner` used when she held this token under any serial.
    pub fn recall_spent(&mut self, token: &mut Token, owner: &Login) -> Result<()> {
        for Retired(old) in self.records.of_user(owner)? {
            if old.is_same_as(token) {
                token.catch_up(&old);
            }
        }
        Ok(())
    }

    pub fn remove_token(&mut self, serial: &Serial) -> Result<Token> {
        let token = self.token(serial)?;
        self.records.delete(&token)?;
        self.records.put(&Retired(token.clone()))?;
        self.record(event(Kind::TokenRemoved, &token))?;
        self.distrust(&token)?;
        Ok(token)
    }

    /// Takes all of a user's tokens away. Hardware goes back on the shelf; the rest is removed.
    pub(super) fn release_tokens(&mut self, owner: &Login) -> Result<()> {
        for mut token in self.records.of_user::<Token>(owner)? {
            if token.generated || token.is_backup() {
                self.remove_token(token.serial())?;
            } else {
                self.record(event(Kind::TokenRemoved, &token).with_detail("it is now unassigned"))?;
                (token.owner, token.last_used) = (None, None);
                self.records.put(&token)?;
            }
        }
        Ok(())
    }

    /// Suspends one of the user's tokens, or all but her backup codes. A temporary password is
    /// enough to take a token away, but not the backup codes that are her way back.
    pub fn report_lost(&mut self, proof: &Proof, serial: Option<&Serial>) -> Result<Vec<Serial>> {
        let owner = self.require_passcode(proof)?;
        let mut lost = self.records.of_user::<Token>(owner)?;
        lost.retain(|token| serial.map_or(!token.is_backup(), |serial| token.serial() == serial));
        if lost.is_empty() {
            return Err(Error::Invalid(
                "You have no such token; see `vouchctl status`.".to_owned(),
            ));
        }
        if lost.iter().any(Token::is_backup) {
            self.require_token(proof)?;
        }
        let serials = lost.iter().map(|token| token.serial().clone()).collect();
        self.suspend_tokens(lost, "it was reported lost")?;
        Ok(serials)
    }

    pub(super) fn suspend_tokens(&mut self, tokens: Vec<Token>, why: &str) -> Result<()> {
        for mut token in tokens.into_iter().filter(|token| !token.suspended) {
            token.suspended = true;
            self.records.put(&token)?;
            self.record(event(Kind::TokenSuspended, &token).with_detail(why))?;
            self.distrust(&token)?;
        }
        Ok(())
    }

    /// A thief may have used a token that is now missing to be remembered or to draw vouchcodes, or
    /// be about to set a new PIN on the strength of it.
    fn distrust(&mut self, token: &Token) -> Result<()> {
        let Some(owner) = &token.owner else {
            return Ok(());
        };
        self.end_graces(owner)?;
        if !token.is_backup() {
            let drawn = self.records.of_helper::<Vouching>(owner)?;
            self.withdraw_all(drawn, "the helper's token is gone")?;
        }
        let mut claimed = self.records.of_user::<Vouching>(owner)?;
        claimed.retain(|each| {
            each.purpose == Purpose::Pin
                && matches!(each.stage, Stage::Used { .. } | Stage::Held(_))
        });
        self.withdraw_all(claimed, "the asker's token is gone").map(drop)
    }

    pub fn resume_token(&mut self, serial: &Serial) -> Result<Token> {
        let mut token = self.token(serial)?;
        if std::mem::take(&mut token.suspended) {
            self.records.put(&token)?;
            self.record(event(Kind::TokenResumed, &token))?;
        }
        Ok(token)
    }

    /// Checks and spends a code on any token, whatever its standing. `None` if it was wrong.
    pub fn test_token(&mut self, serial: &Serial, typed: &Secret) -> Result<Option<Token>> {
        let mut token = self.token(serial)?;
        let right = self.confirm(&mut token, typed);
        self.records.put(&token)?;
        self.record(event(Kind::TokenTested, &token).with_detail(if right {
            "the code was right"
        } else {
            "the code was wrong"
        }))?;
        Ok(right.then_some(token))
    }

    pub fn resync_token(
        &mut self,
        serial: &Serial,
        first: &Secret,
        second: &Secret,
    ) -> Result<Token> {
        let mut token = self.token(serial)?;
        let codes = otp::tokencode(first).zip(otp::tokencode(second));
        if !codes
            .is_some_and(|(first, second)| token.resync(&first, &second, self.now, self.securid))
        {
            return Err(Error::Invalid(format!(
                "Those are not two consecutive, unused codes of {serial} within 1000 steps of where it should be."
            )));
        }
        self.records.put(&token)?;
        self.record(event(Kind::TokenResynced, &token))?;
        Ok(token)
    }
}
