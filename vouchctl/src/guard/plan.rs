//! Working out what `setup` would write, without writing it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use vouch_system::pam::edit::{self, Options};
use vouch_system::pam::service::Service;
use vouch_system::pam::{ageing, copies, stack, survey};
use vouch_system::sshd::drop_in::{self, DropIn, Extras};
use vouch_system::sshd::keys;
use vouch_system::sshd::outline::Outline;
use vouch_system::{files, marks, pam, sshd};
use vouch_types::text;

use super::trigger::without_trigger;

#[derive(Default)]
pub struct Wishes<'a> {
    pub services: &'a [Service],
    pub exempt: &'a [String],
    pub no_longer_exempt: &'a [String],
    /// `None` keeps what each service has.
    pub one_prompt: Option<bool>,
    /// The same for these two.
    pub allow_lost_key: Option<bool>,
    pub listed_keys_only: Option<bool>,
    pub override_match: bool,
    pub socket: Option<String>,
}

pub struct Change {
    pub path: PathBuf,
    pub before: Option<String>,
    pub after: String,
}

impl Change {
    pub fn diff(&self) -> String {
        let path = self.path.display().to_string();
        let (old_name, old) = self.before.as_ref().map_or(("/dev/null", ""), |old| (&path, old));
        let diff = similar::TextDiff::from_lines(old, &self.after);
        let diff = diff.unified_diff().context_radius(1).header(old_name, &path).to_string();
        text::clean_lines(&String::from_utf8_lossy(&files::encode(&diff)))
    }
}

#[derive(Default)]
pub struct Plan {
    /// PAM's files come before sshd's, which rely on them.
    pub changes: Vec<Change>,
    pub drop_in: Option<DropIn>,
    /// The exempt accounts of each service.
    pub exempt: Vec<BTreeSet<String>>,
    /// Every stack that goes through Vouch afterwards by this plan, changed or not.
    pub stacks: Vec<String>,
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(wishes: &Wishes) -> Result<Self, String> {
        let mut plan = Self::default();
        // A stack that includes another comes after it, and may then need no lines of its own.
        let includes_another = |service: &&Service| {
            let lines = stack::lines(&pam::read_service(service.name()).unwrap_or_default());
            wishes.services.iter().any(|s| lines.iter().any(|l| l.included() == Some(s.name())))
        };
        let (later, first): (Vec<_>, Vec<_>) = wishes.services.iter().partition(includes_another);
        for service in first.into_iter().chain(later) {
            plan.add_service(service, wishes)?;
        }
        let ages = |name: &&String| {
            ageing::stops_logins(&plan.steps(name, "account"), &|name| plan.read(name))
        };
        let ageing = Vec::from_iter(plan.stacks.iter().filter(ages));
        if !ageing.is_empty() {
            let stacks = text::list(ageing);
            plan.notes.push(format!(
                "In {stacks}, an aged Unix password will stop enrolled users too. See PASSWORD \
                 AGEING in pam_vouch(8)."
            ));
        }
        Ok(plan)
    }

    pub fn is_exempt(&self, account: &str) -> bool {
        self.exempt.iter().all(|names| names.contains(account))
    }

    fn add_service(&mut self, service: &Service, wishes: &Wishes) -> Result<(), String> {
        if !service.is_installed() {
            return Err(format!(
                "{}/{service} does not exist; is {service} installed?",
                pam::FOLDER
            ));
        }
        if survey::parts().contains(service.name()) {
            return Err(format!(
                "{service} is a part of other stacks; name the services themselves"
            ));
        }
        let mut exempt = edit::exempt_in(&pam::read_service(service.name()).unwrap_or_default());
        exempt.extend(wishes.exempt.iter().cloned());
        exempt.retain(|name| !wishes.no_longer_exempt.contains(name));

        let mut stacks = service.stacks();
        let mut sshd = None;
        if *service == Service::sshd() {
            let (settings, outline) = (sshd::Settings::global()?, Outline::read()?);
            let earlier = files::read(Path::new(sshd::DROP_IN))?.unwrap_or_default();
            let extras = self.extras(wishes, &settings, &outline, &earlier);
            let drop_in =
                DropIn::new(&settings, outline.uses_kerberos, &earlier, &exempt, &extras)?;
            if wishes.allow_lost_key == Some(true) && !drop_in.needs_key {
                self.notes
                    .push("sshd needs no key here, so --allow-lost-key changes nothing.".into());
            }
            stacks.extend(outline.stacks(&settings)?);
            sshd = Some((drop_in, outline));
        }
        let key_passes = sshd.as_ref().is_some_and(|(drop_in, _)| drop_in.key_passes);
        let one_prompt = wishes
            .one_prompt
            .unwrap_or_else(|| edit::has_option(&self.steps(service.name(), "auth"), "one_prompt"));
        let needs_key = sshd.as_ref().is_some_and(|(drop_in, _)| drop_in.allows_lost_key);
        let options =
            Options { exempt, key_passes, one_prompt, needs_key, socket: wishes.socket.clone() };
        for name in stacks {
            self.add_stack(name.clone(), service, &options)?;
            let steps = self.steps(&name, "auth");
            if needs_key && survey::has_vouch(&steps) && !edit::has_option(&steps, "needs_key") {
                return Err(format!(
                    "{name} has Vouch from a stack that it includes, where --allow-lost-key cannot apply"
                ));
            }
        }
        if let Some((drop_in, outline)) = sshd {
            self.add_sshd(drop_in, &outline, wishes.override_match)?;
        }
        let steps = self.steps(service.name(), "auth");
        if edit::has_option(&steps, "one_prompt") != one_prompt {
            return Err(format!(
                "{service} has the prompts of a stack that it includes; name that service too"
            ));
        }
        let exempt = stack::modules(&steps).into_iter().flat_map(stack::Module::named_accounts);
        self.exempt.push(exempt.map(str::to_owned).collect());
        Ok(())
    }

    fn extras(
        &mut self,
        wishes: &Wishes,
        settings: &sshd::Settings,
        outline: &Outline,
        earlier: &str,
    ) -> Extras {
        let listed_keys_only =
            wishes.listed_keys_only.unwrap_or(drop_in::takes_listed_keys_only(earlier));
        let keys = match listed_keys_only {
            true => Err("of --listed-keys-only".to_owned()),
            false => keys::command(settings, outline, wishes.socket.as_deref()),
        };
        self.notes.push(match &keys {
            Ok(_) => "sshd will take every user's enrolled security keys, listed here or not (--listed-keys-only \
                      prevents that). Run setup again after any change to sshd's AuthorizedKeys settings."
                .to_owned(),
            Err(why) => format!("Security keys must be listed in authorized_keys here, because {why}."),
        });
        let allow_lost_key = wishes.allow_lost_key.unwrap_or(drop_in::allows_lost_key(earlier));
        Extras { keys_command: keys.ok(), listed_keys_only, allow_lost_key }
    }

    /// A stack as it will be after the changes so far.
    fn read(&self, name: &str) -> Option<String> {
        let planned = self.changes.iter().find(|change| change.path == stack_path(name));
        planned.map(|change| change.after.clone()).or_else(|| pam::read_service(name))
    }

    fn steps(&self, name: &str, stage: &str) -> Vec<stack::Step> {
        stack::load(name, stage, &|name| self.read(name)).unwrap_or_default()
    }

    fn add_stack(
        &mut self,
        name: String,
        service: &Service,
        options: &Options,
    ) -> Result<(), String> {
        let path = stack_path(&name);
        let done = self.stacks.iter().any(|earlier| stack_path(earlier) == path);
        let is_closed = name != service.name()
            && pam::read_service(&name).is_none()
            && survey::refuses_everyone(&survey::steps(&name, "auth"));
        if is_closed || self.stacks.contains(&name) {
            return Ok(());
        }
        self.stacks.push(name.clone());
        if done {
            return Ok(());
        }
        let now = files::read(&path)?;
        let (heading, text) = match now.as_ref().filter(|now| !copies::is_unedited(now)) {
            Some(own) => (String::new(), marks::strip(own)),
            None => {
                let original = copies::original(&name);
                (copies::heading(&original), original)
            }
        };
        let edited = edit::protect(&name, &text, options, &|name| self.read(name))?;
        if let Some(other) = edited.follows.filter(|other| other != service.name()) {
            self.notes.push(format!("{name} includes {other}, and has its Vouch and exemptions."));
        }
        let skipped = format!(
            "Along with their password, enrolled users skip {}.",
            text::list(&edited.skipped)
        );
        if !edited.skipped.is_empty() && !self.notes.contains(&skipped) {
            self.notes.push(skipped);
        }
        if now.is_none() && edited.text == text {
            return Ok(());
        }
        self.change(&path, heading + &edited.text)
    }

    fn add_sshd(
        &mut self,
        drop_in: DropIn,
        outline: &Outline,
        override_match: bool,
    ) -> Result<(), String> {
        if let Some(why) = sshd::masked_config()? {
            return Err(format!("{why}. Run `vouchctl setup --undo sshd` first"));
        }
        if let Some(line) = outline.conditional.iter().find(|line| line.is_open_bypass()) {
            return Err(format!(
                "{} lets some connections in without PAM, and sshd reads it before {}. Remove \
                 that line, or limit its block to exempt users",
                line.place,
                sshd::DROP_IN
            ));
        }
        let planned = self.changes.len();
        self.change(Path::new(sshd::DROP_IN), drop_in.text.clone())?;
        if !outline.conditional.is_empty() && !override_match && self.changes.len() > planned {
            return Err(format!(
                "Match blocks decide how some people authenticate ({}), and setup's settings \
                 would replace theirs. Name the accounts that must keep them with --exempt, and \
                 add --override-match",
                text::list(outline.conditional.iter().map(|line| &line.place))
            ));
        }
        let (config, include) = (Path::new(sshd::CONFIG), format!("Include {}", sshd::DROP_IN));
        match files::read(config)? {
            Some(text) if outline.includes_drop_in => self.change(config, marks::strip(&text))?,
            Some(text) => self.change(config, marks::add(&include) + &marks::strip(&text))?,
            None if outline.includes_drop_in => {}
            None => {
                return Err(format!(
                    "{0} does not include {1}, and a new {2} would hide it. Write {2} yourself, \
                     with the line `Include {0}`",
                    sshd::config().display(),
                    sshd::DROP_IN,
                    sshd::CONFIG
                ));
            }
        }

        if drop_in.allows_lost_key {
            self.notes.push(
                "Anyone can now reach Vouch's prompts without an ssh key. A PIN and a vouchcode, or a \
                 temporary password, then get in; a PIN and a tokencode do not. So whoever has a PIN \
                 and fools a helper needs no key."
                    .into(),
            );
        } else if drop_in.needs_key {
            self.notes
                .push("sshd takes no password alone, so everyone still needs an ssh key.".into());
        }
        let losses = drop_in.losses.iter();
        self.notes.extend(
            losses.map(|loss| format!("Except for exempt accounts, {loss} will stop working.")),
        );
        self.drop_in = Some(drop_in);
        Ok(())
    }

    fn change(&mut self, path: &Path, after: String) -> Result<(), String> {
        // A link stays a link.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let before = files::read(&path)?;
        if before.as_deref().map(without_trigger).as_ref() != Some(&after) {
            self.changes.push(Change { path, before, after });
        }
        Ok(())
    }
}

/// The file in `/etc` that holds a stack, or would.
fn stack_path(name: &str) -> PathBuf {
    let path = Path::new(pam::FOLDER).join(name);
    fs::canonicalize(&path).unwrap_or(path)
}
