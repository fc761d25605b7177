//! What a proof is good for, and for how long.

use crate::world::*;

/// How many of the six things that outlast a login the proof achieves.
fn lasting(w: &World, proof: &Proof) -> usize {
    let (bob, alice) = (w.party("bob"), [w.party("alice")]);
    let token = Token::new(spec("new", HOTP), None);
    let done = [
        w.clone().rules().change_pin(proof, verifier("new")).is_ok(),
        w.clone().rules().add_own_token(proof, &token).is_ok(),
        w.clone().rules().propose_helper(proof, &name("erin")).is_ok(),
        w.clone().rules().accept(proof, &bob, &alice, &agreement("new")).is_ok(),
        w.clone().rules().decline(proof, &[name("alice")]).is_ok(),
        w.clone().issue_with(proof, &w.request("bob", "alice", Purpose::Token)).is_ok(),
    ];
    done.into_iter().filter(|done| *done).count()
}

const OPEN: &str = "[vouching]\npropose = 'freely'\ncool_off = '1ms'";

#[test]
fn a_temporary_password_yields_nothing_lasting_but_can_report_a_loss() {
    let mut w = world(OPEN);
    w.pair("dave", "bob");
    w.vouch("dave", "bob");
    w.wait(MOMENT);
    let proof = w.prove_with("bob", &Secret::new(PASSWORD));
    assert_eq!(lasting(&w, &proof), 0);
    assert_eq!(w.clone().rules().report_lost(&proof, None), Ok(vec![serial("bob")]));
    w.rules().revoke(&name("bob")).unwrap();
    assert!(why(w.rules().report_lost(&proof, None)).contains("Start again"));
}

#[test]
fn a_proof_is_void_once_either_factor_has_changed_or_it_is_old() {
    let mut w = world(OPEN);
    w.give("bob", spec("fob", HOTP));
    let proof = w.prove_with("bob", &code_of("fob", 0));
    assert_eq!(lasting(&w, &proof), 6);
    let changes: [fn(&mut World); 6] = [
        |w| w.wait(Span::minutes(15)),
        |w| w.change_pin("bob"),
        |w| w.report_lost("bob"),
        |w| w.reset("bob"),
        |w| assert!(w.rules().remove_token(&serial("fob")).is_ok()),
        |w| {
            w.report_lost("bob");
            w.rules().assign_token(&serial("fob"), &name("dave")).unwrap();
        },
    ];
    for (place, change) in changes.iter().enumerate() {
        let mut w = w.clone();
        change(&mut w);
        assert_eq!(lasting(&w, &proof), 0, "change {place}");
    }
}

#[test]
fn a_proof_prints_no_salt() {
    assert!(format!("{:?}", world("").prove("bob")).contains("pin: Matched(..)"));
}
