//! Spending one-time codes while something fails, and holding the log to what was acknowledged.

use crate::{Machine, libpam, pam, wait_for};

/// The log must hold at least what was acknowledged, and at most what was tried.
#[derive(Default)]
pub struct Spending {
    pub tried: usize,
    pub acknowledged: usize,
    /// Attempts that got no verdict at first.
    pub cut_off: usize,
}

impl Spending {
    /// Uses one code until there is a verdict, and then once more, which must fail. Of several
    /// `servers`, the second use goes to another than the first.
    pub fn spend(&mut self, servers: &[&Machine], user: &str, answers: &[&str]) {
        let mut verdict = |turn: usize| {
            let attempt = || {
                let server = servers[turn % servers.len()];
                Some(server.inside(|| libpam::authenticate("sshd", user, answers)))
                    .filter(|result| *result != pam::AUTHINFO_UNAVAIL)
            };
            attempt().unwrap_or_else(|| {
                self.cut_off += 1;
                wait_for("a verdict", attempt)
            })
        };
        let turn = self.tried;
        let (first, second) = (verdict(turn), verdict(turn + 1));
        assert_eq!(second, pam::AUTH_ERR, "a code worked twice");
        self.tried += 1;
        self.acknowledged += usize::from(first == pam::SUCCESS);
    }

    /// `user` is empty for everyone's log.
    pub fn matches_log(&self, server: &Machine, user: &str, event: &str) {
        let log = server.vouchctl(&format!("log {user}")).json_lines();
        let logged = log.iter().filter(|entry| entry["event"] == event).count();
        let Self { tried, acknowledged, cut_off } = *self;
        println!(
            "{event} {user}: {tried} codes, {acknowledged} acknowledged, {logged} logged, {cut_off} cut off"
        );
        assert!(acknowledged > 0 && (acknowledged..=tried).contains(&logged));
        // Only a failure between the commit and the reply can cost a user her code.
        assert!(tried - acknowledged <= cut_off);
    }
}
