//! The asker's side of the ceremony, in the steps of section 4.2 of the paper. Up to the check
//! of her codes, every prompt is the same for every account.

use vouch_core::code::Code;
use vouch_core::rules::{Claim, Completion, Party, Prize, Redeemed, Subject, Success};
use vouch_core::typed::{is_word, normal};
use vouch_proto::{Prompt, Request, Show};
use vouch_types::{Cause, Login, Purpose, Secret, Span, text};

use super::Service;
use super::choose::TRIES;
use super::factors::Admitted;
use crate::call::conversation::{Result, Stop};
use crate::daemon::relations;
use crate::parts::directory;
use crate::runtime::Thread;

pub(super) enum Missing {
    /// With the PIN, if she has already typed it.
    Token {
        pin: Option<Secret>,
    },
    Pin,
}

/// A helper's name as it was typed, if it could be a login, and his code.
type Named = (Option<Login>, Code);

fn held(redeemed: &Redeemed, length: Span) -> String {
    let prize = match redeemed.purpose() {
        Purpose::Pin => "new PIN",
        Purpose::Replacement => "new token",
        Purpose::Token | Purpose::Practice => "temporary password",
    };
    format!(
        "This vouching is on hold for {length}.\n\
         Your {prize} works from {}. To end the hold sooner, an admin or another of your helpers \
         runs `vouchctl release {}`.\n\
         A login with your present PIN and token cancels it.",
        (crate::runtime::now() + length).local(),
        redeemed.asker(),
    )
}

impl Service<'_> {
    pub(super) async fn ask_what_is_missing(&mut self) -> Result<Missing> {
        let answer = self.talk.ask(Prompt::MissingFactor).await?;
        if is_word(&answer, "token") || is_word(&answer, "t") {
            Ok(Missing::Token { pin: None })
        } else if is_word(&answer, "pin") || is_word(&answer, "p") {
            Ok(Missing::Pin)
        } else {
            Err(Stop::invalid(
                "The answer is token or pin. If both are missing, you need an admin.",
            ))
        }
    }

    pub(super) async fn ceremony(&mut self, subject: Subject, missing: Missing) -> Result<Success> {
        // Steps 1 and 2 happen between people; all that can be done here is to say how.
        self.instruct(&subject, &missing).await?;

        // Step 6: she gives the factor that she still has, and what her helpers read to her.
        let kept = match &missing {
            Missing::Token { pin: Some(pin) } => pin.clone(),
            Missing::Token { pin: None } => self.talk.ask(Prompt::Pin).await?,
            Missing::Pin => self.talk.ask(Prompt::Tokencode).await?,
        };
        let named = self.ask_vouchcodes().await?;

        // Step 7: one try, for all the codes together.
        let redeemed = self.redeem(subject, &missing, &kept, &named).await?;

        if redeemed.purpose() == Purpose::Practice {
            let message = "The practice worked. In earnest you would now choose a temporary \
                           password. Nothing has changed: log in with your token as usual.";
            return self.end_without_login(message.to_owned(), Show::Practised).await;
        }

        // Step 8: the codes become a way in.
        let completed = self.complete(&redeemed, &kept, &named).await;
        match completed {
            Ok(Completion::LoggedIn(success)) => Ok(success),
            Ok(Completion::Held(length)) => {
                let until = (crate::runtime::now() + length).whole_seconds();
                self.end_without_login(held(&redeemed, length), Show::Held { until }).await
            }
            Err(stop) => self.write(move |rules| rules.abandon(&redeemed)).await.and(Err(stop)),
        }
    }

    fn is_form(&self) -> bool {
        matches!(self.call.hello.request, Request::Authenticate { want_pass: true, .. })
    }

    /// All went well, and yet PAM must hear a no.
    async fn end_without_login<T>(&mut self, message: String, show: Show) -> Result<T> {
        if self.is_form() {
            self.talk.tell(&message, Some(show)).await?;
        }
        Err(Stop::denied(message))
    }

    async fn instruct(&mut self, subject: &Subject, missing: &Missing) -> Result<()> {
        let rulebook = self.daemon.rulebook();
        let policy = &rulebook.policy;
        if policy.is_token_only(self.origin.service.as_deref(), &self.origin.host) {
            self.daemon.count_unchecked(subject.login(), Cause::NeedsToken, &self.origin);
            return Err(Stop::denied(
                "Only a token is accepted here. To get vouched for, log in elsewhere, by ssh or at a console.",
            ));
        }
        let command = match missing {
            Missing::Token { .. } => "vouchctl vouch YOUR-LOGIN",
            Missing::Pin if policy.allows(Purpose::Pin) => "vouchctl vouch YOUR-LOGIN --for pin",
            Missing::Pin => {
                return Err(Stop::denied(
                    "Here a helper cannot replace a forgotten PIN. Ask an admin to reset your account.",
                ));
            }
        };
        let helpers = match subject.login().filter(|_| policy.vouching.show_helpers) {
            Some(asker) => {
                let asker = directory::party(asker).await?;
                relations::accepted_helpers(self.daemon, Thread::This, &asker).await?
            }
            None => Vec::new(),
        };
        let most_helpers = policy.most_helpers();
        let mut lines = vec![
            "Call one of your helpers, or go and see them. Never ask by e-mail or chat.".to_owned(),
            format!("They run `{command}` and read you a vouchcode."),
            "Tell nobody your PIN, and do not type it on your helper's machine.".to_owned(),
        ];
        if most_helpers > 1 {
            lines.push(format!("You may need up to {most_helpers} helpers."));
        }
        if !helpers.is_empty() {
            lines.push(format!("Your helpers: {}.", text::list(&helpers)));
        }
        self.talk.tell(lines.join("\n"), Some(Show::Instructions { helpers, most_helpers })).await
    }

    async fn ask_vouchcodes(&mut self) -> Result<Vec<Named>> {
        let rulebook = self.daemon.rulebook();
        let mut named = Vec::new();
        for _ in 0..rulebook.policy.most_helpers() {
            let lead = if !named.is_empty() {
                "No more helpers? Leave this empty."
            } else if self.origin.service.as_deref().is_some_and(|name| name.starts_with("sshd")) {
                // sshd holds an empty answer against her address, as it does any failure.
                "No vouchcode yet? Press Ctrl-C, call your helper, and come back."
            } else {
                "No vouchcode yet? Leave this empty, call your helper, and come back."
            };
            let helper = self.talk.ask_after(lead, Prompt::Helper).await?;
            if helper.expose().trim_ascii().is_empty() {
                break;
            }
            let helper = normal(&helper).expose_str().and_then(|name| name.parse().ok());
            named.push((helper, self.ask_vouchcode(rulebook.policy.vouchcode.length).await?));
        }
        if named.is_empty() {
            return Err(Stop::denied("Nothing was changed. Come back when you have a vouchcode."));
        }
        Ok(named)
    }

    async fn ask_vouchcode(&mut self, length: usize) -> Result<Code> {
        for tries_left in (0..TRIES).rev() {
            if let Some(code) = Code::parse(&self.talk.ask(Prompt::Vouchcode).await?, length) {
                return Ok(code);
            }
            if tries_left > 0 {
                self.talk.warn(format!("That was misheard or mistyped. A vouchcode has {length} symbols; have it spelled again.")).await?;
            }
        }
        Err(Stop::denied(
            "That is not a vouchcode. Yours is still good: check it with your helper, and come back.",
        ))
    }

    async fn redeem(
        &mut self,
        subject: Subject,
        missing: &Missing,
        kept: &Secret,
        named: &[Named],
    ) -> Result<Redeemed> {
        let Admitted { turn, pin, .. } =
            self.admit(&subject, |rules, who, from| rules.is_ceremony_limited(who, from)).await?;
        let claim = match missing {
            Missing::Token { .. } => {
                self.typed_pin = pin.clone().map(|stored| (kept.clone(), stored));
                let (typed, rulebook) = (kept.clone(), self.daemon.rulebook());
                Claim::Pin(
                    turn.run(move |hasher| {
                        hasher.check(&typed, pin.as_ref(), &rulebook.policy.pin)
                    })
                    .await?,
                )
            }
            Missing::Pin => {
                drop(turn);
                Claim::Tokencode(kept.clone())
            }
        };
        let asker = match subject.login() {
            Some(login) => Some(self.checked_asker(directory::party(login).await?).await?),
            // The same lookups, so that their time does not show who has an account.
            None => {
                self.checked_asker(Party { login: self.call.caller.login.clone(), person: None })
                    .await?;
                None
            }
        };
        let mut codes = Vec::new();
        for (helper, code) in named {
            codes.push((self.helper_party(helper.as_ref()).await?, code.clone()));
        }
        let source = self.call.source();
        Ok(self
            .write(move |rules| rules.redeem(&subject, &source, asker.as_ref(), &claim, &codes))
            .await??)
    }

    async fn complete(
        &mut self,
        redeemed: &Redeemed,
        pin: &Secret,
        named: &[Named],
    ) -> Result<Completion> {
        let prize = self.choose_prize(redeemed, pin).await?;
        // She may have taken minutes, so the directory is asked again.
        let asker = self.checked_asker(directory::party(redeemed.asker()).await?).await?;
        let mut helpers = Vec::new();
        for (helper, _) in named {
            helpers.extend(self.helper_party(helper.as_ref()).await?);
        }
        let (redeemed, purpose) = (redeemed.clone(), redeemed.purpose());
        let (verdict, password) = self
            .write(move |rules| {
                Ok((
                    rules.complete(&redeemed, &asker, &helpers, prize)?,
                    rules.account(&asker.login)?.temporary_password,
                ))
            })
            .await?;
        let completion = verdict?;
        let Completion::LoggedIn(success) = &completion else { return Ok(completion) };
        self.refresh_pin(&success.login);
        // At a terminal this is for the session stage to say: sshd would show it twice from here.
        if let Some(password) = password.filter(|_| self.is_form() && purpose == Purpose::Token) {
            let expires_at = password.period.until.whole_seconds();
            self.talk
                .tell(
                    super::notices::password_notice(expires_at),
                    Some(Show::TemporaryPassword { expires_at }),
                )
                .await?;
        }
        Ok(completion)
    }

    async fn choose_prize(&mut self, redeemed: &Redeemed, pin: &Secret) -> Result<Prize> {
        let asker = redeemed.asker();
        Ok(match redeemed.purpose() {
            Purpose::Token | Purpose::Practice => {
                let lasts = self.daemon.rulebook().policy.temporary_password.valid_for;
                let advice = format!(
                    "Accepted. Choose a temporary password. For {lasts} it takes your token's place at the passcode prompt.\n\
                     If the token is lost or stolen, run `vouchctl token lost` once you are in."
                );
                self.talk.tell(advice, None).await?;
                let password = self.choose_password(asker, pin).await?;
                let asker = asker.clone();
                let last = self.read(move |rules| rules.last_password(&asker)).await?;
                Prize::Password(self.new_verifier(password, last, true).await?)
            }
            Purpose::Pin => {
                self.talk.tell("Accepted. Choose a new PIN.", None).await?;
                let pin = self.choose_pin(asker).await?;
                Prize::Pin(self.new_verifier(pin, None, true).await?)
            }
            Purpose::Replacement => {
                self.talk
                    .tell("Accepted. Set up your new token; the old ones will be suspended.", None)
                    .await?;
                Prize::Token(Box::new(self.confirm_new_token(asker).await?))
            }
        })
    }

    /// She knows him as Bob, and a phone capitalises the first letter anyway.
    async fn helper_party(&mut self, typed: Option<&Login>) -> Result<Option<Party>> {
        let Some(typed) = typed else { return Ok(None) };
        let mut party = directory::party(typed).await?;
        let lower = typed.as_str().to_lowercase().parse().ok().filter(|lower| lower != typed);
        if let Some(lower) = lower.filter(|_| party.person.is_none()) {
            party = directory::party(&lower).await?;
        }
        Ok(Some(self.checked_party(party).await))
    }
}
