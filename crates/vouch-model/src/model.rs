//! The states of a scene, and the actions that lead from one to the next.

use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use stateright::{Model, Property};
use vouch_core::policy::{Person, Policy};
use vouch_core::rules::{Authority, Identity, Party, Subject};
use vouch_core::state::{ChosenBy, Consent, Relation, Suspension};
use vouch_core::{Records, Result, Rules};
use vouch_types::{Entry, Event, Kind, Origin, Span, Time};

use crate::cast::{Edition, Factor, HELPERS, Script, USERS, Upset, Who};
use crate::conversation::{Conversation, Stage};
use crate::property::{Outcome, Rule, Sight};
use crate::scenes::Scene;
use crate::spec::{LOCK_AFTER, MAX_PER_ASKER, MAX_PER_HELPER, Spec};
use crate::store::{Fault, Store};
use crate::{likeness, secrets};

pub static SSHD: LazyLock<Origin> =
    LazyLock::new(|| Origin { service: Some("sshd".into()), ..Origin::default() });
pub static SUDO: LazyLock<Origin> =
    LazyLock::new(|| Origin { service: Some("sudo".into()), ..Origin::default() });

/// Where askers are. Nobody logs in with a token from there, so a hold takes every vouching.
pub static AWAY: LazyLock<Origin> =
    LazyLock::new(|| Origin { remote_host: Some("192.0.2.7".into()), ..SSHD.clone() });

const YEAR: Span = Span::days(366);

fn start() -> Time {
    Time::from_seconds(1_800_000_000)
}

pub struct World {
    pub scene: Scene,
    fault: Option<Fault>,
    /// One for each [`Edition`].
    policies: [Policy; 3],
}

#[derive(Clone)]
pub struct State {
    pub store: Store,
    pub spec: Spec,
    /// Those that are waiting between two steps.
    pub conversations: Vec<Conversation>,
    pub upsets: u8,
    /// While the clock is wrong.
    pub true_time: Option<Time>,
    /// The log entry of Alice's last token login, as her machine has noted it.
    pub last_login: Option<u64>,
    pub outcome: Outcome,
    fingerprint: u64,
}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.fingerprint, &self.outcome).hash(hasher);
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        (self.fingerprint, &self.outcome) == (other.fingerprint, &other.outcome)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// A whole conversation, with nothing in between.
    Run(Script),
    /// A conversation as far as its first transaction.
    Begin(Script),
    Step(usize),
    /// The daemon dies in this conversation's next transaction, and loses all conversations.
    Crash(usize),
    Sweep,
    Upset(Upset),
    PutClockRight,
    /// Forgets the outcome, which the checker has now seen.
    GoOn,
}

/// One action under way.
pub struct Move<'a> {
    pub world: &'a World,
    pub state: State,
}

impl World {
    pub fn new(scene: Scene, fault: Option<Fault>) -> Self {
        let lock_after = if scene.locks { LOCK_AFTER.into() } else { 1_000_000 };
        let source_limit = if scene.guesses { 1 } else { 1_000_000 };
        let hold = scene.hold.filter(|_| fault != Some(Fault::NothingIsHeld));
        let share = if fault == Some(Fault::HoldsAreHalved) { 2 } else { 1 };
        let hold = hold.map(|hold| format!("hold = '{}ms'\n", hold.millis() / share));
        let hold = hold.unwrap_or_default();
        let grace = scene
            .grace
            .map(|it| format!("remember_for = '{0}ms'\npin_only_for = '{0}ms'\n", it.millis()));
        let grace = grace.unwrap_or_default();
        let policies = ["", "never_for = ['alice']", "helpers_needed = 2"].map(|edition| {
            let text = format!(
                "[login]\nlock_after = {lock_after}\nlock_for = '1h'\nsource_limit = {source_limit}\n{grace}\
                 [vouching]\nforgot_pin = true\nmax_chain = 1\n{hold}\
                 max_per_helper = {MAX_PER_HELPER}\nmax_per_asker = {MAX_PER_ASKER}\n{edition}"
            );
            Policy::parse(text.as_bytes()).expect("the model's policy is valid")
        });
        Self { scene, fault, policies }
    }
}

impl Move<'_> {
    pub fn has(&self, fault: Fault) -> bool {
        self.world.fault == Some(fault)
    }

    pub fn rules(&mut self) -> Rules<'_, Store> {
        let facts = &self.state.spec.facts;
        let edition = if self.has(Fault::KeepsOldPolicy) { Edition::Usual } else { facts.edition };
        let now = if self.has(Fault::ClockStands) { start() } else { facts.now };
        let (records, policy) = (&mut self.state.store, &self.world.policies[edition as usize]);
        Rules { records, policy, now, origin: &SSHD, machine: "model", securid: |_, _| None }
    }

    pub fn party(&self, who: Who) -> Party {
        let Identity { login, uid, shut_out } = self.identity(who);
        let person = Person { shut_out, ..Person::new(login.clone(), uid) };
        Party { login, person: (!self.state.spec.user(who).deleted).then_some(person) }
    }

    /// What the system says of the name now.
    fn identity(&self, who: Who) -> Identity {
        let user = self.state.spec.user(who);
        let first_uid = if user.replaced && !self.has(Fault::UidsAreIgnored) { 2000 } else { 1000 };
        let shut_out = user.expired && !self.has(Fault::SystemIsNotAsked);
        Identity { login: who.login(), uid: first_uid + who as u32, shut_out }
    }

    pub fn subject(&self, who: Who) -> Subject {
        Subject::Known(self.identity(who))
    }

    fn enrol_everyone(&mut self) -> Result<()> {
        for who in USERS {
            let pin = self.state.spec.present(Factor::Pin(who)).verifier();
            let identity = self.identity(who);
            self.rules().enrol_with_new_token(
                &identity,
                &Authority::Admin,
                pin,
                &secrets::token(who),
            )?;
            if self.world.scene.keys {
                self.rules().add_token(&secrets::security_key(who))?;
            }
        }
        HELPERS.into_iter().try_for_each(|(helper, asker)| {
            let (chosen_by, consent) = (ChosenBy::Admin, Consent::Accepted(String::new()));
            self.state.store.put(&Relation {
                helper: helper.login(),
                asker: asker.login(),
                chosen_by,
                consent,
                latest: Default::default(),
            })
        })
    }

    fn take(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Run(script) => {
                let mut next = Some(self.begin(script));
                while let Some(conversation) = next {
                    next = self.step(conversation);
                }
            }
            Action::Begin(script) => {
                let conversation = self.begin(script);
                self.state.conversations.push(conversation);
            }
            Action::Step(place) => {
                let conversation = self.state.conversations.remove(place);
                let next = self.step(conversation);
                self.state.conversations.extend(next);
            }
            Action::Crash(place) => self.crash(place),
            Action::Sweep => {
                let ran_out = self.state.spec.swept();
                self.rules().sweep()?;
                self.compare_grant(ran_out, Sight::HoldRanOut);
            }
            Action::Upset(upset) => self.suffer(upset)?,
            Action::PutClockRight => self
                .state
                .true_time
                .take()
                .into_iter()
                .for_each(|now| self.state.spec.clock_set(now)),
            Action::GoOn => self.state.outcome = Outcome::default(),
        }
        Ok(())
    }

    fn crash(&mut self, place: usize) {
        let conversation = std::mem::take(&mut self.state.conversations).swap_remove(place);
        let committed = self.state.clone();
        self.step(conversation);
        let lost = self.state.store.memory.records != committed.store.memory.records;
        if self.has(Fault::AnswersBeforeCommit) {
            self.state.store = committed.store;
        } else {
            self.state = committed;
        }
        self.state.outcome.seen = lost.then_some(Sight::TransactionLost);
    }

    fn suffer(&mut self, upset: Upset) -> Result<()> {
        let State { spec, upsets, true_time, .. } = &mut self.state;
        let now = spec.facts.now;
        *upsets += 1;
        match upset {
            Upset::Wait(span) => {
                (spec.facts.now, *true_time) = (now + span, true_time.map(|time| time + span))
            }
            Upset::ClockAhead | Upset::ClockBehind => {
                let right = *true_time.get_or_insert(now);
                spec.clock_set(if upset == Upset::ClockAhead {
                    right + YEAR
                } else {
                    right - YEAR
                });
            }
            Upset::LoadPolicy(edition) => spec.facts.edition = edition,
            Upset::DeleteAccount(who) => spec.user_mut(who).deleted = true,
            Upset::Namesake(who) => spec.user_mut(who).replaced = true,
            Upset::Expire(who) => spec.user_mut(who).expired = true,
            Upset::Suspend(who) => {
                spec.withdraw_involving(who);
                spec.user_mut(who).suspended = true;
                self.rules().suspend(&who.login(), Suspension::ByAdmin)?;
            }
            Upset::Revoke(who) => {
                spec.revoked(who);
                self.rules().revoke(&who.login())?;
            }
            Upset::Forget(who) => {
                spec.forget(who);
                self.rules().forget(&who.login())?;
            }
            Upset::Reset(who) => {
                spec.revoked(who);
                spec.user_mut(who).reset = true;
                self.rules().reset(&who.login(), None)?;
            }
            Upset::Dispute(who) => {
                spec.revoked(who);
                spec.user_mut(who).disputed = true;
                let event = Event::about(Kind::Login, &who.login());
                let entry = Entry { seq: 1, time: now, event, origin: Origin::default() };
                self.rules().dispute(&who.login(), Some(&entry))?;
            }
            Upset::Report(pair) => {
                let is_helper = spec.facts.helpers.contains(&pair);
                let (helper, asker) = (self.party(pair.0), self.party(pair.1));
                // An earlier upset may have ended his standing, and with it his say.
                if self.rules().report(&helper, &asker).is_ok() {
                    self.state.outcome.require(is_helper, Rule::PreventUnregisteredHelper);
                    self.state.spec.withdraw_between(pair);
                }
            }
            Upset::Release(who) => {
                let was_held = spec.end_hold(who);
                let released = self.rules().release_as_admin(&who.login()).is_ok();
                self.state.outcome.require(released || !was_held, Rule::Correctness);
                self.compare_grant(was_held, Sight::HoldReleased);
            }
            Upset::RemoveHelper(pair) => {
                spec.withdraw_between(pair);
                if spec.facts.helpers.remove(&pair) {
                    self.rules().remove_helper(&pair.0.login(), &pair.1.login())?;
                }
            }
        }
        Ok(())
    }

    fn finish(mut self) -> State {
        let State { store, spec, conversations, .. } = &mut self.state;
        store.memory.log.clear();
        // A token's codes have no end, so a conversation that two of them overtake times out.
        conversations.retain(|each| {
            !matches!(each.stage, Stage::Hashed { .. })
                || each.typed.iter().all(|typed| {
                    !matches!(typed.factor, Factor::Tokencode(_)) || spec.age(*typed) < 2
                })
        });
        conversations.sort_by_key(|each| likeness::conversation(each, spec));
        self.state.fingerprint = likeness::fingerprint(&self.state, self.world.scene.locks);
        self.state
    }
}

impl Model for World {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let state = State {
            store: Store::default(),
            spec: Spec::new(start(), &self.scene),
            conversations: Vec::new(),
            upsets: 0,
            true_time: None,
            last_login: None,
            outcome: Outcome::default(),
            fingerprint: 0,
        };
        let mut made = Move { world: self, state };
        made.enrol_everyone().expect("an admin can enrol anyone");
        made.state.store.fault = self.fault;
        made.state.store.keeps_failures = self.scene.guesses;
        vec![made.finish()]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let scene = &self.scene;
        if state.outcome != Outcome::default() {
            return actions.extend(state.outcome.broken.is_none().then_some(Action::GoOn));
        }
        actions.extend(scene.slow.iter().chain(&scene.quick).copied().map(Action::Run));
        if state.conversations.len() < scene.at_once {
            actions.extend(scene.slow.iter().copied().map(Action::Begin));
        }
        let places = 0..state.conversations.len();
        actions.extend(places.flat_map(|place| [Action::Step(place), Action::Crash(place)]));
        if state.upsets < scene.most_upsets {
            actions.extend(scene.upsets.iter().copied().map(Action::Upset));
        }
        actions.extend((state.spec.facts.now != start()).then_some(Action::Sweep));
        actions.extend(state.true_time.map(|_| Action::PutClockRight));
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let mut made = Move { world: self, state: state.clone() };
        let changes_nothing = action == Action::GoOn;
        made.take(action).expect("an admin's request is never refused");
        let wanted = |sight: &Sight| self.scene.sights.contains(sight);
        made.state.outcome.seen = made.state.outcome.seen.filter(wanted);
        Some(if changes_nothing { made.state } else { made.finish() })
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let sights = self.scene.sights.iter().map(|sight| sight.property());
        Rule::ALL.iter().map(|rule| rule.property()).chain(sights).collect()
    }
}
