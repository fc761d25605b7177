//! What must always hold, and what must happen at least once for that to mean anything.

use stateright::Property;

use crate::cast::{Script, Who};
use crate::model::World;

macro_rules! properties {
    ($(#[$doc:meta])* $name:ident, $expect:ident, $holds:expr; $($(#[$each_doc:meta])* $each:ident,)+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$each_doc])* $each,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$each),+];

            pub fn property(self) -> Property<World> {
                match self {
                    $(Self::$each => Property::<World>::$expect(stringify!($each), |_, state| {
                        $holds(&state.outcome, Self::$each)
                    }),)+
                }
            }
        }
    };
}

/// What the last action showed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub broken: Option<Rule>,
    pub seen: Option<Sight>,
}

impl Outcome {
    pub fn require(&mut self, holds: bool, rule: Rule) {
        self.broken = self.broken.or((!holds).then_some(rule));
    }

    fn keeps(&self, rule: Rule) -> bool {
        self.broken != Some(rule)
    }

    fn shows(&self, sight: Sight) -> bool {
        self.seen == Some(sight)
    }
}

properties! {
    /// Correctness, prevention and detection are those of section 4.3 of the paper.
    Rule, always, Outcome::keeps;
    /// Whoever has the right factors, and the policy's leave, gets in.
    Correctness,
    PreventOutsiderAsUser,
    PreventOutsiderAsHelper,
    PreventUnregisteredHelper,
    PreventHelperAsAsker,
    PreventAskerAsHelper,
    DetectOutsiderAsUser,
    DetectOutsiderAsHelper,
    DetectUnregisteredHelper,
    DetectHelperAsAsker,
    DetectAskerAsHelper,
    /// The owner too needs both factors, as they are at the moment of the transaction.
    FactorsAreCurrent,
    EverySuccessIsLogged,
    TokencodeWorksOnce,
    /// It has one try, and none once it is withdrawn.
    VouchcodeWorksOnce,
    VouchcodeKeepsItsPurpose,
    ExpiredStaysExpired,
    PolicyHoldsAtEveryStep,
    RefusalsLookAlike,
    NoStrangerLocksAnyoneOut,
    LockStopsGuessing,
    PasswordYieldsNothingLasting,
    /// A leaver's secrets and relations do nothing for whoever gets the name.
    RecordKeepsToItsAccount,
    /// By the system or by `user suspend`: no login, no helping and no being helped.
    ShutOutStaysOut,
    /// Neither a leap of the clock nor the helper who vouched can end a hold.
    NothingHeldWorksEarly,
    NothingCancelledWorks,
    PracticeGrantsNothing,
    /// A right code has its try, whatever the source limit, until wrong ones have added up.
    NobodySpoilsAVouching,
    WrongCodesAddUp,
    /// It ends no temporary password and no hold.
    HostsWordOpensOnlyThatHost,
    /// A remembered login, and sudo by PIN, need a recent token login that nothing has put in doubt.
    GraceRestsOnATokenLogin,
}

properties! {
    /// Each scene names those that it must come to.
    Sight, sometimes, Outcome::shows;
    TokenLogin,
    PasswordLogin,
    Recovery,
    RecoveryByTwo,
    RecoveryWhileLocked,
    NewPin,
    OutsiderGotInAsUser,
    OutsiderGotInAsHelper,
    HelperGotInAsAsker,
    AskerGotInAsHelper,
    UnregisteredHelperDenied,
    TokencodeRefusedAgain,
    VouchcodeRefusedAgain,
    RefusedAsExpired,
    RefusedAsStale,
    RefusedByPolicy,
    RefusedByLock,
    RefusedAsNamesake,
    RefusedAsShutOut,
    PasswordRefusedMore,
    TransactionLost,
    HoldRanOut,
    HoldReleased,
    RefusedAsHeld,
    RefusedAsCancelled,
    RefusedAsPractice,
    RedeemedAfterGuesses,
    RefusedAfterGuesses,
    KeyLogin,
    LoginOnHostsWord,
    RememberedLogin,
    SudoByPin,
    RefusedWithoutGrace,
}

/// The rules that speak of one kind of impostor.
pub struct Threat {
    pub prevention: Rule,
    pub detection: Rule,
    pub success: Option<Sight>,
}

impl Script {
    pub fn threat(&self) -> Threat {
        use {Rule::*, Sight::*};
        let (prevention, detection, success) = match (self.by, self.account) {
            (by, account) if by == account => (FactorsAreCurrent, EverySuccessIsLogged, None),
            (Who::Outsider, Who::Alice) => {
                (PreventOutsiderAsUser, DetectOutsiderAsUser, Some(OutsiderGotInAsUser))
            }
            (Who::Outsider, _) => {
                (PreventOutsiderAsHelper, DetectOutsiderAsHelper, Some(OutsiderGotInAsHelper))
            }
            (Who::Alice, _) => {
                (PreventAskerAsHelper, DetectAskerAsHelper, Some(AskerGotInAsHelper))
            }
            _ => (PreventHelperAsAsker, DetectHelperAsAsker, Some(HelperGotInAsAsker)),
        };
        Threat { prevention, detection, success }
    }
}
