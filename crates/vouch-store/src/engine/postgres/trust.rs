//! Which certificates of the database are believed, and what the others lack, in plain words.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::{BasicConstraints, SubjectAltName};
use x509_cert::{Certificate, TbsCertificate, Version};

#[derive(Debug)]
pub struct Trust {
    /// Those in `ca_file`. A server that shows one of these itself needs no authority.
    pinned: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

fn contents(certificate: &CertificateDer<'_>) -> Result<TbsCertificate, Error> {
    Ok(Certificate::from_der(certificate)
        .map_err(|_| CertificateError::BadEncoding)?
        .tbs_certificate)
}

fn has_names(certificate: &TbsCertificate) -> bool {
    !matches!(certificate.get::<SubjectAltName>(), Ok(None))
}

/// `None` if it does not say.
fn is_authority(certificate: &TbsCertificate) -> Option<bool> {
    certificate.get::<BasicConstraints>().ok()?.map(|(_, constraints)| constraints.ca)
}

/// As psql does: its dates, and its common name where it has no others.
fn check_pinned(
    der: &CertificateDer<'_>,
    name: &ServerName<'_>,
    now: UnixTime,
) -> Result<(), Error> {
    let certificate = contents(der)?;
    let validity = certificate.validity;
    let [from, until] =
        [validity.not_before, validity.not_after].map(|it| it.to_unix_duration().as_secs());
    if now.as_secs() < from {
        return Err(CertificateError::NotValidYet.into());
    } else if now.as_secs() > until {
        return Err(CertificateError::Expired.into());
    } else if has_names(&certificate) {
        return verify_server_name(&ParsedCertificate::try_from(der)?, name);
    }
    let mut parts = certificate.subject.0.iter().flat_map(|part| part.0.iter());
    let common = parts.find(|part| part.oid == COMMON_NAME).map(|part| part.value.value());
    match common.is_some_and(|common| common.eq_ignore_ascii_case(name.to_str().as_bytes())) {
        true => Ok(()),
        false => Err(CertificateError::NotValidForName.into()),
    }
}

fn explain(
    error: Error,
    der: &CertificateDer<'_>,
    is_pinned: bool,
    name: &ServerName<'_>,
) -> Error {
    use CertificateError::*;
    let (Ok(certificate), Error::InvalidCertificate(cause)) = (contents(der), &error) else {
        return error;
    };
    let name = name.to_str();
    let reissue =
        format!("Issue it again with subjectAltName=DNS:{name} and basicConstraints=CA:FALSE");
    let words = match cause {
        Expired | ExpiredContext { .. } => "has expired. Renew it, or set the clock".to_owned(),
        NotValidYet | NotValidYetContext { .. } => "is not valid yet. Set the clock".to_owned(),
        _ if is_pinned => format!("is not valid for name {name}. {reissue}"),
        _ if certificate.subject == certificate.issuer => {
            "is self-signed, and is not in `ca_file`. Copy it there".to_owned()
        }
        _ if certificate.version != Version::V3 || !has_names(&certificate) => {
            format!("names its host in no subjectAltName. {reissue}")
        }
        _ if is_authority(&certificate) == Some(true) => {
            format!("is an authority's, and not a server's. {reissue}")
        }
        UnknownIssuer => {
            "is not signed by an authority in `ca_file`. Copy the authority's there".to_owned()
        }
        _ => return error,
    };
    Error::General(format!("the database's certificate {words} ({error})"))
}

impl Trust {
    pub fn new(
        pinned: Vec<CertificateDer<'static>>,
        system: Vec<CertificateDer<'static>>,
        algorithms: WebPkiSupportedAlgorithms,
    ) -> Self {
        let mut roots = RootCertStore::empty();
        // A server's own certificate must not be able to vouch for another.
        let may_sign = |der: &&CertificateDer<'_>| {
            !contents(der).is_ok_and(|it| is_authority(&it) == Some(false))
        };
        roots.add_parsable_certificates(pinned.iter().filter(may_sign).cloned().chain(system));
        Self { pinned, roots, algorithms }
    }

    fn is_pinned(&self, certificate: &CertificateDer<'_>) -> bool {
        self.pinned.iter().any(|pinned| pinned == certificate)
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let is_pinned = self.is_pinned(certificate);
        let checked = match is_pinned {
            true => check_pinned(certificate, name, now),
            false => ParsedCertificate::try_from(certificate).and_then(|parsed| {
                let (roots, algorithms) = (&self.roots, self.algorithms.all);
                verify_server_cert_signed_by_trust_anchor(
                    &parsed,
                    roots,
                    intermediates,
                    now,
                    algorithms,
                )?;
                verify_server_name(&parsed, name)
            }),
        };
        checked.map_err(|error| explain(error, certificate, is_pinned, name))?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if contents(certificate).is_ok_and(|it| it.version != Version::V3) {
            let why = "the database's certificate is of version 1, which needs TLS 1.3. Allow that, or issue it again with a subjectAltName";
            return Err(Error::General(why.to_owned()));
        }
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if !self.is_pinned(certificate) {
            return crypto::verify_tls13_signature(
                message,
                certificate,
                signature,
                &self.algorithms,
            );
        }
        // By its key alone, since rustls cannot read a certificate of version 1.
        let key = contents(certificate)?.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?.into();
        crypto::verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
