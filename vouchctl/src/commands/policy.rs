//! Checking a policy file, with no daemon.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use nix::unistd::{Group, User};
use serde::Serialize;
use vouch_core::{policy, settings};
use vouch_types::text;

use crate::{Context, Error, Result, output};

const DEFAULT_FILE: &str = "/etc/vouch/policy.toml";

/// Check a policy file before the daemon loads it
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  vouchctl policy check")]
pub enum Policy {
    /// Find mistakes and risky settings in a policy file; needs no daemon
    ///
    /// Exits 1 if vouchd would reject the file. Warnings alone exit 0.
    #[command(after_help = "Examples:\n  vouchctl policy check\n  vouchctl policy check new.toml")]
    Check {
        /// The file to check [default: /etc/vouch/policy.toml]
        file: Option<PathBuf>,
    },
}

#[derive(Default, Serialize)]
struct Verdict {
    file: String,
    valid: bool,
    warnings: Vec<String>,
    advice: Vec<String>,
    /// Names that this machine knows as neither user nor group.
    unknown_names: Vec<String>,
    #[serde(flatten)]
    mistake: Option<Mistake>,
}

/// With the fields of any other command's error.
#[derive(Serialize)]
struct Mistake {
    error: &'static str,
    message: String,
    line: usize,
}

impl Policy {
    pub fn run(self, context: &Context) -> Result {
        context.refuse_as()?;
        let Self::Check { file } = self;
        let path = file.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
        let mut verdict = Verdict { file: path.display().to_string(), ..Verdict::default() };
        let bytes = match read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && file.is_none() => {
                (verdict.valid, verdict.advice) = (true, policy::Policy::default().advice());
                let advice = verdict.advice.iter().map(|each| format!("advice: {each}\n"));
                let none = format!("There is no {DEFAULT_FILE}, so the defaults apply.");
                return context.show(&verdict, String::from_iter(advice) + &none);
            }
            bytes => bytes.map_err(|error| Error::file("read", path, &error))?,
        };
        match policy::Policy::parse(&bytes) {
            Ok(policy) => {
                verdict.valid = true;
                (verdict.warnings, verdict.advice) = (policy.warnings(), policy.advice());
                verdict.unknown_names =
                    policy.named_groups().into_iter().filter(|name| is_unknown(name)).collect();
                // An empty file is valid, but more often the remains of a failed copy.
                if bytes.trim_ascii().is_empty() {
                    verdict.warnings.push("the file is empty, so the defaults apply".to_owned());
                }
                context.show(&verdict, describe(&verdict))
            }
            Err(mistake) => {
                let message = format!("{}: {mistake}", verdict.file);
                output::say(&message);
                verdict.mistake = Some(Mistake { error: "invalid", message, line: mistake.line });
                if context.json {
                    output::json(&verdict)?;
                }
                Err(Error::Silent)
            }
        }
    }
}

/// One byte past the limit is enough for the parser to refuse the file.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(settings::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A misspelt name in `never_for` stops all vouching, which is best learnt before a reload.
fn is_unknown(name: &str) -> bool {
    matches!(Group::from_name(name), Ok(None)) && matches!(User::from_name(name), Ok(None))
}

fn describe(Verdict { file, warnings, advice, unknown_names, .. }: &Verdict) -> String {
    let mut lines: Vec<String> = warnings.iter().map(|each| format!("warning: {each}")).collect();
    lines.extend(advice.iter().map(|each| format!("advice: {each}")));
    lines.extend(unknown_names.iter().map(|name| {
        let name = text::clean(name, 100);
        format!("note: `{name}` is no user or group here; check its spelling, unless it is a team")
    }));
    lines.push(match warnings.len() {
        0 => format!("{file} is valid."),
        count => format!("{file} is valid, with {}.", text::count(count, "warning")),
    });
    lines.join("\n")
}
