//! What is known of the programs that use PAM: which stacks each has, and which lead to root.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::programs;

/// The word for every installed way to root.
pub const PRIVILEGE: &str = "privilege";

const MAX_NAME: usize = 64;

struct WayToRoot {
    /// The first names the service.
    stacks: &'static [&'static str],
    programs: &'static [&'static str],
}

/// run0 has a stack, `systemd-run0`, but systemd runs that for the target once polkit has agreed,
/// and does not tell it who asked.
const WAYS_TO_ROOT: [WayToRoot; 4] = [
    WayToRoot { stacks: &["sudo", "sudo-i"], programs: &["sudo", "sudo-rs"] },
    WayToRoot { stacks: &["doas"], programs: &["doas"] },
    WayToRoot { stacks: &["su", "su-l"], programs: &["su", "su-rs"] },
    WayToRoot { stacks: &["polkit-1"], programs: &["pkexec"] },
];

/// In the order in which a login through them proves that a change works.
const PROVING: [&str; 5] = ["sshd", "login", "sudo", "doas", "su"];

/// A PAM service by its main stack's name, or [`PRIVILEGE`] until it is [`expand`]ed.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Service(String);

impl Service {
    pub fn sshd() -> Self {
        Self("sshd".to_owned())
    }

    pub fn name(&self) -> &str {
        &self.0
    }

    /// Whether a process can tell that it came through this service.
    pub fn proves_a_change(&self) -> bool {
        PROVING.contains(&self.name())
    }

    /// The stacks that the program uses, the main one first. sshd's settings may name more.
    pub fn stacks(&self) -> Vec<String> {
        match WAYS_TO_ROOT.iter().find(|way| way.stacks[0] == self.0) {
            Some(way) => way.stacks.iter().map(|&stack| stack.to_owned()).collect(),
            None => vec![self.0.clone()],
        }
    }

    /// A program without a stack of its own still works, through the stack `other`.
    pub fn is_installed(&self) -> bool {
        let way = WAYS_TO_ROOT.iter().find(|way| way.stacks[0] == self.0);
        let names = way.map_or(if self.0 == "sshd" { &["sshd"][..] } else { &[] }, |w| w.programs);
        super::read_service(&self.0).is_some() || names.iter().any(|n| programs::find(n).is_some())
    }
}

impl FromStr for Service {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        let plain = |c: char| c.is_ascii_alphanumeric() || "._-+@".contains(c);
        if !word.starts_with(|c: char| c.is_ascii_alphanumeric())
            || !word.chars().all(plain)
            || word.len() > MAX_NAME
        {
            return Err("a service is a file's name in /etc/pam.d, of up to 64 letters, digits \
                        and . _ - + @");
        }
        // libpam lowers the case too.
        let word = word.to_ascii_lowercase();
        let name = match word.as_str() {
            "polkit" | "pkexec" | "run0" | "systemd-run0" => "polkit-1",
            "sudo-rs" | "sudo-i" => "sudo",
            "su-rs" | "su-l" => "su",
            name => name,
        };
        Ok(Self(name.to_owned()))
    }
}

impl fmt::Display for Service {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl Ord for Service {
    fn cmp(&self, other: &Self) -> Ordering {
        let rank = |name: &str| PROVING.iter().position(|each| *each == name).unwrap_or(usize::MAX);
        (rank(&self.0), &self.0).cmp(&(rank(&other.0), &other.0))
    }
}

impl PartialOrd for Service {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub fn ways_to_root() -> Vec<Service> {
    let all = WAYS_TO_ROOT.iter().map(|way| Service(way.stacks[0].to_owned()));
    all.filter(Service::is_installed).collect()
}

/// `words` in order, each once, with the ways to root in place of [`PRIVILEGE`].
pub fn expand(words: &[Service]) -> Result<Vec<Service>, String> {
    let each =
        |word: &Service| if word.0 == PRIVILEGE { ways_to_root() } else { vec![word.clone()] };
    let mut services: Vec<Service> = words.iter().flat_map(each).collect();
    services.sort();
    services.dedup();
    if services.is_empty() && !words.is_empty() {
        return Err("none of sudo, su, doas and polkit is installed".to_owned());
    }
    Ok(services)
}

pub fn leads_to_root(stack: &str) -> bool {
    WAYS_TO_ROOT.iter().any(|way| way.stacks.contains(&stack))
}

/// Whether the stack is known to run with its caller's real uid. Any other may run as root, and
/// `pam_rootok` then passes everyone. So may polkit's, whose helper systemd can start.
pub fn is_set_uid(stack: &str) -> bool {
    (leads_to_root(stack) && stack != "polkit-1")
        || ["chfn", "chsh", "passwd", "runuser", "runuser-l"].contains(&stack)
}

/// Stacks that programs use by name, although other stacks may include them.
pub fn stands_alone(stack: &str) -> bool {
    const LOGINS: [&str; 10] = [
        "sshd",
        "login",
        "other",
        "runuser",
        "cockpit",
        "gdm-password",
        "greetd",
        "lightdm",
        "sddm",
        "xdm",
    ];
    leads_to_root(stack) || LOGINS.contains(&stack)
}

/// Stacks that are known to give nobody a login or a privilege for passing their `auth` stage.
pub fn admits_nobody(stack: &str) -> bool {
    const CHORES: [&str; 13] = [
        "atd",
        "chfn",
        "chpasswd",
        "chsh",
        "cron",
        "crond",
        "gdm-launch-environment",
        "newusers",
        "passwd",
        "runuser",
        "runuser-l",
        "systemd-run0",
        "systemd-user",
    ];
    CHORES.contains(&stack) || stack.ends_with("-greeter")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_policy_closes_every_way_to_root() {
        let policy = vouch_core::policy::Policy::parse(b"").unwrap();
        for stack in WAYS_TO_ROOT.iter().flat_map(|way| way.stacks) {
            assert!(policy.is_token_only_service(Some(stack)), "{stack}");
        }
    }
}
