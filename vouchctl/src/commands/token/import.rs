//! `token import`.

use std::path::PathBuf;

use serde::Serialize;
use vouch_import::{Format, Options, Reading, SeedEncoding, Skipped, TokenType};
use vouch_proto::reply::{ImportVerdict, Nothing, TokenState};
use vouch_proto::{Admin, ImportedToken};
use vouch_types::{Hash, Login, Secret, Serial, TokenSpec, text};

use super::owners;
use crate::table::{Table, or_dash};
use crate::terminal::{self, Progress};
use crate::values::{one_of, word};
use crate::{Context, Result, import_report, input_files, output};

const TABLES: &str = "For a table that does not say";

/// Bring in tokens from a vendor or another system (root)
#[derive(clap::Args)]
#[command(after_help = "\
Formats, told from the content: PSKC, .google_authenticator, pam_oath's users.oath, otpauth://
URIs, Google Authenticator's transfer codes, SecurID, and tables in CSV or .xlsx (any with a header,
privacyIDEA's, a YubiKey log, or serial and seed). Importing again is safe.

The fields for --column: seed, serial, user, type, hash, digits, period, counter, period-or-counter,
encoding, starts, expires, manufacturer, model, status, enabled, disabled.

Reads: the file's passphrase, if it has one and --passphrase-file is not given.

Examples:
  vouchctl token import order.pskc --key-file order.key --dry-run
  vouchctl token import /home/alice/.google_authenticator --user alice
  vouchctl token import /etc/users.oath
  vouchctl token import fobs.csv --column serial=Nummer --column seed=Geheimnis")]
pub struct Import {
    /// The file of tokens
    file: PathBuf,
    /// Give the tokens to this user; from a file of several users, take only this one's
    #[arg(long)]
    user: Option<String>,
    /// Ignore the users that the file names
    #[arg(long, conflicts_with = "user")]
    unassigned: bool,
    /// Holds a PSKC file's pre-shared key: in hex, in base 64 or raw
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Holds the passphrase of a PSKC or SecurID file, on its first line
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// The device that a SecurID token is bound to
    #[arg(long, value_name = "ID")]
    device_id: Option<String>,
    #[command(flatten)]
    common: input_files::Common,
    /// How the seeds are written
    #[arg(long, value_name = "hex|base32|base64", help_heading = TABLES)]
    seed_encoding: Option<SeedEncoding>,
    /// Whether the codes follow the clock or a counter
    #[arg(long = "type", value_name = "totp|hotp", help_heading = TABLES)]
    token_type: Option<TokenType>,
    /// The hash inside the tokens
    #[arg(long, value_parser = one_of::<Hash>(Hash::WORDS), help_heading = TABLES)]
    hash: Option<Hash>,
    /// How long a totp code lasts
    #[arg(long, value_name = "SECONDS", help_heading = TABLES)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(TokenSpec::MAX_PERIOD)))]
    period: Option<u32>,
    /// How many digits a code has
    #[arg(long, value_parser = clap::value_parser!(u8).range(6..=8), help_heading = TABLES)]
    digits: Option<u8>,
}

#[derive(Serialize)]
struct Imported {
    serial: Serial,
    user: Option<Login>,
    #[serde(rename = "type")]
    kind: &'static str,
    state: Option<TokenState>,
    line: usize,
}

#[derive(Serialize)]
struct Report<'a> {
    format: &'static str,
    dry_run: bool,
    imported: &'a [Imported],
    skipped: Vec<import_report::Skip<'a>>,
    notes: &'a [String],
}

impl Import {
    pub fn run(self, context: &Context) -> Result {
        context.refuse_as()?;
        if let Some(user) = self.user.as_ref().filter(|user| !owners::is_account(user)) {
            return Err(input_files::refused(
                &self.file,
                format!("there is no account named \"{user}\""),
            ));
        }
        let Reading { format, records, mut skipped, notes, .. } = self.read()?;
        let dry_run = self.common.dry_run;
        let mut imported = Vec::new();
        let (mut bar, total) = (Progress::new("Sending"), records.len() as u64);
        let tokens = records.iter().zip(1..).map(move |(record, sent)| {
            bar.update(sent, total);
            &record.value
        });
        let conversation = context.admin(Admin::TokenImport { dry_run })?.labelled("Importing");
        let Nothing {} = conversation.send_records(tokens)?.each_row(|verdict| {
            let ImportVerdict { index, serial, user, state, skipped: reason } = verdict;
            let record = records.get(index).ok_or_else(import_report::unknown_record)?;
            let (line, kind) = (record.line, record.value.token.algorithm.name());
            match reason {
                Some(reason) => skipped.push(Skipped { line, name: Some(serial.into()), reason }),
                None => imported.push(Imported { serial, user, kind, state, line }),
            }
            Ok(())
        })?;
        skipped.sort_by_key(|record| record.line);

        if context.json {
            let (format, skipped) =
                (format.name(), import_report::skipped_as_json(&skipped, "serial"));
            return output::json(&Report {
                format,
                dry_run,
                imported: &imported,
                skipped,
                notes: &notes,
            });
        }
        print_table(&imported)?;
        import_report::say_skipped_and_notes(&skipped, &notes);
        let counts = format!("{} imported", text::count(imported.len(), "token"));
        import_report::say_summary(&counts, skipped.len(), dry_run);
        if !dry_run {
            say_next_steps(&imported);
        }
        Ok(())
    }

    /// The file's tokens, each with its owner.
    fn read(&self) -> Result<Reading<ImportedToken>> {
        let secret = |path: &Option<PathBuf>, parse| {
            path.as_ref().map(|path| input_files::read_secret(path, parse)).transpose()
        };
        let options = Options {
            key: secret(&self.key_file, vouch_import::key_from_file)?,
            passphrase: secret(&self.passphrase_file, vouch_import::passphrase_from_file)?,
            device_id: self.device_id.clone(),
            seed_encoding: self.seed_encoding,
            token_type: self.token_type,
            hash: self.hash,
            period: self.period,
            digits: self.digits,
            ..self.common.options()
        };
        let file = input_files::read(&self.file)?;
        let mut reading = self.parse(&file.bytes, options)?;

        owners::find(&mut reading, self.user.is_some() || self.unassigned);
        if let Some(user) = &self.user {
            owners::select(&mut reading, user);
            owners::replace(&mut reading, Some(user));
        } else if self.unassigned {
            owners::replace(&mut reading, None);
        } else if reading.format == Format::GoogleAuthenticator {
            owners::replace(&mut reading, owners::at_home(&self.file, file.owner).as_deref());
        }
        Ok(reading)
    }

    fn parse(&self, file: &Secret, mut options: Options) -> Result<Reading<ImportedToken>> {
        let attempt = |options: &Options| {
            let mut bar = Progress::new("Reading");
            vouch_import::read_tokens(file.expose(), options, &mut |done, all| {
                bar.update(done, all)
            })
        };
        let reading = match attempt(&options) {
            Err(needed @ vouch_import::Error::NeedsPassphrase) => {
                let typed = terminal::ask("The file's passphrase:", false);
                options.passphrase =
                    Some(typed.map_err(|_| input_files::refused(&self.file, needed))?);
                attempt(&options)
            }
            first => first,
        };
        reading.map_err(|why| input_files::refused(&self.file, why))
    }
}

fn print_table(imported: &[Imported]) -> Result {
    if imported.is_empty() {
        return Ok(());
    }
    let mut table = Table::with_headings(["serial", "user", "type", "state"]);
    for Imported { serial, user, kind, state, .. } in imported {
        table.row([serial.as_str(), &or_dash(user.as_ref()), kind, &or_dash(state.map(word))]);
    }
    output::print(table)
}

fn say_next_steps(imported: &[Imported]) {
    if imported.iter().any(|token| token.user.is_none()) {
        output::say("To give a token to someone: vouchctl token assign SERIAL USER");
    }
    if imported.iter().any(|token| token.user.is_some()) {
        output::say("A user who has no PIN yet sets one with an invitation: vouchctl invite USER");
    }
}
