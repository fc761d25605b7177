//! Follows every path through a stack, with libpam's rules, to find one that should not
//! end in success and does.

use std::collections::BTreeMap;

use super::stack::{Module, Step};

/// Modules that succeed without learning who is there.
const ASK_NOTHING: [&str; 9] = [
    "pam_permit.so",
    "pam_env.so",
    "pam_faildelay.so",
    "pam_faillock.so",
    "pam_nologin.so",
    "pam_securetty.so",
    "pam_shells.so",
    "pam_group.so",
    "pam_cap.so",
];

const SUCCEEDS: &[&str] = &["success"];
const FAILS: &[&str] = &["auth_err"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Undecided,
    Pass,
    Fail,
}

/// Each verdict that is possible at some point, with the module that did most to bring it about.
type Verdicts<'a> = BTreeMap<Verdict, Option<&'a Module>>;

/// What a module may return.
type Answers<'a> = &'a dyn Fn(&Module) -> &'static [&'static str];

/// A module through which someone gets in although Vouch refused, is down or is missing.
/// Exemptions by name do not count, nor does root running a set-uid service.
pub fn around_vouch(steps: &[Step], set_uid: bool) -> Option<&Module> {
    way_in(steps, &|module| while_vouch_refuses(module, set_uid))
}

/// Whether someone who is not exempt gets past Vouch by asking for an account that is.
pub fn exempts_by_target(steps: &[Step], set_uid: bool) -> bool {
    let answers = |module: &Module| match module.named_accounts().is_empty() {
        false if !module.tests_requester() => SUCCEEDS,
        _ => while_vouch_refuses(module, set_uid),
    };
    way_in(steps, &answers).is_some()
}

fn while_vouch_refuses(module: &Module, set_uid: bool) -> &'static [&'static str] {
    match module.name() {
        super::MODULE => &["auth_err", "authinfo_unavail", "module_unknown"],
        "pam_permit.so" => SUCCEEDS,
        "pam_deny.so" => FAILS,
        "pam_rootok.so" if set_uid => FAILS,
        _ if !module.named_accounts().is_empty() => FAILS,
        _ => &["success", "auth_err", "ignore"],
    }
}

/// A module through which a user whom Vouch passes over gets in with no secret at all.
pub fn without_secret(steps: &[Step]) -> Option<&Module> {
    let passes_over = |word: &String| word.starts_with("unenrolled=") && word != "unenrolled=deny";
    way_in(steps, &|module| match module.name() {
        super::MODULE if module.arguments.iter().any(passes_over) => &["ignore"],
        name if ASK_NOTHING.contains(&name) => SUCCEEDS,
        _ => FAILS,
    })
}

fn way_in<'a>(steps: &'a [Step], answers: Answers) -> Option<&'a Module> {
    run(steps, (Verdict::Undecided, None), answers).remove(&Verdict::Pass).flatten()
}

fn run<'a>(
    steps: &'a [Step],
    start: (Verdict, Option<&'a Module>),
    answers: Answers,
) -> Verdicts<'a> {
    let end = steps.len();
    let mut reached = vec![Verdicts::new(); end + 1];
    reached[0].insert(start.0, start.1);
    for (index, step) in steps.iter().enumerate() {
        for (verdict, cause) in std::mem::take(&mut reached[index]) {
            let module = match step {
                Step::Module(module) => module,
                Step::Substack(inner) => {
                    reached[index + 1].extend(run(inner, (verdict, cause), answers));
                    continue;
                }
            };
            for &code in answers(module) {
                let action = module.action(code);
                let succeeded = code == "success";
                let counted = if succeeded && verdict != Verdict::Fail {
                    Verdict::Pass
                } else {
                    Verdict::Fail
                };
                let (next, verdict) = match (action, action.parse::<usize>()) {
                    ("ignore", _) => (index + 1, verdict),
                    ("ok", _) => (index + 1, counted),
                    ("done", _) => (end, counted),
                    ("die", _) => (end, Verdict::Fail),
                    ("reset", _) => (index + 1, start.0),
                    (_, Ok(jump)) if jump < end - index => (index + 1 + jump, verdict),
                    _ => (index + 1, Verdict::Fail),
                };
                let bystander = cause.is_some() && ASK_NOTHING.contains(&module.name());
                let mattered = succeeded && action != "ignore" && !bystander;
                reached[next].entry(verdict).or_insert(if mattered { Some(module) } else { cause });
            }
        }
    }
    reached.swap_remove(end)
}

#[cfg(test)]
mod tests {
    use super::super::{debian, stack};
    use super::*;

    fn steps(text: &str) -> Vec<Step> {
        stack::load("x", "auth", &|name| debian(name).or(Some(text.replace("; ", "\n")))).unwrap()
    }

    #[test]
    fn a_way_around_vouch_is_found_and_named() {
        for (stack, culprit) in [
            ("auth sufficient pam_vouch.so; @include common-auth", "pam_unix.so"),
            ("auth optional pam_vouch.so; auth substack common-auth", "pam_unix.so"),
            ("auth sufficient pam_sss.so; auth required pam_vouch.so", "pam_sss.so"),
            ("auth sufficient pam_rootok.so; auth required pam_vouch.so", "pam_rootok.so"),
            (
                "auth [success=done authinfo_unavail=ignore default=die] pam_vouch.so; \
                 @include common-auth",
                "pam_unix.so",
            ),
            (
                "auth [success=1 default=ignore] pam_access.so; auth requisite pam_vouch.so; \
                 auth required pam_permit.so",
                "pam_access.so",
            ),
        ] {
            assert_eq!(
                around_vouch(&steps(stack), false).map(Module::name),
                Some(culprit),
                "{stack}"
            );
        }
    }

    #[test]
    fn sound_stacks_have_no_way_around() {
        for stack in [
            "auth required pam_vouch.so",
            "@include common-auth; auth required pam_vouch.so",
            "auth required pam_vouch.so; auth sufficient pam_unix.so",
            "auth sufficient pam_rootok.so; auth requisite pam_vouch.so",
            "auth sufficient pam_succeed_if.so quiet user in a:b; auth required pam_vouch.so",
        ] {
            assert!(around_vouch(&steps(stack), true).is_none(), "{stack}");
        }
    }

    #[test]
    fn passing_over_with_no_password_behind_it_is_found() {
        let vouch = "auth required pam_vouch.so unenrolled=ignore";
        assert!(without_secret(&steps(&format!("{vouch}; auth optional pam_env.so"))).is_some());
        assert!(without_secret(&steps(&format!("{vouch}; @include common-auth"))).is_none());
        assert!(without_secret(&steps(vouch)).is_none());
    }
}
