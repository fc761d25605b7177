//! The fleet's own certificate authority. Its key is a sealed record, so every server has it.

use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, PKCS_ED25519, PublicKeyData, SignatureAlgorithm,
};
use rustls::RootCertStore;
use serde::{Deserialize, Serialize};
use vouch_core::hosts::Lineage;
use vouch_core::{Record, Records, Result};
use vouch_store::{Store, Tx, random};
use vouch_types::{Origin, Secret, Span, Time};

use crate::fleet::tls::{Anchor, Credentials, SERVER_NAME, cannot_certify, new_serial};

/// A certificate starts this long ago, so that a slow clock is something for `doctor` to
/// report and not an outage.
const BACKDATED: Span = Span::days(1);
/// A server's own certificate lives in its memory, and is replaced every hour.
const SERVER_LIFETIME: Span = Span::days(30);

#[derive(Clone, Serialize, Deserialize)]
pub struct Authority {
    made_at: Time,
    /// Ed25519, in PKCS #8.
    key: Secret,
    /// By which servers know each other.
    pub password: Secret,
}

impl Record for Authority {
    const KIND: &'static str = "authority";

    fn key(&self) -> String {
        format!("{:020}", self.made_at.millis())
    }
}

/// A new Ed25519 key: the private half in PKCS #8, and the public one.
pub fn new_key() -> Result<(Secret, [u8; 32])> {
    let key = KeyPair::generate_for(&PKCS_ED25519).map_err(cannot_certify)?;
    Ok((
        Secret::new(key.serialized_der()),
        key.public_key_raw().try_into().map_err(cannot_certify)?,
    ))
}

/// Only the key comes from a host. All else in its certificate is the server's choice.
struct PublicKey([u8; 32]);

impl PublicKeyData for PublicKey {
    fn der_bytes(&self) -> &[u8] {
        &self.0
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &PKCS_ED25519
    }
}

fn named(name: &str, mut params: CertificateParams) -> CertificateParams {
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

fn system_time(time: Time) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from(time.since(Time::default()))
}

impl Authority {
    fn new() -> Result<Self> {
        Ok(Self { made_at: crate::runtime::now(), key: new_key()?.0, password: random(32)? })
    }

    /// The first server to ask makes it. A restore onto a new server leaves two, and the hosts
    /// know the older.
    pub fn of(store: &Store, origin: &Origin) -> Result<Self> {
        let oldest = |tx: &mut Tx<'_>| tx.page::<Self>("", 1).map(|mut page| page.pop());
        if let Some(authority) = store.read(origin, oldest)? {
            return Ok(authority);
        }
        let new = Self::new()?;
        Ok(store
            .write(origin, |tx| oldest(tx)?.map_or_else(|| tx.put(&new).map(|()| new.clone()), Ok))?
            .value)
    }

    fn params_and_key(&self) -> Result<(CertificateParams, KeyPair)> {
        let mut params = named("Vouch", CertificateParams::default());
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        Ok((params, KeyPair::try_from(self.key.expose()).map_err(cannot_certify)?))
    }

    pub fn anchor(&self) -> Result<Anchor> {
        let (params, key) = self.params_and_key()?;
        let mut store = RootCertStore::empty();
        store
            .add(params.self_signed(&key).map_err(cannot_certify)?.der().clone())
            .map_err(cannot_certify)?;
        let anchor = &store.roots[0];
        Ok(Anchor {
            subject: Secret::new(&*anchor.subject),
            key: Secret::new(&*anchor.subject_public_key_info),
        })
    }

    fn issue(
        &self,
        name: &str,
        lineage: Lineage,
        key: [u8; 32],
        purpose: ExtendedKeyUsagePurpose,
        now: Time,
        lifetime: Span,
    ) -> Result<Secret> {
        let mut params =
            named(name, CertificateParams::new([name.to_owned()]).map_err(cannot_certify)?);
        params.serial_number = Some(new_serial(lineage)?.into());
        params.not_before = system_time(now - BACKDATED.min(lifetime)).into();
        params.not_after = system_time(now + lifetime).into();
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![purpose];
        let (own, own_key) = self.params_and_key()?;
        let signed = params
            .signed_by(&PublicKey(key), &Issuer::new(own, own_key))
            .map_err(cannot_certify)?;
        Ok(Secret::new(signed.der().as_ref()))
    }

    pub fn certify_host(
        &self,
        name: &str,
        lineage: Lineage,
        key: [u8; 32],
        now: Time,
        lifetime: Span,
    ) -> Result<Secret> {
        self.issue(name, lineage, key, ExtendedKeyUsagePurpose::ClientAuth, now, lifetime)
    }

    pub fn server_credentials(&self, now: Time) -> Result<Credentials> {
        let (private, public) = new_key()?;
        let certificate = self.issue(
            SERVER_NAME,
            Lineage::default(),
            public,
            ExtendedKeyUsagePurpose::ServerAuth,
            now,
            SERVER_LIFETIME,
        )?;
        Ok(Credentials::trusting(&self.anchor()?).showing(certificate.expose(), private.expose()))
    }
}

#[cfg(test)]
mod tests {
    use tokio::net::TcpListener;

    use super::*;
    use crate::runtime::now;

    fn host(trusted: &Authority, issuer: &Authority, name: &str, issued: Time) -> Credentials {
        let (private, public) = new_key().unwrap();
        let lineage = crate::fleet::tls::new_lineage().unwrap();
        let certificate =
            issuer.certify_host(name, lineage, public, issued, Span::days(1)).unwrap();
        assert!(crate::fleet::tls::holder_of(certificate.expose()).unwrap().lineage == lineage);
        Credentials::trusting(&trusted.anchor().unwrap())
            .showing(certificate.expose(), private.expose())
    }

    /// Whether the client and the server each accept the other.
    async fn handshake(client: &Credentials, server: &Credentials) -> (bool, bool) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string().parse().unwrap();
        let (dialler, acceptor) = (client.dialler().unwrap(), server.acceptor().unwrap());
        let accepted = async { acceptor.accept(listener.accept().await?.0).await };
        let (dialled, accepted) = tokio::join!(dialler.dial(&address), accepted);
        (dialled.is_ok(), accepted.is_ok())
    }

    #[tokio::test]
    async fn only_current_certificates_of_the_same_authority_pass_and_each_in_its_own_role() {
        let (ours, theirs) = (Authority::new().unwrap(), Authority::new().unwrap());
        let server = ours.server_credentials(now()).unwrap();
        let good = host(&ours, &ours, "web1", now());
        assert_eq!(good.holder().unwrap().name, "web1");
        assert_eq!(handshake(&good, &server).await, (true, true));

        assert!(!handshake(&good, &theirs.server_credentials(now()).unwrap()).await.0);
        assert!(!handshake(&good, &host(&ours, &ours, SERVER_NAME, now())).await.0);
        assert!(!handshake(&host(&ours, &theirs, "web1", now()), &server).await.1);
        assert!(!handshake(&host(&ours, &ours, "web1", now() - Span::days(2)), &server).await.1);
    }
}
