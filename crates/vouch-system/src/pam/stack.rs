//! Reading a service's file as libpam does.

use std::ops::Range;

use crate::marks;

/// libpam's own limit on substacks, which here also ends a loop of includes.
const MAX_DEPTH: usize = 16;

/// Modules that ask for the account's password.
const PASSWORD_MODULES: [&str; 8] = [
    "pam_unix.so",
    "pam_sss.so",
    "pam_ldap.so",
    "pam_krb5.so",
    "pam_winbind.so",
    "pam_systemd_home.so",
    "pam_extrausers.so",
    "pam_userdb.so",
];

/// Gives the text of a service or an included file.
pub type Source<'a> = &'a dyn Fn(&str) -> Option<String>;

/// One rule, which backslashes may spread over several lines.
pub struct Line {
    /// Counted from 0.
    pub span: Range<usize>,
    pub words: Vec<String>,
    pub by_setup: bool,
}

#[derive(Clone, Debug)]
pub struct Module {
    /// As in `/etc/pam.d/sshd line 4`.
    pub place: String,
    control: String,
    pub path: String,
    pub arguments: Vec<String>,
    pub by_setup: bool,
}

#[derive(Clone, Debug)]
pub enum Step {
    Module(Module),
    Substack(Vec<Step>),
}

pub fn lines(text: &str) -> Vec<Line> {
    let mut lines = Vec::new();
    let (mut start, mut joined) = (0, String::new());
    for (index, line) in text.lines().enumerate() {
        let (rule, comment) = line.split_once('#').map_or((line, false), |(rule, _)| (rule, true));
        let rule = rule.trim_ascii();
        if rule.is_empty() {
            continue;
        }
        if joined.is_empty() {
            start = index;
        }
        match rule.strip_suffix('\\').filter(|_| !comment) {
            Some(part) => joined = format!("{joined}{part} "),
            None => {
                let (words, by_setup) = (words(&(joined + rule)), marks::is_added(line));
                lines.push(Line { span: start..index + 1, words, by_setup });
                joined = String::new();
            }
        }
    }
    lines
}

/// Square brackets hold a word with spaces in it.
fn words(rule: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut rest = rule.trim_ascii();
    while !rest.is_empty() {
        let split = match rest.strip_prefix('[') {
            Some(inner) => inner.split_once(']'),
            None => rest.split_once([' ', '\t']),
        };
        let (word, tail) = split.unwrap_or((rest, ""));
        words.push(word.to_owned());
        rest = tail.trim_ascii_start();
    }
    words
}

/// The steps of one stage (`auth`, `account` or `session`), with includes followed.
pub fn load(service: &str, stage: &str, source: Source) -> Result<Vec<Step>, String> {
    load_nested(service, stage, source, 0)
}

fn load_nested(name: &str, stage: &str, source: Source, depth: usize) -> Result<Vec<Step>, String> {
    if depth > MAX_DEPTH {
        return Err(format!("{} includes itself", path_of(name)));
    }
    let text = source(name).ok_or_else(|| format!("{} cannot be read", path_of(name)))?;
    let mut steps = Vec::new();
    for line in lines(&text) {
        steps.extend(line.expand(name, stage, source, depth)?);
    }
    Ok(steps)
}

fn path_of(name: &str) -> String {
    let paths = super::SEARCHED.map(|folder| std::path::Path::new(folder).join(name));
    paths.iter().find(|path| path.exists()).unwrap_or(&paths[0]).display().to_string()
}

/// Every module among `steps`, in order.
pub fn modules(steps: &[Step]) -> Vec<&Module> {
    let each = steps.iter().flat_map(|step| match step {
        Step::Module(module) => vec![module],
        Step::Substack(inner) => modules(inner),
    });
    each.collect()
}

impl Line {
    /// What this line of `file` adds to `stage`.
    pub fn steps(&self, file: &str, stage: &str, source: Source) -> Result<Vec<Step>, String> {
        self.expand(file, stage, source, 0)
    }

    /// The file that this line brings in, if it does.
    pub fn included(&self) -> Option<&str> {
        let is = |word: &str, keyword: &str| word.eq_ignore_ascii_case(keyword);
        match &self.words[..] {
            [first, name, ..] if is(first, "@include") => Some(name),
            [_, how, name, ..] if is(how, "include") || is(how, "substack") => Some(name),
            _ => None,
        }
    }

    pub fn names_vouch(&self) -> bool {
        self.words.get(2).is_some_and(|path| path.rsplit('/').next() == Some(super::MODULE))
    }

    pub fn place(&self, file: &str) -> String {
        format!("{} line {}", path_of(file), self.span.start + 1)
    }

    fn expand(
        &self,
        file: &str,
        stage: &str,
        source: Source,
        depth: usize,
    ) -> Result<Vec<Step>, String> {
        let kind = self.words[0].trim_start_matches('-').to_ascii_lowercase();
        if kind != stage && kind != "@include" {
            return Ok(Vec::new());
        }
        if let Some(name) = self.included() {
            let steps = load_nested(name, stage, source, depth + 1)?;
            let substack = self.words[1].eq_ignore_ascii_case("substack");
            return Ok(if substack { vec![Step::Substack(steps)] } else { steps });
        }
        let [_, control, path, arguments @ ..] = &self.words[..] else {
            return Err(format!("{} names no module", self.place(file)));
        };
        Ok(vec![Step::Module(Module {
            place: self.place(file),
            control: control.to_ascii_lowercase(),
            path: path.clone(),
            arguments: arguments.to_vec(),
            by_setup: self.by_setup,
        })])
    }
}

impl Module {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    pub fn is_vouch(&self) -> bool {
        self.name() == super::MODULE && self.gate().is_none()
    }

    /// What a line of the module's stands for, if it only guards a [detour](super::ageing).
    pub fn gate(&self) -> Option<&str> {
        let value = self.arguments.iter().find_map(|word| word.strip_prefix(super::ageing::GATE));
        value.filter(|_| self.name() == super::MODULE)
    }

    /// Its line after the stage's name, with each jump changed by `moved`.
    pub fn rule(&self, moved: impl Fn(usize) -> usize) -> String {
        let words = control_words(&self.control);
        let actions = words.chunks_exact(2).map(|pair| match pair[1].parse() {
            Ok(jump @ 1..) => format!("{}={}", pair[0], moved(jump)),
            _ => pair.join("="),
        });
        let control = match words[..] {
            [keyword] => keyword.to_owned(),
            _ => format!("[{}]", Vec::from_iter(actions).join(" ")),
        };
        let rest = [&self.path].into_iter().chain(&self.arguments).map(|word| {
            if word.contains([' ', '\t']) { format!(" [{word}]") } else { format!(" {word}") }
        });
        control + &String::from_iter(rest)
    }

    pub fn checks_password(&self) -> bool {
        PASSWORD_MODULES.contains(&self.name())
    }

    /// Whether it only gives a fixed answer, for jumps to land on.
    pub fn is_signpost(&self) -> bool {
        matches!(self.name(), "pam_permit.so" | "pam_deny.so")
    }

    /// The accounts that this line picks out by name, as an exemption does.
    pub fn named_accounts(&self) -> Vec<&str> {
        let arguments = self.arguments.iter().map(String::as_str);
        let is_flag = |word: &str| word.starts_with("quiet") || word == "use_uid";
        let test: Vec<&str> = arguments.filter(|word| !is_flag(word)).collect();
        match (self.name(), &test[..]) {
            ("pam_succeed_if.so", ["user", "in" | "=", names]) => names.split(':').collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it judges who runs the program, and not whose secret is asked for.
    pub fn tests_requester(&self) -> bool {
        self.arguments.iter().any(|word| word == "use_uid")
    }

    pub fn jumps(&self) -> bool {
        self.control.contains(|c: char| c.is_ascii_digit())
    }

    /// What libpam does when the module returns `code`: `ok`, `die`, a number to jump, and so on.
    pub fn action(&self, code: &str) -> &str {
        let rules = match self.control.as_str() {
            "required" => "success=ok ignore=ignore default=bad",
            "requisite" => "success=ok ignore=ignore default=die",
            "sufficient" => "success=done default=ignore",
            "optional" => "success=ok default=ignore",
            rules => rules,
        };
        let words = control_words(rules);
        let rule = |key: &str| words.chunks_exact(2).find(|rule| rule[0] == key);
        rule(code).or_else(|| rule("default")).map_or("bad", |rule| rule[1])
    }
}

fn control_words(control: &str) -> Vec<&str> {
    control.split([' ', '\t', '=']).filter(|word| !word.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn continuations_comments_brackets_and_capitals_read_as_libpam_reads_them() {
        let text = "# auth required pam_a.so\r\n-AUTH [success = 2  default=die] \\\n\n  /x/pam_b.so [a b] c # d\n";
        let steps = load("x", "auth", &|_| Some(text.to_owned())).unwrap();
        let [module] = modules(&steps)[..] else { panic!("{steps:?}") };
        assert_eq!((module.name(), &*module.place), ("pam_b.so", "/etc/pam.d/x line 2"));
        assert_eq!(module.arguments, ["a b", "c"]);
        assert_eq!((module.action("success"), module.action("ignore")), ("2", "die"));
    }

    #[test]
    fn a_loop_or_a_missing_include_is_named() {
        let looped = load("x", "auth", &|_| Some("@include x\n".to_owned()));
        assert_eq!(looped.unwrap_err(), "/etc/pam.d/x includes itself");
        let missing = load("x", "auth", &|name| (name == "x").then(|| "auth include y".into()));
        assert_eq!(missing.unwrap_err(), "/etc/pam.d/y cannot be read");
    }
}
