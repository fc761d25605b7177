//! `token export`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use vouch_import::Exporter;
use vouch_proto::reply::Exported;
use vouch_proto::{Admin, ImportedToken};
use vouch_types::{Secret, text};

use crate::{Context, Error, Result, input_files, output, terminal};

/// Shorter passphrases get a warning: whoever has the file can guess at leisure.
const ADVISED_BYTES: usize = 12;

/// Write tokens to a PSKC file under a passphrase, for another system (root)
#[derive(clap::Args)]
#[command(after_help = "\
The export is logged. PSKC cannot carry backup codes or SecurID tokens.

Reads: a new passphrase, again, unless --passphrase-file is given.

Examples:
  vouchctl token export tokens.pskc
  vouchctl token export alice.pskc --user alice --passphrase-file /root/passphrase")]
pub struct Export {
    /// A file that does not exist yet [default: standard output]
    file: Option<PathBuf>,
    /// Only this user's tokens
    #[arg(long)]
    user: Option<String>,
    /// Holds the passphrase, on its first line
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Export {
    pub fn run(self, context: &Context) -> Result {
        context.refuse_as()?;
        let path = self.file.as_deref().filter(|path| *path != "-");
        if path.is_none() && context.json {
            return Err(Error::usage("With --json, name a FILE for the tokens."));
        }
        // The file is claimed only afterwards, so that Ctrl-C at the prompt leaves none behind.
        if let Some(taken) = path.filter(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::failed(format!("{} exists. Choose another name.", taken.display())));
        }
        let passphrase = self.passphrase()?;
        let reply = match path {
            Some(path) => self.to_file(context, &passphrase, path)?,
            None => self.write(context, &passphrase, io::stdout().lock(), &Error::writing)?,
        };
        let mut message = format!("Exported {}.", text::count(reply.exported, "token"));
        if reply.left_out > 0 {
            let left_out = reply.left_out;
            message += &format!(
                " Left out {left_out}: PSKC has no backup codes, security keys or SecurID tokens."
            );
        }
        context.done(&reply, message)
    }

    fn passphrase(&self) -> Result<Secret> {
        let passphrase = match &self.passphrase_file {
            Some(path) => input_files::read_secret(path, vouch_import::passphrase_from_file)?,
            None => {
                let typed = terminal::ask("New passphrase for the file:", false)?;
                if typed.is_empty() {
                    return Err(Error::failed("The passphrase cannot be empty."));
                }
                if typed != terminal::ask("Repeat the passphrase:", false)? {
                    return Err(Error::failed("The two passphrases differ. Nothing was exported."));
                }
                typed
            }
        };
        if passphrase.len() < ADVISED_BYTES {
            output::say("Warning: that passphrase is short, and it alone guards these seeds.");
        }
        Ok(passphrase)
    }

    fn to_file(&self, context: &Context, passphrase: &Secret, path: &Path) -> Result<Exported> {
        let failed = |error: io::Error| Error::file("write", path, &error);
        let file = File::options().write(true).create_new(true).mode(0o600).open(path);
        let file = file.map_err(failed)?;
        let written = self.write(context, passphrase, &file, &failed);
        let durable = written.and_then(|reply| file.sync_all().map(|()| reply).map_err(failed));
        // Half an export must not be taken for a whole one.
        durable.inspect_err(|_| drop(fs::remove_file(path)))
    }

    fn write(
        &self,
        context: &Context,
        passphrase: &Secret,
        out: impl Write,
        failed: &dyn Fn(io::Error) -> Error,
    ) -> Result<Exported> {
        // Deriving the key takes a while, and the daemon should not wait for it.
        let mut exporter = Exporter::start(BufWriter::new(out), passphrase).map_err(failed)?;
        let conversation = context.admin(Admin::TokenExport { user: self.user.clone() })?;
        let add = |token: ImportedToken| exporter.add(&token).map_err(failed);
        let reply = conversation.labelled("Exporting").each_row(add)?;
        exporter.finish().and_then(|mut out| out.flush()).map_err(failed)?;
        Ok(reply)
    }
}
