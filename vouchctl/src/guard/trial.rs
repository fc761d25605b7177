//! A change that undoes itself unless it is confirmed in time.
//!
//! The trial is a file, written before the change, so it outlives a crash or a reboot. Under
//! systemd, `vouch-undo.service` watches it, from boot on. Elsewhere a detached process does; and
//! since nothing restarts that, a line in the PAM stack also ends an overdue trial at the next
//! attempt to log in.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};
use vouch_proto::{Admin, Client, Hello, Outcome, Request, Step};
use vouch_system::pam::service::Service;
use vouch_system::{files, pam, programs, sshd};

use super::plan::{Change, Plan};
use super::trigger::{TRIGGER, with_trigger, without_trigger};
use super::vault::{self, Vault};

/// `vouch-undo.service` names it too.
const FILE: &str = "/etc/vouch/setup/trial";
const UNIT: &str = "vouch-undo.service";

#[derive(Serialize, Deserialize)]
pub struct Trial {
    pub services: Vec<Service>,
    boot: String,
    /// Like the deadline, counted from boot, so that setting the clock changes nothing.
    pub began: Duration,
    /// `None` while a change that needs no confirmation is being written.
    deadline: Option<Duration>,
    /// Each changed file, and whether it existed before.
    files: Vec<(PathBuf, bool)>,
    /// The daemon's socket, if a roll-out was opened for this change.
    rollout_at: Option<PathBuf>,
}

fn boot() -> String {
    std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default()
}

fn uptime() -> Duration {
    clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(Duration::MAX, Duration::from)
}

impl Trial {
    pub fn load() -> Result<Option<Self>, String> {
        let parse = |text: String| serde_json::from_slice(&files::encode(&text));
        let trial = files::read(Path::new(FILE))?.map(parse).transpose();
        trial.map_err(|error| format!("{FILE} is damaged ({error}); delete it"))
    }

    /// Makes the change. If any part of that fails, the files are as they were.
    pub fn begin(
        vault: &Vault,
        plan: &Plan,
        services: &[Service],
        length: Option<Duration>,
        rollout_at: Option<PathBuf>,
    ) -> Result<Self, String> {
        let began = uptime();
        let trial = Self {
            services: services.to_vec(),
            boot: boot(),
            began,
            deadline: length.map(|length| began.saturating_add(length)),
            files: plan.changes.iter().map(|c| (c.path.clone(), c.before.is_some())).collect(),
            rollout_at,
        };
        let Err(why) = trial.apply(vault, plan) else { return Ok(trial) };
        match trial.put_back(vault).and_then(|()| files::remove(Path::new(FILE))) {
            Ok(()) => Err(format!("{why}. Nothing has changed")),
            Err(worse) => Err(format!("{why}; and then {worse}. Run `vouchctl setup --undo`")),
        }
    }

    fn apply(&self, vault: &Vault, plan: &Plan) -> Result<(), String> {
        vault.make_folder(Path::new(vault::FOLDER))?;
        for Change { path, before, .. } in &plan.changes {
            vault.make_folder(path.parent().unwrap_or(path))?;
            if let Some(before) = before {
                files::keep(path, &Vault::place(path, "previous"))?;
                if !path.ends_with(sshd::DROP_IN) {
                    vault.keep_original(path, before)?;
                }
            }
        }
        self.save()?;

        let trigger = if self.deadline.is_some() { start_watcher()? } else { None };
        for Change { path, after, .. } in &plan.changes {
            let trigger = trigger.as_ref().filter(|_| after.contains(pam::MODULE));
            files::replace(path, &trigger.map_or(after.clone(), |line| with_trigger(after, line)))?;
        }
        plan.drop_in.as_ref().map_or(Ok(()), |drop_in| drop_in.verify())
    }

    /// A reboot ends a trial: whoever restarts the machine now may be locked out of it.
    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.filter(|_| self.boot == boot())?.checked_sub(uptime())
    }

    pub fn confirm(self, _: &Vault) -> Result<(), String> {
        for (path, _) in &self.files {
            let text = files::read(path)?.unwrap_or_default();
            if text.contains(TRIGGER) {
                files::replace(path, &without_trigger(&text))?;
            }
        }
        files::remove(Path::new(FILE))?;
        self.files.iter().try_for_each(|(path, _)| files::remove(&Vault::place(path, "previous")))
    }

    /// After `--undo` of `services`, or of all: the trial must not bring their files back.
    pub fn drop_services(mut self, vault: &Vault, services: &[Service]) -> Result<(), String> {
        self.services.retain(|service| !services.is_empty() && !services.contains(service));
        if self.services.is_empty() {
            return self.confirm(vault);
        }
        for (path, _) in &self.files {
            if files::read(path)?.is_none_or(|text| !text.contains("vouchctl setup")) {
                files::remove(&Vault::place(path, "previous"))?;
            }
        }
        self.save()
    }

    fn save(&self) -> Result<(), String> {
        let record = serde_json::to_vec(self).map_err(|error| error.to_string())?;
        files::replace(Path::new(FILE), &files::decode(&record))
    }

    pub fn undo(self, vault: &Vault) -> Result<(), String> {
        self.put_back(vault)?;
        let reloaded = self.services.contains(&Service::sshd()).then(sshd::reload);
        // Left open, it would weaken the services that were set up before.
        if self.rollout_at.is_some_and(|socket| !close_rollout(&socket)) {
            warn("the roll-out is still open; run `vouchctl rollout close`");
        }
        files::remove(Path::new(FILE))?;
        reloaded.transpose().map(drop)
    }

    /// Safe to repeat after a crash half-way.
    fn put_back(&self, vault: &Vault) -> Result<(), String> {
        for (path, existed) in self.files.iter().rev() {
            let previous = Vault::place(path, "previous");
            if !existed {
                files::remove(path)?;
            } else if previous.exists() {
                files::put_back(&previous, path)?;
            }
            vault.forget_if_unmarked(path)?;
        }
        Ok(())
    }
}

fn close_rollout(socket: &Path) -> bool {
    let hello = Hello::new(Request::Admin { command: Admin::Rollout { open: false } });
    let client = Client::open(socket, Duration::from_secs(10), &hello);
    client.is_ok_and(|client| matches!(client.step(), Ok(Step::Done(Outcome::Ok { .. }))))
}

/// To syslog, since nobody is there to read standard error.
fn warn(words: &str) {
    let _ = programs::run("logger", &["-t", "vouchctl", "-p", "authpriv.warning", words]);
}

/// Undoes the trial if it is overdue, and returns whether it did.
pub fn expire() -> Result<bool, String> {
    let overdue = || Ok::<_, String>(Trial::load()?.filter(|trial| trial.time_left().is_none()));
    if overdue()?.is_none() {
        return Ok(false);
    }
    let vault = Vault::open()?;
    let Some(trial) = overdue()? else { return Ok(false) };
    warn("vouchctl setup was not confirmed in time; undoing it");
    trial.undo(&vault).map(|()| true)
}

/// Waits until there is no trial, and returns whether it had to undo one.
pub fn watch() -> Result<bool, String> {
    // Leaves the terminal's session, whose end may be the very lock-out.
    let _ = nix::unistd::setsid();
    while Path::new(FILE).exists() {
        if expire()? {
            return Ok(true);
        }
        std::thread::sleep(Duration::from_millis(250));
    }
    Ok(false)
}

/// Returns the PAM line that must back the watcher up, if it needs one.
fn start_watcher() -> Result<Option<String>, String> {
    if programs::unit("is-enabled", UNIT) && programs::run("systemctl", &["restart", UNIT]).is_ok()
    {
        return Ok(None);
    }
    let failed = |error| format!("cannot start the self-undo: {error}");
    let program = std::env::current_exe().map_err(failed)?;
    let mut watcher = Command::new(&program);
    watcher.arg0("vouchctl").args(["setup", "--watch"]).current_dir("/");
    watcher.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    watcher.spawn().map_err(failed)?;
    let program = files::decode(program.as_os_str().as_encoded_bytes());
    Ok(Some(format!("auth [default=ignore] pam_exec.so quiet seteuid [{program}] {TRIGGER}")))
}
