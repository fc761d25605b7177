//! Running the system's own programs.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Not `PATH`: `su` leaves the sbin folders out of it, and `pam_exec` sets none.
const FOLDERS: [&str; 6] =
    ["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"];

pub fn find(name: &str) -> Option<PathBuf> {
    FOLDERS.iter().map(|folder| Path::new(folder).join(name)).find(|path| path.is_file())
}

/// What the program printed, or why it failed.
pub fn run(name: &str, arguments: &[&str]) -> Result<String, String> {
    let program = find(name).ok_or_else(|| format!("{name} is not installed"))?;
    let output = Command::new(program).args(arguments).stdin(Stdio::null()).output();
    let output = output.map_err(|error| format!("cannot run {name}: {error}"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let said = said.lines().map(str::trim).collect::<Vec<_>>().join("; ");
    Err(format!("`{name} {}` failed: {said}", arguments.join(" ")))
}

pub fn systemd_runs() -> bool {
    Path::new("/run/systemd/system").is_dir()
}

/// Whether systemd runs here and `systemctl QUESTION UNIT` says yes.
pub fn unit(question: &str, name: &str) -> bool {
    systemd_runs() && run("systemctl", &[question, "--quiet", name]).is_ok()
}
