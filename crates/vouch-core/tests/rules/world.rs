//! Five enrolled users with a counter token each. Bob and Carol are Alice's helpers.

use std::collections::BTreeMap;
use std::sync::LazyLock;

pub use vouch_core::code::Code;
pub use vouch_core::policy::{Person, Policy};
pub use vouch_core::rules::*;
pub use vouch_core::state::*;
pub use vouch_core::{Error, Memory, Record, Records, Result};
pub use vouch_types::*;

use crate::store::Store;

pub const MOMENT: Span = Span::from_millis(1);
pub const YEAR: Span = Span::days(366);
pub const PASSWORD: &str = "plum jam";
pub const WRONG: &str = "000000";
pub const HOTP: Algorithm = Algorithm::Hotp { hash: Hash::Sha1, digits: 6, counter: 0 };

pub fn name(login: &str) -> Login {
    login.parse().unwrap()
}

pub fn serial(serial: &str) -> Serial {
    serial.parse().unwrap()
}

pub fn known(login: &str) -> Subject {
    Subject::Known(identity(login))
}

const PEOPLE: [&str; 6] = ["alice", "bob", "carol", "dave", "erin", "newcomer"];

/// With the uid that the world starts with.
pub fn identity(login: &str) -> Identity {
    let place = PEOPLE.iter().position(|each| *each == login).unwrap_or(PEOPLE.len());
    Identity::new(name(login), 1000 + place as u32)
}

/// The rules never hash, so a secret is only its salt.
pub fn verifier(salt: &str) -> Verifier {
    let (salt, hash) = (Secret::new(salt), Secret::default());
    Verifier { salt, hash, memory_kib: 8, passes: 1, length: 6, ..Verifier::default() }
}

pub fn code(number: u8) -> Code {
    Code::from_random(&Secret::new([number, number / 32, 3, 4, 5, 6, 7]))
}

pub fn seed(label: &str) -> Secret {
    Secret::new(format!("the seed of {label}"))
}

pub fn code_of(label: &str, place: u64) -> Secret {
    vouch_core::otp::hotp(&seed(label), Hash::Sha1, 6, place)
}

pub fn spec(label: &str, algorithm: Algorithm) -> TokenSpec {
    let (serial, seed) = (serial(label), seed(label));
    TokenSpec { serial, algorithm, seed, not_before: None, not_after: None, description: None }
}

pub fn backup_spec(label: &str, codes: &str) -> TokenSpec {
    let seed = Secret::new(codes.replace(' ', ""));
    TokenSpec { seed, ..spec(label, Algorithm::Backup { digits: 6 }) }
}

/// Stands in for libstoken.
pub fn securid(_seed: &[u8], seconds: i64) -> Option<Secret> {
    Some(Secret::new(format!("{:06}", seconds % 999_983)))
}

pub fn agreement(digest: &str) -> Agreement {
    Agreement { digest: digest.to_owned(), text: "Be sure who it is.".to_owned() }
}

/// The words of a `Denied` or `Invalid`.
#[track_caller]
pub fn why<T>(result: Result<T>) -> String {
    match result {
        Err(Error::Denied(why) | Error::Invalid(why)) => why,
        _ => panic!("it was not refused"),
    }
}

#[derive(Clone)]
pub struct World {
    pub store: Store,
    pub policy: Policy,
    pub now: Time,
    pub origin: Origin,
    pub source: &'static str,
    pub approach: Approach,
    pub machine: &'static str,
    pub directory: BTreeMap<&'static str, Person>,
    presses: BTreeMap<String, u64>,
    log_read: usize,
}

pub fn world(policy: &str) -> World {
    static START: LazyLock<World> = LazyLock::new(World::populated);
    let mut world = START.clone();
    world.set_policy(policy);
    world
}

impl World {
    fn populated() -> Self {
        let person = |(uid, login)| (login, Person::new(name(login), uid));
        let mut world = Self {
            store: Store::default(),
            policy: Policy::default(),
            now: Time::from_seconds(1_800_000_000),
            origin: Origin {
                host: "web1".into(),
                service: Some("sshd".into()),
                ..Origin::default()
            },
            source: "192.0.2.7",
            approach: Approach::default(),
            machine: "first",
            directory: (1000..).zip(PEOPLE).map(person).collect(),
            presses: BTreeMap::new(),
            log_read: 0,
        };
        for user in &PEOPLE[..5] {
            world.enrol(user, user, &Authority::Admin).unwrap();
        }
        world.pair("bob", "alice");
        world.pair("carol", "alice");
        world.news();
        world
    }

    pub fn rules(&mut self) -> Rules<'_, Store> {
        let Self { store, policy, now, origin, machine, .. } = self;
        Rules { records: store, policy, now: *now, origin, machine, securid }
    }

    pub fn set_policy(&mut self, policy: &str) {
        self.policy = Policy::parse(policy.as_bytes()).unwrap();
    }

    pub fn wait(&mut self, span: Span) {
        self.now = self.now + span;
    }

    pub fn set_back(&mut self, span: Span) {
        self.now = self.now - span;
    }

    /// A copy, on another host.
    pub fn at(&self, host: &str) -> Self {
        let mut copy = self.clone();
        copy.origin.host = host.to_owned();
        copy
    }

    pub fn party(&self, login: &str) -> Party {
        Party { login: name(login), person: self.directory.get(login).cloned() }
    }

    /// As the directory has it now.
    pub fn identity(&self, login: &str) -> Identity {
        self.directory.get(login).map_or_else(|| identity(login), Identity::from)
    }

    pub fn subject(&self, login: &str) -> Subject {
        Subject::Known(self.identity(login))
    }

    /// As if the account had always had it.
    pub fn set_uid(&mut self, login: &str, uid: u32) {
        self.person(login).uid = uid;
        let account = Account { bindings: Vec::new(), ..self.account(login) };
        self.store.put(&account).unwrap();
    }

    pub fn reset(&mut self, login: &str) {
        let uid = self.directory.get(login).map(|person| person.uid);
        self.rules().reset(&name(login), uid).unwrap();
    }

    pub fn remove_user(&mut self, login: &str) {
        let uid = self.directory.get(login).map(|person| person.uid);
        self.rules().remove_user(&name(login), uid).unwrap();
    }

    pub fn may_pass_over(&mut self, login: &str) -> bool {
        let who = self.identity(login);
        self.rules().may_pass_over(&who).unwrap()
    }

    /// PAM's account stage.
    pub fn privilege(&mut self, login: &str, in_vouched_login: bool) -> Result<()> {
        let uid = self.directory.get(login).map(|person| person.uid);
        self.rules().check_privilege(&name(login), uid, in_vouched_login)
    }

    pub fn person(&mut self, login: &str) -> &mut Person {
        self.directory.get_mut(login).unwrap()
    }

    pub fn join(&mut self, group: &str, logins: &[&str]) {
        for login in logins {
            self.person(login).groups.insert(group.to_owned());
        }
    }

    pub fn account(&mut self, login: &str) -> Account {
        self.rules().account(&name(login)).unwrap()
    }

    pub fn token(&mut self, label: &str) -> Token {
        self.rules().token(&serial(label)).unwrap()
    }

    pub fn count<R: Record>(&self) -> usize {
        self.store.memory.all::<R>().unwrap().len()
    }

    /// The log entries since the last call, each in a few words.
    pub fn news(&mut self) -> Vec<String> {
        let from = std::mem::replace(&mut self.log_read, self.store.memory.log.len());
        self.store.memory.log[from..].iter().map(|event| self.brief(event)).collect()
    }

    pub fn brief(&self, event: &Event) -> String {
        let ahead = |time: Time| format!("+{}s", time.since(self.now).millis() / 1000);
        let words = [
            Some(event.kind.to_string()),
            event.helper.as_ref().map(|helper| format!("{helper} for")),
            event.subject().map(Login::to_string),
            event.contact.map(|contact| contact.to_string()),
            event.purpose.map(|purpose| purpose.to_string()),
            event.method.map(|method| method.to_string()),
            event.serial.as_ref().map(|serial| format!("#{serial}")),
            event.count.map(|count| count.to_string()),
            event.until.map(ahead),
            event.same_remote_host.then(|| "same-host".to_owned()),
            event.cause.map(|cause| cause.to_string()),
            event.locked_until.map(|until| format!("locked{}", ahead(until))),
        ];
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// The newest entry of a kind, as if it had been made just now.
    pub fn entry(&self, kind: Kind) -> Entry {
        let log = &self.store.memory.log;
        let place = log.iter().rposition(|event| event.kind == kind).unwrap();
        let (event, origin) = (log[place].clone(), self.origin.clone());
        Entry { seq: place as u64 + 1, time: self.now, event, origin }
    }

    /// A token's next code. Each user's first token is named after her.
    pub fn press(&mut self, label: &str) -> Secret {
        let presses = self.presses.entry(label.to_owned()).or_default();
        *presses += 1;
        code_of(label, *presses - 1)
    }

    pub fn enrol(&mut self, user: &str, label: &str, authority: &Authority) -> Result<()> {
        let token = Token::generated(spec(label, HOTP), &name(user));
        let who = self.identity(user);
        self.rules().enrol_with_new_token(&who, authority, verifier(label), &token).map(drop)
    }

    pub fn give(&mut self, user: &str, spec: TokenSpec) {
        self.rules().add_token(&Token::new(spec, Some(name(user)))).unwrap();
    }

    /// Enrols a security key under this serial, and returns its fingerprint.
    pub fn give_key(&mut self, user: &str, label: &str) -> String {
        self.give(user, spec(label, Algorithm::SshKey));
        self.token(label).fingerprint().unwrap()
    }

    /// A login with nothing beside the PIN but the world's approach.
    pub fn pin_alone(&mut self, user: &str, pin_right: bool) -> Result<Success, Cause> {
        let attempt = self.attempt(user, pin_right, &Secret::default());
        self.enter(&Attempt { second: Second::Approach, ..attempt })
    }

    pub fn pin(&mut self, user: &str) -> Matched {
        let (pin, _) = self.rules().verifiers(&known(user)).unwrap();
        pin.as_ref().map_or(Matched::NOTHING, Matched::verifier)
    }

    /// What the daemon makes of the answers before its transaction.
    pub fn attempt(&mut self, user: &str, pin_right: bool, passcode: &Secret) -> Attempt {
        let pin = if pin_right { self.pin(user) } else { Matched::NOTHING };
        let (_, password) = self.rules().verifiers(&known(user)).unwrap();
        let password = password.filter(|password| password.salt == *passcode);
        let password = password.as_ref().map_or(Matched::NOTHING, Matched::verifier);
        let (source, passcode) = (self.source.to_owned(), passcode.clone());
        let (second, approach) = (Second::Passcode, self.approach.clone());
        Attempt { subject: self.subject(user), source, pin, passcode, password, second, approach }
    }

    pub fn submit(&mut self, attempt: &Attempt) -> Result<Method, Cause> {
        self.enter(attempt).map(|success| success.method)
    }

    pub fn enter(&mut self, attempt: &Attempt) -> Result<Success, Cause> {
        match self.rules().log_in(attempt).unwrap() {
            Ok(Entrance::Granted(success)) => Ok(success),
            Ok(Entrance::WithPassword) => panic!("the Unix password was wanted too"),
            Err(Refusal(cause)) => Err(cause),
        }
    }

    pub fn try_login(
        &mut self,
        user: &str,
        pin_right: bool,
        passcode: &Secret,
    ) -> Result<Method, Cause> {
        let attempt = self.attempt(user, pin_right, passcode);
        self.submit(&attempt)
    }

    /// With the right PIN.
    pub fn type_in(&mut self, user: &str, passcode: &str) -> Result<Method, Cause> {
        self.try_login(user, true, &Secret::new(passcode))
    }

    pub fn log_in(&mut self, user: &str) -> Result<Method, Cause> {
        let tokencode = self.press(user);
        self.try_login(user, true, &tokencode)
    }

    pub fn prove_with(&mut self, user: &str, passcode: &Secret) -> Proof {
        let attempt = self.attempt(user, true, passcode);
        self.rules().prove(&attempt, Need::Passcode { helpers: 1 }).unwrap().unwrap()
    }

    pub fn prove(&mut self, user: &str) -> Proof {
        let tokencode = self.press(user);
        self.prove_with(user, &tokencode)
    }

    pub fn accept(&mut self, helper: &str, asker: &str) -> Result<()> {
        let (proof, helper, asker) = (self.prove(helper), self.party(helper), self.party(asker));
        self.rules().accept(&proof, &helper, &[asker], &agreement("first"))
    }

    pub fn pair(&mut self, helper: &str, asker: &str) {
        self.rules().add_helper(&name(helper), &name(asker), ChosenBy::Admin).unwrap();
        self.accept(helper, asker).unwrap();
    }

    pub fn report_lost(&mut self, user: &str) {
        let proof = self.prove(user);
        self.rules().report_lost(&proof, None).unwrap();
    }

    pub fn report(&mut self, helper: &str, asker: &str) -> Result<Reported> {
        let (helper, asker) = (self.party(helper), self.party(asker));
        self.rules().report(&helper, &asker)
    }

    pub fn change_pin(&mut self, user: &str) {
        let proof = self.prove(user);
        self.rules().change_pin(&proof, verifier("changed")).unwrap();
    }

    /// Each helper always draws the same code, so that a test need not carry it.
    pub fn code_from(helper: &str) -> Code {
        code(helper.as_bytes()[0])
    }

    pub fn request(&self, helper: &str, asker: &str, purpose: Purpose) -> VouchRequest {
        let (code, contact) = (Self::code_from(helper), Contact::Phone);
        VouchRequest {
            helper: self.party(helper),
            asker: self.party(asker),
            contact,
            purpose,
            code,
        }
    }

    /// A denial gives the rule's name.
    pub fn issue_with(
        &mut self,
        proof: &Proof,
        request: &VouchRequest,
    ) -> Result<Issued, &'static str> {
        self.rules().issue(proof, request).unwrap().map_err(|finding| {
            assert!(!finding.passed);
            finding.rule
        })
    }

    pub fn issue_for(
        &mut self,
        helper: &str,
        asker: &str,
        purpose: Purpose,
    ) -> Result<Issued, &'static str> {
        let (proof, request) = (self.prove(helper), self.request(helper, asker, purpose));
        self.issue_with(&proof, &request)
    }

    pub fn issue(&mut self, helper: &str, asker: &str) -> Result<Issued, &'static str> {
        self.issue_for(helper, asker, Purpose::Token)
    }

    pub fn redeem_codes(
        &mut self,
        asker: &str,
        claim: &Claim,
        codes: &[(&str, Code)],
    ) -> Result<Redeemed, Cause> {
        let codes: Vec<_> =
            codes.iter().map(|(helper, code)| (Some(self.party(helper)), code.clone())).collect();
        let (party, subject, source) = (self.party(asker), self.subject(asker), self.source);
        let verdict = self.rules().redeem(&subject, source, Some(&party), claim, &codes);
        verdict.unwrap().map_err(|refusal| refusal.0)
    }

    pub fn redeem_with(
        &mut self,
        asker: &str,
        claim: &Claim,
        helpers: &[&str],
    ) -> Result<Redeemed, Cause> {
        let codes: Vec<_> =
            helpers.iter().map(|helper| (*helper, Self::code_from(helper))).collect();
        self.redeem_codes(asker, claim, &codes)
    }

    /// With the right PIN and codes.
    pub fn redeem(&mut self, asker: &str, helpers: &[&str]) -> Result<Redeemed, Cause> {
        let claim = Claim::Pin(self.pin(asker));
        self.redeem_with(asker, &claim, helpers)
    }

    pub fn prize(purpose: Purpose) -> Prize {
        match purpose {
            Purpose::Token | Purpose::Practice => Prize::Password(verifier(PASSWORD)),
            Purpose::Pin => Prize::Pin(verifier("new PIN")),
            Purpose::Replacement => Prize::Token(Box::new(Token::new(spec("new", HOTP), None))),
        }
    }

    pub fn finish(&mut self, redeemed: &Redeemed, helpers: &[&str]) -> Result<Completion, Cause> {
        let helpers: Vec<Party> = helpers.iter().map(|helper| self.party(helper)).collect();
        let (asker, prize) =
            (self.party(redeemed.asker().as_str()), Self::prize(redeemed.purpose()));
        let verdict = self.rules().complete(redeemed, &asker, &helpers, prize).unwrap();
        verdict.map_err(|refusal| refusal.0)
    }

    /// The same, where nothing is to be held.
    pub fn complete(&mut self, redeemed: &Redeemed, helpers: &[&str]) -> Result<Method, Cause> {
        self.finish(redeemed, helpers).map(|completion| match completion {
            Completion::LoggedIn(success) => success.method,
            Completion::Held(_) => panic!("it was held"),
        })
    }

    /// Up to the point where the asker chooses her password, PIN or token.
    pub fn begin(&mut self, helpers: &[&str], asker: &str, purpose: Purpose) -> Redeemed {
        for helper in helpers {
            self.issue_for(helper, asker, purpose).unwrap();
        }
        let claim = match purpose {
            Purpose::Pin => Claim::Tokencode(self.press(asker)),
            _ => Claim::Pin(self.pin(asker)),
        };
        self.redeem_with(asker, &claim, helpers).unwrap()
    }

    pub fn vouch_for(&mut self, helpers: &[&str], asker: &str, purpose: Purpose) {
        let redeemed = self.begin(helpers, asker, purpose);
        assert_eq!(self.complete(&redeemed, helpers), Ok(Method::Vouched));
    }

    /// The whole ceremony, which leaves the asker with [`PASSWORD`].
    pub fn vouch(&mut self, helper: &str, asker: &str) {
        self.vouch_for(&[helper], asker, Purpose::Token);
    }

    pub fn findings(&mut self, helper: &str, asker: &str, purpose: Purpose) -> Vec<Finding> {
        let (helper, asker) = (self.party(helper), self.party(asker));
        self.rules().findings(&helper, &asker, None, purpose).unwrap()
    }

    /// The rules that stand in the way of a vouching.
    pub fn objections(&mut self, helper: &str, asker: &str) -> Vec<&'static str> {
        let findings = self.findings(helper, asker, Purpose::Token).into_iter();
        findings.filter(|finding| !finding.passed).map(|finding| finding.rule).collect()
    }

    pub fn may_vouch(&mut self, helper: &str, asker: &str) -> bool {
        self.objections(helper, asker).is_empty()
    }

    pub fn explanation(&mut self, helper: &str, asker: &str, rule: &str) -> String {
        let mut findings = self.findings(helper, asker, Purpose::Token).into_iter();
        findings.find(|finding| finding.rule == rule).unwrap().text
    }
}
