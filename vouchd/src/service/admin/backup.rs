//! `vouchctl backup` and `key rotate`. The daemon opens no path of the caller's, so a backup
//! travels over the socket.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use vouch_core::Records;
use vouch_proto::{CHUNK_BYTES, Chunk, Outcome, reply};
use vouch_store::engine::Sqlite;
use vouch_store::files::cannot;
use vouch_types::{Event, Kind};

use crate::call::conversation::{Result, reply};
use crate::parts::store::key_file;
use crate::parts::store::state_dir::Scratch;
use crate::runtime::blocking;
use crate::service::Service;

impl Service<'_> {
    /// Writes one moment of the store, on any engine, as a SQLite file.
    pub(super) async fn snapshot(&mut self, path: PathBuf) -> Result<()> {
        let daemon = self.daemon.clone();
        let copied = blocking(move || Sqlite::create(&path, |blank| daemon.store.copy_to(&blank)));
        Ok(self.talk.during(|| (0, 0), copied).await?)
    }

    pub(super) async fn backup(&mut self) -> Result<Outcome> {
        let scratch = Scratch::new(&self.daemon.config)?;
        let path = scratch.0.join("backup");
        self.snapshot(path.clone()).await?;
        self.write(|rules| rules.records.log(Event::new(Kind::BackedUp))).await?;
        let (file, mut bytes) = (File::open(&path).map_err(cannot("read", &path))?, 0);
        loop {
            let mut chunk = Vec::with_capacity(CHUNK_BYTES);
            let read = tokio::task::block_in_place(|| {
                (&file).take(CHUNK_BYTES as u64).read_to_end(&mut chunk)
            });
            if read.map_err(cannot("read", &path))? == 0 {
                return reply(&reply::BackedUp {
                    bytes,
                    key_file: key_file::path(&self.daemon.config).display().to_string(),
                });
            }
            bytes += chunk.len() as u64;
            self.talk.rows([Chunk::new(chunk)]).await?;
        }
    }

    pub(super) async fn key_rotate(&mut self) -> Result<Outcome> {
        let (daemon, origin) = (self.daemon.clone(), self.origin.clone());
        let rotated = blocking(move || key_file::rotate(&daemon.config, &daemon.store, &origin));
        reply(&self.talk.during(|| (0, 0), rotated).await?)
    }
}
