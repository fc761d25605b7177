//! TLS 1.3 between hosts and servers, with rustls's own verifiers on both sides.

use std::fmt::Display;
use std::sync::Arc;

use data_encoding::HEXLOWER;
use rustls::client::Resumption;
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{
    CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, ServerName, TrustAnchor,
};
use rustls::server::{NoServerSessionStorage, WebPkiClientVerifier};
use rustls::version::TLS13;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tokio_rustls::{TlsAcceptor, TlsConnector};
use vouch_core::hosts::{Holder, Lineage};
use vouch_core::{Error, Result};
use vouch_proto::fleet;
use vouch_store::inputs::{read_certificates, read_text};
use vouch_types::{Secret, Span};
use x509_cert::der::Decode;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;

use crate::config::fleet::{Address, CertificateFiles};

const PROTOCOL: &[u8] = b"vouch-fleet/1";
/// The name of every server under Vouch's own authority, whatever its address. That authority
/// gives hosts certificates that are good only for a client.
pub const SERVER_NAME: &str = "server.vouch.invalid";

pub fn cannot_certify(error: impl Display) -> Error {
    Error::Unavailable(format!("a certificate or its key is unusable: {error}"))
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, as the manual says")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// Vouch's own authority, as a host knows it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Anchor {
    pub subject: Secret,
    pub key: Secret,
}

/// Whom a machine trusts, and what it shows.
pub struct Credentials {
    roots: Arc<RootCertStore>,
    pub is_own_authority: bool,
    identity: Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)>,
}

impl Credentials {
    pub fn trusting(authority: &Anchor) -> Self {
        let anchor = TrustAnchor {
            subject: authority.subject.expose().to_vec().into(),
            subject_public_key_info: authority.key.expose().to_vec().into(),
            name_constraints: None,
        };
        Self {
            roots: Arc::new(RootCertStore { roots: vec![anchor] }),
            is_own_authority: true,
            identity: None,
        }
    }

    pub fn showing(self, certificate: &[u8], key: &[u8]) -> Self {
        let key = PrivatePkcs8KeyDer::from(key.to_vec()).into();
        Self { identity: Some((vec![certificate.to_vec().into()], key)), ..self }
    }

    pub fn read(files: &CertificateFiles) -> Result<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(read_certificates(&files.authority)?);
        let text = read_text(&files.key)?;
        let key = PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|_| {
            Error::Invalid(format!("{} holds no unencrypted key in PEM form", files.key.display()))
        })?;
        Ok(Self {
            roots: Arc::new(roots),
            is_own_authority: false,
            identity: Some((read_certificates(&files.certificate)?, key)),
        })
    }

    pub fn anonymous(&self) -> Self {
        Self { roots: self.roots.clone(), is_own_authority: self.is_own_authority, identity: None }
    }

    fn identity(&self) -> Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
        self.identity.as_ref().map(|(chain, key)| (chain.clone(), key.clone_key()))
    }

    pub fn holder(&self) -> Result<Holder> {
        let own = self.identity.as_ref().and_then(|(chain, _)| holder_of(chain.first()?));
        own.ok_or_else(|| cannot_certify("it is malformed"))
    }

    /// A client with no certificate is let in, since that is how a host joins. The door gives it
    /// nothing else.
    pub fn acceptor(&self) -> Result<TlsAcceptor> {
        let hosts = WebPkiClientVerifier::builder_with_provider(self.roots.clone(), provider())
            .allow_unauthenticated()
            .build();
        let (chain, key) = self.identity().ok_or_else(|| cannot_certify("there is none"))?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .map_err(cannot_certify)?
            .with_client_cert_verifier(hosts.map_err(cannot_certify)?)
            .with_single_cert(chain, key)
            .map_err(cannot_certify)?;
        config.alpn_protocols = vec![PROTOCOL.to_vec()];
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        Ok(Arc::new(config).into())
    }

    pub fn dialler(&self) -> Result<Dialler> {
        let builder = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .map_err(cannot_certify)?
            .with_root_certificates(self.roots.clone());
        let mut config = match self.identity() {
            Some((chain, key)) => {
                builder.with_client_auth_cert(chain, key).map_err(cannot_certify)?
            }
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![PROTOCOL.to_vec()];
        config.resumption = Resumption::disabled();
        Ok(Dialler { connector: Arc::new(config).into(), is_own_authority: self.is_own_authority })
    }
}

#[derive(Clone)]
pub struct Dialler {
    connector: TlsConnector,
    is_own_authority: bool,
}

impl Dialler {
    pub async fn dial(&self, server: &Address) -> std::io::Result<TlsStream<TcpStream>> {
        let name = if self.is_own_authority { SERVER_NAME } else { &server.host };
        let name = ServerName::try_from(name.to_owned()).map_err(std::io::Error::other)?;
        let stream = TcpStream::connect((server.host.as_str(), server.port)).await?;
        stream.set_nodelay(true)?;
        self.connector.connect(name, stream).await
    }
}

pub fn new_lineage() -> Result<Lineage> {
    Ok(lineage_of(&new_serial(Lineage::default())?[8..]))
}

/// A serial number starts with its lineage. It is positive and has no leading zero, so two bits
/// are fixed.
fn lineage_of(serial: &[u8]) -> Lineage {
    Lineage(u64::from_be_bytes(serial.first_chunk().copied().unwrap_or_default()) & !(3 << 62))
}

pub fn new_serial(lineage: Lineage) -> Result<Vec<u8>> {
    Ok([&(lineage.0 | 1 << 62).to_be_bytes(), vouch_store::random(8)?.expose()].concat())
}

pub fn holder_of(certificate: &[u8]) -> Option<Holder> {
    let parsed = x509_cert::Certificate::from_der(certificate).ok()?.tbs_certificate;
    let names = parsed.get::<SubjectAltName>().ok()?.map(|(_, names)| names.0).unwrap_or_default();
    let name = names.iter().find_map(|name| match name {
        GeneralName::DnsName(name) => Some(name.as_str().to_ascii_lowercase()),
        _ => None,
    });
    Some(Holder {
        name: name.unwrap_or_default(),
        fingerprint: HEXLOWER.encode(&Sha256::digest(certificate)),
        lineage: lineage_of(parsed.serial_number.as_bytes()),
        valid_from: parsed.validity.not_before.to_system_time().into(),
        expires_at: parsed.validity.not_after.to_system_time().into(),
    })
}

/// Whoever renews it should have done so with a fifth of its life, or two weeks, to go.
pub fn dates(holder: &Holder) -> fleet::Certificate {
    let margin = Span::from_millis(holder.expires_at.since(holder.valid_from).millis() / 5);
    fleet::Certificate {
        expires_at: holder.expires_at,
        renew_by: holder.expires_at - margin.min(Span::days(14)),
    }
}
