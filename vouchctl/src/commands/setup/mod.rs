//! `vouchctl setup`: plan the change, make sure an admin survives it, ask, and put it on trial.

mod new_login;
mod people;

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use serde_json::json;
use vouch_proto::reply::{BackupCodes, Health, Nothing};
use vouch_proto::{Admin, Request};
use vouch_system::pam::service::{self, Service};
use vouch_system::{files, pam, sshd, sssd};
use vouch_types::{Span, text};

use crate::error::unless_denied;
use crate::guard::plan::{Plan, Wishes};
use crate::guard::trial::{self, Trial};
use crate::guard::vault::Vault;
use crate::guard::{accounts, privilege, undo};
use crate::{Context, Error, Result, output, terminal};

const BACKUP_CODES: u8 = 10;

/// Make logins ask for PIN and passcode, or undo that (root)
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("instead").args(["confirm", "undo", "watch", "expire"]),
    group = clap::ArgGroup::new("how").multiple(true).conflicts_with("instead").args([
        "gradual", "exempt", "no_exempt", "one_prompt", "two_prompts", "admin", "undo_after",
        "override_match", "dry_run", "allow_lost_key", "require_key", "listed_keys_only", "enrolled_keys",
    ]),
    after_help = "\
Examples:
  vouchctl setup sshd privilege --gradual --exempt backup
  vouchctl setup --confirm     from a new login, within five minutes
  vouchctl setup --undo        works without the daemon"
)]
pub struct Setup {
    /// The PAM services to guard, such as sshd, login, cockpit or lightdm. `privilege` is every
    /// installed way to root: sudo, su, doas and polkit (pkexec, run0)
    #[arg(value_name = "SERVICE", required_unless_present = "instead", conflicts_with = "confirm")]
    services: Vec<Service>,
    /// Open a roll-out: users who are not enrolled keep their password or ssh key
    #[arg(long)]
    gradual: bool,
    /// Leave these accounts' logins as they are; later runs remember them
    #[arg(long, value_name = "USER", value_delimiter = ',', value_parser = exempt_account)]
    exempt: Vec<String>,
    /// End these accounts' exemption
    #[arg(long, value_name = "USER", value_delimiter = ',')]
    no_exempt: Vec<String>,
    /// Ask for PIN and passcode as one password, for clients such as sshpass, lftp and Ansible;
    /// later runs remember it
    #[arg(long)]
    one_prompt: bool,
    /// Ask for PIN and passcode apart again
    #[arg(long, conflicts_with = "one_prompt")]
    two_prompts: bool,
    /// Where sshd demands a key, let someone without hers get vouched for; later runs remember it
    #[arg(long)]
    allow_lost_key: bool,
    /// Demand the key of everyone again
    #[arg(long, conflicts_with = "allow_lost_key")]
    require_key: bool,
    /// Have sshd take a security key only if it is in authorized_keys; later runs remember it
    #[arg(long)]
    listed_keys_only: bool,
    /// Hand sshd the enrolled security keys again
    #[arg(long, conflicts_with = "listed_keys_only")]
    enrolled_keys: bool,
    /// The admin who must still get in [default: you, or else another who can become root]
    #[arg(long, value_name = "USER")]
    admin: Option<String>,
    /// Undo the change unless it is confirmed within this time, or `never`
    #[arg(long, value_name = "DURATION", default_value = "5m", value_parser = trial_length)]
    undo_after: TrialLength,
    /// Go on although sshd has Match blocks that set how people authenticate
    #[arg(long)]
    override_match: bool,
    /// Show the change, and stop
    #[arg(long)]
    dry_run: bool,
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
    /// Keep the change; run this from a new login
    #[arg(long)]
    confirm: bool,
    /// Restore the files of these services, or of all
    #[arg(long)]
    undo: bool,
    /// Fail if any stack would still name the module
    #[arg(long, hide = true, requires = "undo", conflicts_with = "services")]
    for_removal: bool,
    /// Wait for the deadline, and undo the change if it is still unconfirmed
    #[arg(long, hide = true)]
    watch: bool,
    /// Undo the change if its deadline has passed
    #[arg(long, hide = true)]
    expire: bool,
}

#[derive(Clone, Copy)]
struct TrialLength(Option<Span>);

fn trial_length(words: &str) -> std::result::Result<TrialLength, &'static str> {
    (words != "never").then(|| words.parse()).transpose().map(TrialLength)
}

/// The name goes into PAM's and sshd's lists, where other characters have meanings.
fn exempt_account(name: &str) -> std::result::Result<String, &'static str> {
    let plain = |c: char| c.is_ascii_alphanumeric() || "._-@$".contains(c);
    if !name.chars().all(plain) {
        return Err("an exempt account's name has only letters, digits and . _ - @ $");
    }
    accounts::find(name).map(|user| user.name).ok_or("there is no such account")
}

/// What `--json` prints.
#[derive(Default, Serialize)]
struct Report {
    changed: Vec<PathBuf>,
    diff: String,
    notes: Vec<String>,
    admin: Option<String>,
    backup_codes: Vec<String>,
    confirm_within_seconds: Option<u64>,
}

fn failed(why: String) -> Error {
    Error::failed(format!("Setup stopped: {why}."))
}

impl Setup {
    pub fn run(mut self, context: &Context) -> Result {
        context.need_root("setup …")?;
        self.services = service::expand(&self.services).map_err(failed)?;
        if self.watch || self.expire {
            if if self.watch { trial::watch() } else { trial::expire() }.map_err(failed)? {
                output::say("The change was not confirmed in time, and has been undone.");
            }
            Ok(())
        } else if self.undo {
            self.take_out(context)
        } else if self.confirm {
            confirm(context)
        } else {
            self.put_in(context)
        }
    }

    fn put_in(&self, context: &Context) -> Result {
        trial::expire().map_err(failed)?;
        let plan = self.plan(context)?;
        let health: Health = context.request(Request::Health)?.reply()?;
        if let Some(why) = health.details.as_ref().and_then(|details| details.store_error.as_ref())
        {
            return Err(failed(format!("vouchd could let nobody in: {why}")));
        }
        let opens_rollout = self.gradual && !health.rollout_open;
        let pending = Trial::load().map_err(failed)?;
        if plan.changes.is_empty() && !opens_rollout {
            let reminder =
                pending.map(|trial| format!("\n{}", reminder(&trial))).unwrap_or_default();
            return context.done(&Report::default(), format!("Nothing to change.{reminder}"));
        }
        refuse_during(pending)?;
        let admin = people::find_admin(context, &plan, self.admin.as_ref())?;

        let mut report = Report {
            diff: plan.changes.iter().map(|change| change.diff() + "\n").collect(),
            notes: people::notes(context, &plan, self.gradual || health.rollout_open)?,
            admin: Some(admin.name.clone()),
            ..Report::default()
        };
        report.notes.extend(plan.notes.iter().cloned());
        report.notes.extend(privilege::open_to_the_vouched(&plan.stacks));
        report.notes.extend(match privilege::policy_in_force(context, health.details.as_ref()) {
            Some(policy) => privilege::lacks(&privilege::not_token_only(&plan.stacks, &policy).0),
            None => privilege::unseen(&plan.stacks),
        });
        report.notes.extend(sssd::gaps().iter().map(|gap| format!("{} {}", gap.text, gap.fix)));
        report.notes.push(format!("The admin who can still get in is {}.", admin.name));
        output::say(format!("{}\n{}", report.diff, report.notes.join("\n")));
        if self.dry_run {
            return context.done(&report, "This was a dry run: nothing has changed.");
        }
        if !self.yes && !terminal::confirm("Make this change?")? {
            return Err(Error::failed("Nothing has changed."));
        }

        let trial = self.change(context, &plan, opens_rollout)?;
        report.changed = plan.changes.iter().map(|change| change.path.clone()).collect();
        report.confirm_within_seconds =
            trial.as_ref().and_then(Trial::time_left).map(|t| t.as_secs());
        if admin.needs_backup_codes {
            report.backup_codes = issue_backup_codes(context, &admin.name)?;
        }
        let next = trial.as_ref().map_or("`vouchctl setup --undo` takes it back.".into(), reminder);
        context.done(&report, format!("\nThe change is in force. {next}"))
    }

    fn plan(&self, context: &Context) -> Result<Plan> {
        let module = pam::module_path(pam::MODULE);
        if !module.exists() {
            return Err(failed(format!("{} is missing; install Vouch again", module.display())));
        }
        let socket = context.other_socket();
        let fits = |path: &str| {
            path.starts_with('/') && path.chars().all(|c| c.is_ascii_graphic() && c != '#')
        };
        if socket.as_deref().is_some_and(|path| !fits(path)) {
            return Err(Error::usage(
                "PAM needs an absolute --socket, in ASCII, with no space or #.",
            ));
        }
        let for_sshd =
            [self.allow_lost_key, self.require_key, self.listed_keys_only, self.enrolled_keys];
        if for_sshd.contains(&true) && !self.services.contains(&Service::sshd()) {
            return Err(Error::usage("The options about keys are for the service sshd."));
        }
        let wishes = Wishes {
            services: &self.services,
            exempt: &self.exempt,
            no_longer_exempt: &self.no_exempt,
            one_prompt: (self.one_prompt || self.two_prompts).then_some(self.one_prompt),
            allow_lost_key: (self.allow_lost_key || self.require_key)
                .then_some(self.allow_lost_key),
            listed_keys_only: (self.listed_keys_only || self.enrolled_keys)
                .then_some(self.listed_keys_only),
            override_match: self.override_match,
            socket,
        };
        Plan::new(&wishes).map_err(failed)
    }

    /// Returns the trial, if the change awaits confirmation.
    fn change(&self, context: &Context, plan: &Plan, opens_rollout: bool) -> Result<Option<Trial>> {
        let vault = Vault::open().map_err(failed)?;
        refuse_during(Trial::load().map_err(failed)?)?;
        for change in &plan.changes {
            if files::read(&change.path).map_err(failed)? != change.before {
                return Err(failed(format!(
                    "{} has just changed; try again",
                    change.path.display()
                )));
            }
        }
        let rollout = |open| context.admin(Admin::Rollout { open })?.reply::<Nothing>();
        if opens_rollout && unless_denied(rollout(true))?.is_none() {
            return Err(failed("run `vouchctl rollout open` on the server first".to_owned()));
        }
        if plan.changes.is_empty() {
            return Ok(None);
        }
        let length = self.undo_after.0.map(Duration::from);
        let rollout_at = opens_rollout.then(|| context.socket.clone());
        let trial =
            Trial::begin(&vault, plan, &self.services, length, rollout_at).map_err(|why| {
                let _ = opens_rollout.then(|| rollout(false));
                failed(why)
            })?;
        match plan.drop_in.as_ref().map(|_| sshd::reload()) {
            Some(Ok(false)) => output::say("Found no running sshd. If there is one, reload it."),
            Some(Err(why)) => output::say(format!("Reload sshd yourself: {why}.")),
            Some(Ok(true)) | None => {}
        }
        match length {
            Some(_) => Ok(Some(trial)),
            None => trial.confirm(&vault).map(|()| None).map_err(failed),
        }
    }

    fn take_out(&self, context: &Context) -> Result {
        let hand_written = undo::hand_written();
        if let Some(places) = hand_written.as_ref().filter(|_| self.for_removal) {
            return Err(Error::failed(format!(
                "Vouch cannot be removed yet: {places}. Without the module those logins would \
                 fail. Take it out of those stacks first."
            )));
        }
        let vault = Vault::open().map_err(failed)?;
        let mut undone = undo::undo(&vault, &self.services).map_err(failed)?;
        undone.warnings.extend(hand_written.map(|places| format!("{places}, and stays there")));

        let restored = undone.restored.iter().map(|path| format!("Restored {}.", path.display()));
        let edited = undone.edited_since.iter().map(|path| {
            format!("Took setup's lines out of {}, and kept the later edits.", path.display())
        });
        let mut lines: Vec<String> = restored.chain(edited).collect();
        if lines.is_empty() {
            lines.push("No file holds a change of setup's.".to_owned());
        }
        lines.extend(undone.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        context.done(&undone, lines.join("\n"))
    }
}

fn refuse_during(trial: Option<Trial>) -> Result {
    trial.map_or(Ok(()), |trial| {
        let earlier = text::list(&trial.services);
        Err(Error::failed(format!("The change to {earlier} comes first. {}", reminder(&trial))))
    })
}

fn reminder(trial: &Trial) -> String {
    let left = trial.time_left().unwrap_or_default();
    format!(
        "It undoes itself in {}, or at a reboot, unless you confirm it.\n\
         Keep this window open, {}, and there run:\n  sudo vouchctl setup --confirm",
        Span::seconds(left.as_secs() + 1),
        new_login::instructions(&trial.services[0])
    )
}

fn confirm(context: &Context) -> Result {
    trial::expire().map_err(failed)?;
    let vault = Vault::open().map_err(failed)?;
    let Some(trial) = Trial::load().map_err(failed)? else {
        return Err(Error::failed(
            "No change awaits confirmation: it has been confirmed already, or undone. \
             `vouchctl doctor` shows which logins use Vouch.",
        ));
    };
    if !new_login::made_since(&trial.services[0], trial.began) {
        return Err(Error::failed(format!(
            "This login did not come through the change, so it proves nothing. {}",
            reminder(&trial)
        )));
    }
    let confirmed = json!({ "confirmed": trial.services });
    trial.confirm(&vault).map_err(failed)?;
    context.done(&confirmed, "Confirmed: the change stays.")
}

fn issue_backup_codes(context: &Context, admin: &str) -> Result<Vec<String>> {
    let command = Admin::TokenBackupCodes { user: admin.to_owned(), count: BACKUP_CODES };
    let issued = match context.admin(command).and_then(|asked| asked.reply::<BackupCodes>()) {
        Ok(issued) => issued,
        // The files have changed by now, and the admin must still learn how to confirm that.
        Err(why) => {
            output::say(format!(
                "\n{admin} has no backup codes. {why}\nWhere the store is, run: vouchctl token \
                 backup-codes {admin}"
            ));
            return Ok(Vec::new());
        }
    };
    if !context.json {
        output::say(format!(
            "\nBackup codes for {admin}, shown only now. Keep them on paper: each works once as \
             the passcode."
        ));
        output::print(issued.codes.join("\n"))?;
    }
    Ok(issued.codes)
}
