//! Checks a server's certificate against a file of roots, and nobody else.

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{
    WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature,
};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use x509_cert::der::Decode;
use x509_cert::ext::pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, SubjectAltName};
use x509_cert::spki::ObjectIdentifier;
use x509_cert::{Certificate, TbsCertificate, Version};

const SERVER_AUTH: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.1");

#[derive(Debug)]
pub struct Verifier {
    pub roots: Vec<CertificateDer<'static>>,
    pub checks_name: bool,
    pub algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    /// The certificate's contents, if it is its own issuer, and is byte for byte one of the roots.
    fn own_root(&self, certificate: &CertificateDer) -> Option<TbsCertificate> {
        let root = contents(self.roots.iter().find(|root| *root == certificate)?)?;
        (root.issuer() == root.subject()).then_some(root)
    }

    /// The roots that may sign for others. rustls takes a root on trust, but OpenSSL, and so libpq,
    /// rejects one that has expired or says that it is no authority.
    fn authorities(&self, now: UnixTime) -> RootCertStore {
        let may_sign =
            |root: TbsCertificate| check_dates(&root, now).is_ok() && is_authority(&root);
        let mut store = RootCertStore::empty();
        let roots = self.roots.iter().filter(|root| contents(root).is_some_and(may_sign));
        store.add_parsable_certificates(roots.cloned());
        store
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = ParsedCertificate::try_from(certificate)?;
        let own_root = self.own_root(certificate);
        match &own_root {
            Some(root) => check_dates(root, now).and(check_purpose(root))?,
            None => verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &self.authorities(now),
                intermediates,
                now,
                self.algorithms.all,
            )?,
        }
        if self.checks_name && !own_root.is_some_and(|root| has_only_common_name(&root, name)) {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn contents(certificate: &CertificateDer) -> Option<TbsCertificate> {
    Some(Certificate::from_der(certificate).ok()?.tbs_certificate().clone())
}

/// Whether OpenSSL would let `root` sign for others. It lets one of version 1, which has no way to say.
fn is_authority(root: &TbsCertificate) -> bool {
    match (root.get_extension::<BasicConstraints>(), root.get_extension::<KeyUsage>()) {
        (Ok(Some((_, limits))), Ok(usage)) => {
            limits.ca && usage.is_none_or(|(_, usage)| usage.key_cert_sign())
        }
        (Ok(None), Ok(Some((_, usage)))) => usage.key_cert_sign(),
        (Ok(None), Ok(None)) => root.version() == Version::V1,
        _ => false,
    }
}

fn check_dates(certificate: &TbsCertificate, now: UnixTime) -> Result<(), CertificateError> {
    let validity = certificate.validity();
    if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet);
    }
    if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired);
    }
    Ok(())
}

fn check_purpose(certificate: &TbsCertificate) -> Result<(), CertificateError> {
    match certificate.get_extension::<ExtendedKeyUsage>() {
        Ok(None) => Ok(()),
        Ok(Some((_, purposes))) if purposes.0.contains(&SERVER_AUTH) => Ok(()),
        _ => Err(CertificateError::InvalidPurpose),
    }
}

/// Whether the common name is `name`, and there are no others. PostgreSQL's manual makes a self-signed
/// certificate so. It does not count under an authority, whose name constraints would not cover it.
fn has_only_common_name(certificate: &TbsCertificate, name: &ServerName) -> bool {
    let common_name = certificate.subject().common_name().ok().flatten();
    matches!(certificate.get_extension::<SubjectAltName>(), Ok(None))
        && common_name.is_some_and(|common| common.value().eq_ignore_ascii_case(&name.to_str()))
}
