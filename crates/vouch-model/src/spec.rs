//! What ought to happen, worked out from the story so far and never from the store.
//!
//! Each judgement is `Ok`, or names the rule that a success would break.

use std::collections::{BTreeMap, BTreeSet};

use vouch_types::{Purpose, Span, Time};

use crate::cast::{By, Edition, Factor, HELPERS, Pair, Script, Who};
use crate::property::Rule;
use crate::scenes::Scene;

pub const MAX_PER_HELPER: usize = 2;
pub const MAX_PER_ASKER: usize = 2;
pub const LOCK_AFTER: u8 = 2;
/// Guesses at 25 bits that make odds of one in 2^20.
pub const LONG_TRIES: usize = 32;

pub type Judgement = Result<(), Rule>;

fn require(holds: bool, rule: Rule) -> Judgement {
    if holds { Ok(()) } else { Err(rule) }
}

/// A factor as it was when someone typed it: which PIN, which press of the token, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Typed {
    pub factor: Factor,
    pub number: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Life {
    from: Time,
    length: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Voucher {
    purpose: Purpose,
    life: Life,
    redeemed: bool,
    guesses: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hold {
    purpose: Purpose,
    /// One for each helper. They count toward the limits already.
    pasts: Vec<Past>,
    left: Span,
    counted_at: Time,
}

impl Hold {
    fn rests_on(&self, helper: Who) -> bool {
        self.pasts.iter().any(|past| past.pair.0 == helper)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Password {
    life: Life,
    /// The clock has jumped, so some transaction may have seen it expire.
    pub in_doubt: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Strikes {
    count: u8,
    lock: Option<Life>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct User {
    pub deleted: bool,
    /// Somebody else has the name.
    pub replaced: bool,
    pub expired: bool,
    pub suspended: bool,
    pub reset: bool,
    pub disputed: bool,
    pub token_lost: bool,
    pub password: Option<Password>,
    pub hold: Option<Hold>,
    /// What keeps the password, and the PIN, that she chose last from working.
    password_bar: Option<Rule>,
    pin_bar: Option<Rule>,
    token_strikes: Strikes,
    password_strikes: Strikes,
    host_strikes: Strikes,
    /// From her last token login.
    remembered: Option<Life>,
    spares_sudo: Option<Life>,
}

impl User {
    fn bar(&mut self, purpose: Purpose) -> &mut Option<Rule> {
        if purpose == Purpose::Pin { &mut self.pin_bar } else { &mut self.password_bar }
    }
}

/// A vouching that counts toward a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Past {
    pair: Pair,
    at: Time,
    /// Its purpose and whether it was the first of its helpers'. `None` if it was refused.
    completed: Option<(Purpose, bool)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Facts {
    pub now: Time,
    pub edition: Edition,
    pub users: [User; 4],
    pub helpers: BTreeSet<Pair>,
    pub vouchers: BTreeMap<Pair, Voucher>,
    history: Vec<Past>,
}

#[derive(Clone, Debug)]
pub struct Spec {
    pub facts: Facts,
    pub long_codes: bool,
    hold: Option<Span>,
    grace: Option<Span>,
    /// How many of each secret have gone before the present one. These grow without end, so
    /// states are compared by the ages of secrets instead.
    numbers: BTreeMap<Factor, u64>,
}

impl Spec {
    pub fn new(now: Time, scene: &Scene) -> Self {
        let facts = Facts {
            now,
            edition: Edition::Usual,
            users: Default::default(),
            helpers: HELPERS.into(),
            vouchers: BTreeMap::new(),
            history: Vec::new(),
        };
        Self {
            facts,
            long_codes: scene.guesses,
            hold: scene.hold,
            grace: scene.grace,
            numbers: BTreeMap::new(),
        }
    }

    pub fn user(&self, who: Who) -> &User {
        &self.facts.users[who as usize]
    }

    pub fn user_mut(&mut self, who: Who) -> &mut User {
        &mut self.facts.users[who as usize]
    }

    pub fn present(&self, factor: Factor) -> Typed {
        match factor {
            Factor::Replay(who) => {
                let next = self.present(Factor::Tokencode(who));
                Typed { number: next.number - 1, ..next }
            }
            Factor::NextPin(who) => self.next(Factor::Pin(who)),
            // Every token has been used once, to enrol.
            _ => Typed { factor, number: self.numbers.get(&factor).copied().unwrap_or(1) },
        }
    }

    pub fn next(&self, factor: Factor) -> Typed {
        Typed { factor, number: self.present(factor).number + 1 }
    }

    pub fn advance(&mut self, factor: Factor) {
        self.numbers.insert(factor, self.next(factor).number);
    }

    pub fn age(&self, typed: Typed) -> u64 {
        self.present(typed.factor).number - typed.number
    }

    fn is(&self, typed: Typed, factor: Factor) -> bool {
        typed == self.present(factor)
    }

    fn life(&self, length: Span) -> Life {
        Life { from: self.facts.now, length }
    }

    fn lives(&self, life: Life) -> bool {
        (life.from..life.from + life.length).contains(&self.facts.now)
    }

    fn helpers_needed(&self) -> usize {
        if self.facts.edition == Edition::TwoHelpers { 2 } else { 1 }
    }

    /// Comes before any look at a factor.
    fn standing(&self, who: Who) -> Judgement {
        let user = self.user(who);
        require(!user.replaced, Rule::RecordKeepsToItsAccount)?;
        require(!user.expired && !user.suspended, Rule::ShutOutStaysOut)
    }

    fn pin(&self, script: &Script, typed: Typed) -> Judgement {
        if typed == self.next(Factor::Pin(script.account)) {
            self.user(script.account).pin_bar.map_or(Ok(()), Err)?;
        }
        let right = self.is(typed, Factor::Pin(script.account)) && !self.user(script.account).reset;
        require(right, script.threat().prevention)
    }

    /// A right tokencode is spent by being typed.
    fn spend(&mut self, script: &Script, typed: Typed) -> Judgement {
        let (token, user) = (Factor::Tokencode(script.account), self.user(script.account));
        if typed.factor == Factor::Signature(script.account) {
            return require(!user.reset && !user.token_lost, script.threat().prevention);
        }
        require(typed.factor == token && !user.reset, script.threat().prevention)?;
        require(self.age(typed) == 0, Rule::TokencodeWorksOnce)?;
        let lost = user.token_lost;
        self.advance(token);
        require(!lost, script.threat().prevention)
    }

    fn password(&mut self, script: &Script, typed: Typed) -> Judgement {
        self.user(script.account).password_bar.map_or(Ok(()), Err)?;
        let password = self.user(script.account).password;
        let right = password.filter(|_| self.is(typed, Factor::Password(script.account)));
        let life = right.ok_or(script.threat().prevention)?.life;
        require(self.lives(life), Rule::ExpiredStaysExpired)
    }

    pub fn is_locked(&self, who: Who) -> bool {
        self.user(who).token_strikes.lock.is_some_and(|lock| self.lives(lock))
    }

    /// PIN and passcode. `locks` says whether the policy has any.
    pub fn prove(
        &mut self,
        script: &Script,
        pin: Typed,
        passcode: Typed,
        locks: bool,
    ) -> Judgement {
        self.standing(script.account)?;
        let is_signed = matches!(passcode.factor, Factor::Signature(_));
        let is_password = matches!(passcode.factor, Factor::Password(_));
        let pin = self.pin(script, pin);
        let passcode = if is_password {
            self.password(script, passcode)
        } else {
            self.spend(script, passcode)
        };
        self.expire_password(script.account);
        let user = self.user(script.account);
        let could_be_right = if is_password { user.password.is_some() } else { !user.token_lost };
        if locks
            && could_be_right
            && pin.or(passcode).is_ok()
            && passcode != Err(Rule::TokencodeWorksOnce)
        {
            self.count_guess(script.account, pin.and(passcode).is_ok(), |user| {
                if is_password { &mut user.password_strikes } else { &mut user.token_strikes }
            })?;
        }
        if is_signed && pin.and(passcode).is_ok() {
            self.end_password(script.account);
            self.cancel_holds(|asker, _| asker == script.account);
        }
        pin.and(passcode)
    }

    pub fn spare(&mut self, script: &Script, by: By, pin: Typed, locks: bool) -> Judgement {
        self.standing(script.account)?;
        let user = self.user(script.account);
        let has = |life: Option<Life>| {
            require(life.is_some_and(|life| self.lives(life)), Rule::GraceRestsOnATokenLogin)
        };
        match by {
            By::Memory => return has(user.remembered),
            By::Login => has(user.spares_sudo)?,
            By::Key | By::HostsWord => {
                require(!user.reset && !user.token_lost, script.threat().prevention)?
            }
        }
        let pin = self.pin(script, pin);
        if locks {
            self.count_guess(script.account, pin.is_ok(), |user| {
                if by == By::HostsWord { &mut user.host_strikes } else { &mut user.token_strikes }
            })?;
        }
        pin
    }

    /// `by` is `None` for a tokencode.
    pub fn logged_in_with_token(&mut self, who: Who, by: Option<By>) {
        if by != Some(By::HostsWord) {
            self.end_password(who);
            self.cancel_holds(|asker, _| asker == who);
        }
        let (life, user) = (self.grace.map(|length| self.life(length)), self.user_mut(who));
        user.spares_sudo = life;
        if by.is_none() {
            user.remembered = life;
        }
    }

    pub fn forget(&mut self, who: Who) {
        let user = self.user_mut(who);
        (user.remembered, user.spares_sudo) = (None, None);
    }

    fn count_guess(
        &mut self,
        who: Who,
        right: bool,
        against: impl Fn(&mut User) -> &mut Strikes,
    ) -> Judgement {
        let (now, lock, user) = (self.facts.now, self.life(Span::hours(1)), self.user_mut(who));
        let strikes = against(user);
        require(
            strikes.lock.is_none_or(|lock| now >= lock.from + lock.length),
            Rule::LockStopsGuessing,
        )?;
        *strikes = match strikes.count + 1 {
            _ if right => Strikes::default(),
            LOCK_AFTER => Strikes { count: 0, lock: Some(lock) },
            count => Strikes { count, lock: None },
        };
        Ok(())
    }

    /// Whether factors that were right at `then` still speak for the user.
    pub fn still_proves(
        &mut self,
        script: &Script,
        pin: Typed,
        passcode: Typed,
        then: Time,
    ) -> Judgement {
        require(!self.user(script.account).suspended, Rule::ShutOutStaysOut)?;
        self.pin(script, pin)?;
        match passcode.factor {
            Factor::Password(_) => self.password(script, passcode)?,
            _ => require(!self.user(script.account).token_lost, script.threat().prevention)?,
        }
        require(
            self.lives(Life { from: then, length: Span::minutes(15) }),
            Rule::ExpiredStaysExpired,
        )
    }

    fn may_vouch(&self, pair: Pair, purpose: Purpose) -> Judgement {
        self.may_help(pair, purpose, MAX_PER_ASKER)
    }

    pub fn may_issue(&self, pair @ (helper, asker): Pair, purpose: Purpose) -> Judgement {
        self.may_vouch(pair, purpose)?;
        let is_held = self.user(asker).hold.as_ref().is_some_and(|hold| hold.rests_on(helper));
        require(!is_held, Rule::PolicyHoldsAtEveryStep)
    }

    pub fn may_release(&self, pair @ (helper, asker): Pair) -> Judgement {
        let hold = self.user(asker).hold.as_ref().ok_or(Rule::NothingCancelledWorks)?;
        require(!hold.rests_on(helper), Rule::NothingHeldWorksEarly)?;
        self.may_help(pair, hold.purpose, usize::MAX)
    }

    fn may_help(&self, pair @ (helper, asker): Pair, purpose: Purpose, most: usize) -> Judgement {
        let present = |who: Who| !self.user(who).deleted && !self.user(who).reset;
        let registered = self.facts.helpers.contains(&pair) && present(helper) && present(asker);
        require(registered, Rule::PreventUnregisteredHelper)?;
        self.standing(helper).and(self.standing(asker))?;

        let now = self.facts.now;
        let within = |past: &Past, span: Span| now.since(past.at).max(past.at.since(now)) < span;
        let held = self.facts.users.iter().flat_map(|user| &user.hold).flat_map(|hold| &hold.pasts);
        let all = self.facts.history.iter().chain(held);
        let recent = || all.clone().filter(|past| within(past, Span::days(30)));
        let completed = || recent().filter_map(|past| Some((past, past.completed?)));
        let received = || completed().filter(|(past, _)| past.pair.1 == asker).map(|(_, how)| how);
        let cooling =
            completed().any(|(past, _)| past.pair.1 == helper && within(past, Span::hours(24)));
        let chains = completed().any(|(past, _)| {
            past.pair != (asker, helper) && (past.pair.1 == helper || past.pair.0 == asker)
        });
        let barred = self.user(asker).disputed
            || self.facts.edition == Edition::NeverForAlice && asker == Who::Alice
            || recent().filter(|past| past.pair.0 == helper).count() >= MAX_PER_HELPER
            || received().filter(|(_, first)| *first).count() >= most
            || received()
                .any(|(earlier, _)| (earlier == Purpose::Pin) != (purpose == Purpose::Pin));
        require(!barred && !cooling && !chains, Rule::PolicyHoldsAtEveryStep)
    }

    pub fn issued(&mut self, pair: Pair, purpose: Purpose) {
        let life = self.life(Span::minutes(3).times(self.helpers_needed() as u64));
        self.advance(Factor::Vouchcode(pair));
        self.facts.vouchers.insert(pair, Voucher { purpose, life, redeemed: false, guesses: 0 });
    }

    pub fn was_guessed_at(&self, who: Who) -> bool {
        self.facts.vouchers.iter().any(|((_, asker), it)| *asker == who && it.guesses > 0)
    }

    /// The purpose of the voucher that `typed` names, if it is at this step.
    fn voucher(
        &self,
        script: &Script,
        helper: Who,
        typed: Typed,
        redeemed: bool,
    ) -> Result<Purpose, Rule> {
        let pair = (helper, script.account);
        require(typed.factor == Factor::Vouchcode(pair), script.threat().prevention)?;
        let found = self.facts.vouchers.get(&pair);
        let found = found.filter(|voucher| self.age(typed) == 0 && voucher.redeemed == redeemed);
        let voucher = found.ok_or(Rule::VouchcodeWorksOnce)?;
        require(voucher.guesses < LONG_TRIES, Rule::WrongCodesAddUp)?;
        require(self.lives(voucher.life), Rule::ExpiredStaysExpired).map(|()| voucher.purpose)
    }

    fn vouchers_suffice(
        &self,
        script: &Script,
        helpers: &[Who],
        typed: &[Typed],
        redeemed: bool,
    ) -> Judgement {
        let (wanted, mut purposes) = (purpose_of(typed[0]), BTreeSet::new());
        for (helper, code) in helpers.iter().zip(&typed[1..]) {
            let purpose = self.voucher(script, *helper, *code, redeemed)?;
            require(!redeemed || purpose != Purpose::Practice, Rule::PracticeGrantsNothing)?;
            purposes.insert(purpose);
            let fits = (purpose == Purpose::Pin) == (wanted == Purpose::Pin);
            require(fits && purposes.len() == 1, Rule::VouchcodeKeepsItsPurpose)?;
            self.may_vouch((*helper, script.account), purpose)?;
        }
        let distinct: BTreeSet<&Who> = helpers.iter().collect();
        require(distinct.len() >= self.helpers_needed(), Rule::PolicyHoldsAtEveryStep)
    }

    /// `typed` is the factor that the asker has left, and then a code for each of `helpers`.
    pub fn redeem(&mut self, script: &Script, helpers: &[Who], typed: &[Typed]) -> Judgement {
        let (asker, now) = (script.account, self.facts.now);
        self.standing(asker)?;
        require(helpers.iter().all(|helper| !self.user(*helper).expired), Rule::ShutOutStaysOut)?;
        let claim = match purpose_of(typed[0]) {
            Purpose::Pin => self.spend(script, typed[0]),
            _ => self.pin(script, typed[0]),
        };
        let judgement = claim.and(self.vouchers_suffice(script, helpers, typed, false));
        self.expire_vouchers(|(_, each), _| each == asker);
        let life = self.life(Span::minutes(10));
        let is_right = |(by, code): (&Who, &Typed)| self.voucher(script, *by, *code, false).is_ok();
        let right: Vec<bool> = helpers.iter().zip(&typed[1..]).map(is_right).collect();
        for (helper, is_right) in helpers.iter().zip(&right) {
            let pair = (*helper, asker);
            let Some(voucher) =
                self.facts.vouchers.get_mut(&pair).filter(|voucher| !voucher.redeemed)
            else {
                continue;
            };
            if judgement.is_ok() {
                *voucher = Voucher { life, redeemed: true, guesses: 0, ..*voucher };
            } else if !right.contains(&false) {
                self.facts.vouchers.remove(&pair);
                self.remember(Some(Past { pair, at: now, completed: None }));
            } else if self.long_codes {
                voucher.guesses = LONG_TRIES.min(voucher.guesses + usize::from(!is_right));
            } else if !is_right {
                self.facts.vouchers.remove(&pair);
            }
        }
        judgement
    }

    pub fn complete(&mut self, script: &Script, helpers: &[Who], typed: &[Typed]) -> Judgement {
        let (asker, at, purpose) = (script.account, self.facts.now, purpose_of(typed[0]));
        let judgement = self.vouchers_suffice(script, helpers, typed, true);
        for (helper, code) in helpers.iter().zip(&typed[1..]) {
            if self.age(*code) == 0 {
                self.facts.vouchers.remove(&(*helper, asker));
            }
        }
        judgement?;
        let distinct: BTreeSet<Who> = helpers.iter().copied().collect();
        let past = |(place, helper)| Past {
            pair: (helper, asker),
            at,
            completed: Some((purpose, place == 0)),
        };
        let pasts = distinct.into_iter().enumerate().map(past).collect();
        self.cancel_holds(|each, _| each == asker);
        if purpose != Purpose::Pin {
            self.advance(Factor::Password(asker));
        }
        let (length, user) = (self.hold, self.user_mut(asker));
        user.hold = Some(Hold { purpose, pasts, left: length.unwrap_or_default(), counted_at: at });
        *user.bar(purpose) = Some(Rule::NothingHeldWorksEarly);
        if length.is_none() {
            self.end_hold(asker);
        }
        Ok(())
    }

    /// Gives her what is held, and says whether there was anything.
    pub fn end_hold(&mut self, asker: Who) -> bool {
        let Some(Hold { purpose, pasts, .. }) = self.user_mut(asker).hold.take() else {
            return false;
        };
        *self.user_mut(asker).bar(purpose) = None;
        self.user_mut(asker).spares_sudo = None;
        for past in pasts {
            self.remember(Some(Past { at: self.facts.now, ..past }));
        }
        if purpose == Purpose::Pin {
            self.pin_changed(asker);
            self.user_mut(asker).token_strikes = Strikes::default();
        } else {
            let life = self.life(Span::hours(24));
            self.end_password(asker);
            self.user_mut(asker).password = Some(Password { life, in_doubt: false });
        }
        true
    }

    pub fn cancel_holds(&mut self, is_hit: impl Fn(Who, &Hold) -> bool) {
        for asker in crate::cast::USERS {
            let user = self.user_mut(asker);
            if let Some(hold) = user.hold.take_if(|hold| is_hit(asker, hold)) {
                *user.bar(hold.purpose) = Some(Rule::NothingCancelledWorks);
            }
        }
    }

    /// A hold is counted off every half minute, by a minute at most. Says whether it has ended.
    fn count_hold(&mut self, asker: Who) -> bool {
        let now = self.facts.now;
        let Some(hold) = &mut self.user_mut(asker).hold else { return false };
        let step = now.since(hold.counted_at).min(Span::minutes(1));
        if step >= hold.left {
            return self.end_hold(asker);
        }
        if step >= Span::seconds(30) {
            let left = Span::from_millis(hold.left.millis() - step.millis());
            (hold.left, hold.counted_at) = (left, now);
        }
        false
    }

    fn remember(&mut self, past: Option<Past>) {
        self.facts.history.extend(past);
        self.facts.history.sort();
    }

    pub fn pin_changed(&mut self, who: Who) {
        self.advance(Factor::Pin(who));
        self.forget(who);
        self.cancel_holds(|asker, _| asker == who);
        self.facts.vouchers.retain(|(_, asker), _| *asker != who);
    }

    pub fn token_lost(&mut self, who: Who) {
        self.user_mut(who).token_lost = true;
        self.forget(who);
        self.cancel_holds(|asker, hold| {
            hold.rests_on(who) || asker == who && hold.purpose == Purpose::Pin
        });
        self.facts.vouchers.retain(|(helper, asker), voucher| {
            *helper != who
                && !(*asker == who && voucher.purpose == Purpose::Pin && voucher.redeemed)
        });
    }

    pub fn withdraw_between(&mut self, pair: Pair) {
        self.facts.vouchers.remove(&pair);
        self.cancel_holds(|asker, hold| asker == pair.1 && hold.rests_on(pair.0));
    }

    pub fn withdraw_involving(&mut self, who: Who) {
        self.forget(who);
        self.cancel_holds(|asker, hold| asker == who || hold.rests_on(who));
        self.facts.vouchers.retain(|(helper, asker), _| *helper != who && *asker != who);
    }

    pub fn revoked(&mut self, who: Who) {
        self.withdraw_involving(who);
        self.end_password(who);
    }

    pub fn end_password(&mut self, who: Who) {
        let user = self.user_mut(who);
        (user.password, user.password_strikes) = (None, Strikes::default());
    }

    fn expire_password(&mut self, who: Who) {
        if self.user(who).password.is_some_and(|password| !self.lives(password.life)) {
            self.end_password(who);
        }
    }

    fn expire_vouchers(&mut self, is_seen: impl Fn(Pair, Life) -> bool) {
        let mut vouchers = std::mem::take(&mut self.facts.vouchers);
        vouchers.retain(|pair, voucher| self.lives(voucher.life) || !is_seen(*pair, voucher.life));
        self.facts.vouchers = vouchers;
    }

    /// A sweep sees what has ended, and not what has yet to begin. Says whether a hold ran out.
    pub fn swept(&mut self) -> bool {
        let (now, mut ran_out) = (self.facts.now, false);
        self.expire_vouchers(|_, life| life.from < now);
        for who in crate::cast::USERS {
            ran_out |= self.count_hold(who);
            if self.user(who).password.is_some_and(|password| password.life.from < now) {
                self.expire_password(who);
            }
        }
        ran_out
    }

    pub fn clock_set(&mut self, now: Time) {
        self.facts.now = now;
        let passwords = self.facts.users.iter_mut().filter_map(|user| user.password.as_mut());
        passwords.for_each(|password| password.in_doubt = true);
    }
}

/// What an asker who still has this factor is after.
pub fn purpose_of(claim: Typed) -> Purpose {
    if matches!(claim.factor, Factor::Pin(_)) { Purpose::Token } else { Purpose::Pin }
}
