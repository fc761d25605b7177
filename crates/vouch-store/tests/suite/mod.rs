//! One suite for every engine. `suite!(Type)` makes its tests for a [`Database`].

use std::sync::Barrier;

use vouch_core::Records;
use vouch_core::state::{Account, ChosenBy, Consent, Failures, Period, Relation};
use vouch_store::engine::{Engine, Mode};
use vouch_store::{Ahead, Audit, Link, MasterKey, Page, Store};
use vouch_types::{Event, Kind, Login, Origin, Span, Time};

/// A blank database, gone when dropped.
pub trait Database: Sync {
    type Engine: Engine + 'static;

    fn blank() -> Self;
    /// A connection of its own, as another daemon would have.
    fn connect(&self) -> Self::Engine;
}

macro_rules! suite {
    ($database:ty) => {
        suite!($database:
            records_come_back_by_key_owner_helper_and_due,
            a_failed_or_rehearsed_write_leaves_nothing,
            undoing_to_a_mark_keeps_what_came_before,
            a_transaction_reads_its_own_changes,
            a_job_that_fails_leaves_nothing_and_spares_its_neighbours,
            an_imagined_write_sees_itself_and_holds_no_lock,
            a_large_page_keeps_its_order,
            a_read_cannot_write,
            the_wrong_key_is_refused,
            the_database_alone_shows_no_record,
            a_record_moved_to_another_row_or_owner_is_refused,
            daemons_that_start_and_write_together_lose_nothing,
            a_user_reads_only_her_entries,
            the_audit_names_the_first_flaw,
            a_copied_head_shows_a_rollback,
            a_pruned_log_verifies_and_tampering_is_not_pruned
        );
    };
    ($database:ty: $($name:ident),+) => {
        $(#[test] fn $name() { suite::$name(&<$database as suite::Database>::blank()) })+
    };
}

fn login(name: &str) -> Login {
    name.parse().unwrap()
}

fn create(database: &impl Database) -> Store {
    Store::create(database.connect(), MasterKey::generate().unwrap()).unwrap()
}

fn write<T>(
    store: &Store,
    work: impl FnOnce(&mut vouch_store::Tx<'_>) -> vouch_core::Result<T>,
) -> T {
    store.write(&Origin::default(), work).unwrap().value
}

fn tamper(database: &impl Database, script: &str) {
    let engine = database.connect();
    let mut sql = engine.begin(Mode::Write).unwrap();
    sql.script(script).unwrap();
    sql.commit().unwrap();
}

fn relation(helper: &str, asker: &str) -> Relation {
    Relation {
        helper: login(helper),
        asker: login(asker),
        chosen_by: ChosenBy::Admin,
        consent: Consent::Pending,
        latest: Default::default(),
    }
}

fn log_logins(store: &Store, count: usize) -> Link {
    write(store, |tx| {
        (0..count)
            .try_for_each(|_| tx.log(Event::about(Kind::Login, &login("alice"))).map(drop))?;
        tx.head()
    })
}

fn audit(store: &Store, copy: Option<Link>) -> Audit {
    let mut audit = Audit::against(copy);
    while store.read(&Origin::default(), |tx| audit.advance(tx)).unwrap() {}
    audit
}

fn flaw(store: &Store, copy: Option<Link>) -> String {
    audit(store, copy).flaw.map_or("none".into(), |flaw| flaw.what)
}

pub fn records_come_back_by_key_owner_helper_and_due(database: &impl Database) {
    let all = [relation("Zed", "alice"), relation("bob", "alice"), relation("bob", "zoë")];
    let period = Period::starting(Time::from_seconds(0), Span::seconds(10));
    let failures = Failures { key: "k".into(), user: None, count: 1, period };
    write(&create(database), |tx| {
        all.iter().rev().try_for_each(|relation| tx.put(relation))?;
        tx.put(&failures)?;
        assert_eq!(tx.get::<Relation>("zoë:bob")?.as_ref(), Some(&all[2]));
        assert_eq!(tx.of_user::<Relation>(&login("alice"))?, all[..2]);
        assert_eq!(tx.of_helper::<Relation>(&login("bob"))?, all[1..]);
        assert_eq!(tx.page::<Relation>("alice:Zed", 1)?, all[1..2]);
        assert_eq!(tx.due::<Failures>(Time::from_seconds(9), 9)?, []);
        assert_eq!(tx.due::<Failures>(Time::from_seconds(10), 9)?, [failures]);
        tx.delete(&all[0])?;
        assert_eq!(tx.count::<Relation>()?, 2);
        Ok(())
    });
}

pub fn a_failed_or_rehearsed_write_leaves_nothing(database: &impl Database) {
    let store = create(database);
    let work = |tx: &mut vouch_store::Tx<'_>| {
        tx.put(&relation("bob", "alice")).and_then(|()| tx.log(Event::new(Kind::Login)))
    };
    assert!(
        store
            .write(&Origin::default(), |tx| work(tx)
                .and(Err::<(), _>(vouch_core::Error::Denied("no".into()))))
            .is_err()
    );
    assert_eq!(store.rehearse(&Origin::default(), work), Ok(1));
    assert_eq!(write(&store, |tx| Ok((tx.count::<Relation>()?, tx.head()?.seq))), (0, 0));
}

pub fn undoing_to_a_mark_keeps_what_came_before(database: &impl Database) {
    let store = create(database);
    let done = store.write(&Origin::default(), |tx| {
        tx.log(Event::new(Kind::Login))?;
        let mark = tx.mark();
        tx.put(&relation("bob", "alice"))?;
        tx.log(Event::new(Kind::HelperAdded))?;
        tx.undo_to(mark)?;
        tx.count::<Relation>()
    });
    assert_eq!(done.map(|done| (done.value, done.news.len(), done.head.seq)), Ok((0, 1, 1)));
    assert_eq!(flaw(&store, None), "none");
}

pub fn a_read_cannot_write(database: &impl Database) {
    let store = create(database);
    assert!(store.read(&Origin::default(), |tx| tx.put(&relation("bob", "alice"))).is_err());
    assert!(store.read(&Origin::default(), |tx| tx.log(Event::new(Kind::Login))).is_err());
}

pub fn the_wrong_key_is_refused(database: &impl Database) {
    assert!(Store::is_blank(&database.connect()).unwrap());
    create(database);
    assert!(!Store::is_blank(&database.connect()).unwrap());
    let refusal = Store::create(database.connect(), MasterKey::generate().unwrap()).err().unwrap();
    assert!(refusal.to_string().contains("master key is not this store's"));
}

pub fn the_database_alone_shows_no_record(database: &impl Database) {
    write(&create(database), |tx| {
        tx.put(&Account { name: Some("Liddell".into()), ..Account::new(login("alice")) })
    });
    let engine = database.connect();
    let rows = engine
        .begin(Mode::Read)
        .unwrap()
        .query("SELECT sealed FROM records WHERE name = 'alice'", &[])
        .unwrap();
    assert!(!String::from_utf8_lossy(rows[0].bytes(0).unwrap()).contains("Liddell"));
}

pub fn a_record_moved_to_another_row_or_owner_is_refused(database: &impl Database) {
    let store = create(database);
    write(&store, |tx| tx.put(&Account::new(login("eve"))).and(tx.put(&relation("eve", "eva"))));
    tamper(
        database,
        "UPDATE records SET name = 'root' WHERE name = 'eve'; UPDATE records SET owner = 'root' WHERE owner = 'eva'",
    );
    assert!(store.read(&Origin::default(), |tx| tx.get::<Account>("root")).is_err());
    assert!(store.read(&Origin::default(), |tx| tx.of_user::<Relation>(&login("root"))).is_err());
}

pub fn daemons_that_start_and_write_together_lose_nothing(database: &impl Database) {
    let (key, start) = (MasterKey::generate().unwrap(), Barrier::new(3));
    let add_one = |tx: &mut vouch_store::Tx<'_>| {
        let mut account = tx.get("alice")?.unwrap_or(Account::new(login("alice")));
        account.notices_dropped += 1;
        tx.put(&account)?;
        tx.log(Event::new(Kind::Login)).map(|_| account.notices_dropped)
    };
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                start.wait();
                let store = Store::create(database.connect(), key.clone()).unwrap();
                (0..10).for_each(|_| assert!(write(&store, add_one) > 0));
            });
        }
    });
    let store = Store::open(database.connect(), key).unwrap();
    assert_eq!(write(&store, add_one), 31);
    assert_eq!((audit(&store, None).checked, flaw(&store, None).as_str()), (31, "none"));
}

pub fn a_user_reads_only_her_entries(database: &impl Database) {
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(login);
    write(&create(database), |tx| {
        for (helper, asker) in [(&bob, &alice), (&bob, &carol), (&alice, &carol), (&alice, &alice)]
        {
            tx.log(Event::between(Kind::VouchcodeDenied, helper, asker))?;
        }
        let seqs = |entries: Vec<vouch_types::Entry>| {
            entries.iter().map(|entry| entry.seq).collect::<Vec<_>>()
        };
        let page = Page { user: Some(alice.clone()), limit: 9, ..Page::default() };
        assert_eq!(seqs(tx.entries(&page)?), [1, 3, 4]);
        assert_eq!(seqs(tx.entries(&Page { after: 1, limit: 1, ..page.clone() })?), [3]);
        assert_eq!(seqs(tx.newest_entries(&Page { limit: 2, ..page.clone() })?), [4, 3]);
        assert_eq!(
            seqs(tx.entries(&Page { since: tx.now() + Span::seconds(1), ..page.clone() })?),
            [0; 0]
        );
        assert_eq!(seqs(tx.entries(&Page { user: None, ..page })?), [1, 2, 3, 4]);
        Ok(())
    });
}

pub fn the_audit_names_the_first_flaw(database: &impl Database) {
    let store = create(database);
    log_logins(&store, 2100);
    assert_eq!((audit(&store, None).checked, flaw(&store, None).as_str()), (2100, "none"));
    for (script, expected) in [
        ("DELETE FROM log WHERE seq > 2098", "entry 2099 was removed, with all after it"),
        ("DELETE FROM log WHERE seq = 2001", "entry 2001 was removed"),
        (
            "UPDATE log SET entry = replace(entry, 'alice', 'bob') WHERE seq = 40",
            "entry 40 was changed",
        ),
        ("UPDATE log SET subject = NULL WHERE seq = 30", "entry 30 was changed"),
        (
            "UPDATE log SET seq = -seq WHERE seq IN (20, 21); UPDATE log SET seq = 41 + seq WHERE seq < 0",
            "entry 20 was reordered: entry 21 stands in its place",
        ),
        (
            "INSERT INTO log SELECT 0, at, subject, helper, entry, mac FROM log WHERE seq = 1",
            "entry 0 was inserted",
        ),
    ] {
        tamper(database, script);
        assert_eq!(flaw(&store, None), expected);
    }
}

pub fn a_copied_head_shows_a_rollback(database: &impl Database) {
    let store = create(database);
    let early = log_logins(&store, 2);
    tamper(database, "CREATE TABLE old AS SELECT * FROM records");
    let late = Link::try_from(log_logins(&store, 2).to_string()).unwrap();
    assert_eq!(
        (flaw(&store, Some(early)), flaw(&store, Some(late))),
        ("none".into(), "none".into())
    );

    tamper(
        database,
        "DELETE FROM log WHERE seq > 2; DELETE FROM records; INSERT INTO records SELECT * FROM old",
    );
    assert_eq!(flaw(&store, None), "none");
    assert!(flaw(&store, Some(late)).starts_with("entry 3 is missing"));
    write(&store, |tx| (0..3).try_for_each(|_| tx.log(Event::new(Kind::Revoked)).map(drop)));
    assert!(flaw(&store, Some(late)).starts_with("entry 4 does not match"));
}

pub fn a_pruned_log_verifies_and_tampering_is_not_pruned(database: &impl Database) {
    let store = create(database);
    let head = log_logins(&store, 5);
    let prune_all = || {
        store
            .write(&Origin::default(), |tx| tx.prune(tx.now() + Span::seconds(1)))
            .map(|done| done.value)
    };
    assert_eq!(write(&store, |tx| tx.prune(Time::default())), 0);
    assert_eq!(prune_all(), Ok(5));
    let after = audit(&store, Some(head));
    assert_eq!((after.checkpoint, after.checked, after.flaw), (5, 1, None));

    log_logins(&store, 2);
    tamper(database, "UPDATE log SET at = 0 WHERE seq = 7");
    assert!(prune_all().unwrap_err().to_string().contains("entry 7 was changed"));
}

pub fn a_transaction_reads_its_own_changes(database: &impl Database) {
    let (store, old) = (create(database), relation("bob", "alice"));
    let new = Relation { consent: Consent::Declined, ..old.clone() };
    write(&store, |tx| {
        let key = Relation::key_of(&old.helper, &old.asker);
        tx.put(&old)?;
        assert_eq!(tx.get(&key)?, Some(old.clone()));
        let mark = tx.mark();
        tx.put(&new)?;
        assert_eq!(tx.get(&key)?, Some(new.clone()));
        tx.undo_to(mark)?;
        assert_eq!(tx.get(&key)?, Some(old.clone()));
        tx.delete(&old)?;
        assert_eq!(tx.get::<Relation>(&key)?, None);
        Ok(())
    });
}

pub fn a_large_page_keeps_its_order(database: &impl Database) {
    let all: Vec<_> = (1000..2001).map(|number| relation("bob", &format!("u{number}"))).collect();
    let page: Vec<Relation> = write(&create(database), |tx| {
        all.iter().try_for_each(|each| tx.put(each))?;
        tx.page("", 2000)
    });
    assert_eq!(page, all);
}

/// Each job fails in its own way, before or after its writes have gone to the database.
pub fn a_job_that_fails_leaves_nothing_and_spares_its_neighbours(database: &impl Database) {
    let (store, origin, alice) = (create(database), Origin::default(), login("alice"));
    write(&store, |tx| tx.put(&Account::new(login("damaged"))));
    tamper(database, "UPDATE records SET name = 'moved' WHERE name = 'damaged'");
    let job = |helper: &'static str| {
        move |tx: &mut vouch_store::Tx<'_>| {
            tx.put(&relation(helper, "alice"))?;
            tx.log(Event::about(Kind::HelperAdded, &login(helper)))?;
            match helper {
                "early" => return Err(vouch_core::Error::Denied("no".to_owned())),
                "late" => {
                    tx.count::<Relation>().and_then(|_| tx.get::<Account>("moved")).map(drop)?
                }
                "nul" => {
                    let period = Period::starting(Time::from_seconds(0), Span::hours(1));
                    tx.put(&Failures { key: "a\0b".to_owned(), user: None, count: 1, period })?;
                }
                "marked" => {
                    let mark = tx.mark();
                    tx.delete(&relation("a", "alice"))?;
                    tx.of_helper::<Relation>(&login("a"))?;
                    tx.undo_to(mark)?;
                }
                _ => {}
            }
            Ok(tx.of_user::<Relation>(&login("alice"))?.len())
        }
    };
    let mut ahead = Ahead::default();
    ["moved", "a\0b"].into_iter().for_each(|key| ahead.get::<Account>(key));
    ahead.of_user::<Relation>(&alice);
    let jobs =
        ["a", "early", "b", "late", "marked", "nul", "c"].map(|helper| (&origin, job(helper)));
    let done = store.write_together(ahead, jobs.into()).unwrap().into_iter();
    let done: Vec<_> =
        done.map(|it| it.ok().map(|it| (it.value, it.news.len(), it.head.seq))).collect();
    assert_eq!(
        done,
        [Some((1, 1, 1)), None, Some((2, 1, 2)), None, Some((3, 1, 3)), None, Some((4, 1, 4))]
    );
    let stored = store.read(&origin, |tx| tx.of_user::<Relation>(&alice)).unwrap();
    assert_eq!(
        Vec::from_iter(stored.iter().map(|it| it.helper.as_str())),
        ["a", "b", "c", "marked"]
    );
    let people = store.read(&origin, |tx| tx.people_in::<Relation>("a", 3)).unwrap();
    assert_eq!(people, ["alice", "b", "c"].map(login));
    assert_eq!(flaw(&store, None), "none");
}

pub fn an_imagined_write_sees_itself_and_holds_no_lock(database: &impl Database) {
    let (store, origin, alice) = (create(database), Origin::default(), login("alice"));
    write(&store, |tx| {
        ["bob", "carol"].into_iter().try_for_each(|it| tx.put(&relation(it, "alice")))
    });
    let seen = store.imagine(&origin, |tx| {
        tx.delete(&relation("bob", "alice"))?;
        (0..1500).try_for_each(|number| tx.put(&relation(&format!("h{number}"), "alice")))?;
        write(&store, |other| other.log(Event::new(Kind::Login)));
        assert!(tx.count::<Relation>().is_err());
        let mut helps = |helper| tx.of_helper::<Relation>(&login(helper)).map(|all| all.len());
        assert_eq!((helps("bob"), helps("carol")), (Ok(0), Ok(1)));
        Ok(tx.of_user::<Relation>(&alice)?.len())
    });
    assert_eq!((seen, store.read(&origin, |tx| tx.count::<Relation>())), (Ok(1501), Ok(2)));
}
