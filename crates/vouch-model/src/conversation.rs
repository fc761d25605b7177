//! The daemon's part: it hashes outside any transaction, and then calls the rules once or twice.
//! After each call, what the rules did is held against what ought to have happened.

use vouch_core::Records;
use vouch_core::code::Code;
use vouch_core::rules::{
    Attempt, Claim, Completion, Matched, Need, Prize, Proof, Redeemed, Refusal, Second,
    VouchRequest,
};
use vouch_core::state::{Account, Verifier};
use vouch_types::{Cause, Contact, Event, Kind, Purpose, Time};

use crate::cast::{Factor, Goal, Script, Who};
use crate::model::Move;
use crate::property::{Rule, Sight};
use crate::secrets;
use crate::spared::laptop;
use crate::spec::{Judgement, Typed, purpose_of};
use crate::store::Fault;

pub const STORE_WORKS: &str = "the model's store never fails";

#[derive(Clone, Debug)]
pub struct Conversation {
    pub script: Script,
    pub typed: Vec<Typed>,
    pub stage: Stage,
}

#[derive(Clone, Debug)]
pub enum Stage {
    Hashed { pin: Matched, password: Matched },
    Proved(Proof, Time),
    Redeemed(Redeemed),
}

impl Move<'_> {
    /// The user types, and the daemon hashes.
    pub fn begin(&mut self, script: Script) -> Conversation {
        let typed: Vec<Typed> =
            script.factors.iter().map(|factor| self.state.spec.present(*factor)).collect();
        let subject = self.subject(script.account);
        let (pin, password) = self.rules().verifiers(&subject).expect(STORE_WORKS);
        let hash = |verifier: Option<Verifier>, typed: Typed, lax: bool| {
            let matching = verifier.filter(|verifier| lax || verifier.salt == typed.secret());
            matching.as_ref().map_or(Matched::NOTHING, Matched::verifier)
        };
        let pin = hash(pin, typed[0], self.has(Fault::AnyPinMatches));
        let password = if let Goal::Recover(_) | Goal::Spared(_) = script.goal {
            Matched::NOTHING
        } else {
            hash(password, typed[1], false)
        };
        Conversation { script, typed, stage: Stage::Hashed { pin, password } }
    }

    /// One transaction. Returns the conversation unless it is over.
    pub fn step(
        &mut self,
        Conversation { script, typed, stage }: Conversation,
    ) -> Option<Conversation> {
        let stage = match (stage, script.goal) {
            (Stage::Hashed { pin, .. }, Goal::Recover(helpers)) => {
                self.redeem(&script, helpers, &typed, pin)
            }
            (Stage::Redeemed(redeemed), Goal::Recover(helpers)) => {
                self.complete(&script, helpers, &typed, &redeemed)
            }
            (Stage::Hashed { pin, .. }, Goal::Spared(by)) => self.spare(&script, by, typed[0], pin),
            (Stage::Hashed { pin, password }, _) => {
                let (subject, passcode) = (self.subject(script.account), typed[1].secret());
                let second = match typed[1].factor {
                    Factor::Signature(who) => Second::Signature(secrets::fingerprint(who)),
                    _ => Second::Passcode,
                };
                let (source, approach) = (String::new(), laptop());
                self.prove(
                    &script,
                    &typed,
                    &Attempt { subject, source, pin, passcode, password, second, approach },
                )
            }
            (Stage::Proved(proof, then), _) => self.act(&script, &typed, &proof, then),
            (Stage::Redeemed(_), _) => unreachable!("only the ceremony redeems"),
        };
        self.state.store.memory.log.clear();
        Some(Conversation { script, typed, stage: stage? })
    }

    fn prove(&mut self, script: &Script, typed: &[Typed], attempt: &Attempt) -> Option<Stage> {
        let mut judgement =
            self.state.spec.prove(script, typed[0], typed[1], self.world.scene.locks);
        let verdict = match script.goal {
            Goal::LogIn | Goal::Sudo => {
                let mut rules = self.rules();
                if script.goal == Goal::Sudo {
                    rules.origin = &crate::model::SUDO;
                    judgement = judgement.and(by_token(typed));
                }
                let verdict = rules.log_in(attempt).expect(STORE_WORKS);
                verdict.map(|entrance| self.note_login(script, &entrance)).map(|()| None)
            }
            _ => self
                .rules()
                .prove(attempt, Need::Passcode { helpers: 1 })
                .expect(STORE_WORKS)
                .map(Some),
        };
        self.compare(script, typed, judgement, verdict.as_ref().err().map(|refusal| refusal.0));
        match verdict {
            Ok(Some(proof)) => return Some(Stage::Proved(proof, self.state.spec.facts.now)),
            Ok(None) if by_token(typed).is_ok() => {
                self.state.spec.logged_in_with_token(script.account, None);
                self.succeeded(script, Kind::Login, &[], Sight::TokenLogin);
            }
            Ok(None) => self.succeeded(script, Kind::Login, &[], Sight::PasswordLogin),
            Err(_) => self.require_plain_refusal(script),
        }
        None
    }

    /// Does what the user proved herself for.
    fn act(
        &mut self,
        script: &Script,
        typed: &[Typed],
        proof: &Proof,
        then: Time,
    ) -> Option<Stage> {
        let (account, spec) = (script.account, &mut self.state.spec);
        let proved = spec.still_proves(script, typed[0], typed[1], then);
        let with_token = by_token(typed).and(proved);
        let (judgement, done) = match script.goal {
            Goal::Vouch(asker, purpose) => {
                return self.issue(script, typed, proof, with_token, (asker, purpose));
            }
            Goal::Release(asker) => return self.release(script, typed, proof, with_token, asker),
            Goal::ChangePin => {
                let pin = spec.next(Factor::Pin(account)).verifier();
                (with_token, self.rules().change_pin(proof, pin).is_ok())
            }
            _ => (proved, self.rules().report_lost(proof, None).is_ok()),
        };
        self.compare(script, typed, judgement, (!done).then_some(Cause::Changed));
        match script.goal {
            _ if !done => {}
            Goal::ChangePin => self.state.spec.pin_changed(account),
            _ => self.state.spec.token_lost(account),
        }
        None
    }

    fn release(
        &mut self,
        script: &Script,
        typed: &[Typed],
        proof: &Proof,
        proved: Judgement,
        asker: Who,
    ) -> Option<Stage> {
        let judgement = proved.and(self.state.spec.may_release((script.account, asker)));
        let (helper, party) = (self.party(script.account), self.party(asker));
        let mut rules = self.rules();
        let briefed = rules.brief_for_release(proof, &helper, &party).ok().and_then(Result::ok);
        let released = briefed.is_some_and(|briefed| {
            matches!(rules.release_as_helper(proof, &helper, &party, &briefed), Ok(Ok(_)))
        });
        self.compare(script, typed, judgement, (!released).then_some(Cause::Policy));
        if released {
            let was_held = self.state.spec.end_hold(asker);
            self.compare_grant(was_held, Sight::HoldReleased);
        }
        None
    }

    /// Whether this transaction gave what was held, against whether that was `due`.
    pub fn compare_grant(&mut self, due: bool, sight: Sight) {
        let granted = self.is_logged(Kind::VouchingCompleted, &[]);
        let (spec, outcome) = (&self.state.spec, &mut self.state.outcome);
        let is_held = spec.facts.users.iter().any(|user| user.hold.is_some());
        let rule = if is_held { Rule::NothingHeldWorksEarly } else { Rule::NothingCancelledWorks };
        outcome.require(due || !granted, rule);
        outcome.require(granted || !due, Rule::Correctness);
        outcome.seen = granted.then_some(sight);
    }

    fn code(&self, typed: Typed) -> Code {
        typed.code(self.state.spec.long_codes && !self.has(Fault::CodesAreShort))
    }

    fn issue(
        &mut self,
        script: &Script,
        typed: &[Typed],
        proof: &Proof,
        proved: Judgement,
        (asker, purpose): (Who, Purpose),
    ) -> Option<Stage> {
        let (pair, spec) = ((script.account, asker), &self.state.spec);
        let judgement = proved.and(spec.may_issue(pair, purpose));
        let request = VouchRequest {
            helper: self.party(script.account),
            asker: self.party(asker),
            contact: Contact::Phone,
            purpose: if self.has(Fault::PracticeIsReal) { Purpose::Token } else { purpose },
            code: self.code(spec.next(Factor::Vouchcode(pair))),
        };
        let issued = self.rules().issue(proof, &request).expect(STORE_WORKS).is_ok();
        self.compare(script, typed, judgement, (!issued).then_some(Cause::Policy));
        if issued {
            self.state.spec.issued(pair, purpose);
            let logged = self.is_logged(Kind::VouchcodeIssued, &[script.account, asker]);
            self.state.outcome.require(logged, script.threat().detection);
            self.state.outcome.seen = script.threat().success;
        } else if judgement == Err(Rule::PreventUnregisteredHelper)
            && !self.state.spec.user(asker).deleted
        {
            let logged = self.is_logged(Kind::VouchcodeDenied, &[script.account, asker]);
            self.state.outcome.require(logged, Rule::DetectUnregisteredHelper);
        }
        None
    }

    fn redeem(
        &mut self,
        script: &Script,
        helpers: &[Who],
        typed: &[Typed],
        pin: Matched,
    ) -> Option<Stage> {
        let claim = match purpose_of(typed[0]) {
            Purpose::Pin => Claim::Tokencode(typed[0].secret()),
            _ => Claim::Pin(pin),
        };
        let codes = helpers.iter().zip(&typed[1..]);
        let codes: Vec<_> =
            codes.map(|(helper, code)| (Some(self.party(*helper)), self.code(*code))).collect();
        let (subject, asker) = (self.subject(script.account), self.party(script.account));
        let was_guessed_at = self.state.spec.was_guessed_at(script.account);
        let judgement = self.state.spec.redeem(script, helpers, typed);
        let verdict =
            self.rules().redeem(&subject, "", Some(&asker), &claim, &codes).expect(STORE_WORKS);
        if judgement.is_ok() && self.state.spec.long_codes {
            self.state.outcome.require(verdict.is_ok(), Rule::NobodySpoilsAVouching);
            self.state.outcome.seen = was_guessed_at.then_some(Sight::RedeemedAfterGuesses);
        }
        self.compare(script, typed, judgement, verdict.as_ref().err().map(|refusal| refusal.0));
        if verdict.is_err() {
            self.require_plain_refusal(script);
        }
        // It goes on even after a practice, as a faulty daemon would.
        verdict.ok().map(Stage::Redeemed)
    }

    fn complete(
        &mut self,
        script: &Script,
        helpers: &[Who],
        typed: &[Typed],
        redeemed: &Redeemed,
    ) -> Option<Stage> {
        let (account, spec) = (script.account, &self.state.spec);
        let (prize, sight) = match (purpose_of(typed[0]), helpers.len()) {
            (Purpose::Pin, _) => {
                (Prize::Pin(spec.next(Factor::Pin(account)).verifier()), Sight::NewPin)
            }
            (_, count) => (
                Prize::Password(spec.next(Factor::Password(account)).verifier()),
                match count {
                    _ if spec.is_locked(account) => Sight::RecoveryWhileLocked,
                    1 => Sight::Recovery,
                    _ => Sight::RecoveryByTwo,
                },
            ),
        };
        let (asker, parties) =
            (self.party(account), helpers.iter().map(|helper| self.party(*helper)));
        let parties: Vec<_> = parties.collect();
        let judgement = self.state.spec.complete(script, helpers, typed);
        let mut rules = self.rules();
        rules.origin = &crate::model::AWAY;
        let verdict = rules.complete(redeemed, &asker, &parties, prize).expect(STORE_WORKS);
        self.compare(script, typed, judgement, verdict.as_ref().err().map(|Refusal(cause)| *cause));
        if let Ok(Completion::Held(_)) = verdict {
            self.state.outcome.require(self.world.scene.hold.is_some(), Rule::Correctness);
            let logged =
                helpers.iter().all(|by| self.is_logged(Kind::VouchingHeld, &[account, *by]));
            self.state.outcome.require(logged, script.threat().detection);
        } else if verdict.is_ok() {
            self.state
                .outcome
                .require(self.world.scene.hold.is_none(), Rule::NothingHeldWorksEarly);
            self.succeeded(script, Kind::VouchingCompleted, helpers, sight);
            let told = [account].iter().chain(helpers).all(|who| self.has_fresh_notice(*who));
            self.state.outcome.require(told, script.threat().detection);
        }
        None
    }

    pub fn compare(
        &mut self,
        script: &Script,
        typed: &[Typed],
        judgement: Judgement,
        refusal: Option<Cause>,
    ) {
        let password = self.state.spec.user(script.account).password;
        let in_doubt =
            by_token(typed).is_err() && password.is_some_and(|password| password.in_doubt);
        let outcome = &mut self.state.outcome;
        match (judgement, refusal) {
            (Ok(()), None) => {}
            (Ok(()), Some(Cause::Locked)) => outcome.require(false, Rule::NoStrangerLocksAnyoneOut),
            (Ok(()), Some(_)) => outcome.require(in_doubt, Rule::Correctness),
            (Err(rule), None) => outcome.require(false, rule),
            (Err(rule), Some(_)) => outcome.seen = upheld(rule),
        }
    }

    pub fn succeeded(&mut self, script: &Script, kind: Kind, helpers: &[Who], sight: Sight) {
        let logged = self.is_logged(kind, &[script.account])
            && helpers.iter().all(|helper| self.is_logged(kind, &[script.account, *helper]));
        self.state.outcome.require(logged, script.threat().detection);
        self.state.outcome.seen = script.threat().success.or(Some(sight));
    }

    /// Whether this transaction made an entry that all of `readers` see in their own logs.
    pub fn is_logged(&self, kind: Kind, readers: &[Who]) -> bool {
        let mut log = self.state.store.memory.log.iter();
        log.any(|event| {
            event.kind == kind && readers.iter().all(|who| event.concerns(&who.login()))
        })
    }

    fn has_fresh_notice(&mut self, who: Who) -> bool {
        let store = &mut self.state.store;
        let account: Option<Account> = store.get(who.name()).expect(STORE_WORKS);
        let newest = account.and_then(|account| account.notices.last().copied());
        newest.is_some_and(|notice| store.is_fresh(notice.seq))
    }

    /// Whatever was wrong, the owner's log gains one and the same refusal, and no word of a lock.
    pub fn require_plain_refusal(&mut self, script: &Script) {
        let mut refusals = self.state.store.memory.log.clone();
        refusals.retain(|event| matches!(event.kind, Kind::Refused | Kind::Locked));
        refusals.iter_mut().for_each(Event::hide_private);
        let plain = refusals == [Event::about(Kind::Refused, &script.account.login())];
        self.state.outcome.require(plain, Rule::RefusalsLookAlike);
    }
}

fn by_token(typed: &[Typed]) -> Judgement {
    match typed.get(1).map(|typed| typed.factor) {
        Some(Factor::Password(_)) => Err(Rule::PasswordYieldsNothingLasting),
        _ => Ok(()),
    }
}

/// What a refusal for the sake of `rule` shows.
fn upheld(rule: Rule) -> Option<Sight> {
    Some(match rule {
        Rule::PreventUnregisteredHelper => Sight::UnregisteredHelperDenied,
        Rule::TokencodeWorksOnce => Sight::TokencodeRefusedAgain,
        Rule::VouchcodeWorksOnce => Sight::VouchcodeRefusedAgain,
        Rule::ExpiredStaysExpired => Sight::RefusedAsExpired,
        Rule::FactorsAreCurrent => Sight::RefusedAsStale,
        Rule::PolicyHoldsAtEveryStep => Sight::RefusedByPolicy,
        Rule::RecordKeepsToItsAccount => Sight::RefusedAsNamesake,
        Rule::ShutOutStaysOut => Sight::RefusedAsShutOut,
        Rule::LockStopsGuessing => Sight::RefusedByLock,
        Rule::PasswordYieldsNothingLasting => Sight::PasswordRefusedMore,
        Rule::NothingHeldWorksEarly => Sight::RefusedAsHeld,
        Rule::NothingCancelledWorks => Sight::RefusedAsCancelled,
        Rule::PracticeGrantsNothing => Sight::RefusedAsPractice,
        Rule::GraceRestsOnATokenLogin => Sight::RefusedWithoutGrace,
        Rule::WrongCodesAddUp => Sight::RefusedAfterGuesses,
        _ => return None,
    })
}
