//! Filling a store with users, straight through the store's own code: enrolling a million one
//! by one would take hours.

use vouch_core::state::{Account, ChosenBy, Consent, Relation, Token};
use vouch_core::{Records, Result};
use vouch_store::engine::Sqlite;
use vouch_store::{MasterKey, Store, Tx};
use vouch_tests::Person;
use vouch_types::{Event, Kind, Login, Method, Origin, TokenSpec};

use crate::rig::Rig;

pub const GROUP: usize = 20;
const BATCH: usize = 50_000;

pub fn name(number: usize) -> String {
    format!("u{number:07}")
}

fn login(number: usize) -> Login {
    name(number).parse().expect("it is a login")
}

/// User `number` as the benchmark plays her: with the model's PIN, and her own copy of a token.
pub fn person(number: usize, model: &Person, uri: &str) -> Person {
    let token = vouch_tests::Token::from_uri(uri);
    Person { name: name(number), pin: model.pin.clone(), serial: name(number), token }
}

/// Adds `count` copies of the enrolled user `model`, and calls `more` for each. Returns the URI
/// of their tokens. The daemon is stopped meanwhile.
pub fn add(
    rig: &Rig,
    model: &Person,
    count: usize,
    more: impl Fn(&mut Tx<'_>, usize) -> Result<()>,
) -> String {
    rig.machine.stop_daemon();
    let key = MasterKey::read(&rig.state_dir().join("master.key"))
        .ok()
        .flatten()
        .expect("the key is there");
    let store = Sqlite::open(&rig.state_dir().join("vouch.db"))
        .and_then(|engine| Store::open(engine, key))
        .expect("the store opens");
    let origin = Origin {
        host: "box".to_owned(),
        service: Some("sshd".to_owned()),
        remote_host: Some("192.0.2.7".to_owned()),
        ..Origin::default()
    };
    let originals = store.read(&origin, |tx| {
        Ok(tx.get::<Account>(&model.name)?.zip(tx.get::<Token>(&model.serial)?))
    });
    let (account, token) = originals.ok().flatten().expect("the model is enrolled");
    for first in (0..count).step_by(BATCH) {
        let add_one = |tx: &mut Tx<'_>, number: usize| {
            let spec =
                TokenSpec { serial: name(number).parse().expect("it is a serial"), ..token.spec() };
            let mut copy = Token::new(spec, Some(login(number)));
            copy.last_used = token.last_used;
            tx.put(&Account { login: login(number), bindings: Vec::new(), ..account.clone() })?;
            tx.put(&copy)?;
            more(tx, number)
        };
        store
            .write(&origin, |tx| {
                (first..count.min(first + BATCH)).try_for_each(|number| add_one(tx, number))
            })
            .expect("the disk has room");
    }
    store.close();
    rig.machine.start_daemon();
    format!(
        "otpauth://hotp/crowd?secret={}&counter=1",
        data_encoding::BASE32_NOPAD.encode(token.spec().seed.expose())
    )
}

/// One login in the log. Every 2000th is user 0's, so that hers are spread all through it.
pub fn log_login(tx: &mut Tx<'_>, number: usize) -> Result<()> {
    let user = login(if number.is_multiple_of(2000) { 0 } else { number });
    tx.log(Event { method: Some(Method::Token), ..Event::about(Kind::Login, &user) }).map(drop)
}

/// Every other member of the user's group has agreed to help her.
pub fn befriend_group(tx: &mut Tx<'_>, asker: usize) -> Result<()> {
    let first = asker / GROUP * GROUP;
    (first..first + GROUP).filter(|helper| *helper != asker).try_for_each(|helper| {
        tx.put(&Relation {
            helper: login(helper),
            asker: login(asker),
            chosen_by: ChosenBy::Group,
            consent: Consent::Accepted("0".repeat(64)),
            latest: Default::default(),
        })
    })
}
