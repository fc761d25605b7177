//! Where work that blocks is done.

use std::panic::{AssertUnwindSafe, catch_unwind};

use vouch_core::{Error, Result};

#[derive(Clone, Copy)]
pub enum Thread {
    /// Saves waking two others, which takes longer than most transactions. The caller's task
    /// can do nothing else meanwhile, such as report progress or time out.
    This,
    /// The work goes on to its end even if the caller stops waiting.
    Another,
}

impl Thread {
    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let finished = match self {
            Self::This => tokio::task::block_in_place(|| catch_unwind(AssertUnwindSafe(work))).ok(),
            Self::Another => tokio::task::spawn_blocking(work).await.ok(),
        };
        let panicked =
            || Error::Unavailable("vouchd hit an internal error; see its log".to_owned());
        finished.ok_or_else(panicked)?
    }
}

pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    Thread::Another.run(work).await
}
