//! Whether anything keeps the clock right.

use super::facts::Facts;
use super::findings::Findings;

/// The kernel's estimate of its error stops growing here. timedatectl uses the same test.
const UNSYNCHRONISED_MICROSECONDS: libc::c_long = 16_000_000;

pub fn synchronised(facts: &Facts, findings: &mut Findings) {
    let in_use = |tokens: &[vouch_proto::reply::Token]| {
        tokens.iter().any(|token| token.user.is_some() && token.period.is_some())
    };
    judge(largest_error(), facts.tokens.as_deref().is_none_or(in_use), findings);
}

fn judge(largest_error: Option<libc::c_long>, tokens_follow_it: bool, findings: &mut Findings) {
    match largest_error {
        None => findings.note("The kernel does not say whether the clock is synchronised."),
        Some(..UNSYNCHRONISED_MICROSECONDS) => {}
        Some(_) if tokens_follow_it => findings.problem(
            "The clock is not synchronised. As it drifts, time-based tokencodes stop working.",
            "`timedatectl set-ntp true`, or run chrony. In a container, do so on its host.",
        ),
        Some(_) => findings.note("The clock is not synchronised; no token depends on it yet."),
    }
}

#[allow(unsafe_code)]
fn largest_error() -> Option<libc::c_long> {
    // SAFETY: `timex` holds only integers, so all zeroes is a value. With `modes` 0, adjtimex
    // changes nothing but that struct, which outlives the call.
    unsafe {
        let mut clock: libc::timex = std::mem::zeroed();
        (libc::adjtimex(&raw mut clock) >= 0).then_some(clock.maxerror)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_free_running_clock_that_tokens_follow_is_a_problem() {
        let is_problem = |error, followed| {
            let mut findings = Findings::default();
            judge(error, followed, &mut findings);
            findings.all.iter().any(|finding| finding.fix.is_some())
        };
        assert!(is_problem(Some(16_000_000), true));
        assert!(!is_problem(Some(16_000_000), false));
        assert!(!is_problem(Some(40_000), true));
        assert!(!is_problem(None, true));
    }
}
