//! One connection to a server.

use std::time::Duration;

use futures_util::FutureExt;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use vouch_core::{Error, Result};
use vouch_proto::frame::Message;
use vouch_proto::{Outcome, Problem, Step, stream};

use crate::call::relayed::RelayedStep;
use crate::config::fleet::Address;
use crate::fleet::tls::Dialler;
use crate::fleet::wire::Errand;

pub struct Link {
    pub server: Address,
    stream: BufReader<TlsStream<TcpStream>>,
}

fn broken(error: std::io::Error) -> Error {
    Error::Unavailable(match error.kind() {
        std::io::ErrorKind::UnexpectedEof => "it hung up".to_owned(),
        _ => error.to_string(),
    })
}

pub fn nonsense() -> Error {
    Error::Unavailable("its answer makes no sense".to_owned())
}

pub async fn within<T>(patience: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let silent = |_| Error::Unavailable("it gave no answer in time".to_owned());
    tokio::time::timeout(patience, work).await.map_err(silent)?
}

impl Link {
    pub async fn open(dialler: &Dialler, server: &Address) -> Result<Self> {
        let stream = Box::pin(dialler.dial(server)).await.map_err(broken)?;
        Ok(Self { server: server.clone(), stream: BufReader::new(stream) })
    }

    pub async fn send(&mut self, message: &impl Message) -> Result<()> {
        stream::write(&mut self.stream, message).await.map_err(broken)
    }

    /// Waits until the server has said something or hung up. Cancelling it loses nothing.
    pub async fn stirs(&mut self) {
        drop(self.stream.fill_buf().await);
    }

    pub fn is_quiet(&mut self) -> bool {
        self.stirs().now_or_never().is_none()
    }

    pub async fn receive(&mut self) -> Result<RelayedStep<'static>> {
        stream::read(&mut self.stream, RelayedStep::LIMIT).await.map_err(broken)
    }

    /// An errand that has no prompts.
    pub async fn ask<T: DeserializeOwned>(&mut self, errand: &Errand) -> Result<T> {
        self.send(errand).await?;
        match self.receive().await?.step.into_owned() {
            Step::Done(Outcome::Ok { reply }) => {
                serde_json::from_value(reply).map_err(|_| nonsense())
            }
            Step::Done(Outcome::Failed(failure)) if failure.problem == Problem::Denied => {
                Err(Error::Denied(failure.message))
            }
            Step::Done(Outcome::Failed(failure)) => Err(Error::Unavailable(failure.message)),
            _ => Err(nonsense()),
        }
    }
}
