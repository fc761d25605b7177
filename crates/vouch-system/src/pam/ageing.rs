//! Keeping the age of a Unix password from stopping a login that does not use it.
//!
//! pam_unix has an option for that, but its line lies in a file that every service shares and the
//! system rewrites. So `setup` writes a detour: a copy of that file's rules as far as pam_unix,
//! which rejoins the file where they would have gone on. The module's line before it lets in only
//! Vouch's logins, and only while those rules are still the ones that were copied.

use super::stack::{self, Line, Module, Source, Step};
use super::{MODULE, copies};

/// The module's option on that line. Its value is `FILE:DIGEST`.
pub const GATE: &str = "ageless=";
const IGNORES_AGE: &str = "no_pass_expiry";

fn minds_age(module: &Module) -> bool {
    module.name() == "pam_unix.so" && !module.arguments.iter().any(|word| word == IGNORES_AGE)
}

/// Whether an account stage has a module that refuses a password for its age.
pub fn is_checked(steps: &[Step]) -> bool {
    stack::modules(steps).into_iter().any(minds_age)
}

/// The rules as far as that module, less `setup`'s. No jump leads into a substack.
fn head<'a>(steps: impl IntoIterator<Item = &'a Step>) -> Option<Vec<&'a Module>> {
    let mut head = Vec::new();
    for step in steps {
        let Step::Module(module) = step else { return None };
        head.extend(Some(module).filter(|module| !module.by_setup));
        if minds_age(module) {
            return Some(head);
        }
    }
    None
}

fn digest(head: &[&Module]) -> String {
    copies::digest(&Vec::from_iter(head.iter().map(|module| module.rule(|jump| jump))).join("\n"))
}

/// Whether the rules that the value of a [`GATE`] stands for are unchanged.
pub fn fits(value: &str, source: Source) -> bool {
    value.rsplit_once(':').is_some_and(|(file, copied)| {
        let steps = stack::load(file, "account", source).unwrap_or_default();
        head(&steps).is_some_and(|head| digest(&head) == copied)
    })
}

/// Whether an aged password would stop one of Vouch's logins in this account stage.
pub fn stops_logins(steps: &[Step], source: Source) -> bool {
    let mut gates = stack::modules(steps).into_iter().filter_map(Module::gate);
    is_checked(steps) && !gates.any(|value| fits(value, source))
}

/// The detour for a service's account lines and the row that it goes before, if one can be written.
pub fn detour(service: &str, account: &[(&Line, Vec<Step>)]) -> Option<(usize, Vec<String>)> {
    let at = account.iter().position(|(_, steps)| is_checked(steps))?;
    if account[..at].iter().flat_map(|(_, steps)| stack::modules(steps)).any(Module::jumps) {
        return None;
    }
    let (line, steps) = &account[at];
    let copied = head(steps)?;
    let gate = match line.included() {
        Some(file) => format!("{file}:{}", digest(&copied)),
        None => format!("{service}:{}", digest(&head(account.iter().flat_map(|(_, s)| s))?)),
    };
    let length = copied.len();
    let mut lines =
        vec![format!("account [success=ignore default={}] {MODULE} {GATE}{gate}", length + 1)];
    for (index, module) in copied.into_iter().enumerate() {
        // A jump out of the copy also passes the detour's last line, and the originals.
        let rule = module.rule(|jump| match (index + 1).saturating_add(jump) < length {
            true => jump,
            false => jump.saturating_add(1 + length),
        });
        let option = if minds_age(module) { format!(" {IGNORES_AGE}") } else { String::new() };
        lines.push(format!("account {rule}{option}"));
    }
    lines.push(format!("account [default={length}] pam_permit.so"));
    // Escaped brackets are not read exactly enough to be written again.
    (!lines.iter().any(|line| line.contains('\\'))).then_some((line.span.start, lines))
}

#[cfg(test)]
mod tests {
    use super::super::edit::{self, Options};
    use super::*;

    /// The account lines of a service after `setup`, and whether ageing stops logins there.
    fn set_up(own: &str, common: &str) -> (Vec<String>, bool) {
        let text = format!("auth required pam_unix.so\n{}\n", own.replace("; ", "\n"));
        let common = |_: &str| Some(common.replace("; ", "\n"));
        let after = edit::protect("x", &text, &Options::default(), &common).unwrap().text;
        let source = |name: &str| if name == "x" { Some(after.clone()) } else { common(name) };
        let rules = crate::marks::added(&after).filter_map(|row| row.strip_prefix("account "));
        let rules = rules.skip(1).map(|rule| rule.split([':', '#']).next().unwrap().trim().into());
        (rules.collect(), stops_logins(&stack::load("x", "account", &source).unwrap(), &source))
    }

    #[test]
    fn every_jump_of_the_copy_lands_where_its_original_would() {
        let common = "account [success = 1 default=2] pam_a.so [b c]; account required pam_d.so; \
                      account [success=1 default=ignore] pam_unix.so; account requisite pam_deny.so";
        let expected = [
            "[success=ignore default=4] pam_vouch.so ageless=common",
            "[success=1 default=6] pam_a.so [b c]",
            "required pam_d.so",
            "[success=5 default=ignore] pam_unix.so no_pass_expiry",
            "[default=3] pam_permit.so",
        ];
        assert_eq!(set_up("@include common", common), (expected.map(Into::into).into(), false));
    }

    #[test]
    fn a_services_own_line_is_copied_alone() {
        let (rules, stops) = set_up("account required pam_a.so; account required pam_unix.so", "");
        assert_eq!(
            (&*rules[1], rules.len(), stops),
            ("required pam_unix.so no_pass_expiry", 3, false)
        );
    }

    #[test]
    fn no_detour_is_written_where_none_is_needed_or_none_is_safe() {
        for (own, stops) in [
            ("account required pam_unix.so no_pass_expiry", false),
            ("account required pam_sss.so", false),
            ("account substack common", true),
            ("account [success=1 default=ignore] pam_a.so; @include common", true),
            (r"account required pam_unix.so [a\]b]", true),
        ] {
            assert_eq!(set_up(own, "account required pam_unix.so"), (Vec::new(), stops), "{own}");
        }
    }
}
