//! Accepting a node's certificate by its fingerprint, or whatever it is.

use std::fmt;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{DigitallySignedStruct, OtherError, RootCertStore, SignatureScheme};

use crate::client::config_error;
use crate::{Error, ErrorKind, Result};

/// The SHA-256 of a certificate, in small hexadecimal digits.
#[derive(Debug, PartialEq)]
pub(super) struct Fingerprint(String);

impl Fingerprint {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let digits = text.trim().replace(':', "").to_ascii_lowercase();
        if digits.len() != 64 || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(config_error(
                "a certificate's fingerprint must be its SHA-256 as 64 hexadecimal digits, with or \
                 without colons; `openssl x509 -noout -fingerprint -sha256 -in FILE` prints them",
            ));
        }
        Ok(Self(digits))
    }

    fn of(certificate: &CertificateDer<'_>) -> Self {
        Self(crate::fingerprint::sha256(certificate))
    }
}

#[derive(Debug)]
pub(super) enum Accepted {
    Pinned(Vec<Fingerprint>),
    Any,
}

/// Whichever certificates it accepts, the node must prove that it has the key.
#[derive(Debug)]
pub(super) struct ChosenCertificates {
    pub(super) accepted: Accepted,
    pub(super) algorithms: WebPkiSupportedAlgorithms,
}

fn refusal(why: fmt::Arguments<'_>) -> rustls::Error {
    let error = Error::new(ErrorKind::Connection, why.to_string());
    rustls::Error::Other(OtherError(Arc::new(error)))
}

impl ServerCertVerifier for ChosenCertificates {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Accepted::Pinned(pins) = &self.accepted else {
            return Ok(ServerCertVerified::assertion());
        };
        let is_pinned =
            |certificate: &&CertificateDer<'_>| pins.contains(&Fingerprint::of(certificate));
        if is_pinned(&own) {
            return Ok(ServerCertVerified::assertion());
        }
        let mut roots = RootCertStore::empty();
        for authority in issuers.iter().filter(is_pinned) {
            roots.add(authority.clone())?;
        }
        if roots.is_empty() {
            let sent = std::iter::once(own).chain(issuers).take(5);
            let sent = Vec::from_iter(sent.map(Fingerprint::of).map(|found| found.0));
            return Err(refusal(format_args!(
                "no certificate that the node sent has the pinned fingerprint; it sent {}",
                sent.join(", ")
            )));
        }
        // An authority's certificate is public, so anyone can send it along with their own.
        let own = ParsedCertificate::try_from(own)?;
        verify_server_cert_signed_by_trust_anchor(&own, &roots, issuers, now, self.algorithms.all)
            .and_then(|()| verify_server_name(&own, name))
            .map(|()| ServerCertVerified::assertion())
            .map_err(|cause| {
                refusal(format_args!(
                    "the authority with the pinned fingerprint does not vouch for the node's \
                     certificate ({cause})"
                ))
            })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
