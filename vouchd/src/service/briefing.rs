//! A helper weighs a call: he is briefed, and then goes on, reports it, or ends a hold.

use vouch_core::rules::{Briefing, Finding, Need, Party};
use vouch_core::typed::is_word;
use vouch_proto::{Outcome, Prompt, Show, reply};
use vouch_types::{Login, Purpose, Span, Time, text};

use super::choose::TRIES;
use super::{Service, names};
use crate::call::conversation::{Result, Stop, reply};
use crate::parts::directory;

/// A token that was used this lately is probably not lost.
const RECENTLY: Span = Span::hours(12);

pub(super) fn denial(objection: Finding) -> Stop {
    Stop::denied(format!("{} (Rule: {}.)", objection.text, objection.rule))
}

fn ago(then: Time, now: Time) -> String {
    match now.since(then).millis() / 60_000 {
        0 => "under a minute ago".to_owned(),
        minutes => format!("{} ago", Span::minutes(minutes)),
    }
}

impl Service<'_> {
    pub(super) fn worded(&self, asker: &Login, briefing: &Briefing) -> reply::Briefing {
        let Briefing { last_token_use, asked_lately, reports, phone, phone_is_new, hold } =
            briefing;
        let (now, window) = (crate::runtime::now(), self.daemon.rulebook().policy.vouching.window);
        let report = |(helper, time): &(Login, Time)| {
            format!(
                "WARNING: {helper} doubted a caller who claimed to be {asker}, {}.",
                ago(*time, now)
            )
        };
        let mut lines: Vec<String> = reports.iter().map(report).collect();
        lines.extend(last_token_use.map(|used| {
            let hint = if now.since(used) < RECENTLY { ", and may still have it" } else { "" };
            format!("{asker} last used a token {}{hint}.", ago(used, now))
        }));
        lines.push(match asked_lately {
            0 => format!("{asker} has not asked in the last {window}."),
            times => format!(
                "{asker} has asked {} before in the last {window}.",
                text::count(times, "time")
            ),
        });
        lines.extend(hold.as_ref().map(|hold| {
            let prize = match hold.purpose {
                Purpose::Pin => "a new PIN",
                Purpose::Replacement => "a new token",
                Purpose::Token | Purpose::Practice => "a temporary password",
            };
            let helpers = text::list(&hold.helpers);
            format!("{helpers} vouched for {prize}, which is on hold until {}.", hold.until.local())
        }));
        lines.push(match phone {
            Some(phone) if *phone_is_new => format!(
                "{asker}'s number on record is {}. It is new: it was set {}.",
                phone.number,
                ago(phone.set_at, now)
            ),
            Some(phone) => format!("{asker}'s number on record is {}.", phone.number),
            None => format!("{asker} has no number on record."),
        });
        let report = |(helper, time): &(Login, Time)| reply::Report {
            helper: helper.clone(),
            time: time.whole_seconds(),
        };
        reply::Briefing {
            last_token_use: last_token_use.map(Time::whole_seconds),
            asked_lately: u32::try_from(*asked_lately).unwrap_or(u32::MAX),
            reports: reports.iter().map(report).collect(),
            phone: phone.as_ref().map(|phone| phone.number.clone()),
            phone_is_new: *phone_is_new,
            held_until: hold.as_ref().map(|hold| hold.until.whole_seconds()),
            lines,
        }
    }

    /// Returns only if he goes on. He may take minutes, so the directory is then asked again.
    pub(super) async fn ask_to_go_on(
        &mut self,
        (helper, asker): (&Party, &Party),
        briefing: reply::Briefing,
    ) -> Result<(Party, Party)> {
        self.talk.tell(briefing.lines.join("\n"), Some(Show::Briefing(briefing))).await?;
        for _ in 0..TRIES {
            let answer = self.talk.ask(Prompt::GoOn).await?;
            let says = |word: &str| is_word(&answer, word) || is_word(&answer, &word[..1]);
            if says("yes") {
                let helper = self.checked_party(directory::party(&helper.login).await?).await;
                return Ok((
                    helper,
                    self.checked_asker(directory::party(&asker.login).await?).await?,
                ));
            } else if says("report") {
                return Err(Stop::denied(
                    self.file_report(helper.clone(), asker.clone()).await?.message,
                ));
            } else if says("no") {
                break;
            }
        }
        Err(Stop::denied("You did not go on. Nothing has changed."))
    }

    pub(super) async fn report(&mut self, asker: &str) -> Result<Outcome> {
        let helper = directory::party(&self.speaker().await?).await?;
        reply(&self.file_report(helper, names::party(asker).await?).await?)
    }

    async fn file_report(&mut self, helper: Party, asker: Party) -> Result<reply::Reported> {
        let login = asker.login.clone();
        let reported = self.write(move |rules| rules.report(&helper, &asker)).await?;
        let mut message = match (reported.stands, reported.is_news, &self.daemon.config.mail) {
            (false, ..) => {
                "You have reported too many calls today for this one to stand.".to_owned()
            }
            (_, false, _) => format!("Your report about {login} stands for another day."),
            (.., Some(_)) => {
                format!("Reported. {login}, the other helpers and the admins are told.")
            }
            (.., None) => format!("Reported. {login}'s other helpers will see it for a day."),
        };
        if !reported.stands || self.daemon.config.mail.is_none() {
            message += " Tell an admin yourself.";
        }
        if reported.withdrawn > 0 {
            message += " Your vouching is withdrawn.";
        }
        Ok(reply::Reported {
            asker: login,
            withdrawn: reported.withdrawn,
            stands: reported.stands,
            message,
        })
    }

    pub(super) async fn release(&mut self, asker: &str, brief: bool) -> Result<Outcome> {
        if self.call.caller.is_admin() && self.call.hello.user.is_none() {
            let asker = self.recorded(asker).await?;
            let released = self.write(move |rules| {
                let purpose = rules.release_as_admin(&asker)?;
                Ok(reply::Released { purpose, asker, briefing: None })
            });
            return reply(&released.await?);
        }
        let subject = self.acting_subject().await?;
        let attempt = self.ask_factors(subject.clone(), Need::Token).await?;
        let mut helper = self.party_of(&subject).await?;
        let mut asker = self.checked_asker(names::party(asker).await?).await?;
        let parties = (helper.clone(), asker.clone());
        let briefed = self.proved(attempt, Need::Token, move |rules, proof| {
            Ok((proof.clone(), rules.brief_for_release(proof, &parties.0, &parties.1)?))
        });
        let (proof, briefing) = briefed.await?;
        let briefing = briefing.map_err(denial)?;
        let (login, worded) = (asker.login.clone(), self.worded(&asker.login, &briefing));
        if brief {
            (helper, asker) = self.ask_to_go_on((&helper, &asker), worded.clone()).await?;
        }
        let released =
            self.write(move |rules| rules.release_as_helper(&proof, &helper, &asker, &briefing));
        let purpose = released.await?.map_err(denial)?;
        reply(&reply::Released { asker: login, purpose, briefing: Some(worded) })
    }
}
