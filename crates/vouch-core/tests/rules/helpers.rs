use crate::world::*;

const OPS: &str = "[[group]]\nname = 'ops'\npeers = true\n[[group]]\nname = 'staff'\n";

fn peers(policy: &str) -> World {
    let mut w = world(&format!("{OPS}{policy}"));
    w.join("ops", &["dave", "erin"]);
    w
}

fn propose(w: &mut World, helper: &str, asker: &str) -> Result<Relation> {
    let proof = w.prove(asker);
    w.rules().propose_helper(&proof, &name(helper))
}

fn decline(w: &mut World, helper: &str, asker: &str) -> Result<()> {
    let proof = w.prove(helper);
    w.rules().decline(&proof, &[name(asker)])
}

#[test]
fn a_helper_must_be_chosen_and_accept_and_helps_one_way_only() {
    let mut w = world("");
    assert!(why(w.accept("dave", "erin")).contains("not a helper"));
    for _ in 0..2 {
        w.rules().add_helper(&name("dave"), &name("erin"), ChosenBy::Admin).unwrap();
    }
    assert_eq!(w.objections("dave", "erin"), ["acceptance"]);
    assert!(w.explanation("dave", "erin", "acceptance").contains("not yet agreed"));
    w.accept("dave", "erin").unwrap();
    w.accept("dave", "erin").unwrap();
    w.rules().add_helper(&name("dave"), &name("erin"), ChosenBy::Admin).unwrap();
    assert_eq!(w.news(), ["helper-added dave for erin", "helper-accepted dave for erin"]);
    assert!(w.may_vouch("dave", "erin"));
    assert_eq!(w.objections("erin", "dave"), ["helper", "acceptance"]);
}

#[test]
fn acceptance_records_the_text_and_needs_the_helpers_own_proof() {
    let mut w = world("");
    let (proof, bob, askers) = (w.prove("bob"), w.party("bob"), [w.party("alice")]);
    w.rules().accept(&proof, &bob, &askers, &agreement("second")).unwrap();
    let relation: Relation =
        w.store.get(&Relation::key_of(&bob.login, &name("alice"))).unwrap().unwrap();
    assert_eq!(relation.consent, Consent::Accepted("second".into()));
    assert_eq!(w.store.get("second"), Ok(Some(agreement("second"))));
    let carols = w.prove("carol");
    assert!(w.rules().accept(&carols, &bob, &askers, &agreement("second")).is_err());
}

#[test]
fn nobody_helps_themselves_under_any_name() {
    let mut w = peers("[vouching]\npropose = 'with-approval'");
    assert!(
        why(w.rules().add_helper(&name("bob"), &name("bob"), ChosenBy::Admin))
            .contains("own helper")
    );
    assert!(why(propose(&mut w, "dave", "dave")).contains("own helper"));
    assert!(why(w.accept("dave", "dave")).contains("own helper"));
    w.set_uid("bob", identity("alice").uid);
    assert_eq!(w.objections("bob", "alice"), ["helper"]);
}

#[test]
fn peers_help_each_other_while_both_are_in_the_group() {
    let mut w = peers("");
    w.join("staff", &["dave", "erin", "bob"]);
    assert!(w.accept("bob", "erin").is_err());
    w.accept("dave", "erin").unwrap();
    w.issue("dave", "erin").unwrap();
    for leaver in ["dave", "erin"] {
        let mut w = w.clone();
        w.person(leaver).groups.remove("ops");
        assert_eq!(w.redeem("erin", &["dave"]), Err(Cause::Policy));
    }
}

#[test]
fn may_help_narrows_a_helper_to_selected_askers_or_to_nobody() {
    let mut w = peers("");
    w.accept("dave", "erin").unwrap();
    w.pair("dave", "alice");
    for (may_help, expected) in [
        (MayHelp::Groups, [true, true]),
        (MayHelp::Selected, [true, false]),
        (MayHelp::Nobody, [false, false]),
    ] {
        w.rules().set_may_help(&name("dave"), may_help).unwrap();
        assert_eq!(["alice", "erin"].map(|asker| w.may_vouch("dave", asker)), expected);
    }
    assert_eq!(w.news()[3..], ["user-changed dave"; 2]);
    assert!(why(w.accept("dave", "erin")).contains("may help nobody"));
}

#[test]
fn someone_who_is_not_her_helper_learns_nothing_about_the_asker() {
    let mut w = world("[vouching]\nnever_for = ['newcomer']");
    for may_help in [MayHelp::Groups, MayHelp::Nobody] {
        w.rules().set_may_help(&name("dave"), may_help).unwrap();
        let [enrolled, barred, unknown] = ["alice", "newcomer", "ghost"].map(|asker| {
            assert_eq!(w.objections("dave", asker)[0], "helper");
            w.explanation("dave", asker, "helper").replace(asker, "")
        });
        assert!(enrolled == barred && barred == unknown);
    }
}

#[test]
fn declining_ends_the_open_code_and_an_admin_can_only_ask_again() {
    let mut w = world("");
    w.issue("bob", "alice").unwrap();
    decline(&mut w, "bob", "alice").unwrap();
    decline(&mut w, "bob", "alice").unwrap();
    assert_eq!(
        w.news()[1..],
        ["helper-declined bob for alice", "vouchcode-withdrawn bob for alice phone token"]
    );
    assert!(w.explanation("bob", "alice", "acceptance").contains("has declined"));
    let again = w.rules().add_helper(&name("bob"), &name("alice"), ChosenBy::Admin).unwrap();
    assert_eq!(again.consent, Consent::Pending);
    assert!(why(decline(&mut w, "dave", "alice")).contains("not a helper"));
}

#[test]
fn askers_propose_helpers_only_as_the_policy_allows() {
    let mut w = world("");
    assert!(why(propose(&mut w, "dave", "erin")).contains("(propose)"));

    w.set_policy("[vouching]\npropose = 'with-approval'");
    propose(&mut w, "dave", "erin").unwrap();
    assert_eq!(w.news(), ["helper-proposed dave for erin"]);
    assert!(why(w.accept("dave", "erin")).contains("yet to approve"));
    w.pair("dave", "erin");
    assert_eq!(propose(&mut w, "dave", "erin").unwrap().chosen_by, ChosenBy::Admin);

    w.set_policy("[vouching]\npropose = 'freely'");
    w.news();
    propose(&mut w, "bob", "erin").unwrap();
    assert_eq!(w.news(), ["helper-added bob for erin"]);
    w.accept("bob", "erin").unwrap();
    assert!(w.may_vouch("bob", "erin"));
    w.set_policy("");
    assert!(!w.may_vouch("bob", "erin") && w.may_vouch("dave", "erin"));
}

#[test]
fn proposing_a_peer_keeps_his_acceptance() {
    let mut w = peers("[vouching]\npropose = 'with-approval'");
    w.accept("dave", "erin").unwrap();
    assert_eq!(propose(&mut w, "dave", "erin").unwrap().chosen_by, ChosenBy::Asker);
    assert!(w.may_vouch("dave", "erin"));
}

#[test]
fn an_asker_proposes_at_most_twenty() {
    let mut w = world("[vouching]\npropose = 'freely'");
    let proof = w.prove("alice");
    for count in 0..=20 {
        let proposed = w.rules().propose_helper(&proof, &name(&format!("friend{count}")));
        assert_eq!(proposed.is_ok(), count < 20);
    }
}
