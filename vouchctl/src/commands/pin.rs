//! `vouchctl pin`.

use vouch_proto::Request;
use vouch_proto::reply::Nothing;

use crate::{Context, Result};

/// Change your PIN
#[derive(clap::Args)]
#[command(
    after_help = "Reads: PIN, tokencode, new PIN, new PIN again.\n\nExample:\n  vouchctl pin"
)]
pub struct Pin {}

impl Pin {
    pub fn run(self, context: &Context) -> Result {
        let reply: Nothing = context.request(Request::ChangePin)?.reply()?;
        context.done(&reply, "The PIN is changed.")
    }
}
