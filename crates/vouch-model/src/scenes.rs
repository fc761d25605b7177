//! The worlds to explore. In each, any script may run any number of times, in any order.

use vouch_types::Span;

use crate::cast::Who::{Alice, Bob};
use crate::cast::{Edition, Script, Upset};
use crate::property::Sight::{self, *};
use crate::scripts::*;

#[derive(Clone, Default)]
pub struct Scene {
    pub name: &'static str,
    /// Anything may happen between these scripts' steps, a crash included.
    pub slow: Vec<Script>,
    /// How many slow ones may be waiting at once.
    pub at_once: usize,
    /// These run from start to end in one go.
    pub quick: Vec<Script>,
    pub upsets: Vec<Upset>,
    pub most_upsets: u8,
    /// The specification of locks assumes a steady clock.
    pub locks: bool,
    pub hold: Option<Span>,
    /// Codes are long enough to outlast some guesses, and one failure fills `source_limit`.
    pub guesses: bool,
    /// Everyone has a security key too.
    pub keys: bool,
    /// Both `remember_for` and `pin_only_for`.
    pub grace: Option<Span>,
    pub sights: Vec<Sight>,
}

const A_MINUTE: Upset = Upset::Wait(Span::minutes(1));
const MINUTES: Upset = Upset::Wait(Span::minutes(4));
const A_DAY: Upset = Upset::Wait(Span::hours(25));
const TIME: &[Upset] = &[MINUTES, A_DAY, Upset::ClockAhead, Upset::ClockBehind];
const ADMIN: &[Upset] = &[
    Upset::Revoke(Alice),
    Upset::RemoveHelper((Bob, Alice)),
    Upset::LoadPolicy(Edition::NeverForAlice),
    Upset::LoadPolicy(Edition::TwoHelpers),
    Upset::DeleteAccount(Bob),
    Upset::Dispute(Alice),
    Upset::Reset(Bob),
];

pub fn attacks() -> Scene {
    Scene {
        name: "attacks",
        quick: [&[BOB_VOUCHES, MALLORY_VOUCHES, ALICE_RECOVERS], IMPOSTORS, INTRUDERS].concat(),
        sights: vec![
            Recovery,
            OutsiderGotInAsUser,
            OutsiderGotInAsHelper,
            HelperGotInAsAsker,
            AskerGotInAsHelper,
            UnregisteredHelperDenied,
        ],
        ..Scene::default()
    }
}

pub fn races() -> Scene {
    Scene {
        name: "races",
        slow: vec![ALICE_LOGS_IN, ALICE_RECOVERS],
        at_once: 2,
        quick: vec![BOB_VOUCHES, EAVESDROPPER_REPLAYS],
        sights: vec![
            TokenLogin,
            Recovery,
            TokencodeRefusedAgain,
            VouchcodeRefusedAgain,
            TransactionLost,
        ],
        ..Scene::default()
    }
}

pub fn changes() -> Scene {
    Scene {
        name: "changes",
        slow: vec![ALICE_RECOVERS],
        at_once: 1,
        quick: vec![BOB_VOUCHES, ALICE_USES_PASSWORD],
        upsets: ADMIN.to_vec(),
        most_upsets: 1,
        sights: vec![PasswordLogin, RefusedByPolicy, UnregisteredHelperDenied],
        ..Scene::default()
    }
}

pub fn leavers() -> Scene {
    let leaving = [Upset::Namesake, Upset::Expire, Upset::Suspend];
    Scene {
        name: "leavers",
        slow: vec![ALICE_RECOVERS],
        at_once: 1,
        quick: vec![BOB_VOUCHES, ALICE_LOGS_IN, ALICE_USES_PASSWORD],
        upsets: leaving.into_iter().flat_map(|upset| [Alice, Bob].map(upset)).collect(),
        most_upsets: 1,
        sights: vec![Recovery, RefusedAsNamesake, RefusedAsShutOut],
        ..Scene::default()
    }
}

pub fn expiry() -> Scene {
    Scene {
        name: "expiry",
        quick: vec![BOB_VOUCHES, ALICE_RECOVERS, ALICE_USES_PASSWORD],
        upsets: TIME.to_vec(),
        most_upsets: 1,
        sights: vec![PasswordLogin, RefusedAsExpired],
        ..Scene::default()
    }
}

pub fn locks() -> Scene {
    let owner = [ALICE_LOGS_IN, BOB_VOUCHES, ALICE_RECOVERS, ALICE_USES_PASSWORD];
    let thief = [THIEF_GUESSES_PIN, THIEF_GUESSES_PASSWORD, EAVESDROPPER_REPLAYS];
    Scene {
        name: "locks",
        quick: [&owner, &thief[..], STRANGER_GUESSES].concat(),
        locks: true,
        sights: vec![RefusedByLock, RecoveryWhileLocked, PasswordLogin],
        ..Scene::default()
    }
}

pub fn credentials() -> Scene {
    let honest = [BOB_VOUCHES, BOB_VOUCHES_FOR_PIN, ALICE_RECOVERS, ALICE_REPORTS_LOSS];
    Scene {
        name: "credentials",
        slow: vec![ALICE_CHANGES_PIN, ALICE_SETS_NEW_PIN],
        at_once: 1,
        quick: [&honest, PASSWORD_OVERREACHES].concat(),
        sights: vec![NewPin, RefusedAsStale, PasswordRefusedMore],
        ..Scene::default()
    }
}

pub fn two_helpers() -> Scene {
    Scene {
        name: "two helpers",
        quick: vec![BOB_VOUCHES, MALLORY_VOUCHES, ALICE_RECOVERS_BY_TWO, ALICE_NAMES_BOB_TWICE],
        upsets: vec![Upset::LoadPolicy(Edition::TwoHelpers)],
        most_upsets: 1,
        sights: vec![RecoveryByTwo, RefusedByPolicy],
        ..Scene::default()
    }
}

pub fn holds() -> Scene {
    Scene {
        name: "holds",
        quick: vec![BOB_VOUCHES, ALICE_RECOVERS, ALICE_USES_PASSWORD],
        upsets: vec![A_MINUTE, Upset::ClockAhead],
        most_upsets: 1,
        hold: Some(Span::seconds(90)),
        sights: vec![RefusedAsHeld],
        ..Scene::default()
    }
}

pub fn cancelling() -> Scene {
    Scene {
        name: "cancelling",
        quick: vec![BOB_VOUCHES, ALICE_RECOVERS, ALICE_USES_PASSWORD, ALICE_LOGS_IN],
        upsets: vec![A_MINUTE, Upset::Dispute(Alice), Upset::Report((Bob, Alice))],
        most_upsets: 1,
        hold: Some(Span::minutes(1)),
        sights: vec![HoldRanOut, PasswordLogin, RefusedAsCancelled],
        ..Scene::default()
    }
}

pub fn releasing() -> Scene {
    let asker = [ALICE_SETS_NEW_PIN, ALICE_TRIES_NEW_PIN, ALICE_LOGS_IN];
    Scene {
        name: "releasing",
        quick: [[BOB_VOUCHES_FOR_PIN, BOB_RELEASES, MALLORY_RELEASES], asker].concat(),
        hold: Some(Span::minutes(1)),
        sights: vec![HoldReleased, RefusedAsHeld, RefusedAsCancelled],
        ..Scene::default()
    }
}

pub fn practice() -> Scene {
    Scene {
        name: "practice",
        quick: vec![BOB_PRACTISES, BOB_VOUCHES, ALICE_RECOVERS, ALICE_USES_PASSWORD],
        sights: vec![Recovery, RefusedAsPractice],
        ..Scene::default()
    }
}

pub fn guesses() -> Scene {
    Scene {
        name: "guesses",
        slow: vec![ALICE_RECOVERS],
        at_once: 1,
        quick: [&[BOB_VOUCHES], SPOILERS].concat(),
        guesses: true,
        sights: vec![RedeemedAfterGuesses, RefusedAfterGuesses],
        ..Scene::default()
    }
}

pub fn keys() -> Scene {
    let asker = [ALICE_RECOVERS, ALICE_USES_PASSWORD, ALICE_USES_KEY, HOST_KNOWS_PIN];
    Scene {
        name: "keys",
        quick: [&[BOB_SIGNS, MALLORY_SIGNS_AS_BOB], &asker[..]].concat(),
        upsets: vec![Upset::Release(Alice)],
        most_upsets: 1,
        hold: Some(Span::minutes(1)),
        keys: true,
        sights: vec![KeyLogin, LoginOnHostsWord, PasswordLogin, RefusedAsCancelled],
        ..Scene::default()
    }
}

pub fn a_lying_host() -> Scene {
    Scene {
        name: "a lying host",
        quick: vec![HOST_GUESSES_PIN, HOST_KNOWS_PIN, ALICE_USES_KEY, ALICE_LOGS_IN],
        locks: true,
        keys: true,
        sights: vec![RefusedByLock, KeyLogin],
        ..Scene::default()
    }
}

pub fn graces() -> Scene {
    let enders = [ALICE_CHANGES_PIN, ALICE_REPORTS_LOSS];
    Scene {
        name: "graces",
        quick: [&[ALICE_LOGS_IN, ALICE_RETURNS, ALICE_SUDOS_BY_PIN], &enders[..]].concat(),
        upsets: [Upset::Forget, Upset::Revoke, Upset::Dispute, Upset::Suspend]
            .map(|upset| upset(Alice))
            .into_iter()
            .chain([A_DAY])
            .collect(),
        most_upsets: 1,
        grace: Some(Span::hours(8)),
        sights: vec![RememberedLogin, SudoByPin, RefusedWithoutGrace],
        ..Scene::default()
    }
}

pub fn small() -> Vec<Scene> {
    vec![
        attacks(),
        races(),
        changes(),
        leavers(),
        expiry(),
        locks(),
        credentials(),
        two_helpers(),
        holds(),
        cancelling(),
        releasing(),
        practice(),
        guesses(),
        keys(),
        a_lying_host(),
        graces(),
    ]
}

/// The small scenes, each with one more thing going on.
pub fn large() -> Vec<Scene> {
    let everything = [TIME, ADMIN].concat();
    let upset = |name, upsets: &[Upset], scene| Scene {
        name,
        upsets: upsets.to_vec(),
        most_upsets: 1,
        ..scene
    };
    vec![
        upset("attacks, with an admin's change", ADMIN, attacks()),
        upset("attacks, with time", TIME, attacks()),
        upset("races, with any upset", &everything, races()),
        Scene {
            name: "a helper's own races",
            slow: vec![BOB_VOUCHES, ALICE_RECOVERS],
            quick: vec![BOB_REPORTS_LOSS],
            sights: vec![Recovery, TransactionLost],
            ..races()
        },
        Scene { name: "any two upsets", upsets: everything.clone(), most_upsets: 2, ..changes() },
        Scene {
            slow: vec![THIEF_GUESSES_PIN, ALICE_LOGS_IN],
            at_once: 2,
            ..upset("locks, with parallel guesses", &[MINUTES, A_DAY], locks())
        },
        upset(
            "credentials, with an admin's change",
            &[ADMIN, &[Upset::Reset(Alice)]].concat(),
            credentials(),
        ),
        Scene {
            name: "holds, with two changes of time",
            upsets: vec![A_MINUTE, Upset::ClockAhead, Upset::ClockBehind],
            most_upsets: 2,
            sights: vec![HoldRanOut, RefusedAsHeld],
            ..holds()
        },
        Scene {
            name: "cancelling, with any two upsets",
            upsets: [ADMIN, &cancelling().upsets, &[Upset::Release(Alice)]].concat(),
            most_upsets: 2,
            ..cancelling()
        },
        Scene {
            name: "releasing, with races",
            slow: vec![MALLORY_RELEASES, ALICE_SETS_NEW_PIN],
            at_once: 1,
            ..releasing()
        },
        Scene {
            name: "graces, with keys, vouchings and races",
            slow: vec![ALICE_USES_KEY, ALICE_SUDOS_BY_PIN],
            at_once: 1,
            quick: [
                graces().quick,
                vec![BOB_SIGNS, ALICE_RECOVERS, ALICE_USES_PASSWORD, HOST_KNOWS_PIN],
            ]
            .concat(),
            keys: true,
            ..graces()
        },
        Scene {
            name: "a chain",
            slow: vec![BOB_RECOVERS],
            at_once: 1,
            quick: vec![BOB_VOUCHES, ALICE_VOUCHES, ALICE_RECOVERS],
            upsets: vec![A_DAY],
            most_upsets: 1,
            sights: vec![Recovery],
            ..Scene::default()
        },
    ]
}
