//! Drives `vouch-core` through every interleaving of some small worlds, and holds each decision
//! against a separate specification. See `docs/verification.md`.

mod cast;
mod conversation;
mod likeness;
mod model;
mod property;
mod scenes;
mod scripts;
mod secrets;
mod spared;
mod spec;
mod store;

use std::collections::{BTreeSet, HashSet, VecDeque};

use stateright::{Checker, HasDiscoveries, Model, Path};
use vouch_types::Kind;

use crate::model::{Action, State, World};
use crate::property::{Rule, Sight};
use crate::scenes::Scene;
use crate::store::Fault;

/// Transitions in one scene. A scene that has more fails, and does not run for ever.
const LIMIT: usize = 600_000;

fn story(path: Path<State, Action>) -> String {
    let actions = path.into_actions().into_iter().filter(|action| *action != Action::GoOn);
    actions.map(|action| format!("\n  {action:?}")).collect()
}

fn explore(scene: Scene) {
    let (name, sights) = (scene.name, scene.sights.clone());
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let checker = World::new(scene, None).checker().threads(threads).target_state_count(LIMIT);
    let checker = checker.finish_when(HasDiscoveries::AnyFailures).spawn_bfs().join();
    for rule in Rule::ALL {
        if let Some(path) = checker.discovery(rule.property().name) {
            panic!("{name}: {rule:?} is broken by:{}", story(path));
        }
    }
    assert!(checker.state_count() < LIMIT, "{name} is too large to finish");
    for sight in sights {
        assert!(
            checker.discovery(sight.property().name).is_some(),
            "{name}: {sight:?} never happens"
        );
    }
    println!(
        "{name}: {} states, {} transitions",
        checker.unique_state_count(),
        checker.state_count()
    );
}

#[test]
fn every_rule_holds_in_the_small_scenes() {
    // The checker shares out its work only in a larger scene than these.
    std::thread::scope(|scope| {
        scenes::small().into_iter().for_each(|scene| drop(scope.spawn(|| explore(scene))));
    });
}

#[test]
#[ignore = "takes some minutes; run `make model`"]
fn every_rule_holds_in_the_large_scenes() {
    scenes::large().into_iter().for_each(explore);
}

#[test]
fn some_small_scene_must_come_to_each_sight() {
    let sights: BTreeSet<Sight> =
        scenes::small().into_iter().flat_map(|scene| scene.sights).collect();
    assert!(sights.iter().eq(Sight::ALL));
}

#[test]
fn planted_faults_are_caught() {
    use Rule::*;
    let planted: [(Fault, Scene, &[Rule]); 25] = [
        (
            Fault::AnyPinMatches,
            scenes::attacks(),
            &[
                PreventOutsiderAsUser,
                PreventOutsiderAsHelper,
                PreventHelperAsAsker,
                PreventAskerAsHelper,
            ],
        ),
        (Fault::RelationsAreNotDeleted, scenes::changes(), &[PreventUnregisteredHelper]),
        (
            Fault::IsNotLogged(Kind::VouchingCompleted),
            scenes::attacks(),
            &[DetectOutsiderAsUser, DetectHelperAsAsker, EverySuccessIsLogged],
        ),
        (
            Fault::IsNotLogged(Kind::VouchcodeIssued),
            scenes::attacks(),
            &[DetectOutsiderAsHelper, DetectAskerAsHelper],
        ),
        (Fault::IsNotLogged(Kind::VouchcodeDenied), scenes::attacks(), &[DetectUnregisteredHelper]),
        (Fault::IsNotLogged(Kind::Refused), scenes::locks(), &[RefusalsLookAlike]),
        (Fault::TokensAreNotSaved, scenes::races(), &[TokencodeWorksOnce]),
        (Fault::AnswersBeforeCommit, scenes::races(), &[TokencodeWorksOnce, VouchcodeWorksOnce]),
        (Fault::VouchingsAreSavedOnce, scenes::races(), &[VouchcodeWorksOnce]),
        (Fault::AccountsAreNotSaved, scenes::locks(), &[LockStopsGuessing]),
        (Fault::AccountsAreNotSaved, scenes::credentials(), &[Correctness, FactorsAreCurrent]),
        (Fault::KeepsOldPolicy, scenes::changes(), &[PolicyHoldsAtEveryStep]),
        (Fault::UidsAreIgnored, scenes::leavers(), &[RecordKeepsToItsAccount]),
        (Fault::SystemIsNotAsked, scenes::leavers(), &[ShutOutStaysOut]),
        (Fault::AccountsAreNotSaved, scenes::leavers(), &[ShutOutStaysOut]),
        (Fault::ClockStands, scenes::expiry(), &[ExpiredStaysExpired]),
        (Fault::NothingIsHeld, scenes::holds(), &[NothingHeldWorksEarly]),
        (Fault::HoldsAreHalved, scenes::holds(), &[NothingHeldWorksEarly]),
        (Fault::WithdrawalsAreNotSaved, scenes::cancelling(), &[NothingCancelledWorks]),
        (Fault::PracticeIsReal, scenes::practice(), &[PracticeGrantsNothing]),
        (Fault::CodesAreShort, scenes::guesses(), &[NobodySpoilsAVouching]),
        (Fault::VouchingsAreSavedOnce, scenes::guesses(), &[WrongCodesAddUp]),
        (Fault::HostIsBelieved, scenes::keys(), &[HostsWordOpensOnlyThatHost]),
        (Fault::HostIsBelieved, scenes::a_lying_host(), &[NoStrangerLocksAnyoneOut]),
        (Fault::ClockStands, scenes::graces(), &[GraceRestsOnATokenLogin]),
    ];
    for (fault, scene, rules) in planted {
        let unbroken = unbroken(&World::new(scene, Some(fault)), rules);
        assert!(unbroken.is_empty(), "{fault:?} does not break {unbroken:?}");
    }
}

/// Those of `rules` that no story breaks. Unlike the checker, this stops the moment that it can.
fn unbroken(world: &World, rules: &[Rule]) -> Vec<Rule> {
    let (mut rules, mut seen) = (rules.to_vec(), HashSet::new());
    let mut queue = VecDeque::from(world.init_states());
    while let Some(state) = queue.pop_front().filter(|_| !rules.is_empty()) {
        for next in world.next_states(&state) {
            rules.retain(|rule| (rule.property().condition)(world, &next));
            queue.extend(seen.insert(likeness::digest(&next)).then_some(next));
        }
    }
    rules
}
