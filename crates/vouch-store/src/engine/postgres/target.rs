//! Where the database is, and how to know that it is the right one.

use std::error::Error as _;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustls::ClientConfig;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};
use tokio_postgres_rustls::MakeRustlsConnect;
use vouch_core::{Error, Result};

use super::trust::Trust;
use crate::inputs::{read_certificates, read_password};

/// For each address of a host. Its whole handshake gets twice that, and then the next has its turn.
const CONNECT_TIME: Duration = Duration::from_millis(1500);
const KEEPALIVE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Target {
    pub(super) hosts: Vec<OneHost>,
    pub(super) handshake_time: Duration,
    pub(super) tls: MakeRustlsConnect,
}

#[derive(Clone)]
pub(super) struct OneHost {
    pub name: String,
    pub config: Config,
}

/// tokio-postgres tries its hosts under one timeout, and cannot drop one from a `Config`.
fn one_host(all: &Config, place: usize) -> OneHost {
    let mut config = Config::new();
    let name = match &all.get_hosts()[place] {
        Host::Tcp(name) => name.clone(),
        Host::Unix(path) => path.display().to_string(),
    };
    let ports = all.get_ports();
    config
        .host(&name)
        .ssl_mode(all.get_ssl_mode())
        .ssl_negotiation(all.get_ssl_negotiation())
        .channel_binding(all.get_channel_binding())
        .target_session_attrs(all.get_target_session_attrs())
        .keepalives(all.get_keepalives())
        .keepalives_idle(all.get_keepalives_idle());
    ports.get(place).or(ports.first()).map(|it| config.port(*it));
    all.get_hostaddrs().get(place).map(|it| config.hostaddr(*it));
    all.get_user().map(|it| config.user(it));
    all.get_password().map(|it| config.password(it));
    all.get_dbname().map(|it| config.dbname(it));
    all.get_options().map(|it| config.options(it));
    all.get_application_name().map(|it| config.application_name(it));
    all.get_connect_timeout().map(|it| config.connect_timeout(*it));
    all.get_tcp_user_timeout().map(|it| config.tcp_user_timeout(*it));
    all.get_keepalives_interval().map(|it| config.keepalives_interval(it));
    all.get_keepalives_retries().map(|it| config.keepalives_retries(it));
    OneHost { name, config }
}

impl Target {
    /// TCP always means TLS with the server's name verified, against `ca_file` or else the
    /// system's authorities, unless the URL says `sslmode=disable`.
    pub fn new(url: &str, password_file: Option<&Path>, ca_file: Option<&Path>) -> Result<Self> {
        let mut config = parse(url).map_err(|why| Error::Invalid(format!("[store] url {why}")))?;
        if let Some(path) = password_file {
            config.password(read_password(path)?.as_bytes());
        }
        let (pinned, system) = match (config.get_ssl_mode(), ca_file) {
            (SslMode::Require, Some(path)) => (read_certificates(path)?, Vec::new()),
            (SslMode::Require, None) => {
                (Vec::new(), rustls_native_certs::load_native_certs().certs)
            }
            _ => Default::default(),
        };
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, as the manual says")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let trust = Trust::new(pinned, system, provider.signature_verification_algorithms);
        let tls = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| Error::Unavailable(format!("cannot set up TLS: {error}")))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(trust))
            .with_no_client_auth();
        let hosts = Vec::from_iter((0..config.get_hosts().len()).map(|it| one_host(&config, it)));
        let each = *config.get_connect_timeout().unwrap_or(&CONNECT_TIME) * 2;
        let handshake_time =
            if hosts.len() > 1 { each.min(super::PATIENCE) } else { each.max(super::PATIENCE) };
        Ok(Self { hosts, handshake_time, tls: MakeRustlsConnect::new(tls) })
    }

    /// For connections that read no record.
    pub(super) fn with_standbys(&self) -> Self {
        let mut target = self.clone();
        for host in &mut target.hosts {
            host.config.target_session_attrs(TargetSessionAttrs::Any);
        }
        target
    }
}

/// No error quotes the URL, which may hold a password.
fn parse(url: &str) -> Result<Config, String> {
    if !["postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme)) {
        return Err("must begin with postgres://".to_owned());
    }
    if url.contains("sslrootcert=") {
        return Err("cannot hold sslrootcert; name that file in `ca_file`".to_owned());
    }
    let url = ["sslmode=verify-full", "sslmode=verify-ca"]
        .iter()
        .fold(url.to_owned(), |url, verified| url.replace(verified, "sslmode=require"));
    let mut config: Config = url.parse().map_err(|error: tokio_postgres::Error| {
        format!("is malformed: {}", error.source().unwrap_or(&error))
    })?;
    if config.get_password().is_some() {
        return Err("holds a password, which every user can read there; move it to \
                    `password_file`, or to the credential store.password"
            .to_owned());
    }
    if config.get_hosts().is_empty() {
        return Err("names no host; for a local socket, add ?host=/run/postgresql".to_owned());
    }
    let [hosts, ports, addresses] =
        [config.get_hosts().len(), config.get_ports().len(), config.get_hostaddrs().len()];
    if ports > 1 && ports != hosts || addresses > 0 && addresses != hosts {
        return Err(
            "needs one port, and one hostaddr if any, for each host; write HOST:PORT".to_owned()
        );
    }
    let is_local = config.get_hostaddrs().is_empty()
        && config.get_hosts().iter().all(|host| matches!(host, Host::Unix(_)));
    let is_plain = is_local || config.get_ssl_mode() == SslMode::Disable;
    config.ssl_mode(if is_plain { SslMode::Disable } else { SslMode::Require });
    // A standby would not know of the latest spent codes.
    config.target_session_attrs(TargetSessionAttrs::ReadWrite).keepalives_idle(KEEPALIVE);
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIME);
    }
    if config.get_application_name().is_none() {
        config.application_name("vouchd");
    }
    Ok(config)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_local_socket_or_a_plain_wish_goes_without_tls() {
        for (url, mode) in [
            ("postgres://db/vouch", SslMode::Require),
            ("postgres://db/vouch?sslmode=prefer", SslMode::Require),
            ("postgresql://a,b:5433/vouch?sslmode=verify-full", SslMode::Require),
            ("postgres:///vouch?host=/run/postgresql&hostaddr=192.0.2.1", SslMode::Require),
            ("postgres://db/vouch?sslmode=disable", SslMode::Disable),
            ("postgres:///vouch?host=/run/postgresql", SslMode::Disable),
        ] {
            assert_eq!(parse(url).unwrap().get_ssl_mode(), mode, "{url}");
        }
    }

    #[test]
    fn each_host_keeps_its_own_port_and_every_other_setting() {
        let settings =
            "user=u&options=-x&keepalives_retries=2&tcp_user_timeout=9&channel_binding=require";
        let all = parse(&format!("postgres://a:1,b:2/vouch?{settings}")).unwrap();
        let second = parse(&format!("postgres://b:2/vouch?{settings}")).unwrap();
        assert_eq!(one_host(&all, 1).config, second);
    }

    #[test]
    fn a_bad_url_is_explained_and_never_quoted() {
        for (url, advice) in [
            ("mysql://vouch:hunter2@db/vouch", "postgres://"),
            ("postgres://vouch:hunter2@db/vouch", "password_file"),
            ("postgres://db/vouch?password=hunter2", "password_file"),
            ("postgres://vouch:hunter2@db/vouch?colour=red", "colour"),
            ("postgres://db/vouch?sslrootcert=/ca.pem", "ca_file"),
            ("postgres:///vouch", "names no host"),
            ("postgres://db/vouch?port=5433", "HOST:PORT"),
        ] {
            let why = parse(url).unwrap_err();
            assert!(why.contains(advice) && !why.contains("hunter2"), "{why}");
        }
    }
}
