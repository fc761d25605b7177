//! Asking every server how it is, for `doctor`.

use std::time::Duration;

use tokio::task::JoinSet;
use vouch_proto::fleet::{Server, ServerState};
use vouch_types::{Secret, Span};

use super::link::{self, Link};
use super::tls::Dialler;
use super::wire::Errand;
use crate::config::fleet::Address;
use crate::runtime::now;

const PATIENCE: Duration = Duration::from_secs(10);

pub async fn all(dialler: &Dialler, servers: &[Address], password: Option<&Secret>) -> Vec<Server> {
    let probe = |server: &Address| one(dialler.clone(), server.clone(), password.cloned());
    let mut found = servers.iter().map(probe).collect::<JoinSet<_>>().join_all().await;
    found.sort_by(|one, other| one.address.cmp(&other.address));
    found
}

async fn one(dialler: Dialler, server: Address, password: Option<Secret>) -> Server {
    let before = now();
    let asked = async {
        Link::open(&dialler, &server).await?.ask::<ServerState>(&Errand::Probe { password }).await
    };
    let state = link::within(PATIENCE, asked).await.map_err(|error| error.to_string());
    // It read its clock at some moment between ours.
    let skew = state
        .as_ref()
        .map_or(Span::seconds(0), |state| before.since(state.time).max(state.time.since(now())));
    Server { address: server.to_string(), state, skew_seconds: skew.millis() / 1000 }
}
