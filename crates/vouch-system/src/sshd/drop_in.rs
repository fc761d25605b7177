//! The settings that send every ssh login through PAM, and accept nothing that sshd refused before.
//!
//! They stand in `Match` blocks. So exempt accounts keep exactly the admin's own settings, those
//! can still be read back with `sshd -T`, and no later `Match` block can open a way around.

use std::collections::BTreeSet;

use super::{ANYONE, DROP_IN, Settings};

const KEY_THEN_PAM: &str = "publickey,keyboard-interactive";

/// `UsePAM yes` would otherwise wake that method, and let exempt accounts in on a password alone.
const STILL_NO_PROMPTS: &str =
    "# This had no effect without PAM.\nKbdInteractiveAuthentication no\n";

const LOST_KEY: &str =
    "    # --allow-lost-key: without a key, the module's needs_key takes only a vouching.\n";

const LISTED_KEYS_ONLY: &str = "    # --listed-keys-only: sshd is not handed the enrolled keys.\n";
const TOUCH: &str = "    PubkeyAuthOptions touch-required";

pub fn takes_listed_keys_only(drop_in: &str) -> bool {
    drop_in.contains(LISTED_KEYS_ONLY)
}

/// Whether `old`, which the first release may have written, says all that `new` does of how people
/// authenticate. That release knew no security keys.
pub fn still_fits(old: &str, new: &str) -> bool {
    old == new || new.split_once(TOUCH).is_some_and(|(before_keys, _)| before_keys == old)
}

pub fn allows_lost_key(drop_in: &str) -> bool {
    drop_in.contains(LOST_KEY)
}

#[derive(Default)]
pub struct Extras {
    /// From [`super::keys::command`].
    pub keys_command: Option<String>,
    pub listed_keys_only: bool,
    pub allow_lost_key: bool,
}

pub struct DropIn {
    pub text: String,
    /// A key alone was enough, so it still is for a user who is not enrolled.
    pub key_passes: bool,
    /// A password alone was not enough, so neither are PIN and passcode.
    pub needs_key: bool,
    /// Someone without a key reaches PAM all the same, which must then have `needs_key`.
    pub allows_lost_key: bool,
    pub root_may_log_in: bool,
    /// What stops working.
    pub losses: Vec<String>,
    methods: String,
}

impl DropIn {
    /// `before` is read through the `earlier` drop-in, if there is one. `kerberos` says that some
    /// line turns `KerberosAuthentication` on, if only in a `Match` block.
    pub fn new(
        before: &Settings,
        kerberos: bool,
        earlier: &str,
        exempt: &BTreeSet<String>,
        extras: &Extras,
    ) -> Result<Self, String> {
        let ways = before.ways_in();
        let had = |way: &str| ways.iter().any(|each| each == way);
        let key_passes = had("publickey");
        let needs_key = !had("password") && !had("keyboard-interactive");

        let mut methods = Vec::new();
        if key_passes || had(KEY_THEN_PAM) || had("publickey,password") {
            methods.push(KEY_THEN_PAM);
        }
        let allows_lost_key = extras.allow_lost_key && needs_key && !methods.is_empty();
        if !needs_key || allows_lost_key {
            methods.push("keyboard-interactive");
        }
        if had("password") && !kerberos && !before.is_on("KerberosAuthentication") {
            methods.push("password");
        }
        if methods.is_empty() {
            return Err(format!(
                "sshd accepts neither a key nor a password (only \"{}\"); pam_vouch(8) shows how \
                 to set it up by hand",
                ways.join(" ")
            ));
        }
        let methods = methods.join(" ");

        let mut text = "\
            # Written by `vouchctl setup sshd` from sshd's other settings: run that again after\n\
            # changing how sshd authenticates. `vouchctl setup --undo` removes this file.\n\
            UsePAM yes\n"
            .to_owned();
        if earlier.contains(STILL_NO_PROMPTS)
            || before.keyboard_interactive() && !before.is_on("UsePAM")
        {
            text += STILL_NO_PROMPTS;
        }
        let root_login = before.get("PermitRootLogin");
        let root_by_key =
            key_passes && matches!(root_login, "without-password" | "prohibit-password");
        if root_by_key && !exempt.contains("root") {
            text += &format!(
                "# Root still needs a key. prohibit-password would refuse the prompts that follow it.\n\
                 Match User root\n    PermitRootLogin yes\n    AuthenticationMethods {KEY_THEN_PAM}\n"
            );
        }
        let others: String = exempt.iter().map(|name| format!(",!{name}")).collect();
        text += &format!(
            "# sshd does not ask PAM about a key, so a key is never the last step.\n\
             Match User *{others}\n    KbdInteractiveAuthentication yes\n    \
             AuthenticationMethods {methods}\n"
        );

        if allows_lost_key {
            text += LOST_KEY;
        }
        let verifies = before.get("PubkeyAuthOptions").contains("verify-required");
        let verify = if verifies { " verify-required" } else { "" };
        text += &format!("{TOUCH}{verify}\n");
        if extras.listed_keys_only {
            text += LISTED_KEYS_ONLY;
        }
        if let Some(command) = &extras.keys_command {
            text += &format!(
                "    AuthorizedKeysCommand {command}\n    AuthorizedKeysCommandUser root\n"
            );
        }

        let is_usual =
            |method: &str| matches!(method, "publickey" | "password" | "keyboard-interactive");
        let lost = ways.iter().filter(|way| !way.split(',').all(is_usual));
        let mut losses: Vec<String> = lost.map(|way| format!("ssh logins by {way}")).collect();
        if root_login == "forced-commands-only" && !exempt.contains("root") {
            losses.push("root's forced ssh commands".to_owned());
        }
        let root_may_log_in = root_by_key || root_login == "yes";
        Ok(Self { text, key_passes, needs_key, allows_lost_key, root_may_log_in, losses, methods })
    }

    /// Asks sshd whether the written file is valid and in force.
    pub fn verify(&self) -> Result<(), String> {
        super::check_syntax()?;
        let now = Settings::for_user(ANYONE)?;
        let woken =
            self.text.contains(STILL_NO_PROMPTS) && Settings::global()?.keyboard_interactive();
        let overruled = [
            ("UsePAM", now.is_on("UsePAM")),
            ("KbdInteractiveAuthentication", now.keyboard_interactive() && !woken),
            ("PubkeyAuthOptions", now.get("PubkeyAuthOptions").contains("touch-required")),
            ("AuthenticationMethods", now.get("AuthenticationMethods") == self.methods),
        ];
        match overruled.into_iter().find(|(_, in_force)| !in_force) {
            Some((keyword, _)) => Err(format!(
                "`sshd -T` shows that {keyword} in {DROP_IN} has no effect; remove the setting \
                 that sshd reads before it (OpenSSH 8.7 or later is needed)"
            )),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drop_in(changes: &str) -> Result<DropIn, String> {
        let stock = "usepam yes\npubkeyauthentication yes\npasswordauthentication yes\n\
                     authenticationmethods any\npermitrootlogin without-password\n";
        DropIn::new(
            &Settings::parse(&format!("{stock}{changes}")),
            false,
            "",
            &BTreeSet::new(),
            &Extras::default(),
        )
    }

    #[test]
    fn nothing_is_accepted_that_was_refused_before() {
        for (changes, methods, key_passes) in [
            ("", "publickey,keyboard-interactive keyboard-interactive password", true),
            ("passwordauthentication no", KEY_THEN_PAM, true),
            ("authenticationmethods publickey", KEY_THEN_PAM, true),
            ("authenticationmethods publickey,password", KEY_THEN_PAM, false),
            ("pubkeyauthentication no", "keyboard-interactive password", false),
            (
                "kerberosauthentication yes",
                "publickey,keyboard-interactive keyboard-interactive",
                true,
            ),
            (
                "passwordauthentication no\nkbdinteractiveauthentication yes\nusepam no",
                KEY_THEN_PAM,
                true,
            ),
        ] {
            let drop_in = drop_in(changes).unwrap();
            assert_eq!((&*drop_in.methods, drop_in.key_passes), (methods, key_passes), "{changes}");
        }
        assert!(drop_in("authenticationmethods publickey,publickey").is_err());
    }

    #[test]
    fn root_is_let_in_only_where_it_was() {
        assert!(drop_in("").unwrap().text.contains("PermitRootLogin yes"));
        for changes in ["permitrootlogin no", "permitrootlogin forced-commands-only"] {
            assert!(!drop_in(changes).unwrap().text.contains("PermitRootLogin"));
        }
    }
}
