//! What the rules ask of a store, and what they do when it fails.

use crate::world::*;

/// [`Memory`], with one operation that can be made to fail.
#[derive(Clone, Default)]
pub struct Store {
    pub memory: Memory,
    operations: u32,
    failing: u32,
}

impl Store {
    fn operate(&mut self) -> Result<&mut Memory> {
        self.operations += 1;
        if self.operations == self.failing {
            return Err(Error::Unavailable("the disk failed".to_owned()));
        }
        Ok(&mut self.memory)
    }
}

impl Records for Store {
    fn get<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        self.operate()?.get(key)
    }

    fn of_user<R: Record>(&mut self, user: &Login) -> Result<Vec<R>> {
        self.operate()?.of_user(user)
    }

    fn of_helper<R: Record>(&mut self, helper: &Login) -> Result<Vec<R>> {
        self.operate()?.of_helper(helper)
    }

    fn due<R: Record>(&mut self, now: Time, limit: u32) -> Result<Vec<R>> {
        self.operate()?.due(now, limit)
    }

    fn put<R: Record>(&mut self, record: &R) -> Result<()> {
        self.operate()?.put(record)
    }

    fn delete<R: Record>(&mut self, record: &R) -> Result<()> {
        self.operate()?.delete(record)
    }

    fn log(&mut self, event: Event) -> Result<u64> {
        self.operate()?.log(event)
    }

    fn last_entry(&mut self) -> Result<u64> {
        self.operate()?.last_entry()
    }

    fn alert(&mut self, event: Event) {
        self.memory.alert(event)
    }
}

/// Fails each operation of a transaction in turn, and then lets it succeed.
fn fails_with_the_store(w: &mut World, transaction: &dyn Fn(&mut Rules<Store>) -> Result<bool>) {
    let before = w.clone();
    assert_eq!(transaction(&mut w.rules()), Ok(true));
    for failing in before.store.operations + 1..=w.store.operations {
        let mut w = before.clone();
        w.store.failing = failing;
        assert!(matches!(transaction(&mut w.rules()), Err(Error::Unavailable(_))));
    }
}

#[test]
fn no_failure_of_the_store_is_swallowed_on_the_way_in() {
    let w = &mut world("");
    let tokencode = w.press("alice");
    let attempt = w.attempt("alice", true, &tokencode);
    fails_with_the_store(w, &|rules| Ok(rules.log_in(&attempt)?.is_ok()));

    let (proof, request) = (w.prove("bob"), w.request("bob", "alice", Purpose::Token));
    fails_with_the_store(w, &|rules| Ok(rules.issue(&proof, &request)?.is_ok()));

    let redeemed = w.clone().redeem("alice", &["bob"]).unwrap();
    let (VouchRequest { helper, asker, code, .. }, claim) = (request, Claim::Pin(w.pin("alice")));
    let codes = [(Some(helper.clone()), code)];
    fails_with_the_store(w, &|rules| {
        Ok(rules.redeem(&known("alice"), "here", Some(&asker), &claim, &codes)?.is_ok())
    });
    let helpers = [helper];
    fails_with_the_store(w, &|rules| {
        Ok(rules.complete(&redeemed, &asker, &helpers, World::prize(Purpose::Token))?.is_ok())
    });

    w.rules().set_rollout(true).unwrap();
    fails_with_the_store(w, &|rules| rules.may_pass_over(&identity("newcomer")));
}

#[test]
fn a_damaged_account_is_an_error_and_not_a_blank_one() {
    let mut w = world("");
    w.rules().set_rollout(true).unwrap();
    w.store.memory.records.insert((Account::KIND, "alice".to_owned()), "{}".to_owned());
    assert!(matches!(w.rules().may_pass_over(&identity("alice")), Err(Error::Unavailable(_))));
}

#[test]
fn a_record_that_names_no_owner_helper_or_time_is_in_no_index() {
    let rollout = Rollout {};
    assert_eq!((rollout.user(), rollout.helper(), rollout.due()), (None, None, None));
}
