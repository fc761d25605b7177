//! Figures for monitoring.

use vouch_proto::{Admin, reply};

use crate::{Context, Result};

/// Write counters and gauges in Prometheus text format (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl metrics > vouch.prom")]
pub struct Metrics {}

impl Metrics {
    pub fn run(self, context: &Context) -> Result {
        let metrics: reply::Metrics = context.admin(Admin::Metrics)?.reply()?;
        context.show(&metrics, &metrics.text)
    }
}
