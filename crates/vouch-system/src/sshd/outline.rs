//! What `sshd -T` does not tell: which files are included, and what `Match` blocks set.

use std::path::Path;

use super::{DROP_IN, Settings};
use crate::pam::service::Service;
use crate::{files, marks};

/// sshd's own limit.
const MAX_DEPTH: usize = 16;

/// Methods that do without PAM, unless `AuthenticationMethods` asks for more.
const WITHOUT_PAM: [&str; 3] =
    ["pubkeyauthentication", "gssapiauthentication", "hostbasedauthentication"];

/// With this, sshd tries a password on the KDC before it asks PAM.
const KERBEROS: &str = "kerberosauthentication";

const AUTHENTICATION: [&str; 10] = [
    KERBEROS,
    "gssapiauthentication",
    "hostbasedauthentication",
    "authenticationmethods",
    "passwordauthentication",
    "kbdinteractiveauthentication",
    "challengeresponseauthentication",
    "pubkeyauthentication",
    "pubkeyauthoptions",
    "permitrootlogin",
];

/// The configuration as it would be without `setup`.
#[derive(Default)]
pub struct Outline {
    /// Whether an `Include` outside every `Match` block takes in the drop-in.
    pub includes_drop_in: bool,
    pub conditional: Vec<Conditional>,
    /// Whether any line turns `KerberosAuthentication` on.
    pub uses_kerberos: bool,
    /// Every `PAMServiceName`, in `Match` blocks too.
    pub service_names: Vec<String>,
    /// A line that says where keys come from, and that `sshd -T` does not show or would garble.
    pub varying_keys: Option<String>,
}

/// A line in a `Match` block that decides how people authenticate.
pub struct Conditional {
    pub place: String,
    /// sshd takes the first value that it reads, so the drop-in does not override this one.
    pub precedes_drop_in: bool,
    /// It lists a way in that never runs PAM's `auth` stage.
    pub skips_pam: bool,
    keyword: String,
    values: Vec<String>,
    /// Its block names users or groups, so `sshd -T` can be asked about it.
    by_user: bool,
}

impl Conditional {
    /// Whether, from some address or port, anyone gets around Vouch despite the drop-in.
    pub fn is_open_bypass(&self) -> bool {
        self.precedes_drop_in && self.skips_pam && !self.by_user
    }

    /// Whether it lets a password go to Kerberos in place of PAM, given the general `settings`.
    pub fn diverts_password(&self, settings: &Settings) -> bool {
        let ends_at_kdc = |way: &str| way.contains("password") && !asks_pam(way, true);
        let methods = settings.get("AuthenticationMethods");
        self.keyword == KERBEROS
            && is_yes(&self.values)
            && (methods == "any" || methods.split(' ').any(ends_at_kdc))
    }

    /// Whether it turns on a method that is enough by itself under the general `settings`.
    pub fn adds_a_way_around(&self, settings: &Settings) -> bool {
        WITHOUT_PAM.contains(&self.keyword.as_str())
            && is_yes(&self.values)
            && settings.get("AuthenticationMethods") == "any"
    }
}

/// The `Match` block that a line is in.
#[derive(Clone, Copy)]
struct Block {
    by_user: bool,
}

fn asks_pam(methods: &str, kerberos: bool) -> bool {
    methods.contains("keyboard-interactive") || (methods.contains("password") && !kerberos)
}

fn is_yes(values: &[String]) -> bool {
    values.first().is_some_and(|value| value.eq_ignore_ascii_case("yes"))
}

impl Outline {
    pub fn read() -> Result<Self, String> {
        let mut outline = Self::default();
        outline.add(super::config(), None, 0)?;
        for line in &mut outline.conditional {
            line.skips_pam = line.keyword == "authenticationmethods"
                && !line.values.iter().all(|methods| asks_pam(methods, outline.uses_kerberos));
        }
        // `setup` then includes it at the very top.
        if !outline.includes_drop_in {
            outline.conditional.iter_mut().for_each(|line| line.precedes_drop_in = false);
        }
        Ok(outline)
    }

    /// The PAM stacks that some connection may meet, first the one under the general `settings`.
    pub fn stacks(&self, settings: &Settings) -> Result<Vec<String>, String> {
        // sshd before 9.8 has no such setting.
        let general = Some(settings.get("PAMServiceName")).filter(|name| !name.is_empty());
        let mut stacks = Vec::new();
        for name in [general.unwrap_or("sshd")]
            .into_iter()
            .chain(self.service_names.iter().map(String::as_str))
        {
            name.parse::<Service>()
                .map_err(|why| format!("sshd has PAMServiceName {name:?}, but {why}"))?;
            if !stacks.contains(&name.to_ascii_lowercase()) {
                stacks.push(name.to_ascii_lowercase());
            }
        }
        Ok(stacks)
    }

    fn add(&mut self, file: &Path, mut block: Option<Block>, depth: usize) -> Result<(), String> {
        if depth > MAX_DEPTH {
            return Err(format!("{} includes itself", file.display()));
        }
        let text = files::read(file)?.unwrap_or_default();
        for (index, row) in text.lines().enumerate().filter(|(_, row)| !marks::is_added(row)) {
            let words = row.split([' ', '\t', '=', '"', '\'']).filter(|word| !word.is_empty());
            let mut words = words.take_while(|word| !word.starts_with('#'));
            let keyword = words.next().unwrap_or_default().to_ascii_lowercase();
            let values: Vec<String> = words.map(str::to_owned).collect();
            self.uses_kerberos |= keyword == KERBEROS && is_yes(&values);
            let place = || format!("{} line {}", file.display(), index + 1);
            if keyword.starts_with("authorizedkeys")
                && (block.is_some() || keyword.ends_with("file") && row.contains(['"', '\'', '\\']))
            {
                self.varying_keys = Some(place());
            }
            match keyword.as_str() {
                "pamservicename" => {
                    self.service_names.extend(values.first().map(|name| name.to_ascii_lowercase()));
                }
                "match" => {
                    let names_users = |criterion: &String| {
                        ["user", "group"].contains(&criterion.to_ascii_lowercase().as_str())
                    };
                    block = Some(Block { by_user: values.iter().step_by(2).any(names_users) });
                }
                "include" => {
                    values.iter().try_for_each(|pattern| self.include(pattern, block, depth))?;
                }
                _ if block.is_some() && AUTHENTICATION.contains(&keyword.as_str()) => {
                    self.conditional.push(Conditional {
                        place: place(),
                        precedes_drop_in: !self.includes_drop_in,
                        skips_pam: false,
                        keyword,
                        values,
                        by_user: block.is_some_and(|block| block.by_user),
                    });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn include(&mut self, pattern: &str, block: Option<Block>, depth: usize) -> Result<(), String> {
        let pattern = Path::new("/etc/ssh").join(pattern).to_string_lossy().into_owned();
        let covers = block.is_none()
            && glob::Pattern::new(&pattern).is_ok_and(|pattern| pattern.matches(DROP_IN));
        for file in glob::glob(&pattern).into_iter().flatten().flatten() {
            self.includes_drop_in |= covers && file.as_path() >= Path::new(DROP_IN);
            if file != Path::new(DROP_IN) {
                self.add(&file, block, depth + 1)?;
            }
        }
        self.includes_drop_in |= covers;
        Ok(())
    }
}
