//! The daemon's part in a login that has no passcode.

use vouch_core::rules::{Approach, Attempt, Entrance, Matched, Second};
use vouch_types::{Cause, Kind, Origin, Secret};

use crate::cast::{By, Script, Who};
use crate::conversation::{STORE_WORKS, Stage};
use crate::model::{Move, SSHD, SUDO};
use crate::property::{Rule, Sight};
use crate::secrets;
use crate::spec::Typed;
use crate::store::Fault;

/// How every login by passcode comes.
pub fn laptop() -> Approach {
    Approach { keys: vec!["laptop".to_owned()], ..Approach::default() }
}

impl Move<'_> {
    pub fn note_login(&mut self, script: &Script, entrance: &Entrance) {
        if let (Who::Alice, Entrance::Granted(success)) = (script.account, entrance) {
            self.state.last_login = success.entry.or(self.state.last_login);
        }
    }

    pub fn spare(&mut self, script: &Script, by: By, typed: Typed, pin: Matched) -> Option<Stage> {
        let (who, relayed) =
            (script.account, by == By::HostsWord && !self.has(Fault::HostIsBelieved));
        let judgement = self.state.spec.spare(script, by, typed, self.world.scene.locks);
        let by_key = Approach { keys: vec![secrets::fingerprint(who)], ..Approach::default() };
        let (origin, approach, sight) = match by {
            By::Key => (&SSHD, by_key, Sight::KeyLogin),
            By::HostsWord => (&SSHD, by_key, Sight::LoginOnHostsWord),
            By::Memory => (&SSHD, laptop(), Sight::RememberedLogin),
            By::Login => (
                &SUDO,
                Approach { within: self.state.last_login, ..Approach::default() },
                Sight::SudoByPin,
            ),
        };
        let attempt = Attempt {
            subject: self.subject(who),
            source: String::new(),
            pin,
            passcode: Secret::default(),
            password: Matched::NOTHING,
            second: Second::Approach,
            approach,
        };
        let origin = Origin { relayed, ..Origin::clone(origin) };
        let mut rules = self.rules();
        rules.origin = &origin;
        let verdict = match attempt.subject.identity().filter(|_| by == By::Memory) {
            Some(identity) => {
                let success =
                    rules.log_in_remembered(identity, &attempt.approach).expect(STORE_WORKS);
                success.map(Entrance::Granted).ok_or(Cause::Changed)
            }
            None => rules.log_in(&attempt).expect(STORE_WORKS).map_err(|refusal| refusal.0),
        };
        self.compare(script, &[typed], judgement, verdict.as_ref().err().copied());
        match verdict {
            Ok(entrance) => {
                self.note_login(script, &entrance);
                self.succeeded(script, Kind::Login, &[], sight);
                if matches!(by, By::Key | By::HostsWord) {
                    self.state.spec.logged_in_with_token(who, Some(by));
                }
                // Any attempt may be the first to notice that a password's time is up.
                let ended = self.state.store.memory.log.iter().any(|event| {
                    matches!(event.kind, Kind::HoldCancelled | Kind::TemporaryPasswordEnded)
                        && event.detail.as_deref() != Some("it expired")
                });
                self.state
                    .outcome
                    .require(by != By::HostsWord || !ended, Rule::HostsWordOpensOnlyThatHost);
            }
            Err(_) if by != By::Memory => self.require_plain_refusal(script),
            Err(_) => {}
        }
        None
    }
}
