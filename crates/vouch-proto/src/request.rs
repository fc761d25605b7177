//! What a client can ask for. Each request names the prompts it leads through, the type of its
//! rows and the type of its reply, from [`reply`](crate::reply). Names are plain strings here:
//! the daemon resolves them through NSS.

use serde::{Deserialize, Serialize};
use vouch_types::{Contact, Hash, MayHelp, Method, Purpose, Secret, Serial, Time, TokenSpec};

/// The first frame of a connection.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
    /// See [`REVISION`](crate::REVISION).
    #[serde(default)]
    pub revision: u32,
    pub request: Request,
    /// Whom the request is made as, if not the caller's own account. Root and trusted callers
    /// may name anyone, and still need that user's secrets or `pass`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    /// From an earlier `Authenticate` of `user`: lets a trusted caller read that user's data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<Secret>,
    /// The PAM service, or the front end's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service: Option<String>,
    /// It is logged for every caller, but limits failures only for root and trusted callers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote_host: Option<String>,
    /// `PAM_RUSER`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requesting_user: Option<String>,
    /// The real uid of a set-uid caller such as `su`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub real_uid: Option<u32>,
    /// The caller relays for strangers. If it is root, it is served as a trusted caller: an admin
    /// is told which accounts exist.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub for_strangers: bool,
    /// A login asks one question, which takes PIN and passcode, `help` or an invitation.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub one_prompt: bool,
    /// Passing over the user would lead to a password prompt, and the caller can stand in for
    /// that with [`Prompt::Password`](crate::Prompt::Password).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub password_follows: bool,
    /// The keys that sshd has verified in this login, in base 64. Only root under sshd is believed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ssh_keys: Vec<String>,
    /// Without one of those, only a vouching gets in.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_key: bool,
    /// The caller understands [`Prompt::Signature`](crate::Prompt::Signature), which then may
    /// come wherever a request reads a tokencode.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub signs: bool,
}

impl Hello {
    pub fn new(request: Request) -> Self {
        Self {
            version: crate::VERSION,
            revision: crate::REVISION,
            request,
            user: None,
            pass: None,
            service: None,
            remote_host: None,
            requesting_user: None,
            real_uid: None,
            for_strangers: false,
            one_prompt: false,
            password_follows: false,
            ssh_keys: Vec::new(),
            needs_key: false,
            signs: false,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum Request {
    /// A login of `Hello::user`, with the ceremony and enrolment by invitation. `Authenticated`.
    Authenticate {
        /// Answer `Outcome::Unenrolled`, without prompting, where that is true.
        #[serde(default)]
        pass_unenrolled: bool,
        /// Ask once, for PIN and passcode as one string.
        #[serde(default)]
        single_prompt: bool,
        /// Reply with a `pass`. For trusted callers.
        #[serde(default)]
        want_pass: bool,
    },
    /// PAM's account stage: may the requesting user use this service? `method` is how this
    /// same PAM transaction authenticated, if through Vouch. `Nothing`.
    CheckAccount {
        method: Option<Method>,
        /// It got `Outcome::Unenrolled` after a right PIN and token, and then succeeded.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        with_password: bool,
    },
    /// PAM's setcred after a vouched login: the calling process leads that login. `Nothing`.
    VouchedLogin,
    /// PAM's session stage. Tells the user's notices unless `silent`. `Nothing`.
    OpenSession {
        method: Option<Method>,
        /// `PAM_TTY`.
        tty: Option<String>,
        silent: bool,
    },

    /// [Invitation,] new PIN, again, tokencode. `Enrolled`.
    Enroll { with_invitation: bool },
    /// PIN, tokencode, new PIN, again. `Nothing`.
    ChangePin,
    /// `Agreement`.
    Agreement,
    /// PIN, tokencode. `agreement` is the digest of the text that was shown. `Askers`.
    Accept {
        askers: Vec<String>,
        agreement: String,
        /// A helper who could `Enroll` without an invitation does so, in place of those answers.
        #[serde(default)]
        may_enrol: bool,
    },
    /// PIN, tokencode. `Askers`.
    Decline { askers: Vec<String> },
    /// PIN, tokencode. The asker proposes a helper. `Relation`.
    ProposeHelper { helper: String },
    /// PIN, tokencode. Replies with `Vouchcode` at once or, with `wait`, tells
    /// `Show::Vouchcode` and replies with `VouchingEnd` when there is one.
    Vouch {
        asker: String,
        contact: Contact,
        purpose: Purpose,
        wait: bool,
        /// Before any code, tell `Show::Briefing` and ask `Prompt::GoOn`. Any answer but yes ends
        /// the request with a denial, which says what was done.
        #[serde(default)]
        brief: bool,
    },
    /// Takes no secret. `Reported`.
    Report { asker: String },
    /// PIN, tokencode, except from root. `brief` is as for `Vouch`. `Released`.
    Release { asker: String, brief: bool },
    /// PIN, tokencode, the new token's code. `Token`.
    NewToken,
    /// PIN, tokencode, the new key's signature. `key` is the line of a `.pub` file. `Token`.
    NewKey { key: String },
    /// For root: is this key, in base 64, one of `Hello::user`'s tokens? `KeyChecked`.
    CheckKey { key: String },
    /// Takes no secret. `Forgotten`.
    Forget,
    /// PIN, passcode. `Serials`.
    TokenLost { serial: Option<Serial> },
    /// `Status`.
    Status,
    /// Rows of `LogLine`, oldest first, then `Nothing`. Root without `Hello::user` gets
    /// everyone's.
    Log(LogQuery),
    /// `Disputed`.
    Dispute { seq: u64 },
    /// Ends the `Hello::pass`. `Nothing`.
    LogOut,
    /// Anyone may ask; only root gets the details. `Health`.
    Health,

    /// For root on the daemon's own machine.
    Admin { command: Admin },
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LogQuery {
    pub since: Option<Time>,
    /// Only the newest so many.
    pub last: Option<u32>,
    /// Keep sending new entries until the client hangs up.
    pub follow: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "kebab-case")]
pub enum Admin {
    /// `period` is `None` for HOTP. `NewToken`.
    TokenAdd {
        user: String,
        hash: Hash,
        digits: u8,
        period: Option<u32>,
    },
    /// `key` is the line of a `.pub` file. `Token`.
    TokenAddKey {
        user: String,
        key: String,
    },
    /// Replaces the user's backup codes. `BackupCodes`.
    TokenBackupCodes {
        user: String,
        count: u8,
    },
    /// Tokencode. `Token`.
    TokenTest {
        serial: Serial,
    },
    /// Rows of `Token`, then `Nothing`.
    TokenList {
        user: Option<String>,
    },
    /// `Token`, as for the next three.
    TokenAssign {
        serial: Serial,
        user: String,
    },
    TokenRemove {
        serial: Serial,
    },
    TokenResume {
        serial: Serial,
    },
    /// Tokencode, the next one.
    TokenResync {
        serial: Serial,
    },
    /// Takes batches of [`ImportedToken`]. One row of `ImportVerdict` each, then `Nothing`.
    TokenImport {
        dry_run: bool,
    },
    /// Rows of [`ImportedToken`] for every HOTP and TOTP token, then `Exported`.
    TokenExport {
        user: Option<String>,
    },
    /// Takes batches of [`ImportedPerson`]. Rows of `PeopleChange`, then `Nothing`.
    PeopleImport {
        dry_run: bool,
        prune: bool,
        /// Without it, a prune of a large part of the staff is refused.
        #[serde(default)]
        prune_many: bool,
        managers_help: bool,
    },
    /// `Invitation`.
    Invite {
        user: String,
    },
    /// `Nothing`.
    Rollout {
        open: bool,
    },
    /// Also approves a proposal. `Relation`.
    HelperAdd {
        helper: String,
        asker: String,
    },
    /// `Nothing`.
    HelperRemove {
        helper: String,
        asker: String,
    },
    /// Rows of `Relation`, then `Nothing`.
    HelperList,
    /// Rows of `User`, then `Nothing`.
    UserList,
    /// An empty `email` or `phone` removes it. `Nothing`, as for the next four.
    UserSet {
        user: String,
        email: Option<String>,
        #[serde(default)]
        phone: Option<String>,
        may_help: Option<MayHelp>,
    },
    UserUnlock {
        user: String,
    },
    UserReset {
        user: String,
    },
    UserRemove {
        user: String,
    },
    /// Lifts the stop that a dispute put on vouching.
    UserClear {
        user: String,
    },
    /// `Nothing`, as for the next four.
    UserSuspend {
        user: String,
        /// The account is being deleted. A name that Vouch does not know is no error.
        deleted: bool,
    },
    UserResume {
        user: String,
    },
    UserRebind {
        user: String,
    },
    UserConfirm {
        user: String,
    },
    UserRename {
        old: String,
        new: String,
    },
    /// `Revoked`.
    Revoke {
        user: String,
        /// The caller means to end the user's logins here, which a fleet's host may do too.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        sessions: bool,
    },
    /// `Explanation`.
    Explain {
        helper: String,
        asker: String,
        contact: Option<Contact>,
        purpose: Purpose,
    },
    /// Rows of `GraphNode`, then `Nothing`.
    Graph,
    /// `head` is `SEQ:HEX`, as the journal has it. Progress, then `Verified`.
    AuditVerify {
        head: Option<String>,
    },
    /// Drops entries older than `before`, behind a checkpoint. `Pruned`.
    AuditPrune {
        before: Time,
    },
    /// Servers, hosts and the store's engine.
    Fleet {
        fleet: crate::fleet::Command,
    },
    /// `Metrics`.
    Metrics,
    /// Rows of [`Chunk`], which make up a SQLite file, then `BackedUp`.
    Backup,
    /// Takes batches of [`Chunk`]. `key` is the contents of the backup's key file, if that is
    /// not the daemon's. `Restored`.
    Restore {
        key: Option<Secret>,
    },
    /// `Rotated`.
    KeyRotate,
}

/// The most records that one import takes.
pub const MAX_IMPORT_RECORDS: usize = 2_000_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct ImportedToken {
    pub token: TokenSpec,
    pub user: Option<String>,
    /// From an older vouchctl, tried if `user` names no account: the part of a UPN before the `@`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user_alias: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImportedPerson {
    pub login: String,
    pub name: Option<String>,
    pub email: Option<String>,
    #[serde(default)]
    pub phone: Option<String>,
    pub teams: Vec<String>,
    /// The manager's login.
    pub manager: Option<String>,
}

/// A piece of a backup, of at most [`CHUNK_BYTES`].
pub type Chunk = Secret;
pub const CHUNK_BYTES: usize = 128 * 1024;
pub const MAX_BACKUP_BYTES: u64 = 64 << 30;
