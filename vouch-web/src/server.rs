//! Connections: accepting them, TLS, and how long each may stay.

use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use crate::app::App;
use crate::bounded_map::Limits;
use crate::options::Options;
use crate::process::log;
use crate::routes;
use crate::source::Source;
use crate::visitor::Peer;
use crate::work_limit::WorkLimit;

const CONNECTIONS: Limits = Limits { total: 512, per_source: 64 };
/// For the TLS handshake, for a request's headers, and between requests.
const PATIENCE: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 32 * 1024;
/// A connection takes new requests for this long, and then has as long again to finish.
const CONNECTION_LIFE: Duration = Duration::from_secs(120);

pub async fn serve(options: Options) -> Result<(), String> {
    let tls = options.tls_cert.as_deref().zip(options.tls_key.as_deref());
    let tls = tls.map(|(chain, key)| tls_acceptor(chain, key)).transpose()?;
    let cannot_listen = |error| format!("cannot listen on {}: {error}", options.listen);
    let listener = TcpListener::bind(options.listen).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let mut terminate =
        signal(SignalKind::terminate()).map_err(|error| format!("cannot start: {error}"))?;
    log(&format!("listening on {}://{address}/", if tls.is_some() { "https" } else { "http" }));

    let app = Arc::new(App::new(options));
    tokio::select! {
        () = accept(listener, tls, app.clone()) => {}
        () = app.keep_sweeping() => {}
        _ = terminate.recv() => {}
    }
    Ok(())
}

fn tls_acceptor(chain: &Path, key: &Path) -> Result<TlsAcceptor, String> {
    let certificates = CertificateDer::pem_file_iter(chain)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .map_err(|error| format!("cannot read certificates from {}: {error}", chain.display()))?;
    let private_key = PrivateKeyDer::from_pem_file(key).map_err(|error| {
        format!("cannot read an unencrypted PEM key from {}: {error}", key.display())
    })?;
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, as the manual says")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|config| config.with_no_client_auth().with_single_cert(certificates, private_key))
        .map_err(|error| {
            format!("{} is no certificate for {}: {error}", chain.display(), key.display())
        })?;
    Ok(TlsAcceptor::from(Arc::new(config)))
}

async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, app: Arc<App>) {
    let router = routes::router(app.clone());
    let direct = WorkLimit::new(CONNECTIONS);
    // A proxy speaks for many sources. `guard` bounds the requests of each.
    let proxied = WorkLimit::new(Limits { per_source: CONNECTIONS.total, ..CONNECTIONS });
    loop {
        let (stream, address) = match listener.accept().await {
            Ok((stream, address)) => (stream, address.ip().to_canonical()),
            Err(error) => {
                log(&format!("cannot accept a connection: {error}"));
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let limit = if app.proxies.contains(address) { &proxied } else { &direct };
        if let Some(permit) = limit.take(Source::from(address)) {
            let peer = Peer { address, tls: tls.is_some() };
            tokio::spawn(permit.hold(Box::pin(greet(stream, tls.clone(), peer, router.clone()))));
        }
    }
}

async fn greet(stream: TcpStream, tls: Option<TlsAcceptor>, peer: Peer, router: Router) {
    let _ = stream.set_nodelay(true);
    let Some(tls) = tls else { return speak_http(stream, peer, router).await };
    if let Ok(Ok(stream)) = timeout(PATIENCE, tls.accept(stream)).await {
        speak_http(stream, peer, router).await;
    }
}

async fn speak_http(stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer, router: Router) {
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(peer);
        router.call(request)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(PATIENCE)
            .max_buf_size(MAX_HEADER_BYTES)
            .serve_connection(TokioIo::new(stream), service)
    );
    // Errors here are the client's: it hung up, stalled or did not speak HTTP.
    if timeout(CONNECTION_LIFE, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(CONNECTION_LIFE, connection).await;
    }
}
