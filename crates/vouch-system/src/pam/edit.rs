//! Adding Vouch to a service's file. Every added line carries a mark, and no line is lost, so
//! [`marks::strip`] takes the change out again whatever else has been edited since.

use std::collections::BTreeSet;

use super::service::{is_set_uid, leads_to_root, stands_alone};
use super::stack::{self, Line, Module, Source, Step};
use super::{MODULE, ageing, paths, survey};
use crate::marks;

const BY_HAND: &str = "pam_vouch(8) shows how to write the stack by hand";

#[derive(Default)]
pub struct Options {
    pub exempt: BTreeSet<String>,
    /// An ssh key is enough for a user who is not enrolled.
    pub key_passes: bool,
    pub one_prompt: bool,
    pub needs_key: bool,
    /// The daemon's socket, if it is not the usual one.
    pub socket: Option<String>,
}

pub struct Edited {
    pub text: String,
    /// Modules beside the password's own that enrolled users no longer meet.
    pub skipped: Vec<String>,
    /// The included stack whose lines of `setup`'s already do the work.
    pub follows: Option<String>,
}

/// The accounts that an earlier run exempted in `text`.
pub fn exempt_in(text: &str) -> BTreeSet<String> {
    let skips: Vec<&str> =
        marks::added(text).filter(|row| row.contains("pam_succeed_if")).collect();
    let steps = stack::load("", "auth", &|_| Some(skips.join("\n"))).unwrap_or_default();
    stack::modules(&steps).into_iter().flat_map(Module::named_accounts).map(str::to_owned).collect()
}

/// Whether the module has this option in this `auth` stage.
pub fn has_option(steps: &[Step], option: &str) -> bool {
    let first = stack::modules(steps).into_iter().find(|module| module.is_vouch());
    first.is_some_and(|module| module.arguments.iter().any(|word| word == option))
}

/// `text`, which has no marked lines, with Vouch in place of the password. A stage that includes
/// another that `setup` has changed is left alone.
pub fn protect(
    service: &str,
    text: &str,
    options: &Options,
    source: Source,
) -> Result<Edited, String> {
    let lines = stack::lines(text);
    let stage = |stage: &str| -> Result<Vec<(&Line, Vec<Step>)>, String> {
        let each = lines.iter().map(|line| Ok((line, line.steps(service, stage, source)?)));
        let mut found = each.collect::<Result<Vec<_>, String>>()?;
        found.retain(|(_, steps)| !steps.is_empty());
        match modules_of(&found).into_iter().find(|m| m.is_vouch() && !m.by_setup) {
            Some(ours) => {
                Err(format!("{} already names {MODULE}; remove that line first", ours.place))
            }
            None => Ok(found),
        }
    };
    let (auth, account, session) = (stage("auth")?, stage("account")?, stage("session")?);

    let guarded_by = |lines: &[(&Line, Vec<Step>)]| {
        let (line, _) = lines.iter().find(|(_, steps)| survey::has_vouch(steps))?;
        line.included().map(str::to_owned)
    };

    let mut rows: Vec<String> = text.split_inclusive('\n').map(str::to_owned).collect();
    let mut inserts: Vec<(usize, Vec<String>)> = Vec::new();
    let (follows, mut skipped) = (guarded_by(&auth), Vec::new());
    if follows.is_none() {
        let password = Password::find(service, &auth, source)?;
        let span = password.line.span.clone();
        match password.as_substack {
            None => inserts.push((span.start, options.auth_ending_the_stack())),
            Some(file) => {
                rows[span.clone()].iter_mut().for_each(|row| *row = marks::disable(row));
                inserts.push((span.end, options.auth_skipping(file)));
            }
        }
        skipped = password.skipped;
    }
    // A stage with no lines falls back on the service `other`, which one line of ours would end.
    match account.first() {
        Some(_) if guarded_by(&account).is_some() => {}
        Some((first, _)) => {
            inserts.push((first.span.start, options.account(service)));
            inserts.extend(ageing::detour(service, &account));
        }
        None => {
            let other = stack::load("other", "account", source).unwrap_or_default();
            if !survey::refuses_everyone(&other) && !survey::has_vouch(&other) {
                const FALLBACK: &str = "account include other";
                let detour = ageing::detour(service, &[(&stack::lines(FALLBACK)[0], other)]);
                let (_, detour) = detour.unwrap_or_default();
                let added = [options.account(service), detour, vec![FALLBACK.to_owned()]];
                inserts.push((rows.len(), added.concat()));
            }
        }
    }
    if let Some(row) = session_row(&session).filter(|_| guarded_by(&session).is_none()) {
        inserts.push((row, options.guarded("session", "optional", "")));
    }
    inserts.sort_by_key(|(row, _)| *row);
    for (row, added) in inserts.into_iter().rev() {
        if row == rows.len() && !text.ends_with('\n') && !rows[row - 1].ends_with('\n') {
            rows[row - 1].push('\n');
        }
        rows.splice(row..row, added.iter().map(|line| marks::add(line)));
    }

    let text = rows.concat();
    check(service, &text, source)?;
    Ok(Edited { text, skipped, follows })
}

/// The line that asks for the password, or includes the file that does.
struct Password<'a> {
    line: &'a Line,
    /// That file, where later lines must still run.
    as_substack: Option<&'a str>,
    skipped: Vec<String>,
}

impl<'a> Password<'a> {
    fn find(service: &str, auth: &[(&'a Line, Vec<Step>)], source: Source) -> Result<Self, String> {
        let checks_password =
            |steps: &[Step]| stack::modules(steps).iter().any(|m| m.checks_password());
        let at = auth.iter().position(|(_, steps)| checks_password(steps));
        let at =
            at.ok_or_else(|| format!("{service} has no password module to replace; {BY_HAND}"))?;
        if let Some(jumper) = modules_of(&auth[..at]).into_iter().find(|module| module.jumps()) {
            return Err(format!(
                "{} jumps, and new lines would move its target; {BY_HAND}",
                jumper.place
            ));
        }
        let line = auth[at].0;
        let is_password_part = |module: &&Module| module.checks_password() || module.is_signpost();
        let (later_parts, later_others): (Vec<_>, Vec<_>) =
            modules_of(&auth[at + 1..]).into_iter().partition(is_password_part);
        let as_substack = match (later_others.first(), line.included()) {
            (None, _) => None,
            (Some(_), Some(file)) if later_parts.is_empty() && holds_only_auth(line, source) => {
                Some(file)
            }
            (Some(_), Some(file)) if stands_alone(file) => {
                return Err(format!("{service} takes its password from {file}; name {file} too"));
            }
            (Some(other), _) => {
                return Err(format!("enrolled users would skip {}; {BY_HAND}", other.place));
            }
        };
        let skipped = modules_of(&auth[at..=at]).into_iter().filter(|m| !is_password_part(m));
        Ok(Self { line, as_substack, skipped: skipped.map(|m| m.name().to_owned()).collect() })
    }
}

/// Late, so that notices follow the message of the day, but before `pam_env`, through which a
/// user might set `VOUCH_METHOD`. Where lines jump, only the top is safe.
fn session_row(session: &[(&Line, Vec<Step>)]) -> Option<usize> {
    let has =
        |steps: &[Step], test: fn(&Module) -> bool| stack::modules(steps).into_iter().any(test);
    if session.iter().any(|(line, steps)| line.included().is_none() && has(steps, Module::jumps)) {
        return Some(session[0].0.span.start);
    }
    let env = session.iter().find(|(_, steps)| has(steps, |module| module.name() == "pam_env.so"));
    env.map(|(line, _)| line.span.start).or(Some(session.last()?.0.span.end))
}

fn modules_of<'a>(lines: &'a [(&Line, Vec<Step>)]) -> Vec<&'a Module> {
    lines.iter().flat_map(|(_, steps)| stack::modules(steps)).collect()
}

/// `@include` brings in every stage, and the substack that replaces it only one.
fn holds_only_auth(line: &Line, source: Source) -> bool {
    let adds_nothing = |stage| line.steps("", stage, source).is_ok_and(|steps| steps.is_empty());
    ["account", "session", "password"].into_iter().all(adds_nothing)
}

fn check(service: &str, text: &str, source: Source) -> Result<(), String> {
    let edited = |name: &str| if name == service { Some(text.to_owned()) } else { source(name) };
    let steps = stack::load(service, "auth", &edited)?;
    match paths::around_vouch(&steps, is_set_uid(service)).or(paths::without_secret(&steps)) {
        Some(module) => Err(format!(
            "{} ({}) would let people in without Vouch; remove it first",
            module.name(),
            module.place
        )),
        None => Ok(()),
    }
}

impl Options {
    /// Success ends the stack, a user who is passed over goes on to the password, and anything
    /// else refuses, a missing module included.
    fn auth_ending_the_stack(&self) -> Vec<String> {
        self.guarded("auth", "[success=done ignore=ignore default=die]", &self.auth_arguments())
    }

    /// The same where later lines must still run. A jump does not count as a success, so it
    /// lands on a `pam_permit` that no other path reaches.
    fn auth_skipping(&self, password_file: &str) -> Vec<String> {
        let mut lines =
            self.guarded("auth", "[success=2 ignore=ignore default=die]", &self.auth_arguments());
        lines.push(format!("auth substack {password_file}"));
        lines.push("auth [default=1] pam_permit.so".to_owned());
        lines.push("auth required pam_permit.so".to_owned());
        lines
    }

    /// Root needs no daemon to run sudo or su. Those, like polkit, may ask for an exempt account's
    /// password on behalf of a vouched user, so whoever runs them must be exempt too.
    fn account(&self, service: &str) -> Vec<String> {
        let mut lines = self.guarded("account", "required", "");
        if leads_to_root(service) && !self.exempt.is_empty() {
            let test = format!("pam_succeed_if.so quiet use_uid user in {}", self.exempt_names());
            lines.insert(0, format!("account [success=ignore default=1] {test}"));
        }
        if is_set_uid(service) {
            let skip = format!("account [success={} default=ignore] pam_rootok.so", lines.len());
            lines.insert(0, skip);
        }
        lines
    }

    fn auth_arguments(&self) -> String {
        let unenrolled = if self.key_passes { "key" } else { "ignore" };
        let flags = [(self.one_prompt, " one_prompt"), (self.needs_key, " needs_key")];
        let flags: String =
            flags.into_iter().filter_map(|(is_on, flag)| is_on.then_some(flag)).collect();
        format!(" unenrolled={unenrolled}{flags}")
    }

    fn exempt_names(&self) -> String {
        Vec::from_iter(self.exempt.iter().map(String::as_str)).join(":")
    }

    /// The module's line, behind one that takes exempt accounts past it.
    fn guarded(&self, stage: &str, control: &str, arguments: &str) -> Vec<String> {
        let names = self.exempt_names();
        let skip =
            format!("{stage} [success=1 default=ignore] pam_succeed_if.so quiet user in {names}");
        let socket = self.socket.as_ref().map(|path| format!(" socket={path}")).unwrap_or_default();
        let module = format!("{stage} {control} {MODULE}{arguments}{socket}");
        if names.is_empty() { vec![module] } else { vec![skip, module] }
    }
}

#[cfg(test)]
mod tests {
    use super::super::debian;
    use super::*;

    fn edit(service: &str, text: &str) -> Result<String, String> {
        let options =
            Options { exempt: ["ci".into(), "backup".into()].into(), ..Options::default() };
        protect(service, text, &options, &debian).map(|edited| edited.text)
    }

    #[test]
    fn stripping_gives_back_the_file_and_the_exemptions_are_remembered() {
        for service in ["sshd", "login", "su"] {
            let before = debian(service).unwrap();
            let after = edit(service, &before).unwrap();
            assert_eq!(marks::strip(&after), before);
            assert_eq!(Vec::from_iter(exempt_in(&after)), ["backup", "ci"]);
        }
    }

    #[test]
    fn a_last_line_without_its_line_break_stays_a_line_of_its_own() {
        let after = edit("sshd", "@include common-auth\n@include common-session").unwrap();
        assert!(after.contains("\n@include common-session\nsession "), "{after}");
    }

    #[test]
    fn the_session_line_comes_before_users_can_set_variables() {
        let text =
            "@include common-auth\nsession optional pam_motd.so\nsession required pam_env.so\n";
        let after = edit("sshd", text).unwrap();
        assert!(
            after.ends_with("pam_vouch.so # vouchctl setup\nsession required pam_env.so\n"),
            "{after}"
        );
    }

    #[test]
    fn stacks_that_cannot_be_changed_safely_are_refused_with_the_line() {
        for (text, why) in [
            ("auth required pam_vouch.so\n@include common-auth\n", "line 1 already names"),
            (
                "auth sufficient pam_u2f.so\n@include common-auth\n",
                "pam_u2f.so (/etc/pam.d/sshd line 1)",
            ),
            (
                "auth [success=1 default=ignore] pam_access.so\n@include common-auth\n",
                "line 1 jumps",
            ),
            (
                "auth required pam_unix.so\nauth required pam_listfile.so\n",
                "skip /etc/pam.d/sshd line 2",
            ),
            ("auth required pam_permit.so\n", "no password module"),
        ] {
            let error = edit("sshd", text).unwrap_err();
            assert!(error.contains(why), "{error}");
        }
    }
}
