//! Whether the system has shut an account out, as its own PAM account stack says.
//!
//! That takes root and reads password hashes, so another process does it: `vouch-account-check`
//! behind a socket, or a child of this one if it is root.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::Duration;

use nix::unistd::geteuid;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::Semaphore;
use vouch_core::{Error, Result};
use vouch_proto::reply::AccountCheck;
use vouch_types::{Login, text};

use crate::config::Config;

const PATIENCE: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: u64 = 512;
/// Each check is a process of root's.
static CHECKS: Semaphore = Semaphore::const_new(8);

/// False where the check is not installed, and an error where it is and gives no answer.
pub async fn is_shut_out(config: &Config, login: &Login) -> Result<bool> {
    let failed = |why| Error::Unavailable(format!("the system's account check failed: {why}"));
    Ok(ask(config, login.as_str()).await.map_err(failed)?.unwrap_or(false))
}

/// Tries the check on an account that should pass, and on a name that must not.
pub async fn health(config: &Config) -> AccountCheck {
    match tokio::try_join!(ask(config, "root"), ask(config, "vouch-no-such-account")) {
        Err(why) => AccountCheck::Fails(why.to_string()),
        Ok((None, _) | (_, None)) => AccountCheck::Missing,
        Ok((_, Some(false))) => AccountCheck::AdmitsAnyName,
        Ok((Some(true), _)) => AccountCheck::RefusesRoot,
        Ok((Some(false), Some(true))) => AccountCheck::Works,
    }
}

/// Whether the name is shut out, or `None` if there is nobody to ask.
async fn ask(config: &Config, name: &str) -> io::Result<Option<bool>> {
    let asked = async {
        let _place = CHECKS.acquire().await;
        if geteuid().is_root() {
            let (stream, _child) = spawn()?;
            return exchange(stream, name).await.map(Some);
        }
        let stream = match UnixStream::connect(config.account_check_socket()).await {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            connected => connected?,
        };
        if stream.peer_cred()?.uid() != 0 {
            return Err(io::Error::other("its socket is not root's"));
        }
        exchange(stream, name).await.map(Some)
    };
    let silent = |_| io::Error::other(format!("no answer in {} seconds", PATIENCE.as_secs()));
    tokio::time::timeout(PATIENCE, asked).await.map_err(silent)?
}

async fn exchange(mut stream: UnixStream, name: &str) -> io::Result<bool> {
    stream.write_all(format!("{name}\n").as_bytes()).await?;
    let mut line = String::new();
    BufReader::new(stream.take(MAX_ANSWER_BYTES)).read_line(&mut line).await?;
    match line.strip_suffix('\n').and_then(|line| line.split_once(' ')) {
        Some(("open", about)) if about == name => Ok(false),
        Some(("shut", about)) if about == name => Ok(true),
        Some(("error", why)) => Err(io::Error::other(text::clean(why, 200))),
        _ if line.is_empty() => Err(io::Error::other("it ended without an answer")),
        _ => Err(io::Error::other("its answer makes no sense")),
    }
}

/// A child that is killed once nobody waits for it.
struct Checker(Option<Child>);

/// This program holds the check too, so that root depends on nothing else being installed.
fn spawn() -> io::Result<(UnixStream, Checker)> {
    let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
    ours.set_nonblocking(true)?;
    let (ours, theirs) = (UnixStream::from_std(ours)?, OwnedFd::from(theirs));
    let mut command = Command::new("/proc/self/exe");
    command.arg0("vouchd").arg("--account-check").env_clear();
    Ok((ours, Checker(Some(command.stdin(theirs.try_clone()?).stdout(theirs).spawn()?))))
}

impl Drop for Checker {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            child.kill().unwrap_or_default();
            tokio::task::spawn_blocking(move || child.wait());
        }
    }
}
