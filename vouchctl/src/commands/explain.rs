//! Why one person may, or may not, vouch for another.

use vouch_proto::Admin;
use vouch_proto::reply::Explanation;
use vouch_types::{Contact, Purpose};

use crate::table::Table;
use crate::values::one_of;
use crate::{Context, Error, Result};

/// Say whether a helper could vouch for an asker now, rule by rule (root)
///
/// Exits 0 for yes and 1 for no.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  vouchctl explain bob alice
  vouchctl explain bob alice --via email --for pin")]
pub struct Explain {
    /// Who would vouch
    helper: String,
    /// Who would be vouched for
    asker: String,
    /// How the asker would make contact
    #[arg(long, value_name = "CONTACT", value_parser = one_of::<Contact>(Contact::WORDS))]
    via: Option<Contact>,
    /// What the vouching would be for
    #[arg(long = "for", default_value = "token", value_parser = one_of::<Purpose>(Purpose::WORDS))]
    purpose: Purpose,
}

impl Explain {
    pub fn run(self, context: &Context) -> Result {
        let Self { helper, asker, via, purpose } = self;
        let command = Admin::Explain { helper, asker, contact: via, purpose };
        let explanation: Explanation = context.admin(command)?.reply()?;
        let mut rules = Table::default();
        for rule in &explanation.rules {
            rules.row([if rule.passed { "  ok" } else { "  NO" }, &rule.rule, &rule.text]);
        }
        let Explanation { helper, asker, allowed, helpers_needed, .. } = &explanation;
        let verdict = match (allowed, helpers_needed) {
            (false, _) => format!("No: {helper} cannot vouch for {asker}."),
            (true, ..=1) => format!("Yes: {helper} can vouch for {asker}."),
            (true, needed) => {
                format!("Yes: {helper} can vouch for {asker}, as one of {needed} helpers.")
            }
        };
        context.show(&explanation, format!("{verdict}\n{rules}"))?;
        if *allowed { Ok(()) } else { Err(Error::Silent) }
    }
}
