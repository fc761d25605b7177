//! Who is calling, and for what: all that a door passes on.

pub mod conversation;
pub mod relayed;
mod stopping;

use std::future::Future;
use std::net::{IpAddr, Ipv6Addr};
use std::pin::Pin;
use std::sync::{Arc, Mutex};

use conversation::Conversation;
use serde::{Deserialize, Serialize};
pub use stopping::{Stopping, stopped};
use vouch_core::caller::{Caller, Rank};
use vouch_core::rules::Approach;
use vouch_proto::{Hello, Outcome};
use vouch_types::{Login, Method, Origin, text};

use crate::runtime::lock;

#[derive(Clone, Serialize, Deserialize)]
pub struct Call {
    pub caller: Caller,
    pub hello: Hello,
    /// In place of `hello.request`, where that needs facts that only the caller's host has.
    /// A client cannot send one.
    pub job: Option<Job>,
    /// For a login. The caller's machine fills it in, and a client cannot.
    #[serde(default)]
    pub approach: Approach,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "job", rename_all = "kebab-case")]
pub enum Job {
    /// PAM's account stage, for one requesting user.
    CheckPrivilege {
        requester: Login,
        in_vouched_login: bool,
        /// Her Unix password has just followed her PIN and token.
        #[serde(default)]
        with_password: bool,
    },
    /// Tells the user's notices, and replies with the last one's entry, or null.
    ShowNotices {
        user: Login,
        method: Option<Method>,
    },
    MarkShown {
        user: Login,
        method: Option<Method>,
        through: u64,
    },
}

pub type Serving<'a> = Pin<Box<dyn Future<Output = Outcome> + Send + 'a>>;

/// Whatever decides a call.
pub trait Backend: Send + Sync {
    /// Leads the conversation up to its outcome, which the door then sends.
    fn serve<'a>(&'a self, call: Call, talk: &'a mut Conversation) -> Serving<'a>;
}

/// The backend that start-up picked, until the machine joins a fleet.
pub struct Switch(Mutex<Arc<dyn Backend>>);

impl Switch {
    pub fn new(backend: Arc<dyn Backend>) -> Self {
        Self(Mutex::new(backend))
    }

    pub fn set(&self, backend: Arc<dyn Backend>) {
        *lock(&self.0) = backend;
    }

    pub async fn serve(&self, call: Call, talk: &mut Conversation) -> Outcome {
        let backend = lock(&self.0).clone();
        backend.serve(call, talk).await
    }
}

fn outside_text(text: Option<&String>, max_chars: usize) -> Option<String> {
    text.filter(|text| !text.is_empty()).map(|text| text::clean(text, max_chars))
}

impl Call {
    pub fn origin(&self, actor: Option<&Login>) -> Origin {
        Origin {
            actor: actor.cloned(),
            host: self.caller.host.clone(),
            service: outside_text(self.hello.service.as_ref(), 64),
            remote_host: outside_text(self.hello.remote_host.as_ref(), 255),
            relayed: self.caller.relayed,
            unprivileged: self.caller.rank == Rank::User,
        }
    }

    /// What failures and overload are counted against.
    pub fn source(&self) -> String {
        let Origin { host, service, remote_host, .. } = self.origin(None);
        let source = match (self.caller.rank, remote_host) {
            (Rank::User, _) => format!("uid {}", self.caller.uid),
            (_, Some(remote)) => format!("from {}", network(&remote)),
            (_, None) => {
                let by_uid =
                    self.hello.real_uid.filter(|uid| *uid != 0).map(|uid| format!("uid {uid}"));
                let requester =
                    by_uid.or_else(|| outside_text(self.hello.requesting_user.as_ref(), 255));
                format!("{} by {}", service.unwrap_or_default(), requester.unwrap_or_default())
            }
        };
        // One host must not be able to use up a source's tries on the others.
        if self.caller.relayed { format!("{source} on {host}") } else { source }
    }
}

/// Anyone with one IPv6 address has a whole /64 of them.
pub fn network(remote: &str) -> String {
    let address = remote.split('%').next().unwrap_or(remote).trim_matches(['[', ']']);
    match address.parse::<IpAddr>().map(|address| address.to_canonical()) {
        Ok(IpAddr::V6(address)) => {
            format!("{}/64", Ipv6Addr::from_bits(address.to_bits() >> 64 << 64))
        }
        Ok(address) => address.to_string(),
        Err(_) => remote.to_lowercase(),
    }
}

#[cfg(test)]
mod tests {
    use vouch_proto::Request;

    use super::*;

    fn source(rank: Rank, remote_host: &str) -> String {
        let caller = Caller {
            uid: 1000,
            login: "eve".parse().unwrap(),
            rank,
            host: "h".into(),
            relayed: false,
        };
        let hello = Hello {
            service: Some("sudo".into()),
            remote_host: Some(remote_host.into()),
            requesting_user: Some("bob".into()),
            ..Hello::new(Request::Health)
        };
        Call { caller, hello, job: None, approach: Approach::default() }.source()
    }

    #[test]
    fn a_source_is_the_network_the_requester_or_the_uid() {
        assert_eq!(source(Rank::Root, "2001:db8:0:1:a:b:c:d%eth0"), "from 2001:db8:0:1::/64");
        assert_eq!(source(Rank::Trusted, "::ffff:192.0.2.7"), "from 192.0.2.7");
        assert_eq!(source(Rank::Root, "Gate.Example\n"), "from gate.example\\n");
        assert_eq!(source(Rank::Root, ""), "sudo by bob");
        assert_eq!(source(Rank::User, "192.0.2.7"), "uid 1000");
    }
}
