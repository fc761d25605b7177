//! Who can touch Vouch's files, and whether they have room.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::statvfs::statvfs;
use serde::Deserialize;
use vouch_core::settings;
use vouch_proto::state_files;
use vouch_system::{pam, sshd};

use super::facts::Facts;
use super::findings::Findings;

const LOW_MEBIBYTES: u64 = 100;
const LOW_INODES: u64 = 100;

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// What matters here of `vouchd.toml`. The daemon judges the rest.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Config {
    key_file: Option<PathBuf>,
    mail: Secrets,
    store: Secrets,
    fleet: Secrets,
}

#[derive(Default, Deserialize)]
struct Secrets {
    password_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

/// The files with keys and passwords that `vouchd.toml` names.
fn secret_files(config_dir: &Path) -> Vec<PathBuf> {
    let text = fs::read(config_dir.join("vouchd.toml")).unwrap_or_default();
    let Config { key_file, mail, store, fleet } = settings::parse(&text).unwrap_or_default();
    let named = [key_file, mail.password_file, store.password_file, fleet.key_file];
    named.into_iter().flatten().map(|path| config_dir.join(path)).collect()
}

pub fn permissions(facts: &Facts, findings: &mut Findings) {
    let (config_dir, state_dir) = (facts.config_dir(), facts.state_dir());
    let deciding = [
        config_dir.join("policy.toml"),
        config_dir.join("vouchd.toml"),
        config_dir.join("setup"),
        config_dir,
        pam::module_path(pam::MODULE),
        pam::FOLDER.into(),
        sshd::DROP_IN.into(),
    ];
    for path in deciding.into_iter().chain(entries(Path::new(pam::FOLDER))) {
        if fs::metadata(&path).is_ok_and(|file| file.uid() != 0 || file.mode() & 0o022 != 0) {
            let path = path.display();
            findings.problem(
                format!("Others than root can change {path}, which decides who gets in."),
                format!("`chown root {path}; chmod go-w {path}`"),
            );
        }
    }

    let secret = [state_files::STORE, state_files::MASTER_KEY].map(|name| state_dir.join(name));
    for path in secret.into_iter().chain(secret_files(&facts.config_dir())) {
        if fs::metadata(&path).is_ok_and(|file| file.mode() & 0o027 != 0) {
            let path = path.display();
            findings.problem(
                format!("Other users may read or change {path}."),
                format!("`chmod g-w,o-rwx {path}`"),
            );
        }
    }
    for folder in [Some(&*state_dir), facts.context.socket.parent()].into_iter().flatten() {
        if fs::metadata(folder).is_ok_and(|folder| folder.mode() & 0o022 != 0) {
            let folder = folder.display();
            findings.problem(
                format!("Other users can put their own files in place of vouchd's in {folder}."),
                format!("`chmod go-w {folder}`"),
            );
        }
    }

    // A restore or a trial run as root leaves files that the daemon cannot open.
    let Some(owner) =
        fs::metadata(&state_dir).ok().map(|folder| folder.uid()).filter(|uid| *uid != 0)
    else {
        return;
    };
    let is_daemons = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default();
        state_files::ALL.iter().any(|own| name == *own)
    };
    for path in entries(&state_dir).filter(is_daemons) {
        if fs::metadata(&path).is_ok_and(|file| file.uid() != owner) {
            let (path, folder) = (path.display(), state_dir.display());
            findings.problem(
                format!("{path} does not belong to the daemon's account."),
                format!("`chown --reference={folder} {path}`"),
            );
        }
    }
}

pub fn disk(facts: &Facts, findings: &mut Findings) {
    let folder = facts.state_dir();
    let Ok(disk) = statvfs(&folder) else { return };
    let bytes = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
    // Some filesystems have no fixed number of inodes, and report none.
    let left = if bytes >> 20 < LOW_MEBIBYTES.into() {
        format!("{} MiB", bytes >> 20)
    } else if disk.files() > 0 && u128::from(disk.files_available()) < LOW_INODES.into() {
        format!("{} inodes", disk.files_available())
    } else {
        return;
    };
    findings.problem(
        format!("The disk is nearly full: {} has {left} left.", folder.display()),
        "Free some space. When vouchd's own reserve is spent too, logins are refused.",
    );
}
