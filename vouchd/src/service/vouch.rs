//! The helper's side of the ceremony: steps 3 to 5, and hearing how it ended.

use std::time::Duration;

use vouch_core::Records;
use vouch_core::code::Code;
use vouch_core::rules::{Issued, Need, VouchRequest};
use vouch_core::state::{Ending, Stage, Vouching};
use vouch_proto::{Outcome, Show, reply};
use vouch_store::random;
use vouch_types::{Contact, Entry, Login, Purpose, Time};

use super::briefing::denial;
use super::{Service, names};
use crate::call::conversation::{Result, Woken, reply};

/// The asker may finish on another server, so the store is the only place to look.
const POLL: Duration = Duration::from_millis(250);

impl Service<'_> {
    pub(super) async fn vouch(
        &mut self,
        asker: &str,
        contact: Contact,
        purpose: Purpose,
        wait: bool,
        brief: bool,
    ) -> Result<Outcome> {
        // Step 3: the helper proves who he is.
        let subject = self.acting_subject().await?;
        let attempt = self.ask_factors(subject.clone(), Need::Token).await?;

        // Step 4: if the policy agrees, he gets a code for this asker.
        let (helper, asker) = (self.party_of(&subject).await?, names::party(asker).await?);
        let asker = self.checked_asker(asker).await?;
        let rulebook = self.daemon.rulebook();
        let code = Code::from_random(&random(rulebook.policy.vouchcode.length - 1)?);
        let mut request =
            VouchRequest { helper, asker: asker.clone(), contact, purpose, code: code.clone() };
        let issued = if brief {
            let briefed = self.proved(attempt, Need::Token, move |rules, proof| {
                Ok((proof.clone(), rules.brief(proof, &request)?, request))
            });
            let (proof, briefing);
            (proof, briefing, request) = briefed.await?;
            let shown = briefing.map_err(denial)?;
            let mut briefing = self.worded(&asker.login, &shown);
            let advice = "Ring that number now, and go on only if the same person answers.";
            briefing.lines.extend((contact == Contact::CallBack).then(|| advice.to_owned()));
            (request.helper, request.asker) =
                self.ask_to_go_on((&request.helper, &request.asker), briefing).await?;
            self.write(move |rules| {
                rules.require_no_news(&request.asker.login, &shown)?;
                rules.issue(&proof, &request)
            })
            .await?
        } else {
            self.proved(attempt, Need::Token, move |rules, proof| rules.issue(proof, &request))
                .await?
        };
        let issued = issued.map_err(denial)?;
        let briefing = self.worded(&asker.login, &issued.briefing);
        let unread = briefing.lines.iter().filter(|_| !brief).cloned();

        // Step 5: he reads it to her.
        let vouchcode = reply::Vouchcode {
            vouchcode: code.written(),
            expires_at: issued.expires_at.whole_seconds(),
            purpose,
            spoken: code.spoken(),
            helpers_needed: issued.helpers_needed,
            asked_lately: briefing.asked_lately,
            notes: unread.chain(notes(&asker.login, &issued)).collect(),
            briefing,
            asker: asker.login,
        };
        if !wait {
            return reply(&vouchcode);
        }
        self.talk
            .tell(format!("Vouchcode: {}", vouchcode.vouchcode), Some(Show::Vouchcode(vouchcode)))
            .await?;
        self.await_ending(issued.id).await
    }

    async fn await_ending(&mut self, id: u64) -> Result<Outcome> {
        loop {
            let cancelled = self.talk.pause(POLL).await? == Woken::ByCancel;
            if cancelled {
                self.write(move |rules| rules.withdraw(id)).await?;
            }
            let ended = self.read(move |rules| {
                match rules.records.get::<Vouching>(&Vouching::key_of(id))? {
                    Some(Vouching { stage: Stage::Ended { ending, entry, .. }, asker, .. }) => {
                        Ok(Some(end(&asker, ending, rules.records.entry_at(entry)?, cancelled)))
                    }
                    Some(Vouching { stage: Stage::Held(hold), asker, .. }) => {
                        Ok(Some(held(&asker, hold.until())))
                    }
                    _ => Ok(None),
                }
            });
            if let Some(end) = ended.await? {
                return reply(&end);
            }
        }
    }
}

fn notes(asker: &Login, issued: &Issued) -> Vec<String> {
    let mut notes = Vec::new();
    if issued.helpers_needed > 1 {
        notes.push(format!(
            "{asker} needs codes from {} helpers, and must type them all in one login.",
            issued.helpers_needed
        ));
    }
    notes.push(format!(
        "Never type your PIN on {asker}'s machine, nor let {asker} type a PIN on yours."
    ));
    if issued.reverse_suspended {
        notes.push(format!(
            "{asker} cannot vouch for you now until you change your PIN, with `vouchctl pin`."
        ));
    }
    notes
}

fn held(asker: &Login, until: Time) -> reply::VouchingEnd {
    let message = format!(
        "The code was right, and what it gives is on hold until {}. If you doubt the caller, \
         `vouchctl report {asker}` takes it back.",
        until.local()
    );
    let held_until = Some(until.whole_seconds());
    reply::VouchingEnd { ending: reply::Ending::Completed, held_until, practice: false, message }
}

/// The helper is never told which factor was wrong.
fn end(asker: &Login, ending: Ending, entry: Option<Entry>, cancelled: bool) -> reply::VouchingEnd {
    let place = entry.as_ref().map_or(String::new(), |entry| match &entry.origin.remote_host {
        Some(remote) => format!(" from {remote}"),
        None => format!(" on {}", entry.origin.host),
    });
    let why = entry
        .and_then(|entry| entry.event.detail)
        .filter(|_| !cancelled)
        .map_or(String::new(), |why| format!(": {why}"));
    let practice = ending == Ending::Practised;
    let (ending, message) = match ending {
        Ending::Practised => (
            reply::Ending::Completed,
            format!("The practice with {asker} worked. Nothing was granted."),
        ),
        Ending::Completed { .. } => {
            (reply::Ending::Completed, format!("{asker} was authenticated{place}."))
        }
        Ending::WrongPin | Ending::Failed => (
            reply::Ending::Failed,
            format!("An attempt as {asker}{place} failed, and the code is now void."),
        ),
        Ending::Withdrawn => (reply::Ending::Withdrawn, format!("The code was withdrawn{why}.")),
        Ending::Expired => (reply::Ending::Expired, "The code expired unused.".to_owned()),
    };
    reply::VouchingEnd { ending, held_until: None, practice, message }
}
