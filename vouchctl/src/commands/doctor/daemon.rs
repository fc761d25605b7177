//! Whether vouchd runs, and what it says of itself.

use vouch_system::programs;
use vouch_types::{Span, text};

use super::facts::Facts;
use super::findings::Findings;

/// Mail is retried, so a short wait is no fault.
const STUCK_AFTER: Span = Span::minutes(15);

pub fn answers(facts: &Facts, findings: &mut Findings) {
    let systemd = programs::systemd_runs();
    let health = match &facts.health {
        Ok(health) => health,
        Err(error) => {
            let error = error.to_string();
            let cause = error.lines().next().unwrap_or_default();
            let start = if systemd {
                "`systemctl restart vouchd`; if it fails, `journalctl -u vouchd` says why."
            } else {
                "Start vouchd as the user vouch; if it fails, it says why."
            };
            return findings.problem(
                format!("The daemon is down, so logins that use Vouch are refused. {cause}"),
                format!("{start} `vouchctl setup --undo` brings passwords back meanwhile."),
            );
        }
    };
    if let Some(why) = facts.details().and_then(|details| details.store_error.as_ref()) {
        findings.problem(
            format!("The store takes no writes, so logins are refused: {why}"),
            "Free space or mend the disk; if the store is damaged, `vouchctl restore FILE`.",
        );
    } else if let Some(error) = &facts.listing_error {
        let text = format!("The daemon cannot list users and tokens. {error}");
        findings.problem(text, "See what the daemon has logged.");
    } else if facts.users.is_none() {
        findings.note("Users and tokens are kept on the server; run doctor there too.");
    }
    if health.version != env!("CARGO_PKG_VERSION") {
        let (running, installed) = (&health.version, env!("CARGO_PKG_VERSION"));
        let text = format!("vouchd {running} is running, but {installed} is installed.");
        findings.problem(text, "Restart vouchd.");
    }
    let at_boot = |unit| programs::unit("is-enabled", unit);
    if programs::unit("is-active", "vouchd.service")
        && !at_boot("vouchd.socket")
        && !at_boot("vouchd.service")
    {
        findings.problem("The daemon will not start after a reboot.", "`systemctl enable vouchd`");
    }
}

pub fn policy(facts: &Facts, findings: &mut Findings) {
    let path = facts.config_dir().join("policy.toml");
    let on_disk = std::fs::read(&path).ok().map(|bytes| vouch_core::policy::Policy::parse(&bytes));
    match (on_disk, facts.details().and_then(|details| details.policy_error.as_ref())) {
        (Some(Err(mistake)), _) => findings.problem(
            format!("vouchd will not start again with {}: {mistake}", path.display()),
            "Mend it, check it with `vouchctl policy check`, and reload vouchd.",
        ),
        (_, Some(why)) => findings.problem(
            format!("vouchd refused the policy, and still uses an older one: {why}"),
            "Reload vouchd (`systemctl reload vouchd`, or SIGHUP).",
        ),
        (Some(Ok(policy)), None) => policy.warnings().into_iter().for_each(|w| findings.note(w)),
        (None, None) => {}
    }
}

pub fn mail(facts: &Facts, findings: &mut Findings) {
    let (Ok(health), Some(details)) = (&facts.health, facts.details()) else { return };
    if details.hold && !details.mail {
        findings.note(
            "The policy holds doubtful vouchings, but with no [mail] in vouchd.toml nobody hears \
             of a hold in time to cancel it.",
        );
    }
    let waited =
        details.oldest_mail.map(|oldest| health.time.whole_seconds().since(oldest.whole_seconds()));
    let Some(waited) = waited else { return };
    if waited > STUCK_AFTER || details.mail_error.is_some() {
        findings.problem(
            format!(
                "Mail is stuck, so nobody hears of vouchings: {} waiting, the oldest for {waited}. {}",
                text::count(details.mail_queued, "message"),
                details.mail_error.as_deref().unwrap_or_default()
            ),
            "Check the mail server, and [mail] in vouchd.toml. vouchd keeps trying.",
        );
    }
}
