//! Logging in, and what a login lets its user do.

use serde::{Deserialize, Serialize};
use vouch_types::{Cause, Event, Kind, Login, Method, Origin, Serial, Span};

use super::{Attempt, Identity, Need, Rules, Second, Verdict};
use crate::policy::Person;
use crate::state::{
    Account, Bearer, Lock, Period, Place, RESENDING, Rollout, TemporaryPassword, Visit,
};
use crate::{Records, Result};

const VISIT_LENGTH: Span = Span::minutes(15);
const MAX_VISITS: usize = 32;

/// How a login came, as its own machine saw it. Through a fleet, all of it is that host's word.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Approach {
    pub over_ssh: bool,
    /// The fingerprints of the keys that sshd has verified.
    pub keys: Vec<String>,
    /// Without one of those, only a vouching gets in.
    pub needs_key: bool,
    /// The log entry of the token login in which the calling process runs.
    pub within: Option<u64>,
    /// The user with her groups, where the policy asks about them and the directory has answered.
    #[serde(skip)]
    pub person: Option<Person>,
}

impl Approach {
    /// A released relay says nothing of the approach, and names only the service.
    pub fn is_over_ssh(&self, origin: &Origin) -> bool {
        self.over_ssh || crate::ssh::is_sshd(origin.service.as_deref())
    }
}

/// What went with a right PIN.
enum Way {
    Token(Serial),
    /// A security key that a fleet's host says it saw. That opens the host, and nothing else.
    HostsWord(Serial),
    Password,
    /// An earlier token login, by its log entry.
    Within(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entrance {
    Granted(Success),
    /// PIN and token were right, and this service wants the Unix password as well.
    WithPassword,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Success {
    pub login: Login,
    pub method: Method,
    /// What [`Approach::within`] is to say inside this login, under `pin_only_for`.
    pub entry: Option<u64>,
    /// The server itself has seen both factors, so the caller may be given a visit.
    pub is_proved: bool,
}

impl Success {
    pub fn new(login: Login, method: Method) -> Self {
        Self { login, method, entry: None, is_proved: method != Method::Remembered }
    }
}

impl<R: Records> Rules<'_, R> {
    pub fn is_token_only(&self) -> bool {
        self.policy.is_token_only(self.origin.service.as_deref(), &self.origin.host)
    }

    /// Whether the approach takes the passcode's place. It writes nothing.
    pub fn asks_pin_alone(&mut self, login: &Login, approach: &Approach) -> Result<bool> {
        Ok(self.account(login)?.is_enrolled()
            && (self.security_key_among(login, &approach.keys)?.is_some()
                || self.sparing_login(login, approach)?.is_some()))
    }

    pub fn log_in(&mut self, attempt: &Attempt) -> Result<Verdict<Entrance>> {
        let verdict = match attempt.second {
            Second::Approach => self.check_approach(attempt)?,
            _ => self.check_passcode(attempt)?,
        };
        match verdict {
            Ok((login, way)) => self.enter(login, &way, &attempt.approach).map(Ok),
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    fn check_passcode(&mut self, attempt: &Attempt) -> Result<Verdict<(Login, Way)>> {
        let helpers = self.policy.helpers_needed_on(&self.origin.host);
        let need = if self.is_token_only() { Need::Token } else { Need::Passcode { helpers } };
        let proof = match self.prove(attempt, need)? {
            Ok(proof) => proof,
            Err(refusal) => return Ok(Err(refusal)),
        };
        if proof.token().is_some() && !self.takes_tokencode(proof.login(), &attempt.approach)? {
            self.cancel_hold(proof.login(), "its owner showed her token")?;
            return self.refuse(&attempt.subject, &attempt.source, Cause::NeedsKey, None);
        }
        Ok(Ok((proof.login().clone(), proof.token().cloned().map_or(Way::Password, Way::Token))))
    }

    fn check_approach(&mut self, attempt: &Attempt) -> Result<Verdict<(Login, Way)>> {
        let account = match self.account_to_try(attempt)? {
            Ok(account) => account,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let (login, approach, relayed) = (&account.login, &attempt.approach, self.origin.relayed);
        let (way, verdict) = if let Some(key) = self.security_key_among(login, &approach.keys)? {
            let way = if relayed { Way::HostsWord } else { Way::Token };
            (way(key.serial().clone()), self.check_key(attempt, &account, key, relayed)?)
        } else if let Some(entry) = self.sparing_login(login, approach)? {
            (
                Way::Within(entry),
                self.check_lone_pin(attempt, &account, relayed, Lock::forgive_lone_pins)?,
            )
        } else {
            return self.refuse(&attempt.subject, &attempt.source, Cause::Changed, None);
        };
        Ok(verdict.map(|()| (login.clone(), way)))
    }

    fn enter(&mut self, login: Login, way: &Way, approach: &Approach) -> Result<Entrance> {
        let is_proved = matches!(way, Way::Token(_) | Way::Password);
        let (method, serial, detail) = match way {
            Way::Token(serial) | Way::HostsWord(serial) => (Method::Token, Some(serial), None),
            Way::Password => (Method::Vouched, None, None),
            Way::Within(entry) => (
                Method::Token,
                None,
                Some(format!("by PIN alone, inside the login of entry {entry}")),
            ),
        };
        let event = Event { serial: serial.cloned(), detail, ..Event::about(Kind::Login, &login) };
        let by_token = matches!(way, Way::Token(_));
        let mut account =
            if by_token { self.account_without_hold(&login)? } else { self.account(&login)? };
        if self.wants_password_too(&login)? {
            self.record(Event { kind: Kind::Authenticated, ..event })?;
            return Ok(Entrance::WithPassword);
        }
        let entry = self.records.log(Event { method: Some(method), ..event })?;
        // sudo has no address of its own, says nothing of where she is, and begins no login.
        let is_a_login = !self.is_token_only_service();
        if is_proved {
            account.last_success = entry;
        }
        if by_token {
            if is_a_login {
                account.networks.remember(self.origin, self.now);
            }
            self.end_vouched(&mut account, "a token login ended it")?;
        }
        let mut spares = false;
        if serial.is_some() && is_a_login {
            self.begin_grace(&mut account, Bearer::Keys(approach.keys.clone()));
            spares = self.begin_grace(&mut account, Bearer::Login(entry));
        }
        self.records.put(&account)?;
        Ok(Entrance::Granted(Success { login, method, entry: spares.then_some(entry), is_proved }))
    }

    /// Her account, after her token has cancelled any hold.
    fn account_without_hold(&mut self, login: &Login) -> Result<Account> {
        let account = self.account(login)?;
        if !account.may_have_hold {
            return Ok(account);
        }
        self.cancel_hold(login, "its owner logged in with a token")?;
        self.change_account(login, |account| account.may_have_hold = false)?;
        self.account(login)
    }

    fn end_vouched(&mut self, account: &mut Account, why: &str) -> Result<()> {
        account.vouched = false;
        self.end_password(account, why).map(drop)
    }

    /// Ends all that a vouching began, as a token login does.
    pub(super) fn token_is_back(&mut self, login: &Login) -> Result<()> {
        let mut account = self.account_without_hold(login)?;
        self.end_vouched(&mut account, "her security key signed")?;
        self.records.put(&account)
    }

    /// Ends the temporary password, if there is one, and any visit that it may have won. The
    /// caller stores the account.
    pub(super) fn end_password(&mut self, account: &mut Account, why: &str) -> Result<bool> {
        let password = account.temporary_password.take();
        let ended = password.is_some();
        if let Some(password) = password {
            let period = Period::starting(self.now, RESENDING);
            account.ended_password = Some(TemporaryPassword { period, ..password });
            account.password_lock = Default::default();
            account.visits.clear();
            self.record(
                Event::about(Kind::TemporaryPasswordEnded, &account.login).with_detail(why),
            )?;
        }
        Ok(ended)
    }

    pub fn is_rollout_open(&mut self) -> Result<bool> {
        Ok(self.records.get::<Rollout>(Rollout::KEY)?.is_some())
    }

    pub fn set_rollout(&mut self, open: bool) -> Result<()> {
        if self.is_rollout_open()? == open {
            return Ok(());
        }
        if open {
            self.records.put(&Rollout {})?;
        } else {
            self.records.delete(&Rollout {})?;
        }
        self.record(Event::new(if open { Kind::RolloutOpened } else { Kind::RolloutClosed }))
    }

    /// Whether `unenrolled=ignore` may pass over this account, under whichever of its names.
    pub fn may_pass_over(&mut self, who: &Identity) -> Result<bool> {
        let is_untouched = |it: &Account| !it.ever_enrolled && it.suspension.is_none();
        Ok(self.is_rollout_open()? && self.records_of(who)?.iter().all(is_untouched))
    }

    /// Remembers that `login` has just succeeded at `place`.
    pub fn record_visit(&mut self, login: &Login, place: Place) -> Result<()> {
        let period = Period::starting(self.now, VISIT_LENGTH);
        self.change_account(login, |account| {
            account.visits.retain(|visit| visit.place != place);
            account.visits.insert(0, Visit { place, period });
            account.visits.truncate(MAX_VISITS);
        })
    }

    pub fn end_visit(&mut self, login: &Login, place: &Place) -> Result<()> {
        if self.account(login)?.has_visited(place, self.now) {
            self.change_account(login, |account| {
                account.visits.retain(|visit| visit.place != *place)
            })?;
        }
        Ok(())
    }
}
