//! The TLS port of a server. A certificate says which host is calling.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use nix::sys::socket::Backlog;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use vouch_core::{Error, Result};
use vouch_proto::frame::Message;
use vouch_proto::{Outcome, Step};

use super::next_connection;
use crate::call::conversation::{Conversation, Stop};
use crate::call::{Stopping, network, stopped};
use crate::fleet::{Errand, Peer, Server, holder_of};
use crate::parts::fairness::{Eviction, Handshakes, Quota};

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
/// A host that is alive probes every minute.
const IDLE_TIME: Duration = Duration::from_secs(180);

/// Listens at once, and returns the task that accepts.
pub fn open(
    server: Arc<Server>,
    address: SocketAddr,
    stopping: Stopping,
) -> Result<impl Future<Output = ()>> {
    let listen = || -> io::Result<TcpListener> {
        let listener = std::net::TcpListener::bind(address)?;
        // When one server fails, all its hosts arrive at the next together.
        nix::sys::socket::listen(&listener, Backlog::MAXCONN)?;
        listener.set_nonblocking(true)?;
        tracing::info!("serving hosts on {}", listener.local_addr()?);
        TcpListener::from_std(listener)
    };
    let cannot =
        |error| Error::Unavailable(format!("cannot listen for hosts at [fleet] `listen`: {error}"));
    Ok(run(server, listen().map_err(cannot)?, stopping))
}

async fn run(server: Arc<Server>, listener: TcpListener, mut stopping: Stopping) {
    let (mut handshakes, hosts) = (Handshakes::new(256, 1024), Arc::new(Quota::new(256, 8192)));
    while let Some((stream, from)) =
        next_connection("a host", || listener.accept(), &mut stopping).await
    {
        let eviction = handshakes.enter(network(&from.ip().to_string()));
        let peer = Peer { server: server.clone(), from, holder: None };
        tokio::spawn(attend(peer, stream, eviction, hosts.clone(), stopping.clone()));
    }
    // Hosts must find the port closed, and not wait in its queue while conversations drain.
    let _ = nix::sys::socket::shutdown(
        std::os::fd::AsRawFd::as_raw_fd(&listener),
        nix::sys::socket::Shutdown::Both,
    );
}

async fn attend(
    mut peer: Peer,
    stream: TcpStream,
    mut eviction: Eviction,
    hosts: Arc<Quota>,
    mut stopping: Stopping,
) {
    drop(stream.set_nodelay(true));
    let handshake = Box::pin(timeout(HANDSHAKE_TIME, peer.server.acceptor().accept(stream)));
    let stream = tokio::select! {
        finished = handshake => finished,
        _ = &mut eviction => return,
        () = stopped(&mut stopping) => return,
    };
    let Ok(Ok(stream)) = stream else { return };
    peer.holder =
        stream.get_ref().1.peer_certificates().and_then(|chain| holder_of(chain.first()?));
    let talk = Conversation::with_relay(stream, stopping);
    let slot = peer.holder.as_ref().and_then(|holder| hosts.take(&holder.name));
    let is_crowded = peer.holder.is_some() && slot.is_none();
    let eviction = slot.is_none().then_some(eviction);
    let evicted = async { eviction?.await.err() };
    tokio::select! {
        () = serve(&peer, talk, is_crowded) => {}
        Some(_) = evicted => {}
    }
}

async fn serve(peer: &Peer, mut talk: Conversation, is_crowded: bool) {
    let mut patience = HANDSHAKE_TIME;
    while talk.begin_again(patience).await {
        let outcome = match talk.receive(Errand::LIMIT).await {
            // Not "unavailable", which a PAM stack may be set to skip.
            Ok(_) if is_crowded => {
                Err(Stop::denied("This host has too many logins under way. Try again."))
            }
            Ok(errand) => Box::pin(peer.run(errand, &mut talk)).await,
            Err(error) => Err(Error::Unavailable(format!(
                "the server cannot read the request ({error}); is it older than this host?"
            ))
            .into()),
        };
        let is_welcome = outcome.is_ok() && peer.holder.is_some();
        let outcome = outcome.unwrap_or_else(|Stop(failure)| Outcome::Failed(failure));
        if !is_welcome {
            return talk.finish(outcome).await;
        }
        if talk.send(&Step::Done(outcome)).await.is_err() {
            return;
        }
        patience = IDLE_TIME;
    }
}
