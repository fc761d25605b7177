use crate::world::*;

/// sshd has verified Alice's key.
fn with_key(policy: &str) -> World {
    let mut w = world(policy);
    w.approach.keys = vec![w.give_key("alice", "key")];
    w
}

fn sign(w: &mut World, user: &str, key: &str, pin_right: bool) -> Result<Proof, Cause> {
    let attempt = w.attempt(user, pin_right, &Secret::default());
    let attempt = Attempt { second: Second::Signature(key.to_owned()), ..attempt };
    w.rules().prove(&attempt, Need::Token).unwrap().map_err(|refusal| refusal.0)
}

fn asks_pin_alone(w: &mut World, user: &str) -> bool {
    let approach = w.approach.clone();
    w.rules().asks_pin_alone(&name(user), &approach).unwrap()
}

fn hold(w: &mut World) {
    w.set_policy("vouching.hold = '1h'\nvouching.hold_when = ['reported']");
    w.report("carol", "alice").unwrap();
    let redeemed = w.begin(&["bob"], "alice", Purpose::Token);
    assert!(matches!(w.finish(&redeemed, &["bob"]), Ok(Completion::Held(_))));
}

fn is_held(w: &mut World) -> bool {
    !w.rules().held_for(&name("alice")).unwrap().is_empty()
}

#[test]
fn only_her_own_key_in_use_takes_the_passcodes_place() {
    let mut w = with_key("");
    let (key, who) = (w.approach.keys[0].clone(), identity("alice"));
    w.news();
    assert!(asks_pin_alone(&mut w, "alice") && w.pin_alone("alice", true).unwrap().is_proved);
    assert_eq!(
        (w.news(), w.token("key").last_used),
        (vec!["login alice token #key".into()], Some(w.now))
    );
    assert!(w.rules().authorises_key(&who, key.clone()).unwrap());
    assert!(!w.rules().authorises_key(&Identity { uid: 7, ..who.clone() }, key.clone()).unwrap());
    assert!(!asks_pin_alone(&mut w, "bob"));
    assert_eq!(w.pin_alone("bob", true), Err(Cause::Changed));

    w.report_lost("alice");
    assert!(
        !asks_pin_alone(&mut w, "alice") && !w.rules().authorises_key(&who, key.clone()).unwrap()
    );
    assert_eq!(w.pin_alone("alice", true), Err(Cause::Changed));
    assert_eq!(sign(&mut w, "alice", &key, true), Err(Cause::WrongSignature));
}

#[test]
fn the_word_of_sshd_proves_nothing_to_a_command_and_a_signature_does() {
    let mut w = world("");
    let key = w.give_key("bob", "key");
    w.approach.keys = vec![key.clone()];
    let attempt =
        Attempt { second: Second::Approach, ..w.attempt("bob", true, &Secret::default()) };
    assert!(w.rules().prove(&attempt, Need::Token).unwrap().is_err());
    w.origin.relayed = true;
    assert_eq!(sign(&mut w, "bob", &key, false), Err(Cause::WrongPin));
    assert_eq!(w.account("bob").token_lock.strikes, 1);
    let (proof, request) =
        (sign(&mut w, "bob", &key, true).unwrap(), w.request("bob", "alice", Purpose::Token));
    assert!(w.issue_with(&proof, &request).is_ok());
    assert_eq!(w.account("bob").token_lock, Lock::default());
}

#[test]
fn a_wrong_pin_is_a_strike_and_an_empty_one_is_not() {
    let mut w = with_key("login.lock_after = 2");
    let empty = Attempt {
        pin: Matched::NO_GUESS,
        second: Second::Approach,
        ..w.attempt("alice", false, &Secret::default())
    };
    (0..3).for_each(|_| assert_eq!(w.submit(&empty), Err(Cause::WrongPin)));
    (0..2).for_each(|_| assert_eq!(w.pin_alone("alice", false), Err(Cause::WrongPin)));
    assert_eq!(w.news().last().unwrap(), "refused alice wrong-pin locked+300s");
    assert_eq!(
        (w.pin_alone("alice", true), w.log_in("alice")),
        (Err(Cause::Locked), Err(Cause::Locked))
    );
    assert_eq!(w.token("key").last_used, None);
}

#[test]
fn a_hosts_word_opens_that_host_and_ends_nothing() {
    let mut w = with_key("");
    w.vouch("bob", "alice");
    hold(&mut w);
    w.origin.relayed = true;
    let before = w.account("alice");
    assert!(!w.pin_alone("alice", true).unwrap().is_proved);
    assert!(w.account("alice") == before && is_held(&mut w));

    w.origin.relayed = false;
    w.pin_alone("alice", true).unwrap();
    let account = w.account("alice");
    assert!(account.temporary_password.is_none() && !account.vouched && !is_held(&mut w));
}

#[test]
fn a_host_that_guesses_locks_itself_alone_until_an_admin_or_the_time_lifts_it() {
    let mut w = with_key("");
    hold(&mut w);
    w.origin.relayed = true;
    (0..5).for_each(|_| assert_eq!(w.pin_alone("alice", false), Err(Cause::WrongPin)));
    assert_eq!(w.pin_alone("alice", true), Err(Cause::Locked));
    assert!(is_held(&mut w) && w.at("web2").pin_alone("alice", true).is_ok());
    w.log_in("alice").unwrap();
    assert_eq!(w.pin_alone("alice", true), Err(Cause::Locked));

    let (mut unlocked, mut reset) = (w.clone(), w.clone());
    unlocked.rules().unlock(&name("alice")).unwrap();
    reset.reset("alice");
    w.wait(Span::minutes(5));
    w.log_in("alice").unwrap();
    w.set_back(MOMENT);
    w.pin_alone("alice", true).unwrap();
    assert!([w, unlocked, reset].iter_mut().all(|w| w.account("alice").host_locks.is_empty()));
}

#[test]
fn her_key_cancels_a_hold_under_a_lock_and_a_wrong_pin_does_not() {
    let mut w = with_key("");
    hold(&mut w);
    w.pin_alone("alice", false).unwrap_err();
    assert_eq!(w.account("alice").token_lock.strikes, 1);
    (0..5).for_each(|_| assert!(w.pin_alone("alice", false).is_err()));
    assert!(is_held(&mut w));
    assert_eq!(w.pin_alone("alice", true), Err(Cause::Locked));
    assert!(!is_held(&mut w));
}

#[test]
fn security_key_refuses_a_tokencode_over_ssh_alone_and_takes_a_vouching() {
    let mut w = world("[[host]]\nname = 'web1'\nsecurity_key = true");
    assert_eq!(w.clone().at("web2").log_in("alice"), Ok(Method::Token));
    w.approach.keys = vec!["SHA256:planted".into()];
    assert_eq!(w.log_in("alice"), Err(Cause::NeedsKey));
    w.vouch("bob", "alice");
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
    w.origin.service = Some("ssh-near".into());
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
    w.approach.over_ssh = true;
    assert_eq!(w.log_in("alice"), Err(Cause::NeedsKey));
    w.approach.keys = vec![w.give_key("alice", "key")];
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn a_group_that_wants_a_key_is_read_broadly_and_restricts_when_in_doubt() {
    let mut w = world("[[group]]\nname = 'ops'\nsecurity_key = true\n[[group]]\nname = 'dev'");
    let names: Vec<_> = w.policy.restrictions().into_iter().map(|each| each.name).collect();
    assert_eq!(names, ["ops"]);
    assert_eq!(w.log_in("alice"), Err(Cause::NeedsKey));
    let outside = Person { groups: ["dev".into()].into(), ..w.person("alice").clone() };
    let member = Person { groups: ["CORP\\Ops".into()].into(), ..outside.clone() };
    let doubtful = Person { unresolved: [("ops".into(), String::new())].into(), ..outside.clone() };
    for (person, gets_in) in [(outside, true), (member, false), (doubtful, false)] {
        w.approach.person = Some(person);
        assert_eq!(w.log_in("alice").is_ok(), gets_in);
    }
}

#[test]
fn where_a_key_is_needed_only_a_vouching_gets_in_without_one() {
    let mut w = world("");
    w.approach.needs_key = true;
    w.vouch("bob", "alice");
    assert_eq!(w.log_in("alice"), Err(Cause::NeedsKey));
    assert_eq!(w.type_in("alice", PASSWORD), Ok(Method::Vouched));
    w.approach.keys = vec!["SHA256:any".into()];
    assert_eq!(w.log_in("alice"), Ok(Method::Token));
}

#[test]
fn a_key_is_enrolled_once_for_its_owner_and_passes_to_nobody() {
    let mut w = with_key("");
    let again = TokenSpec { serial: serial("again"), ..spec("key", Algorithm::SshKey) };
    let twin = Token::new(again.clone(), Some(name("alice")));
    assert!(why(w.rules().add_token(&twin)).contains("already has that key, as key"));
    w.give("bob", again);
    assert!(why(w.rules().assign_token(&serial("key"), &name("carol"))).contains("security key"));
    w.give("alice", TokenSpec { serial: serial("copy"), ..spec("alice", HOTP) });
}

#[test]
fn someone_with_only_a_key_enrols_by_choosing_a_pin() {
    let (mut w, who) = (world(""), identity("newcomer"));
    let enrol = |w: &mut World, by| w.rules().enrol_with_key(&who, &by, verifier("pin")).unwrap();
    assert_eq!(enrol(&mut w, Authority::Admin), None);
    w.approach.keys = vec![w.give_key("newcomer", "key")];
    assert!(!asks_pin_alone(&mut w, "newcomer"));
    let mut with_fob = w.clone();
    with_fob.give("newcomer", spec("fob", HOTP));
    assert_eq!(enrol(&mut with_fob, Authority::Admin), None);
    w.rules().set_rollout(true).unwrap();
    for (by, unconfirmed) in [(Authority::Admin, false), (Authority::Rollout, true)] {
        let mut w = w.clone();
        assert_eq!(enrol(&mut w, by), Some(serial("key")));
        assert_eq!(w.account("newcomer").unconfirmed.is_some(), unconfirmed);
        w.pin_alone("newcomer", true).unwrap();
    }
}

#[test]
fn a_roll_out_lets_in_no_key_that_has_no_pin_to_follow() {
    let mut w = world("");
    let key = w.give_key("newcomer", "key");
    for is_open in [false, true] {
        w.rules().set_rollout(is_open).unwrap();
        assert_eq!(w.rules().authorises_key(&identity("newcomer"), key.clone()), Ok(!is_open));
    }
}

#[test]
fn a_signature_ends_what_a_vouching_began_and_a_tokencode_that_will_not_do_cancels_a_hold() {
    let mut w = with_key("");
    w.vouch("bob", "alice");
    hold(&mut w);
    let (key, mut keyless) = (w.approach.keys[0].clone(), w.clone());
    sign(&mut w, "alice", &key, false).unwrap_err();
    assert!(is_held(&mut w));
    sign(&mut w, "alice", &key, true).unwrap();
    let account = w.account("alice");
    assert!(account.temporary_password.is_none() && !account.vouched && !is_held(&mut w));

    keyless.approach = Approach { needs_key: true, ..Approach::default() };
    assert_eq!(keyless.log_in("alice"), Err(Cause::NeedsKey));
    assert!(!is_held(&mut keyless));
}
