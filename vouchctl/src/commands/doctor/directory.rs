//! What goes wrong where Vouch meets the account directory's names.

use vouch_types::text;

use super::facts::Facts;
use super::findings::Findings;

pub fn groups(facts: &Facts, findings: &mut Findings) {
    for doubt in facts.details().iter().flat_map(|details| &details.unresolved_groups) {
        findings.problem(
            format!("Vouching, or a tokencode under security_key, is refused, because the policy's {doubt}."),
            "Bring the directory back, or spell the name in policy.toml as `getent group` takes \
             it, or take it out; then reload vouchd.",
        );
    }
}

/// Each is named, since each needs something done.
pub fn addresses(facts: &Facts, findings: &mut Findings) {
    let untold = facts.enrolled().filter(|user| user.exists && user.no_address);
    let untold = text::list(untold.map(|user| &user.user));
    if !untold.is_empty() {
        findings.problem(
            format!("Enrolled users have no address, and are not told of a vouching: {untold}."),
            "`vouchctl user set USER --email ADDRESS`, or set `domain` and `login_domains` under \
             [mail] in vouchd.toml.",
        );
    }
}
