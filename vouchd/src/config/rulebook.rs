//! The files that SIGHUP reloads: the policy and the helpers' agreement.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;

use data_encoding::HEXLOWER;
use sha2::{Digest, Sha256};
use vouch_core::policy::Policy;
use vouch_core::state::Agreement;
use vouch_core::{Error, Result, settings};
use vouch_store::inputs::{mistake_in, read_optional};
use vouch_types::text;

const DEFAULT_AGREEMENT: &str = include_str!("helper-agreement.txt");
const MAX_AGREEMENT_BYTES: usize = 32 * 1024;

pub struct Rulebook {
    pub policy: Policy,
    /// SHA-256 of the policy file, which lets the log and `doctor` tell policies apart.
    pub digest: String,
    pub agreement: Agreement,
    /// The restricting names that have been found to be Unix groups since this was loaded.
    pub seen_as_groups: Mutex<BTreeSet<String>>,
}

fn digest(bytes: &[u8]) -> String {
    HEXLOWER.encode(&Sha256::digest(bytes))
}

impl Rulebook {
    pub fn load(dir: &Path) -> Result<Self> {
        let path = dir.join("policy.toml");
        let bytes = read_optional(&path)?.unwrap_or_default();
        let policy = Policy::parse(&bytes).map_err(mistake_in(&path))?;
        for warning in policy.warnings() {
            tracing::warn!("{}: {warning}", path.display());
        }
        Ok(Self {
            policy,
            digest: digest(&bytes),
            seen_as_groups: Mutex::default(),
            agreement: agreement(&dir.join("helper-agreement.txt"))?,
        })
    }
}

fn agreement(path: &Path) -> Result<Agreement> {
    let bytes = read_optional(path)?.unwrap_or_else(|| DEFAULT_AGREEMENT.into());
    let text = text::clean_lines(settings::decode(&bytes).map_err(mistake_in(path))?.trim_end());
    if text.is_empty() || text.len() > MAX_AGREEMENT_BYTES {
        return Err(Error::Invalid(format!(
            "{} must hold some text, and at most 32 KiB",
            path.display()
        )));
    }
    Ok(Agreement { digest: digest(text.as_bytes()), text })
}
