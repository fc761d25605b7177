//! The command line.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

/// Serves Vouch's pages for askers and helpers who are away from a terminal.
///
/// Run it as an account that is listed in `trusted_callers` in vouchd.toml.
#[derive(Parser)]
#[command(version)]
pub struct Options {
    /// Where to listen, as 127.0.0.1:8480 or [::]:443. Without TLS it must be a loopback address
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    pub listen: SocketAddr,
    /// vouchd's socket
    #[arg(long, value_name = "PATH", default_value = vouch_proto::DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// Serve HTTPS with this certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Believe the X-Forwarded-For header of the proxy at this address. May be repeated
    #[arg(long, value_name = "IP")]
    pub trusted_proxy: Vec<IpAddr>,
}

impl Options {
    /// Exits with status 2 on bad usage.
    pub fn from_command_line() -> Self {
        let options = Self::parse();
        if options.tls_cert.is_none() && !options.listen.ip().to_canonical().is_loopback() {
            let why = format!(
                "plain HTTP on {} would send PINs in the clear; give --tls-cert and --tls-key, \
                 or listen on a loopback address behind a proxy",
                options.listen
            );
            Self::command().error(ErrorKind::ValueValidation, why).exit();
        }
        options
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let numeric = match text.strip_prefix("localhost:") {
        Some(port) => format!("127.0.0.1:{port}"),
        None => text.to_owned(),
    };
    numeric.parse().map_err(|_| "expected an IP address and a port, as 127.0.0.1:8480 or [::]:443")
}
