//! Threads for work that blocks, locks, and the clock.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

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
        match self {
            Self::This => tokio::task::block_in_place(|| without_panic(work)),
            Self::Another => {
                tokio::task::spawn_blocking(work).await.map_err(|_| internal_error())?
            }
        }
    }
}

pub fn internal_error() -> Error {
    Error::Unavailable("vouchd hit an internal error; see its log".to_owned())
}

pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| internal_error())?
}

pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    Thread::Another.run(work).await
}

/// No mutex here guards anything that a panic could leave half-changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn now() -> vouch_types::Time {
    std::time::SystemTime::now().into()
}
