//! `vouchctl token`.

use vouch_core::Records;
use vouch_core::state::Token;
use vouch_proto::{ImportedToken, Outcome, Prompt, reply};
use vouch_store::random;
use vouch_types::{Algorithm, Event, Hash, Kind, Secret, Serial};

use super::Cursor;
use crate::call::conversation::{Result, Stop, reply};
use crate::daemon::Work;
use crate::service::{Service, done, names, new_token, security_keys, status};

const BACKUP_DIGITS: u8 = 8;
/// Every code that is left is one more that a guess could hit.
const MAX_BACKUP_CODES: u8 = 20;

/// Bytes from 250 up are dropped, so that every digit is as likely as the next.
fn random_digits(count: usize) -> Result<Secret> {
    let mut digits = Vec::with_capacity(count * 2);
    while digits.len() < count {
        digits.extend(
            random(count)?.expose().iter().filter(|byte| **byte < 250).map(|byte| b'0' + byte % 10),
        );
    }
    digits.truncate(count);
    Ok(Secret::new(digits))
}

impl Service<'_> {
    pub(super) async fn token_add(
        &mut self,
        user: &str,
        hash: Hash,
        digits: u8,
        period: Option<u32>,
    ) -> Result<Outcome> {
        let who = names::existing(user).await?;
        let user = who.login.clone();
        let algorithm = match period {
            Some(period) => Algorithm::Totp { hash, digits, period, drift: 0, used_through: None },
            None => Algorithm::Hotp { hash, digits, counter: 0 },
        };
        let token = new_token::make(&user, algorithm, new_token::random_seed(hash)?)?;
        let uri = new_token::uri(&token.spec(), &user, self.daemon.config.host_name());
        let made =
            reply::NewToken { serial: token.serial().clone(), user, qr: new_token::qr(&uri)?, uri };
        self.write(move |rules| rules.recognise(&who).and_then(|_| rules.add_token(&token)))
            .await?;
        reply(&made)
    }

    pub(super) async fn token_add_key(&mut self, user: &str, key: &str) -> Result<Outcome> {
        let who = names::existing(user).await?;
        let token = security_keys::token(&security_keys::parse(key)?, &who.login)?;
        self.change_token(move |rules| {
            rules.recognise(&who)?;
            rules.add_token(&token).map(|()| token)
        })
        .await
    }

    pub(super) async fn backup_codes(&mut self, user: &str, count: u8) -> Result<Outcome> {
        if !(1..=MAX_BACKUP_CODES).contains(&count) {
            return Err(Stop::invalid(format!(
                "A user can have from 1 to {MAX_BACKUP_CODES} backup codes."
            )));
        }
        let who = names::existing(user).await?;
        let user = who.login.clone();
        let digits = random_digits(usize::from(count) * usize::from(BACKUP_DIGITS))?;
        let codes = digits
            .expose()
            .chunks(BACKUP_DIGITS.into())
            .map(|code| String::from_utf8_lossy(code).into_owned())
            .collect();
        let token = new_token::make(&user, Algorithm::Backup { digits: BACKUP_DIGITS }, digits)?;
        let made = reply::BackupCodes { serial: token.serial().clone(), user: user.clone(), codes };
        let enrolled = self.write(move |rules| {
            rules.recognise(&who)?;
            rules.replace_backup_codes(&user, &token)?;
            Ok(rules.account(&user)?.is_enrolled())
        });
        if !enrolled.await? {
            let user = &made.user;
            let warning = format!(
                "{user} has no PIN, and these codes need one: run `vouchctl enroll {user}`."
            );
            self.talk.warn(warning).await?;
        }
        reply(&made)
    }

    pub(super) async fn change_token(&mut self, change: impl Work<Token>) -> Result<Outcome> {
        reply(&self.write(|rules| Ok(status::token(&change(rules)?, rules.now))).await?)
    }

    pub(super) async fn token_assign(&mut self, serial: Serial, user: &str) -> Result<Outcome> {
        let who = names::existing(user).await?;
        self.change_token(move |rules| {
            rules.recognise(&who).and_then(|user| rules.assign_token(&serial, user))
        })
        .await
    }

    /// So that nobody types a code for a serial that is mistyped.
    async fn ask_code_of(&mut self, serial: &Serial) -> Result<Secret> {
        let serial = serial.clone();
        if self.read(move |rules| rules.token(&serial)).await?.public_key().is_some() {
            return Err(Stop::invalid("That is a security key, which shows no codes."));
        }
        self.talk.ask(Prompt::Tokencode).await
    }

    pub(super) async fn token_test(&mut self, serial: Serial) -> Result<Outcome> {
        let typed = self.ask_code_of(&serial).await?;
        let tested = self.write(move |rules| {
            Ok(rules.test_token(&serial, &typed)?.map(|token| status::token(&token, rules.now)))
        });
        let wrong = || {
            Stop::invalid(
                "That code is wrong or already used. If the token has drifted, run `vouchctl token resync`.",
            )
        };
        reply(&tested.await?.ok_or_else(wrong)?)
    }

    pub(super) async fn token_resync(&mut self, serial: Serial) -> Result<Outcome> {
        let (first, second) =
            (self.ask_code_of(&serial).await?, self.talk.ask(Prompt::NextTokencode).await?);
        self.change_token(move |rules| rules.resync_token(&serial, &first, &second)).await
    }

    /// One user's tokens as the only page, or else the next page of all.
    async fn next_tokens(
        &mut self,
        user: Option<&str>,
        cursor: &mut Cursor<Token>,
    ) -> Result<Option<Vec<Token>>> {
        match user {
            Some(user) if matches!(cursor, Cursor::Start) => {
                *cursor = Cursor::Finished;
                let user = self.recorded(user).await?;
                self.read(move |rules| rules.records.of_user(&user)).await.map(Some)
            }
            _ => self.next_page(cursor).await,
        }
    }

    pub(super) async fn token_list(&mut self, user: Option<&str>) -> Result<Outcome> {
        let mut cursor = Cursor::Start;
        while let Some(tokens) = self.next_tokens(user, &mut cursor).await? {
            let rows: Vec<_> =
                tokens.iter().map(|token| status::token(token, crate::runtime::now())).collect();
            self.talk.rows(rows).await?;
        }
        done()
    }

    /// The log entry is durable before the first seed leaves.
    pub(super) async fn token_export(&mut self, user: Option<&str>) -> Result<Outcome> {
        let (mut cursor, mut all) = (Cursor::Start, Vec::new());
        while let Some(tokens) = self.next_tokens(user, &mut cursor).await? {
            all.extend(tokens.iter().map(|token| ImportedToken {
                token: token.spec(),
                user: token.owner.clone().map(String::from),
                user_alias: None,
            }));
        }
        let (rows, left_out): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|each| each.token.algorithm.hash().is_some());
        let user = match user {
            Some(user) => Some(self.recorded(user).await?),
            None => None,
        };
        let exported = rows.len();
        self.write(move |rules| {
            rules.records.log(Event {
                user,
                count: Some(exported as u64),
                ..Event::new(Kind::TokensExported)
            })
        })
        .await?;
        self.talk.rows(rows).await?;
        reply(&reply::Exported { exported, left_out: left_out.len() })
    }
}
