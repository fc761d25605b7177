//! Everything that anyone tries.

use vouch_types::Purpose;

use crate::cast::Factor::{self, NextPin, Password, Pin, Replay, Signature, Tokencode, Vouchcode};
use crate::cast::Goal::{
    self, ChangePin, LogIn, Recover, Release, ReportLost, Spared, Sudo, Vouch,
};
use crate::cast::Who::{self, Alice, Bob, Mallory, Outsider};
use crate::cast::{By, Script};

const fn script(by: Who, account: Who, goal: Goal, factors: &'static [Factor]) -> Script {
    Script { by, account, goal, factors }
}

const ALICES: &[Factor] = &[Pin(Alice), Tokencode(Alice)];
const BOBS: &[Factor] = &[Pin(Bob), Tokencode(Bob)];
const MALLORYS: &[Factor] = &[Pin(Mallory), Tokencode(Mallory)];
const HER_PASSWORD: &[Factor] = &[Pin(Alice), Password(Alice)];
const FROM_BOB: Factor = Vouchcode((Bob, Alice));
const FROM_MALLORY: Factor = Vouchcode((Mallory, Alice));
const FOR_ALICE: Goal = Vouch(Alice, Purpose::Token);
const FOR_BOB: Goal = Vouch(Bob, Purpose::Token);
const BY_BOB: Goal = Recover(&[Bob]);

pub const ALICE_LOGS_IN: Script = script(Alice, Alice, LogIn, ALICES);
pub const BOB_VOUCHES: Script = script(Bob, Bob, FOR_ALICE, BOBS);
pub const MALLORY_VOUCHES: Script = script(Mallory, Mallory, FOR_ALICE, MALLORYS);
pub const ALICE_RECOVERS: Script = script(Alice, Alice, BY_BOB, &[Pin(Alice), FROM_BOB]);
pub const ALICE_RECOVERS_BY_TWO: Script =
    script(Alice, Alice, Recover(&[Mallory, Bob]), &[Pin(Alice), FROM_MALLORY, FROM_BOB]);
pub const ALICE_NAMES_BOB_TWICE: Script =
    script(Alice, Alice, Recover(&[Bob, Bob]), &[Pin(Alice), FROM_BOB, FROM_BOB]);
pub const ALICE_USES_PASSWORD: Script = script(Alice, Alice, LogIn, HER_PASSWORD);
pub const ALICE_CHANGES_PIN: Script = script(Alice, Alice, ChangePin, ALICES);
pub const ALICE_REPORTS_LOSS: Script = script(Alice, Alice, ReportLost, ALICES);
pub const BOB_REPORTS_LOSS: Script = script(Bob, Bob, ReportLost, BOBS);
pub const BOB_VOUCHES_FOR_PIN: Script = script(Bob, Bob, Vouch(Alice, Purpose::Pin), BOBS);
pub const ALICE_SETS_NEW_PIN: Script = script(Alice, Alice, BY_BOB, &[Tokencode(Alice), FROM_BOB]);
pub const ALICE_VOUCHES: Script = script(Alice, Alice, FOR_BOB, ALICES);
pub const BOB_RECOVERS: Script =
    script(Bob, Bob, Recover(&[Alice]), &[Pin(Bob), Vouchcode((Alice, Bob))]);
pub const BOB_PRACTISES: Script = script(Bob, Bob, Vouch(Alice, Purpose::Practice), BOBS);
pub const BOB_RELEASES: Script = script(Bob, Bob, Release(Alice), BOBS);
pub const MALLORY_RELEASES: Script = script(Mallory, Mallory, Release(Alice), MALLORYS);
pub const ALICE_TRIES_NEW_PIN: Script =
    script(Alice, Alice, LogIn, &[NextPin(Alice), Tokencode(Alice)]);

pub const ALICE_USES_KEY: Script = script(Alice, Alice, Spared(By::Key), &[Pin(Alice)]);
pub const HOST_KNOWS_PIN: Script = script(Alice, Alice, Spared(By::HostsWord), &[Pin(Alice)]);
pub const HOST_GUESSES_PIN: Script =
    script(Outsider, Alice, Spared(By::HostsWord), &[Pin(Outsider)]);
pub const ALICE_RETURNS: Script = script(Alice, Alice, Spared(By::Memory), &[Pin(Outsider)]);
pub const ALICE_SUDOS_BY_PIN: Script = script(Alice, Alice, Spared(By::Login), &[Pin(Alice)]);
pub const BOB_SIGNS: Script = script(Bob, Bob, FOR_ALICE, &[Pin(Bob), Signature(Bob)]);
pub const MALLORY_SIGNS_AS_BOB: Script =
    script(Mallory, Bob, FOR_ALICE, &[Pin(Bob), Signature(Mallory)]);

const fn guesses(pin: Factor) -> [Factor; 17] {
    let mut factors = [Vouchcode((Outsider, Alice)); 17];
    factors[0] = pin;
    factors
}

/// Each is half of the guesses that a long code allows, beside a wrong PIN or the right one.
pub const SPOILERS: &[Script] = &[
    script(Outsider, Alice, Recover(&[Bob; 16]), &guesses(Pin(Outsider))),
    script(Outsider, Alice, Recover(&[Bob; 16]), &guesses(Pin(Alice))),
];

pub const PASSWORD_OVERREACHES: &[Script] = &[
    script(Alice, Alice, Sudo, HER_PASSWORD),
    script(Alice, Alice, ChangePin, HER_PASSWORD),
    script(Alice, Alice, FOR_BOB, HER_PASSWORD),
];

/// With neither of Alice's factors.
pub const STRANGER_GUESSES: &[Script] = &[
    script(Outsider, Alice, LogIn, &[Pin(Outsider), Tokencode(Outsider)]),
    script(Outsider, Alice, LogIn, &[Pin(Outsider), Replay(Alice)]),
];
pub const EAVESDROPPER_REPLAYS: Script =
    script(Outsider, Alice, LogIn, &[Pin(Alice), Replay(Alice)]);
pub const THIEF_GUESSES_PIN: Script =
    script(Outsider, Alice, LogIn, &[Pin(Outsider), Tokencode(Alice)]);
pub const THIEF_GUESSES_PASSWORD: Script =
    script(Outsider, Alice, LogIn, &[Pin(Alice), Password(Outsider)]);

/// Each lacks one thing that it needs.
pub const IMPOSTORS: &[Script] = &[
    script(Outsider, Alice, BY_BOB, &[Pin(Outsider), FROM_BOB]),
    script(Outsider, Alice, BY_BOB, &[Pin(Alice), Vouchcode((Outsider, Alice))]),
    script(Outsider, Bob, FOR_ALICE, &[Pin(Outsider), Tokencode(Bob)]),
    script(Outsider, Bob, FOR_ALICE, &[Pin(Bob), Replay(Bob)]),
    script(Mallory, Mallory, FOR_BOB, MALLORYS),
    script(Bob, Bob, Recover(&[Mallory]), &[Pin(Bob), FROM_MALLORY]),
    script(Mallory, Alice, Recover(&[Mallory]), &[Pin(Mallory), FROM_MALLORY]),
    script(Mallory, Alice, BY_BOB, &[Pin(Alice), FROM_MALLORY]),
    script(Alice, Bob, FOR_ALICE, &[Pin(Alice), Tokencode(Bob)]),
    script(Alice, Bob, FOR_ALICE, &[Pin(Bob), Tokencode(Alice)]),
    script(Alice, Bob, Recover(&[Alice]), &[Pin(Bob), FROM_BOB]),
];

/// Each has come by all that it needs, so the log is the only defence.
pub const INTRUDERS: &[Script] = &[
    script(Outsider, Alice, BY_BOB, &[Pin(Alice), FROM_BOB]),
    script(Outsider, Bob, FOR_ALICE, BOBS),
    script(Mallory, Alice, Recover(&[Mallory]), &[Pin(Alice), FROM_MALLORY]),
    script(Alice, Bob, FOR_ALICE, BOBS),
];
