//! Columns that say whether a person has left, or a token is out of use.

use vouch_types::text;

use super::header::Header;
use super::rows::Row;
use super::{cells, header};
use crate::field::{fold, looks_like_seed};

const YES: [&str; 6] = ["true", "yes", "y", "1", "x", "ja"];
const NO: [&str; 5] = ["false", "no", "n", "0", "nein"];
#[rustfmt::skip]
const IN_USE: &[&str] = &[
    "active", "aktiv", "enabled", "activated", "current", "employed", "hired", "onboarding",
    "assigned", "available", "notassigned", "notactivated", "shipped", "delivered",
    "issued", "inuse", "instock", "spare", "unused", "new", "ok", "valid",
];
/// A leaver's row keeps the kind of contract that it was.
const CONTRACTS: [&str; 5] = ["fulltime", "parttime", "permanent", "regular", "contractor"];
/// How the words start.
#[rustfmt::skip]
const OUT_OF_USE: &[&str] = &[
    "inactiv", "inaktiv", "notactive", "deactiv", "disabled", "suspended", "blocked",
    "archived", "deleted", "removed", "terminated", "left", "leaver", "former",
    "retired", "departed", "offboarded", "deprovisioned", "deceased", "lost", "missing", "stolen",
    "revoked", "expired", "broken", "damaged", "defective", "destroyed", "compromised",
];
/// In Active Directory's `userAccountControl`.
const ACCOUNT_DISABLED: u32 = 2;

pub const STATUS: header::Field = ("status", &["status", "accountstatus", "userstatus"]);
/// Beside a person, `State` is part of an address.
pub const TOKEN_STATUS: header::Field =
    ("status", &["status", "state", "tokenstatus", "tokenstate"]);
pub const EMPLOYMENT: header::Field =
    ("employment", &["employmentstatus", "employeestatus", "workerstatus"]);
pub const ENABLED: header::Field =
    ("enabled", &["enabled", "accountenabled", "active", "isactive", "activestatus"]);
pub const DISABLED: header::Field = (
    "disabled",
    &[
        "disabled",
        "accountdisabled",
        "suspended",
        "inactive",
        "terminated",
        "revoked",
        "lost",
        "blockcredential",
        "blocksignin",
        "nsaccountlock",
    ],
);
pub const ACCOUNT_CONTROL: header::Field = ("account-control", &["useraccountcontrol"]);

/// The worst comes last. A text is as in `"Enabled" is "False"`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Unsaid,
    InUse,
    Unknown(String),
    OutOfUse(String),
}

impl Status {
    /// The worst that any of its columns says.
    pub fn of(header: &Header, row: &Row) -> Self {
        let says = |(field, _): header::Field| {
            let cell = cells::given(header.get(row, field));
            let word = fold(cell);
            let is_in_use = match field {
                _ if cell.is_empty() || CONTRACTS.contains(&&*word) => return Self::Unsaid,
                "account-control" => {
                    cell.parse().ok().map(|bits: u32| bits & ACCOUNT_DISABLED == 0)
                }
                _ if YES.contains(&&*word) => Some(field != "disabled"),
                _ if NO.contains(&&*word) => Some(field == "disabled"),
                _ if OUT_OF_USE.iter().any(|start| word.starts_with(start)) => Some(false),
                _ => (IN_USE.contains(&&*word)
                    || word.starts_with("active")
                    || word.contains("leave"))
                .then_some(true),
            };
            let shown =
                if looks_like_seed(cell) { "…".to_owned() } else { text::clean(cell, 30) };
            let said = || format!("{} is \"{shown}\"", header.quoted_title(field));
            match is_in_use {
                Some(true) => Self::InUse,
                Some(false) => Self::OutOfUse(said()),
                None => Self::Unknown(said()),
            }
        };
        [STATUS, EMPLOYMENT, ENABLED, DISABLED, ACCOUNT_CONTROL]
            .map(says)
            .into_iter()
            .fold(Self::Unsaid, Ord::max)
    }
}
