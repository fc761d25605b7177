//! Who is whose helper.

use vouch_proto::reply::{Nothing, Relation, RelationState};
use vouch_proto::{Admin, Request};

use crate::values::word;
use crate::{Context, Result};

/// Propose a helper; for root, choose everyone's
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl helper add bob --for alice")]
pub enum Helper {
    /// Ask for someone as your helper, where the policy allows it
    #[command(after_help = "Reads: PIN, tokencode.\n\nExample:\n  vouchctl helper propose bob")]
    Propose {
        /// Someone who knows your voice and face
        helper: String,
    },
    /// Ask someone to be a helper, or approve a proposal (root)
    #[command(after_help = "Example:\n  vouchctl helper add bob --for alice")]
    Add(Pair),
    /// End someone's right to help, open vouchcodes included (root)
    #[command(after_help = "Example:\n  vouchctl helper remove bob --for alice")]
    Remove(Pair),
    /// List every helper and asker (root)
    #[command(after_help = "Example:\n  vouchctl helper list")]
    List,
}

#[derive(clap::Args)]
pub struct Pair {
    /// Who vouches
    helper: String,
    /// Who is vouched for
    #[arg(long = "for")]
    asker: String,
}

impl Helper {
    pub fn run(self, context: &Context) -> Result {
        let relation: Relation = match self {
            Self::Propose { helper } => {
                context.request(Request::ProposeHelper { helper })?.reply()?
            }
            Self::Add(Pair { helper, asker }) => {
                context.admin(Admin::HelperAdd { helper, asker })?.reply()?
            }
            Self::Remove(pair) => return remove(context, pair),
            Self::List => return list(context),
        };
        context.done(&relation, next_step(&relation))
    }
}

fn next_step(Relation { helper, asker, state, .. }: &Relation) -> String {
    match state {
        RelationState::Proposed => {
            format!("Proposed. An admin must now run: vouchctl helper add {helper} --for {asker}")
        }
        RelationState::Pending | RelationState::Declined => {
            format!("Before helping {asker}, {helper} must run: vouchctl accept {asker}")
        }
        RelationState::Accepted => format!("{helper} is a helper for {asker}."),
        RelationState::Lapsed => {
            format!("{helper} cannot help for now. See why: vouchctl explain {helper} {asker}")
        }
    }
}

fn remove(context: &Context, Pair { helper, asker }: Pair) -> Result {
    let message = format!("{helper} is no longer a helper for {asker}.");
    let reply: Nothing = context.admin(Admin::HelperRemove { helper, asker })?.reply()?;
    context.done(&reply, message)
}

fn list(context: &Context) -> Result {
    let relations: Vec<Relation> = context.admin(Admin::HelperList)?.rows()?;
    let none = "There are no helpers yet. Add one: vouchctl helper add HELPER --for ASKER";
    context.list(&relations, none, ["helper", "asker", "state", "chosen by"], |row| {
        [row.helper.to_string(), row.asker.to_string(), word(row.state), row.chosen_by.clone()]
    })
}
