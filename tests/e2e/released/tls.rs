//! Both ends of a host's connection, for the recorder to stand between and for a replay.

use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, TrustAnchor, UnixTime};
use rustls::time_provider::TimeProvider;
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig, StreamOwned};
use serde_json::Value;
use vouch_tests::{Machine, PATIENCE};

use crate::recorded;
use crate::site::Site;

const PROTOCOL: &[u8] = b"vouch-fleet/1";

#[allow(deprecated, reason = "it is the provider that vouchd uses")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

#[derive(Debug)]
struct Moment(u64);

impl TimeProvider for Moment {
    fn current_time(&self) -> Option<UnixTime> {
        Some(UnixTime::since_unix_epoch(Duration::from_secs(self.0)))
    }
}

/// Connects as the recorded host.
pub fn dial(server: &Site) -> StreamOwned<ClientConnection, TcpStream> {
    let host: Value = recorded("host.json").remove(0);
    let bytes =
        |field: &Value| data_encoding::BASE64.decode(field.as_str().unwrap().as_bytes()).unwrap();
    let authority = TrustAnchor {
        subject: bytes(&host["authority"]["subject"]).into(),
        subject_public_key_info: bytes(&host["authority"]["key"]).into(),
        name_constraints: None,
    };
    let key = PrivatePkcs8KeyDer::from(bytes(&host["key"]));
    let mut config =
        ClientConfig::builder_with_details(provider(), Arc::new(Moment(server.clock.now())))
            .with_protocol_versions(&[&rustls::version::TLS13])
            .unwrap()
            .with_root_certificates(RootCertStore { roots: vec![authority] })
            .with_client_auth_cert(vec![bytes(&host["certificate"]).into()], key.into())
            .unwrap();
    config.alpn_protocols = vec![PROTOCOL.to_vec()];
    let name = "server.vouch.invalid".try_into().unwrap();
    let stream = server.inside(|| TcpStream::connect("127.0.0.1:7443")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).and_then(|()| stream.set_nodelay(true)).unwrap();
    StreamOwned::new(ClientConnection::new(Arc::new(config), name).unwrap(), stream)
}

/// A server's side, with the `cert.pem` and `key.pem` in a machine's `folder`.
pub fn acceptor(machine: &Machine, folder: &str) -> Arc<ServerConfig> {
    let [certificate, key] =
        ["cert", "key"].map(|name| machine.read_bytes(format!("{folder}/{name}.pem")));
    let mut config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(
            vec![CertificateDer::from_pem_slice(&certificate).unwrap()],
            PrivateKeyDer::from_pem_slice(&key).unwrap(),
        )
        .unwrap();
    config.alpn_protocols = vec![PROTOCOL.to_vec()];
    config.send_tls13_tickets = 0;
    Arc::new(config)
}
