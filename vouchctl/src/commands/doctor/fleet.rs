//! `doctor`'s look at servers, certificates, clocks and policies.

use vouch_proto::fleet::{Certificate, Command, Report, Role, Server};
use vouch_types::{Span, Time, text};

use super::facts::Facts;
use super::findings::Findings;
use crate::values::now;

/// A small part of a tokencode's usual thirty seconds.
const TOLERABLE_SKEW_SECONDS: u64 = 5;

pub fn check(facts: &Facts, findings: &mut Findings) {
    if facts.health.is_err() {
        return;
    }
    let report: Report = match facts.context.fleet(Command::Check).and_then(|asked| asked.reply()) {
        Ok(report) => report,
        Err(error) => {
            return findings.problem(
                format!("The fleet cannot be checked. {error}"),
                "See what the daemon has logged.",
            );
        }
    };
    let own_policy = facts
        .details()
        .filter(|_| report.role == Role::Server)
        .map(|details| details.policy_digest.as_str());
    for (text, fix) in problems(&report, own_policy, now()) {
        findings.problem(text, fix);
    }
    if report.role != Role::Host {
        return;
    }
    if report.local_users.is_empty() {
        findings.note(
            "There are no `local_users`, so Vouch lets nobody in here while no server answers.",
        );
    }
    for user in report
        .local_users
        .iter()
        .filter(|user| !facts.enrolled().any(|known| known.user.as_str() == *user))
    {
        findings.problem(
            format!("{user} is in `local_users` but is not enrolled on this host, and so cannot log in here."),
            format!("`vouchctl enroll {user}`"),
        );
    }
}

type Problem = (String, &'static str);

fn problems(report: &Report, own_policy: Option<&str>, now: Time) -> Vec<Problem> {
    let mut found = Vec::new();
    if report.awaits_migration {
        found.push((
            "[store] names a database, but the store is still in SQLite.".to_owned(),
            "`vouchctl store migrate`",
        ));
    }
    if !report.leftovers.is_empty() {
        found.push((
            format!(
                "This host keeps secrets that it does not use: {}.",
                text::list(&report.leftovers)
            ),
            "Move them to where you keep backups, or delete them.",
        ));
    }
    match report.certificate {
        Some(certificate) => found.extend(overdue("This machine's", certificate, now)),
        None if report.role == Role::Host => found.push((
            "This host has not joined its fleet, so logins are refused.".to_owned(),
            "`vouchctl host invite NAME` on a server, then `vouchctl host join` here.",
        )),
        None => {}
    }
    found.extend(report.servers.iter().flat_map(|server| of_server(server, now)));

    let policy_of = |server: &Server| {
        Some((server.address.clone(), server.state.as_ref().ok()?.policy_digest.clone()))
    };
    let mut policies: Vec<_> = report.servers.iter().filter_map(policy_of).collect();
    policies.extend(own_policy.map(|digest| ("this server".to_owned(), digest.to_owned())));
    if policies.iter().any(|(_, digest)| *digest != policies[0].1) {
        let each = policies.iter().map(|(server, digest)| format!("{server} has {digest:.8}"));
        found.push((
            format!(
                "The servers' policies differ, and the weakest is the one that counts: {}.",
                text::list(each)
            ),
            "Give every server the same policy.toml, and reload vouchd there.",
        ));
    }
    found
}

fn of_server(Server { address, state, skew_seconds }: &Server, now: Time) -> Vec<Problem> {
    let state = match state {
        Ok(state) => state,
        Err(why) => {
            return vec![(
                format!("The server {address} cannot be used: {why}"),
                "Check vouchd there, the network, both clocks, and `vouchctl host list`. If it is gone, take it out of `servers`.",
            )];
        }
    };
    let mut found =
        Vec::from_iter(overdue(&format!("The server {address}'s"), state.certificate, now));
    if let Some(why) = &state.store_error {
        found.push((
            format!("The server {address} cannot write to the store: {why}"),
            "Run `vouchctl doctor` there, and check PostgreSQL.",
        ));
    }
    if *skew_seconds > TOLERABLE_SKEW_SECONDS {
        let skew = Span::seconds(*skew_seconds);
        found.push((
            format!("The clock of the server {address} is {skew} off this machine's."),
            "Keep both on NTP.",
        ));
    }
    found
}

fn overdue(whose: &str, certificate: Certificate, now: Time) -> Option<Problem> {
    let verb = if certificate.expires_at < now { "expired" } else { "expires" };
    (certificate.renew_by < now).then(|| {
        (
            format!("{whose} certificate {verb} at {}.", certificate.expires_at.local()),
            "Replace `cert_file` and reload vouchd. Without one, vouchd's log says why it cannot renew; once expired, join again.",
        )
    })
}

#[cfg(test)]
mod tests {
    use vouch_proto::fleet::ServerState;

    use super::*;

    #[test]
    fn a_skewed_clock_and_an_overdue_certificate_are_problems() {
        let at = Time::from_seconds;
        let certificate = Certificate { expires_at: at(100), renew_by: at(80) };
        let found = |skew, now| {
            let (version, policy_digest, store_error, servers) = Default::default();
            let state = Ok(ServerState {
                version,
                time: now,
                policy_digest,
                certificate,
                store_error,
                servers,
            });
            let servers = vec![Server { address: "a:1".to_owned(), state, skew_seconds: skew }];
            let report = Report {
                role: Role::Host,
                certificate: Some(certificate),
                servers,
                ..Report::default()
            };
            problems(&report, None, now)
                .into_iter()
                .map(|(text, _)| text)
                .collect::<Vec<_>>()
                .join("\n")
        };
        assert_eq!(found(5, at(80)), "");
        assert_eq!(
            found(6, at(80)),
            "The clock of the server a:1 is 6 seconds off this machine's."
        );
        assert!(found(0, at(81)).starts_with("This machine's certificate expires"));
        assert!(found(0, at(101)).contains("The server a:1's certificate expired"));
    }
}
