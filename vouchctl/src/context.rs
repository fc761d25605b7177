//! The options that every command takes, and what follows from them.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::Serialize;
use vouch_proto::{Admin, DEFAULT_SOCKET, Hello, Request, fleet};

use crate::table::Table;
use crate::{Conversation, Error, Result, output};

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Options for every command")]
pub struct Context {
    /// The daemon's socket
    #[arg(long, global = true, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// Write JSON to standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// For root: act as this user, whose secrets are still needed
    #[arg(long = "as", global = true, value_name = "USER")]
    pub as_user: Option<String>,
}

impl Context {
    /// Starts a request as the caller, or as the user of `--as`.
    pub fn request(&self, request: Request) -> Result<Conversation> {
        self.request_for(None, request)
    }

    /// Starts a request of a command that takes a `USER` of its own.
    pub fn request_for(&self, user: Option<String>, request: Request) -> Result<Conversation> {
        if user.as_ref().zip(self.as_user.as_ref()).is_some_and(|(one, other)| one != other) {
            return Err(Error::usage("USER and --as name different users. Give one of them."));
        }
        let hello = Hello {
            user: user.or_else(|| self.as_user.clone()),
            service: Some("vouchctl".to_owned()),
            remote_host: ssh_client(),
            signs: true,
            ..Hello::new(request)
        };
        Conversation::open(&self.socket, &hello)
    }

    /// Starts a request that is for root.
    pub fn admin(&self, command: Admin) -> Result<Conversation> {
        self.refuse_as()?;
        self.request(Request::Admin { command })
    }

    /// Starts one of root's requests about servers, hosts or the store's engine.
    pub fn fleet(&self, fleet: fleet::Command) -> Result<Conversation> {
        self.admin(Admin::Fleet { fleet })
    }

    /// The daemon's socket, if it is not the usual one.
    pub fn other_socket(&self) -> Option<String> {
        (self.socket != Path::new(DEFAULT_SOCKET))
            .then(|| self.socket.to_string_lossy().into_owned())
    }

    /// For commands that work on this machine's files, where no daemon checks the caller.
    pub fn need_root(&self, command: &str) -> Result {
        self.refuse_as()?;
        match nix::unistd::geteuid().is_root() {
            true => Ok(()),
            false => Err(Error::failed(format!("This needs root. Try: sudo vouchctl {command}"))),
        }
    }

    /// For commands in which `--as` would be silently ignored.
    pub fn refuse_as(&self) -> Result {
        match self.as_user {
            Some(_) => Err(Error::usage("This command is root's own, so it takes no --as.")),
            None => Ok(()),
        }
    }

    /// Ends a command that changed something: `reply` as JSON, or `message` on standard error.
    pub fn done(&self, reply: &impl Serialize, message: impl Display) -> Result {
        if self.json {
            return output::json(reply);
        }
        output::say(message);
        Ok(())
    }

    /// Ends a command that has a result: `reply` as JSON, or `text` on standard output.
    pub fn show(&self, reply: &impl Serialize, text: impl Display) -> Result {
        if self.json { output::json(reply) } else { output::print(text) }
    }

    /// Ends a listing: a JSON array, or a table, or the message `none` if there are no rows.
    pub fn list<Row: Serialize, const N: usize>(
        &self,
        rows: &[Row],
        none: &str,
        headings: [&str; N],
        cells: impl Fn(&Row) -> [String; N],
    ) -> Result {
        if self.json || rows.is_empty() {
            return self.done(&rows, none);
        }
        let mut table = Table::with_headings(headings);
        rows.iter().for_each(|row| table.row(cells(row)));
        output::print(table)
    }
}

/// Where this shell's user sits. The log flags a vouchcode that is used from its helper's host.
fn ssh_client() -> Option<String> {
    let connection = std::env::var("SSH_CONNECTION").ok()?;
    connection.split_whitespace().next().map(str::to_owned)
}
