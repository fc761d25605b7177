//! Settings that are allowed, but that an admin should think about twice.

use vouch_types::{Contact, Span, text};

use super::{OnLongChain, Pin, Policy, Propose, SuspendReverse};

impl Policy {
    /// What is off unless it is asked for, and is worth asking for.
    pub fn advice(&self) -> Vec<String> {
        let hold = "vouching.hold is not set: a caller who has the PIN and fools a helper is in at \
                    once. With mail set up, try hold = \"1h\"";
        self.vouching.hold.is_none().then(|| hold.to_owned()).into_iter().collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let (pin, login, vouching, usual) =
            (&self.pin, &self.login, &self.vouching, Pin::default());
        let weak_contact = |contact: &Contact| matches!(contact, Contact::Email | Contact::Other);
        let mut group_needs = self.groups.iter().filter_map(|group| group.helpers_needed);
        let checks = [
            (
                pin.min_length < usual.min_length,
                "pin.min_length is under 6: a helper could guess such a PIN",
            ),
            (
                pin.hash_memory_kib < usual.hash_memory_kib,
                "pin.hash_memory_kib is under 19456: stolen hashes are cheaper to crack",
            ),
            (
                pin.hash_passes < usual.hash_passes,
                "pin.hash_passes is under 2: stolen hashes are cheaper to crack",
            ),
            (
                login.lock_after > 10,
                "login.lock_after is over 10: one stolen factor buys many guesses at the other",
            ),
            (
                login.lock_for < Span::minutes(1),
                "login.lock_for is under a minute: a lock hardly slows a guesser",
            ),
            (
                login.source_limit > 100,
                "login.source_limit is over 100: password bots will keep the daemon busy",
            ),
            (
                login.refusal_delay < Span::from_millis(500),
                "login.refusal_delay is under 500ms: the time a refusal takes may show its cause",
            ),
            (
                !self.is_token_only_service(Some("sudo"))
                    || !self.is_token_only_service(Some("su")),
                "login.token_only_services lacks sudo or su: a temporary password can lead to root",
            ),
            (
                login.remember_for.max(login.pin_only_for) > Some(Span::days(1)),
                "login.remember_for or pin_only_for is over a day: a stolen laptop needs no token for that long",
            ),
            (
                self.vouchcode.length < 7,
                "vouchcode.length is under 7: such a code has less than 30 bits",
            ),
            (
                self.vouchcode.valid_for > Span::minutes(15),
                "vouchcode.valid_for is over 15 minutes: codes can be saved, mailed or found",
            ),
            (self.temporary_password.min_length < 8, "temporary_password.min_length is under 8"),
            (
                self.temporary_password.valid_for > Span::days(7),
                "temporary_password.valid_for is over a week: people will go without their tokens",
            ),
            (
                vouching.contact.iter().any(weak_contact),
                "vouching.contact allows email or other: a helper cannot tell who wrote a message",
            ),
            (
                vouching.hold.is_some() && vouching.hold_when.is_empty(),
                "vouching.hold_when is empty: nothing is held",
            ),
            (vouching.contact.is_empty(), "vouching.contact is empty: nobody can vouch"),
            (
                !vouching.never_for.iter().any(|name| name == "root"),
                "vouching.never_for lacks root: a helper who knows root's PIN becomes root",
            ),
            (
                vouching.forgot_pin && vouching.helpers_needed == 1,
                "vouching.forgot_pin with one helper: a helper who finds a token can take its account",
            ),
            (
                group_needs.any(|needed| needed < vouching.helpers_needed),
                "group.helpers_needed is under vouching.helpers_needed: that group's members need fewer helpers",
            ),
            (
                vouching.cool_off < Span::hours(1),
                "vouching.cool_off is under an hour: an attack can spread before anyone reads their mail",
            ),
            (
                vouching.window < Span::days(1),
                "vouching.window is under a day: its limits hardly apply",
            ),
            (
                vouching.max_chain > 3 || vouching.on_long_chain == OnLongChain::Alert,
                "vouching.max_chain is over 3 or on_long_chain only alerts: an attack can spread far",
            ),
            (
                vouching.max_per_helper > 30,
                "vouching.max_per_helper is over 30: a helper gets that many PIN guesses",
            ),
            (
                vouching.max_per_asker > 10,
                "vouching.max_per_asker is over 10: vouching can become a habit",
            ),
            (
                vouching.suspend_reverse == SuspendReverse::Never,
                "vouching.suspend_reverse is never: an asker who sees her helper's PIN can take his account",
            ),
            (
                vouching.show_helpers,
                "vouching.show_helpers tells strangers whom to fool, and which accounts exist",
            ),
            (
                vouching.propose == Propose::Freely,
                "vouching.propose is freely: no admin sees who becomes a helper",
            ),
            (
                self.replacement.enabled && self.replacement.helpers_needed == 1,
                "replacement.helpers_needed is 1: one helper who knows a PIN can take the account for good",
            ),
        ];
        let hopeless = self.hosts.iter().flat_map(|host| host.name.hopeless()).map(|name| {
            let name = text::clean(name, 100);
            format!("host.name `{name}` can match no host name: its rules apply nowhere")
        });
        checks
            .into_iter()
            .filter(|(risky, _)| *risky)
            .map(|(_, warning)| warning.to_owned())
            .chain(hopeless)
            .collect()
    }
}
