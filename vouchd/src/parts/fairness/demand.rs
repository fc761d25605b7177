//! How much each caller has asked for lately.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// A request counts for 1/e as much after this long.
const MEMORY: Duration = Duration::from_secs(30);
/// What a success counts for, so that a busy office is not taken for the flood. It is not
/// nothing, or one account could be used to make one.
const SUCCESS_WEIGHT: f64 = 0.02;
const MAX_REMEMBERED: usize = 8192;

/// Each caller's requests, older ones counting for less. What is stored is the logarithm of the
/// sum of e^(time of request), so that scores compare without being aged.
pub struct Demand {
    epoch: Instant,
    scores: HashMap<String, f64>,
}

impl Default for Demand {
    fn default() -> Self {
        Self { epoch: Instant::now(), scores: HashMap::new() }
    }
}

impl Demand {
    pub fn add(&mut self, caller: &str) {
        if self.scores.len() >= MAX_REMEMBERED {
            let mut scores: Vec<f64> = self.scores.values().copied().collect();
            let median = *scores.select_nth_unstable_by(MAX_REMEMBERED / 2, f64::total_cmp).1;
            self.scores.retain(|_, score| *score > median);
        }
        let now = self.epoch.elapsed().div_duration_f64(MEMORY);
        let score = self.scores.entry(caller.to_owned()).or_insert(f64::NEG_INFINITY);
        *score = now + (*score - now).exp().ln_1p();
    }

    /// Takes most of a recent request back.
    pub fn refund(&mut self, caller: &str) {
        let now = self.epoch.elapsed().div_duration_f64(MEMORY);
        if let Some(score) = self.scores.get_mut(caller) {
            let rest = ((*score - now).exp() - 1.0).max(0.0);
            *score = now + (rest + SUCCESS_WEIGHT).ln();
        }
    }

    pub fn score(&self, caller: &str) -> Option<f64> {
        self.scores.get(caller).copied()
    }
}
