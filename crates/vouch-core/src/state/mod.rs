//! What is stored. These types are the store's format: a field that is added needs
//! `#[serde(default)]`, and any other change needs a migration.

mod account;
mod binding;
mod counters;
mod lock;
mod period;
mod relation;
mod spent;
mod token;
mod used_codes;
mod vouching;

pub use account::{
    Account, Invitation, Notice, Place, Suspension, TemporaryPassword, Unconfirmed, Verifier, Visit,
};
pub use binding::{Binding, NamesOfUid, Tenure};
pub use counters::{Failures, Rollout, Tally};
pub use lock::Lock;
pub use period::{Period, is_within};
pub use relation::{Agreement, ChosenBy, Consent, Relation};
pub use spent::Spent;
pub use token::{Match, Retired, Securid, Sighting, Standing, Token};
pub use used_codes::{RESENDING, UsedCodes};
pub use vouching::{Ending, Stage, Vouching};
