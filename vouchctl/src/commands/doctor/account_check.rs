//! Whether vouchd can learn whom the system has shut out.

use vouch_proto::reply::AccountCheck;
use vouch_system::programs;

use super::facts::Facts;
use super::findings::Findings;

const MEND: &str = "Mend the PAM service vouch-account; see vouch-account-check(8).";

pub fn answers(facts: &Facts, findings: &mut Findings) {
    let Some(check) = facts.details().and_then(|details| details.account_check.as_ref()) else {
        return;
    };
    let start = if programs::systemd_runs() {
        "`systemctl restart vouch-account-check.socket` starts it."
    } else {
        "vouch-account-check(8) says how to start it."
    };
    match check {
        AccountCheck::Works => {}
        AccountCheck::Missing => findings.note(format!(
            "The account check is not installed, so an expired account can still vouch, be \
             vouched for and use the web pages, until `vouchctl user suspend USER`. {start}"
        )),
        AccountCheck::Fails(why) => findings.problem(
            format!("The account check fails, so vouching and the web pages are refused: {why}"),
            format!("If it has stopped: {start} Otherwise the system's log says why."),
        ),
        AccountCheck::AdmitsAnyName => findings.problem(
            "The account check admits a name that has no account, so it may shut nobody out.",
            MEND,
        ),
        AccountCheck::RefusesRoot => findings.note(format!(
            "The account check turns root away, and may do so to everyone. Is that meant? {MEND}"
        )),
    }
}
