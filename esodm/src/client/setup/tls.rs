//! TLS settings: rustls with the ring provider, for this client alone.

use std::sync::{Arc, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use rustls_platform_verifier::Verifier;

use super::pinning::{Accepted, ChosenCertificates, Fingerprint};
use crate::Result;
use crate::client::config_error;

#[derive(Default)]
pub(in crate::client) struct TlsSettings {
    authorities: Vec<CertificateDer<'static>>,
    pins: Vec<Fingerprint>,
    pub(super) accepts_any: bool,
    identity: Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)>,
}

impl TlsSettings {
    pub(in crate::client) fn trust(&mut self, pem: &[u8]) -> Result<()> {
        self.authorities
            .extend(certificates(pem, "CA certificate")?);
        Ok(())
    }

    pub(super) fn pin(&mut self, fingerprint: &str) -> Result<()> {
        self.pins.push(Fingerprint::parse(fingerprint)?);
        Ok(())
    }

    pub(super) fn is_pinned(&self) -> bool {
        !self.pins.is_empty()
    }

    pub(in crate::client) fn identify(&mut self, chain: &[u8], key: &[u8]) -> Result<()> {
        // The parser's own error may quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| {
            config_error(
                "the client key is not an unencrypted PEM private key (PKCS#8, PKCS#1 or SEC1)",
            )
        })?;
        self.identity = Some((certificates(chain, "client certificate")?, key));
        Ok(())
    }

    pub(in crate::client) fn is_set(&self) -> bool {
        !self.authorities.is_empty()
            || self.is_pinned()
            || self.accepts_any
            || self.identity.is_some()
    }

    pub(in crate::client) fn into_config(self) -> Result<ClientConfig> {
        let unusable = |what: &str, cause| config_error(format!("cannot use {what}: {cause}"));
        // Deprecated for lacking post-quantum key exchange; the other provider needs a far longer build.
        #[allow(deprecated)]
        let provider = Arc::new(crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(|cause| unusable("TLS", cause))?;
        let accepted = match (self.authorities.len(), self.pins.len(), self.accepts_any) {
            (_, 0, false) => None,
            (0, _, false) => Some(Accepted::Pinned(self.pins)),
            (0, 0, true) => {
                tracing::warn!(target: "esodm", "certificates are not checked, so anyone can pose as the cluster");
                Some(Accepted::Any)
            }
            _ => {
                return Err(config_error(
                    "`ca_certificate`, `certificate_fingerprint` and `danger_accept_any_certificate` \
                     each say which certificates to trust; keep one",
                ));
            }
        };
        let builder = if let Some(accepted) = accepted {
            let chosen = ChosenCertificates {
                accepted,
                algorithms: provider.signature_verification_algorithms,
            };
            builder
                .dangerous()
                .with_custom_certificate_verifier(Arc::new(chosen))
        } else if self.authorities.is_empty() {
            let system = SystemTrust {
                provider,
                verifier: OnceLock::new(),
            };
            builder
                .dangerous()
                .with_custom_certificate_verifier(Arc::new(system))
        } else {
            let mut roots = RootCertStore::empty();
            for authority in self.authorities {
                roots
                    .add(authority)
                    .map_err(|cause| unusable("the CA certificate", cause))?;
            }
            builder.with_root_certificates(roots)
        };
        match self.identity {
            Some((chain, key)) => builder
                .with_client_auth_cert(chain, key)
                .map_err(|cause| unusable("the client certificate with this key", cause)),
            None => Ok(builder.with_no_client_auth()),
        }
    }
}

fn certificates(pem: &[u8], what: &str) -> Result<Vec<CertificateDer<'static>>> {
    CertificateDer::pem_slice_iter(pem)
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| {
            config_error(format!(
                "the {what} is not PEM text with a `BEGIN CERTIFICATE` block"
            ))
        })
}

/// The system's verifier, made at the first handshake because reading its certificates is slow.
#[derive(Debug)]
struct SystemTrust {
    provider: Arc<CryptoProvider>,
    verifier: OnceLock<Result<Verifier, rustls::Error>>,
}

impl SystemTrust {
    fn verifier(&self) -> Result<&Verifier, rustls::Error> {
        let made = self
            .verifier
            .get_or_init(|| Verifier::new(self.provider.clone()));
        made.as_ref().map_err(Clone::clone)
    }
}

impl ServerCertVerifier for SystemTrust {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.verifier()?
            .verify_server_cert(end_entity, intermediates, name, ocsp, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.verifier()?
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.verifier()?
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider
            .signature_verification_algorithms
            .supported_schemes()
    }
}
