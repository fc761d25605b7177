//! Replies and rows. `vouchctl --json` prints them as they are, so their fields are a promise.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use vouch_types::{Entry, Hash, Login, MayHelp, Method, Purpose, Secret, Serial, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Nothing {}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AccountChecked {
    /// The account was looked up, and has Vouch in place of its Unix password.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub enrolled: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Authenticated {
    pub user: Login,
    pub method: Method,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<Secret>,
    /// The login's log entry, under `pin_only_for`. It is for the daemon on the caller's machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeyChecked {
    pub enrolled: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forgotten {
    pub user: Login,
    /// How many remembered logins there were.
    pub forgotten: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Remembered {
    pub host: String,
    /// The ssh key's fingerprint.
    pub key: String,
    pub expires_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Enrolled {
    pub user: Login,
    pub serial: Serial,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Agreement {
    pub text: String,
    /// SHA-256 of the text, in hex.
    pub digest: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Askers {
    pub helper: Login,
    pub askers: Vec<Login>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Vouchcode {
    pub asker: Login,
    /// In groups, as `7KQ2-N9XF`.
    pub vouchcode: String,
    pub expires_at: Time,
    pub purpose: Purpose,
    /// One word a symbol: `seven`, `Kilo`, `Quebec`, …
    pub spoken: Vec<String>,
    pub helpers_needed: u8,
    /// Vouchcodes issued for this asker within the policy's `window`, before this one.
    pub asked_lately: u32,
    /// Sentences that the helper must see.
    pub notes: Vec<String>,
    #[serde(default)]
    pub briefing: Briefing,
}

/// What bears on a call, for the helper who takes it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Briefing {
    pub last_token_use: Option<Time>,
    pub asked_lately: u32,
    /// Those of the last day.
    pub reports: Vec<Report>,
    /// The number on record.
    pub phone: Option<String>,
    /// It was set within the policy's `window`.
    pub phone_is_new: bool,
    pub held_until: Option<Time>,
    /// All of that in sentences.
    pub lines: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub helper: Login,
    pub time: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reported {
    pub asker: Login,
    /// His codes for her, or a held vouching of his.
    pub withdrawn: usize,
    /// False if he has too many reports standing.
    pub stands: bool,
    pub message: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Released {
    pub asker: Login,
    pub purpose: Purpose,
    /// For a helper.
    pub briefing: Option<Briefing>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VouchingEnd {
    /// A practice that worked, and a vouching that is held, are `Completed`.
    pub ending: Ending,
    #[serde(default)]
    pub held_until: Option<Time>,
    #[serde(default)]
    pub practice: bool,
    /// As in `alice was authenticated from 192.0.2.7.`
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Completed,
    Failed,
    Withdrawn,
    Expired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TokenState {
    Active,
    Suspended,
    Expired,
    NotYetValid,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Token {
    pub serial: Serial,
    pub user: Option<Login>,
    /// `totp`, `hotp`, `securid`, `backup` or `ssh-key`.
    #[serde(rename = "type")]
    pub kind: String,
    pub state: TokenState,
    pub hash: Option<Hash>,
    pub digits: u8,
    pub period: Option<u32>,
    pub counter: Option<u64>,
    pub drift_seconds: Option<i64>,
    /// For backup codes.
    pub codes_left: Option<usize>,
    pub expires_at: Option<Time>,
    pub last_used: Option<Time>,
    pub description: Option<String>,
    /// Of a security key.
    #[serde(default)]
    pub fingerprint: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Serials {
    pub serials: Vec<Serial>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct NewToken {
    pub serial: Serial,
    pub user: Login,
    pub uri: String,
    /// The URI as a QR code, drawn for a terminal. It is not part of `--json`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub qr: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct BackupCodes {
    pub serial: Serial,
    pub user: Login,
    pub codes: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Invitation {
    pub user: Login,
    pub invitation: String,
    pub expires_at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RelationState {
    /// The asker proposed it, and an admin has yet to approve.
    Proposed,
    /// The helper has yet to accept.
    Pending,
    Accepted,
    Declined,
    /// Accepted, but void for now: the helper left the group, say.
    Lapsed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Relation {
    pub helper: Login,
    pub asker: Login,
    pub state: RelationState,
    /// `admin`, `asker`, `manager` or `group`.
    pub chosen_by: String,
    #[serde(default)]
    pub practised_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub user: Login,
    pub enrolled: bool,
    pub email: Option<String>,
    #[serde(default)]
    pub phone: Option<String>,
    /// When a vouching that is on hold starts to work.
    #[serde(default)]
    pub held_until: Option<Time>,
    /// Whether the daemon sends mail at all.
    pub mail: bool,
    pub tokens: Vec<Token>,
    #[serde(default)]
    pub remembered: Vec<Remembered>,
    pub helpers: Vec<Relation>,
    pub askers: Vec<Relation>,
    pub helpers_needed: u8,
    pub may_help: MayHelp,
    /// Groups whose members this user may `accept`.
    pub peer_groups: Vec<String>,
    pub temporary_password: Option<TemporaryPassword>,
    pub disputed: bool,
    #[serde(flatten)]
    pub standing: Standing,
    /// For root only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub locks: Option<Locks>,
}

/// What stands between an account and its record.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Standing {
    pub suspended: bool,
    /// The record is that of an earlier account of this name.
    pub other_account: bool,
    /// Enrolled from a shell, so `token_only_services` want the Unix password once.
    pub unconfirmed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Renaming {
    pub to: Login,
    /// The names differ only in case or domain, so the uid has not simply passed to a newcomer.
    pub respelled: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TemporaryPassword {
    pub expires_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Locks {
    pub token: Lock,
    pub temporary_password: Lock,
    /// For the PIN alone, on each of a fleet's hosts where it has been wrong.
    #[serde(default)]
    pub hosts: BTreeMap<String, Lock>,
    /// The latest few of those that `source_limit` refuses for this user.
    #[serde(default)]
    pub sources: Vec<LimitedSource>,
    /// How many it refuses in all.
    #[serde(default)]
    pub source_count: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LimitedSource {
    /// As in `from 192.0.2.7`, `uid 1000` or `sudo by uid 1000`; a fleet's host adds `on NAME`.
    pub source: String,
    pub until: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lock {
    pub failures: u32,
    pub locked_until: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct User {
    pub user: Login,
    pub name: Option<String>,
    pub email: Option<String>,
    /// Mail is set up, and has nowhere to go for this user.
    #[serde(default)]
    pub no_address: bool,
    pub teams: Vec<String>,
    /// Whether NSS still knows the account.
    pub exists: bool,
    pub enrolled: bool,
    /// Tokens that could log in now, backup codes not counted.
    pub tokens: usize,
    /// Helpers who have accepted.
    pub helpers: usize,
    pub locked: bool,
    pub disputed: bool,
    pub temporary_password: Option<TemporaryPassword>,
    #[serde(flatten)]
    pub standing: Standing,
    /// The name that the record's uid has now, if that is another.
    #[serde(default)]
    pub renamed: Option<Renaming>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogLine {
    #[serde(flatten)]
    pub entry: Entry,
    /// The entry as a sentence.
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Disputed {
    pub seq: u64,
    /// Whose account has been secured.
    pub user: Login,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Revoked {
    pub user: Login,
    pub vouchings: usize,
    pub temporary_password: bool,
    /// The processes of the user's vouched logins on this host. The daemon has no right to
    /// signal them; `vouchctl revoke --sessions` has.
    pub processes: Vec<i32>,
    /// This is a fleet's host, which can end its own logins and nothing else.
    #[serde(default)]
    pub sessions_only: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Explanation {
    pub helper: Login,
    pub asker: Login,
    pub allowed: bool,
    pub helpers_needed: u8,
    pub rules: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// The policy key, or the rule's name where there is no key.
    pub rule: String,
    pub passed: bool,
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GraphNode {
    pub user: Login,
    /// Who could vouch for this user now, rate limits aside.
    pub helpers: Vec<Login>,
    pub helpers_needed: u8,
    /// In `never_for`, and so not short of helpers.
    pub never_vouched_for: bool,
    pub too_few_helpers: bool,
    /// Helpers whom this user also helps.
    pub mutual: Vec<Login>,
    /// Other accounts that an attacker could take from this one if every PIN were guessable
    /// and each account taken could vouch in turn, as far as `max_chain` lets it.
    pub reach: usize,
    /// Those of them that this account could take with no other.
    pub direct_reach: usize,
    /// With which of her helpers she has practised, and when last.
    #[serde(default)]
    pub practised: Vec<Practice>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Practice {
    pub helper: Login,
    pub time: Time,
}

/// What became of the record at `index` among those sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImportVerdict {
    pub index: usize,
    pub serial: Serial,
    pub user: Option<Login>,
    pub state: Option<TokenState>,
    /// Why it was not imported, if it was not.
    pub skipped: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exported {
    pub exported: usize,
    /// Backup codes, security keys and SecurID tokens, which PSKC cannot carry.
    pub left_out: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PeopleChange {
    /// The record among those sent; absent for people who are not in the file.
    pub index: Option<usize>,
    pub login: String,
    pub change: Change,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Change {
    Added,
    Changed,
    Removed,
    /// No longer in the file, and kept because `prune` was not given.
    Missing,
    Skipped,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verified {
    pub intact: bool,
    pub entries: u64,
    /// `SEQ:HEX`.
    pub head: String,
    /// Entries up to this one have been pruned.
    pub checkpoint: u64,
    pub first_bad: Option<u64>,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pruned {
    pub pruned: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Metrics {
    /// In Prometheus text format.
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Health {
    pub version: String,
    pub time: Time,
    pub rollout_open: bool,
    /// What the policy lets nobody vouch for. They are words, since a later daemon may know more.
    #[serde(default)]
    pub forbidden_purposes: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub details: Option<HealthDetails>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HealthDetails {
    pub config_dir: String,
    pub state_dir: String,
    pub policy_digest: String,
    /// Why the policy on disk is not the one in force.
    pub policy_error: Option<String>,
    /// Restricting names in the policy that cannot be looked up, each with the reason.
    #[serde(default)]
    pub unresolved_groups: Vec<String>,
    /// Why the store takes no writes.
    pub store_error: Option<String>,
    pub mail: bool,
    /// Whether the policy holds doubtful vouchings.
    #[serde(default)]
    pub hold: bool,
    pub mail_queued: u64,
    pub oldest_mail: Option<Time>,
    pub mail_error: Option<String>,
    pub account_check: Option<AccountCheck>,
}

/// How the check of whom the system has shut out did when it was tried.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AccountCheck {
    Works,
    Missing,
    Fails(String),
    AdmitsAnyName,
    RefusesRoot,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BackedUp {
    pub bytes: u64,
    /// The master key, without which the backup is useless.
    pub key_file: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Restored {
    /// A copy of the store as it was.
    pub replaced: String,
    /// Whether the live log was intact and went on from the backup's, and so was kept.
    pub log_kept: bool,
    pub rollout_open: bool,
    /// Tokens that had been removed or taken from their owner since the backup.
    pub tokens_back: Vec<Serial>,
    /// Users who have changed their PIN since, or been reset.
    pub pins_back: Vec<Login>,
    /// Helpers who had been removed, or had declined, since the backup.
    #[serde(default)]
    pub helpers_back: Vec<HelperFor>,
    /// Users who cannot log in until `user resume`.
    #[serde(default)]
    pub suspended: Vec<Login>,
    /// HOTP tokens whose codes since the backup may work once more, until their next use.
    pub counters_behind: Vec<Serial>,
    /// Users whose backup codes were dropped, because some may have been used.
    pub backup_codes_dropped: Vec<Login>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HelperFor {
    pub helper: Login,
    pub asker: Login,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rotated {
    pub resealed: u64,
    /// Where the new key is.
    pub key_file: String,
    /// Where the old one is, which earlier backups need.
    pub old_key_file: String,
    /// Where the admin must put the new key, if vouchd could not.
    pub install_at: Option<String>,
}
