//! Talking to the mail server.

use std::path::Path;
use std::time::{Duration, SystemTime};

use data_encoding::HEXLOWER;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{Mailbox, Message};
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{
    AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters,
};
use lettre::transport::smtp::extension::ClientId;
use lettre::{Address, address::Envelope};
use sha2::{Digest, Sha256};
use tokio::time::timeout;
use vouch_core::{Error, Result};
use vouch_store::inputs::{read_certificates, read_password};

use super::outbox::Letter;
use super::wording;
use crate::config::mail::{Settings, Tls};
use crate::config::{self, Config};
use crate::runtime::blocking;

/// For connecting and logging in, and again for each message.
const PATIENCE: Duration = Duration::from_secs(30);

fn trouble(why: impl std::fmt::Display) -> Error {
    Error::Unavailable(why.to_string())
}

async fn patiently<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(PATIENCE, work).await.map_err(|_| trouble("the server does not answer"))?
}

pub struct Connection {
    smtp: AsyncSmtpConnection,
    from: Mailbox,
    host: String,
}

impl Connection {
    pub async fn open(config: &Config, settings: &Settings) -> Result<Self> {
        // The host's name is free text, and here it has to be a domain.
        let own = Address::new("vouch", config.host_name())
            .or_else(|_| Address::new("vouch", "localhost"))
            .map_err(trouble)?;
        let hello = ClientId::Domain(own.domain().to_owned());
        let smtp = patiently(connect(&config.dir, settings, &hello)).await.map_err(|why| {
            trouble(format!("cannot use {}, port {}: {why}", settings.server, settings.port()))
        })?;
        let from = settings.from.clone().unwrap_or(Mailbox::new(Some("Vouch".to_owned()), own));
        Ok(Self { smtp, from, host: config.host_name().to_owned() })
    }

    /// After a failure the connection is of no further use.
    pub async fn send(&mut self, letter: &Letter) -> Result<()> {
        let send = async {
            let message = self.message(letter)?;
            self.smtp.send(message.envelope(), &message.formatted()).await.map_err(trouble)
        };
        let sent = patiently(send).await;
        sent.map(drop).map_err(|why| trouble(format!("cannot send to {}: {why}", letter.to)))
    }

    pub async fn close(mut self) {
        drop(timeout(Duration::from_secs(1), self.smtp.abort()).await);
    }

    fn message(&self, letter: &Letter) -> Result<Message> {
        let to: Address = letter.to.parse().map_err(trouble)?;
        let envelope = Envelope::new(Some(self.from.email.clone()), vec![to.clone()]);
        let (subject, body) = wording::message(&letter.items, letter.unlisted, &self.host);
        // The same at each try, so that a copy sent just before a crash is seen to be one.
        let id = Sha256::digest(format!("{to} {} {subject}", letter.queued_at.millis()));
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        Message::builder()
            .envelope(envelope.map_err(trouble)?)
            .message_id(Some(format!(
                "<{}@{}>",
                HEXLOWER.encode(&id[..16]),
                self.from.email.domain()
            )))
            .date(SystemTime::now())
            .from(self.from.clone())
            .to(to.into())
            .subject(subject)
            .raw_header(HeaderValue::new(automatic, "auto-generated".to_owned()))
            .raw_header(HeaderValue::new(
                HeaderName::new_from_ascii_str("MIME-Version"),
                "1.0".to_owned(),
            ))
            .header(ContentType::TEXT_PLAIN)
            .body(body)
            .map_err(trouble)
    }
}

/// Files are read at each connection: a fault in one stops mail, and never the daemon.
async fn connect(dir: &Path, settings: &Settings, hello: &ClientId) -> Result<AsyncSmtpConnection> {
    let (dir, copy) = (dir.to_owned(), settings.clone());
    let (tls, login) = blocking(move || Ok((tls(&dir, &copy)?, login(&dir, &copy)?))).await?;
    let (at_once, later) = if settings.tls() == Tls::Implicit { (tls, None) } else { (None, tls) };
    let server = (settings.server.as_str(), settings.port());
    let mut smtp = AsyncSmtpConnection::connect_tokio1(server, None, hello, at_once, None)
        .await
        .map_err(trouble)?;
    if let Some(tls) = later {
        smtp.starttls(tls, hello).await.map_err(trouble)?;
    }
    if let Some(login) = login {
        let refused = |why| trouble(format!("the login failed: {why}"));
        smtp.auth(DEFAULT_MECHANISMS, &login).await.map_err(refused)?;
    }
    Ok(smtp)
}

fn tls(dir: &Path, settings: &Settings) -> Result<Option<TlsParameters>> {
    if settings.tls() == Tls::None {
        return Ok(None);
    }
    let mut tls = TlsParameters::builder(settings.server.clone());
    if let Some(path) = settings.ca_file.as_ref().map(|path| dir.join(path)) {
        tls = tls.certificate_store(CertificateStore::None);
        for authority in read_certificates(&path)? {
            tls = tls
                .add_root_certificate(Certificate::from_der(authority.to_vec()).map_err(trouble)?);
        }
    }
    tls.build_rustls().map(Some).map_err(trouble)
}

fn login(dir: &Path, settings: &Settings) -> Result<Option<Credentials>> {
    let Some(user) = &settings.user else { return Ok(None) };
    let path = (settings.password_file.as_ref().map(|path| dir.join(path)))
        .or_else(|| config::credential("mail.password"))
        .ok_or_else(|| {
            trouble("`user` needs a `password_file`, or the credential mail.password")
        })?;
    Ok(Some(Credentials::new(user.clone(), read_password(&path)?.to_string())))
}
