//! `vouchctl ssh-keys`, which `setup` makes sshd's `AuthorizedKeysCommand`.
//!
//! sshd asks it only about a key that the user's files did not admit. That includes one whose line
//! there has a `from=` that failed, so this must read those files before it prints the key bare.

use std::ffi::{CString, OsString};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::unistd::{self, Uid, User};
use vouch_proto::Request;
use vouch_proto::reply::KeyChecked;
use vouch_system::sshd::keys;

use crate::guard::accounts;
use crate::{Context, Error, Result, output};

/// Of one `authorized_keys`. Past it, no key is added.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// Print a key for sshd if it is one of the user's security keys (root)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vouchctl ssh-keys --user=alice --type=%t --key=%k")]
pub struct SshKeys {
    /// Who is logging in
    #[arg(long)]
    user: String,
    /// The offered key's type
    #[arg(long = "type")]
    kind: String,
    /// That key, in base 64
    #[arg(long)]
    key: String,
    /// One of sshd's AuthorizedKeysFile
    #[arg(long)]
    file: Vec<PathBuf>,
    /// The earlier AuthorizedKeysCommandUser
    #[arg(long, requires = "command")]
    run_as: Option<String>,
    /// The earlier AuthorizedKeysCommand
    #[arg(last = true, requires = "run_as")]
    command: Vec<OsString>,
}

fn account(name: &str) -> io::Result<User> {
    accounts::find(name).ok_or_else(|| io::Error::other(format!("there is no account {name}")))
}

fn take_groups(user: &User) -> io::Result<()> {
    unistd::initgroups(&CString::new(user.name.as_str())?, user.gid)?;
    Ok(unistd::setgid(user.gid)?)
}

/// It may be a link, a pipe or without end: its user decides.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = match File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        opened => opened?,
    };
    let (metadata, mut bytes) = (file.metadata()?, Vec::new());
    if !metadata.is_file() || metadata.len() > MAX_FILE_BYTES {
        return Err(io::Error::other("it is no plain file of up to 16 MiB"));
    }
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}

impl SshKeys {
    pub fn run(self, context: &Context) -> Result {
        context.need_root("ssh-keys …")?;
        // Whatever is wrong with Vouch, the earlier command runs as it did.
        let is_enrolled = self.kind.starts_with("sk-")
            && self.ask_daemon(context).inspect_err(|why| output::say(why)).unwrap_or(false);
        self.answer(is_enrolled).map_err(|error| Error::failed(format!("No keys: {error}.")))
    }

    fn ask_daemon(&self, context: &Context) -> Result<bool> {
        let request = Request::CheckKey { key: self.key.clone() };
        let asked = context.request_for(Some(self.user.clone()), request)?;
        Ok(asked.reply_unasked::<KeyChecked>()?.enrolled)
    }

    fn answer(&self, is_enrolled: bool) -> io::Result<()> {
        let files = is_enrolled.then(|| self.read_files()).transpose()?.flatten();
        let (mut lines, printed) = match (files, self.earlier_command()?) {
            (None, None) => return Ok(()),
            (None, Some(mut command)) => return Err(command.exec()),
            (Some(lines), None) => (lines, Vec::new()),
            (Some(lines), Some(mut command)) => match command.stderr(Stdio::inherit()).output()? {
                output if output.status.success() => (lines, output.stdout),
                output => return Err(io::Error::other(format!("{}", output.status))),
            },
        };
        io::stdout().write_all(&printed)?;
        lines.extend(printed);
        if !keys::would_widen(&String::from_utf8_lossy(&lines), &self.key) {
            writeln!(io::stdout(), "\n{} {}", self.kind, self.key)?;
        }
        Ok(())
    }

    /// With the user's rights, as sshd does. `None` if one of them cannot be read.
    fn read_files(&self) -> io::Result<Option<Vec<u8>>> {
        let user = account(&self.user)?;
        take_groups(&user)?;
        unistd::seteuid(user.uid)?;
        let each = |path: &PathBuf| read(&user.dir.join(path)).map(|it| [it, vec![b'\n']].concat());
        let files: io::Result<Vec<_>> = self.file.iter().map(each).collect();
        unistd::seteuid(Uid::from_raw(0))?;
        Ok(files.ok().map(|files| files.concat()))
    }

    /// Checks it, and becomes its user, as sshd would have.
    fn earlier_command(&self) -> io::Result<Option<Command>> {
        let Some((run_as, (program, arguments))) =
            self.run_as.as_ref().zip(self.command.split_first())
        else {
            return Ok(None);
        };
        if !keys::is_roots_alone(Path::new(program)) {
            return Err(io::Error::other("the earlier AuthorizedKeysCommand is not root's alone"));
        }
        let user = account(run_as)?;
        take_groups(&user)?;
        unistd::setuid(user.uid)?;
        let mut command = Command::new(program);
        command
            .args(arguments)
            .env("USER", &user.name)
            .env("LOGNAME", &user.name)
            .env("HOME", &user.dir);
        Ok(Some(command))
    }
}
