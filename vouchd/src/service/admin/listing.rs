//! Going through every record of one kind, with a short transaction for each page.

use tokio::task::JoinHandle;
use vouch_core::{Error, Record};

use crate::call::conversation::Result;
use crate::parts::store::Rules;
use crate::service::Service;

const PAGE: u32 = 2000;

pub(super) enum Cursor<R> {
    Start,
    /// The next page is read while the caller works on the last.
    Reading(JoinHandle<vouch_core::Result<Vec<R>>>),
    Finished,
}

impl Service<'_> {
    /// The next page of records, or `None` after the last.
    pub(super) async fn next_page<R: Record + 'static>(
        &mut self,
        cursor: &mut Cursor<R>,
    ) -> Result<Option<Vec<R>>> {
        self.talk.heartbeat().await?;
        let read_after = |key: String| {
            let (daemon, origin) = (self.daemon.clone(), self.origin.clone());
            let page = move |rules: &mut Rules<'_, '_>| rules.records.page(&key, PAGE);
            tokio::spawn(async move { daemon.read(&origin, page).await })
        };
        let reading = match std::mem::replace(cursor, Cursor::Finished) {
            Cursor::Start => read_after(String::new()),
            Cursor::Reading(reading) => reading,
            Cursor::Finished => return Ok(None),
        };
        let page: Vec<R> = reading.await.map_err(|why| Error::Unavailable(why.to_string()))??;
        if let Some(last) = page.get(PAGE as usize - 1) {
            *cursor = Cursor::Reading(read_after(last.key()));
        }
        Ok(Some(page))
    }
}
