//! Taking Vouch out of logins again. None of this needs the daemon, or room on the disk.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use vouch_system::pam::service::Service;
use vouch_system::sshd::outline::Outline;
use vouch_system::{files, marks, pam, sshd};
use vouch_types::text;

use super::trial::Trial;
use super::vault::Vault;

#[derive(Default, Serialize)]
pub struct Undone {
    /// Files that are exactly as they were, or gone if `setup` made them.
    pub restored: Vec<PathBuf>,
    /// Files that have been edited since. They lost `setup`'s lines and kept the edits.
    pub edited_since: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// With no `services`, all of them.
pub fn undo(vault: &Vault, services: &[Service]) -> Result<Undone, String> {
    let mut undone = Undone::default();
    let sshd_too = services.is_empty() || services.contains(&Service::sshd());
    let drop_in = Path::new(sshd::DROP_IN);
    let mut sshd_changed = false;
    let mut stacks: Vec<String> = services.iter().flat_map(Service::stacks).collect();
    if sshd_too {
        stacks.extend(Outline::read().unwrap_or_default().service_names);
        sshd_changed = undone.restore(vault, Path::new(sshd::CONFIG))?;
        if drop_in.exists() {
            files::remove(drop_in)?;
            undone.restored.push(drop_in.to_owned());
            sshd_changed = true;
        }
    }
    let named = |name: &String| stacks.contains(name);
    let wanted = pam::services().into_iter().filter(|name| services.is_empty() || named(name));
    // One file that cannot be restored must not keep the others, or sshd, as they are.
    let results: Vec<_> =
        wanted.map(|name| undone.restore(vault, &Path::new(pam::FOLDER).join(name))).collect();
    // Also with nothing changed: an earlier run may have been cut short just here.
    if let Some(Err(why)) = sshd_too.then(sshd::reload).filter(|_| sshd_changed) {
        undone.warnings.push(format!("sshd has not been reloaded: {why}"));
    }
    results.into_iter().try_for_each(|result| result.map(drop))?;
    if let Some(trial) = Trial::load()? {
        trial.drop_services(vault, services)?;
    }
    Ok(undone)
}

impl Undone {
    fn restore(&mut self, vault: &Vault, path: &Path) -> Result<bool, String> {
        let Ok(path) = fs::canonicalize(path) else { return Ok(false) };
        let now = files::read(&path)?.filter(|now| marks::added(now).next().is_some());
        let Some(now) = now else { return Ok(false) };
        let exact = vault.restore(&path, &now)?;
        if exact { &mut self.restored } else { &mut self.edited_since }.push(path);
        Ok(true)
    }
}

/// Lines that name the module and are not `setup`'s. Taking one out blindly could leave a stack
/// that lets in everyone, or no one.
pub fn hand_written() -> Option<String> {
    let mut places = Vec::new();
    for name in pam::services() {
        let text = pam::read_service(&name).unwrap_or_default();
        let lines = pam::stack::lines(&text).into_iter();
        let foreign = lines.filter(|line| line.names_vouch() && !line.by_setup);
        places.extend(foreign.map(|line| line.place(&name)));
    }
    (!places.is_empty())
        .then(|| format!("{} is named by hand in {}", pam::MODULE, text::list(places)))
}
