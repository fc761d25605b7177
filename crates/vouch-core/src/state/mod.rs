//! What is stored. These types are the store's format: a field that is added needs
//! `#[serde(default)]`, and any other change needs a migration.

mod account;
mod binding;
mod counters;
mod grace;
mod hold;
mod lock;
mod networks;
mod period;
mod relation;
mod spent;
mod token;
mod used_codes;
mod vouching;

pub use account::{
    Account, Invitation, Notice, Phone, Place, Suspension, TemporaryPassword, Unconfirmed,
    Verifier, Visit,
};
pub use binding::{Binding, NamesOfUid, Tenure};
pub use counters::{Failures, Rollout, Tally};
pub use grace::{Bearer, Grace};
pub use hold::{Hold, Prize};
pub use lock::Lock;
pub use networks::Networks;
pub use period::{Period, is_within};
pub use relation::{Agreement, ChosenBy, Consent, Latest, Relation};
pub use spent::Spent;
pub use token::{Match, Retired, Securid, Sighting, Standing, Token};
pub use used_codes::{RESENDING, UsedCodes};
pub use vouching::{Ending, Stage, Vouching};
