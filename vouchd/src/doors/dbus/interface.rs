//! `org.vouch.Vouch1`. Its comments are what introspection shows. Replies are in JSON, with the
//! fields that `vouchctl --json` prints.

use std::str::FromStr;

use vouch_proto::{Admin, LogQuery, Request};
use vouch_types::Time;
use zbus::Connection;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;

use super::exchange::{Error, Exchange, Result, Wish};

/// A reply is one message, so a listing must have an end.
const DEFAULT_LAST: u32 = 100;
const MAX_LAST: u32 = 1000;

pub struct Vouch(pub Exchange);

fn word<T: FromStr<Err = String>>(argument: &str, value: &str) -> Result<T> {
    value.parse().map_err(|why| Error::Invalid(format!("{argument}: {why}.")))
}

impl Vouch {
    async fn json(&self, bus: &Connection, call: &Header<'_>, wish: Wish) -> Result<String> {
        Ok(self.0.run(bus, call, wish).await?.reply.to_string())
    }
}

#[zbus::interface(name = "org.vouch.Vouch1")]
impl Vouch {
    /// Tokens, helpers and askers. An empty user is the caller; only root may name another.
    #[zbus(out_args("status"))]
    async fn status(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        user: &str,
    ) -> Result<String> {
        self.json(bus, &call, Wish::new(Request::Status).about(user)).await
    }

    /// The last events from a Unix time on, oldest first. A last of 0 means 100.
    #[zbus(out_args("entries"))]
    async fn log(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        user: &str,
        since: i64,
        last: u32,
    ) -> Result<Vec<String>> {
        if last > MAX_LAST {
            return Err(Error::Invalid(format!("last: the most is {MAX_LAST}.")));
        }
        let last = Some(if last == 0 { DEFAULT_LAST } else { last });
        let query = LogQuery { since: Some(Time::from_seconds(since)), last, follow: false };
        Ok(self.0.run(bus, &call, Wish::new(Request::Log(query)).about(user)).await?.rows)
    }

    /// The text to show a helper before Accept, and its digest.
    #[zbus(out_args("agreement"))]
    async fn agreement(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<String> {
        self.json(bus, &call, Wish::new(Request::Agreement)).await
    }

    /// The caller agrees to be a helper for these askers.
    #[zbus(out_args("accepted"))]
    async fn accept(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        askers: Vec<String>,
        digest: String,
        pin: &str,
        tokencode: &str,
    ) -> Result<String> {
        let wish = Wish::new(Request::Accept { askers, agreement: digest, may_enrol: false });
        self.json(bus, &call, wish.proved_by(pin, tokencode)).await
    }

    /// A vouchcode for the asker, who reached the caller via phone, call-back, video, in-person,
    /// email or other. The purpose is token, pin, replacement or practice. Show the notes first.
    #[zbus(out_args("vouchcode"))]
    #[allow(clippy::too_many_arguments)]
    async fn vouch(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        asker: String,
        via: &str,
        purpose: &str,
        pin: &str,
        tokencode: &str,
    ) -> Result<String> {
        let (contact, purpose) = (word("via", via)?, word("purpose", purpose)?);
        let wish = Wish::new(Request::Vouch { asker, contact, purpose, wait: false, brief: false });
        self.json(bus, &call, wish.proved_by(pin, tokencode)).await
    }

    /// Someone called as the asker, and the caller, who is her helper, doubts it.
    #[zbus(out_args("reported"))]
    async fn report(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        asker: String,
    ) -> Result<String> {
        self.json(bus, &call, Wish::new(Request::Report { asker })).await
    }

    /// Ends a hold early. For a helper who did not vouch, or for root, whose secrets are not read.
    #[zbus(out_args("released"))]
    async fn release(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        asker: String,
        pin: &str,
        tokencode: &str,
    ) -> Result<String> {
        let wish = Wish::new(Request::Release { asker, brief: false });
        self.json(bus, &call, wish.proved_by(pin, tokencode)).await
    }

    /// Ends the user's open vouchings and temporary password. For root.
    #[zbus(out_args("revoked"))]
    async fn revoke(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        user: String,
    ) -> Result<String> {
        self.json(
            bus,
            &call,
            Wish::new(Request::Admin { command: Admin::Revoke { user, sessions: false } }),
        )
        .await
    }

    /// Says that an entry in the caller's log was not their doing.
    #[zbus(out_args("disputed"))]
    async fn dispute(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
        seq: u64,
    ) -> Result<String> {
        self.json(bus, &call, Wish::new(Request::Dispute { seq })).await
    }

    /// The log has grown. Call Log to see whether it concerns you.
    #[zbus(signal)]
    pub async fn changed(emitter: &SignalEmitter<'_>) -> zbus::Result<()>;
}
