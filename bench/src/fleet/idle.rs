//! Idle relays, as the server sees them: a mutual TLS connection each, which probes and waits.
//! Thousands of real ones would measure this machine's memory and not the server's.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use rustls::pki_types::{PrivatePkcs8KeyDer, TrustAnchor};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use serde_json::Value;

use super::rig::{Fleet, SERVER};

/// Each certificate takes a real join, so several connections share one.
const PER_HOST: u32 = 20;

type Link = StreamOwned<ClientConnection, TcpStream>;

pub struct Held {
    links: Vec<Link>,
    hosts: u32,
}

fn tls(membership: &str) -> Arc<ClientConfig> {
    let membership: Value = serde_json::from_str(membership).expect("host.json is JSON");
    let bytes = |path| {
        let text = membership.pointer(path).and_then(Value::as_str).expect("host.json has it");
        data_encoding::BASE64.decode(text.as_bytes()).expect("it is base 64")
    };
    let anchor = TrustAnchor {
        subject: bytes("/authority/subject").into(),
        subject_public_key_info: bytes("/authority/key").into(),
        name_constraints: None,
    };
    #[allow(deprecated, reason = "vouchd uses ring too")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .expect("ring has them");
    let key = PrivatePkcs8KeyDer::from(bytes("/key")).into();
    let config = builder
        .with_root_certificates(RootCertStore { roots: vec![anchor] })
        .with_client_auth_cert(vec![bytes("/certificate").into()], key);
    Arc::new(config.expect("the key fits the certificate"))
}

fn probe(link: &mut Link) {
    let errand = br#"{"probe":{"password":null}}"#;
    link.write_all(&[&(errand.len() as u32).to_be_bytes()[..], errand].concat())
        .expect("the server listens");
    let mut header = [0; 4];
    link.read_exact(&mut header).expect("the server answers");
    let mut body = vec![0; u32::from_be_bytes(header) as usize];
    link.read_exact(&mut body).expect("the server answers");
    vouch_tests::assert_has(String::from_utf8_lossy(&body), "policy_digest");
}

pub fn hold(rig: &Fleet, count: u32) -> Held {
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).expect("there is such a limit");
    setrlimit(Resource::RLIMIT_NOFILE, most, most).expect("a soft limit can be raised");
    let hosts = count.div_ceil(PER_HOST);
    let configs: Vec<_> =
        (0..hosts).map(|number| tls(&rig.join(&format!("host{number}")))).collect();
    let open = |config: &Arc<ClientConfig>| {
        let name = "server.vouch.invalid".try_into().expect("it is a name");
        let session = ClientConnection::new(config.clone(), name).expect("the settings are sound");
        let stream = TcpStream::connect(SERVER).expect("the server listens");
        stream.set_nodelay(true).expect("it is TCP");
        let mut link = StreamOwned::new(session, stream);
        probe(&mut link);
        link
    };
    let links =
        rig.machine().inside(|| configs.iter().cycle().take(count as usize).map(open).collect());
    Held { links, hosts }
}

impl Held {
    /// Fails if the server let any go. Returns how many hosts they stood for.
    pub fn check_still_served(mut self) -> u32 {
        self.links.iter_mut().for_each(probe);
        self.hosts
    }
}
