//! Whether PAM and sshd really send people to Vouch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use vouch_system::files;
use vouch_system::pam::edit;
use vouch_system::pam::service::{self, Service};
use vouch_system::pam::stack::{self, Module, Step};
use vouch_system::pam::{self, ageing, copies, paths, survey};
use vouch_system::programs;
use vouch_system::sshd::drop_in;
use vouch_system::sshd::outline::Outline;
use vouch_system::sshd::{self, ANYONE, DROP_IN, Settings};

use super::facts::Facts;
use super::findings::Findings;
use crate::guard::plan::{Change, Plan, Wishes};
use crate::guard::trial::Trial;
use crate::values::some_of;

/// Each costs a run of sshd.
const USERS_ASKED_ABOUT: usize = 20;

fn load(service: &str, stage: &str) -> Vec<Step> {
    stack::load(service, stage, &pam::read_service).unwrap_or_default()
}

fn ours(steps: &[Step]) -> Vec<&Module> {
    stack::modules(steps).into_iter().filter(|module| module.is_vouch()).collect()
}

fn exempt(steps: &[Step]) -> BTreeSet<&str> {
    stack::modules(steps).into_iter().flat_map(Module::named_accounts).collect()
}

/// Services whose `auth` stage runs the module. A file that others include is judged in theirs.
pub fn protected() -> Vec<(String, Vec<Step>)> {
    let parts = survey::parts();
    let stacks = pam::services().into_iter().filter(|name| !parts.contains(name)).map(|name| {
        let steps = load(&name, "auth");
        (name, steps)
    });
    stacks.filter(|(_, steps)| !ours(steps).is_empty()).collect()
}

pub fn module(_: &Facts, findings: &mut Findings) {
    let stacks = protected();
    let mut named: BTreeSet<&str> =
        stacks.iter().flat_map(|(_, steps)| ours(steps)).map(|module| &*module.path).collect();
    if named.is_empty() {
        named.insert(pam::MODULE);
    }
    for path in named.into_iter().map(pam::module_path).filter(|path| !path.exists()) {
        findings.problem(
            format!("The module is missing: there is no {}.", path.display()),
            "Install Vouch again, or run `vouchctl setup --undo`.",
        );
    }
}

pub fn stacks(facts: &Facts, findings: &mut Findings) {
    for name in pam::services() {
        let names_vouch = stack::lines(&pam::read_service(&name).unwrap_or_default())
            .iter()
            .any(stack::Line::names_vouch);
        if let Some(Err(why)) = names_vouch.then(|| stack::load(&name, "auth", &pam::read_service))
        {
            findings.problem(format!("{name} refuses everyone: {why}."), "Mend that file.");
        }
    }
    let stacks = protected();
    if stacks.is_empty() {
        return findings
            .note("No login asks for Vouch yet; `vouchctl setup sshd` is the usual start.");
    }
    findings.note(format!("Vouch guards {}.", some_of(stacks.iter().map(|(name, _)| name))));
    let mut exemptions: BTreeMap<BTreeSet<&str>, Vec<&str>> = BTreeMap::new();
    for (service, steps) in &stacks {
        judge_stack(facts, service, steps, findings);
        exemptions.entry(exempt(steps)).or_default().push(service);
    }
    for (accounts, services) in exemptions.iter().filter(|(accounts, _)| !accounts.is_empty()) {
        findings.note(format!("Exempt in {}: {}.", some_of(services), some_of(accounts)));
    }
    let ages = |name: &&String| ageing::stops_logins(&load(name, "account"), &pam::read_service);
    let ageing = Vec::from_iter(stacks.iter().map(|(name, _)| name).filter(ages));
    if !ageing.is_empty() {
        findings.note(format!(
            "In {}, an aged Unix password stops enrolled users too. Run `vouchctl setup` for each \
             again, or see PASSWORD AGEING in pam_vouch(8).",
            some_of(ageing)
        ));
    }
}

fn judge_stack(facts: &Facts, service: &str, steps: &[Step], findings: &mut Findings) {
    let ours = ours(steps);
    if copies::is_outdated(service) {
        findings.problem(
            format!(
                "{}/{service} is a copy of the system's default, which has changed.",
                pam::FOLDER
            ),
            format!("`vouchctl setup {service}`"),
        );
    }
    // Where one stack of `setup`'s includes another, a success ends or skips the second.
    if ours.len() > 1 && !ours.iter().all(|module| module.by_setup) {
        findings.problem(
            format!(
                "{service} lists the module twice, so it asks twice: {}.",
                some_of(ours.iter().map(|module| &module.place))
            ),
            "Keep one of those lines.",
        );
    }
    if let Some(module) = paths::without_secret(steps) {
        findings.problem(
            format!(
                "{service} lets some people in with no secret at all, through {} ({}).",
                module.name(),
                module.place
            ),
            "Put the password module after pam_vouch.so, as pam_vouch(8) shows.",
        );
    } else if let Some(module) = paths::around_vouch(steps, service::is_set_uid(service)) {
        findings.problem(
            format!("In {service}, {} ({}) bypasses Vouch: it lets in people whom Vouch refuses.", module.name(), module.place),
            "Put pam_vouch.so before it, with the control [success=done ignore=ignore default=die].",
        );
    }
    for module in &ours {
        let socket = module.arguments.iter().find_map(|word| word.strip_prefix("socket="));
        let socket = Path::new(socket.unwrap_or(vouch_proto::DEFAULT_SOCKET));
        if facts.health.is_ok() && !socket.exists() {
            findings.problem(
                format!(
                    "{} looks for the daemon at {}, where it is not.",
                    module.place,
                    socket.display()
                ),
                format!("Give that line the option socket={}.", facts.context.socket.display()),
            );
        }
    }
    for (stage, loss) in [
        ("account", "token_only_services holds only at its prompt"),
        ("session", "it shows no notices, and pin_only_for does not apply inside it"),
    ] {
        let steps = load(service, stage);
        if !steps.is_empty() && self::ours(&steps).is_empty() {
            findings.note(format!("{service} has no {stage} line for Vouch, so {loss}."));
        }
    }
}

pub fn sshd(facts: &Facts, findings: &mut Findings) {
    if programs::find("sshd").is_none() {
        return;
    }
    if let Err(why) = judge_sshds_stacks(facts, findings)
        && (survey::has_vouch(&load("sshd", "auth")) || Path::new(DROP_IN).exists())
    {
        findings.problem(
            format!("sshd's settings cannot be checked: {why}."),
            "Mend them before sshd restarts.",
        );
    }
}

fn judge_sshds_stacks(facts: &Facts, findings: &mut Findings) -> Result<(), String> {
    if let Some(why) = sshd::masked_config()? {
        findings.problem(format!("{why}."), "`vouchctl setup --undo sshd`, and set it up again.");
    }
    let (settings, outline) = (Settings::global(), Outline::read()?);
    let stacks = outline.stacks(settings.as_ref().unwrap_or(&Settings::parse("")))?;
    let (guarded, open): (Vec<_>, Vec<_>) =
        stacks.iter().partition(|name| survey::has_vouch(&survey::steps(name, "auth")));
    let is_meant = !guarded.is_empty()
        || Path::new(DROP_IN).exists()
        || survey::has_vouch(&load("sshd", "auth"));
    if !is_meant && !protected().is_empty() {
        findings.note("sshd does not ask for Vouch, so a password or a planted key gets in there.");
    }
    for name in open.into_iter().filter(|_| is_meant) {
        let text = match name.as_str() {
            "sshd" => "sshd's own PAM stack lacks the module, so a password gets in.".to_owned(),
            _ => format!("sshd's PAMServiceName picks the stack {name}, which bypasses Vouch."),
        };
        findings.problem(text, "`vouchctl setup sshd`");
    }
    let Some(first) = guarded.first() else { return Ok(()) };
    judge_sshd(facts, &outline, &exempt(&survey::steps(first, "auth")), findings)
}

fn judge_sshd(
    facts: &Facts,
    outline: &Outline,
    exempt: &BTreeSet<&str>,
    findings: &mut Findings,
) -> Result<(), String> {
    const SET_UP: &str = "`vouchctl setup sshd`, or by hand in sshd_config:";
    const BOTH: &str = "AuthenticationMethods publickey,keyboard-interactive";
    let enrolled = facts.enrolled().map(|user| user.user.as_str());
    let enrolled = enrolled.filter(|name| !exempt.contains(name) && !name.contains(','));
    let particular = if outline.conditional.is_empty() { 0 } else { USERS_ASKED_ABOUT };
    let mut bypassed = false;
    for user in [ANYONE].into_iter().chain(enrolled.take(particular)) {
        let settings = Settings::for_user(user)?;
        let whom = if user == ANYONE { String::new() } else { format!(" for {user}") };
        let before = findings.all.len();
        if !settings.is_on("UsePAM") {
            findings.problem(
                "sshd has UsePAM off, so it never asks Vouch.",
                format!("{SET_UP} UsePAM yes"),
            );
        }
        if !settings.keyboard_interactive() {
            findings.problem(
                format!(
                    "sshd has keyboard-interactive off{whom}, so Vouch's prompts never appear."
                ),
                format!("{SET_UP} KbdInteractiveAuthentication yes"),
            );
        }
        let around = settings.ways_around_pam();
        if !around.is_empty() {
            bypassed = true;
            findings.problem(
                format!("sshd accepts {} alone{whom}, which bypasses Vouch.", some_of(around)),
                format!("{SET_UP} {BOTH}"),
            );
        }
        if user == ANYONE && findings.all.len() > before {
            return Ok(());
        }
    }

    let general = Settings::for_user(ANYONE)?;
    if !general.get("PubkeyAuthOptions").contains("touch-required") {
        findings.note(
            "sshd lacks PubkeyAuthOptions touch-required, so a security key may go untouched; `vouchctl setup sshd` adds it.",
        );
    }
    let lacks_option = |name: &String| {
        let steps = survey::steps(name, "auth");
        survey::has_vouch(&steps) && !edit::has_option(&steps, "needs_key")
    };
    if drop_in::allows_lost_key(&files::read(Path::new(DROP_IN))?.unwrap_or_default())
        && outline.stacks(&general)?.iter().any(lacks_option)
    {
        findings.problem(
            "sshd lets people without a key reach a stack that lacks the option needs_key.",
            "`vouchctl setup sshd`",
        );
    }
    for line in outline.conditional.iter().filter(|line| line.diverts_password(&general)) {
        findings.problem(
            format!(
                "Logins that match {} take a Kerberos password, which bypasses Vouch.",
                line.place
            ),
            format!("{SET_UP} {BOTH}"),
        );
    }
    if Path::new(DROP_IN).exists() {
        let socket = facts.context.other_socket();
        let wishes = Wishes {
            services: &[Service::sshd()],
            override_match: true,
            socket,
            ..Wishes::default()
        };
        let is_misfit = |change: &Change| {
            change.path.file_name() == Path::new(DROP_IN).file_name()
                && !drop_in::still_fits(change.before.as_deref().unwrap_or_default(), &change.after)
        };
        if Plan::new(&wishes).is_ok_and(|plan| plan.changes.iter().any(is_misfit)) {
            findings.problem(
                format!("{DROP_IN} no longer fits sshd's other settings, and overrides them."),
                "`vouchctl setup sshd`",
            );
        }
        for line in &outline.conditional {
            if line.is_open_bypass() {
                findings.problem(
                    format!("Logins that match {} bypass Vouch.", line.place),
                    "Remove that line, or limit its block to exempt users.",
                );
            } else if !line.precedes_drop_in {
                findings.note(format!(
                    "Except for exempt accounts, {DROP_IN} overrides {}.",
                    line.place
                ));
            }
        }
    } else if !bypassed {
        // A block for an address or a port applies to none of the connections asked about above.
        let lines = outline.conditional.iter();
        for line in lines.filter(|line| line.skips_pam || line.adds_a_way_around(&general)) {
            findings.note(format!("Logins that match {} may bypass Vouch.", line.place));
        }
    }
    Ok(())
}

pub fn trial(_: &Facts, findings: &mut Findings) {
    match Trial::load().map(|trial| trial.map(|trial| trial.time_left())) {
        Ok(None) => {}
        Ok(Some(Some(left))) => findings.note(format!(
            "A setup undoes itself in {} s, unless a new login runs `vouchctl setup --confirm`.",
            left.as_secs()
        )),
        Ok(Some(None)) => findings.problem(
            "A setup was never confirmed, and is still in force.",
            "Run `vouchctl setup` again, which first undoes it.",
        ),
        Err(why) => findings.problem(format!("{why}."), "Then run `vouchctl setup` again."),
    }
}
