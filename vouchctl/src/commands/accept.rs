//! `vouchctl accept`.

use vouch_proto::Request;
use vouch_proto::reply::{Agreement, Askers};
use vouch_types::text;

use crate::{Context, Error, Result, output, terminal};

/// Agree to be a helper for these people
///
/// Shows the helper's agreement first. The log records which text you agreed to. At a terminal,
/// it enrols you on the way if you have yet to enrol.
#[derive(clap::Args)]
#[command(after_help = "Reads: PIN, tokencode.\n\nExample:\n  vouchctl accept alice carol")]
pub struct Accept {
    /// The people whom you would vouch for
    #[arg(required = true, value_name = "ASKER")]
    askers: Vec<String>,
    /// Agree without being asked; needed when there is no terminal
    #[arg(long, short)]
    yes: bool,
}

impl Accept {
    pub fn run(self, context: &Context) -> Result {
        let agreement: Agreement = context.request(Request::Agreement)?.reply()?;
        output::say(format!("{}\n\n", agreement.text.trim_end()));
        let question =
            format!("Do you agree to this, as a helper for {}?", text::list(&self.askers));
        if !self.yes && !terminal::confirm(&question)? {
            return Err(Error::failed("Nothing was changed."));
        }
        // A script's lines are a PIN and a tokencode, whatever it is asked.
        let may_enrol = terminal::interactive();
        let request =
            Request::Accept { askers: self.askers, agreement: agreement.digest, may_enrol };
        let reply: Askers = context.request(request)?.reply()?;
        let askers = text::list(&reply.askers);
        context.done(&reply, format!("{} is now a helper for {askers}.", reply.helper))
    }
}
