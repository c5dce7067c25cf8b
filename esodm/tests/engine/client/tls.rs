//! Private authorities and client certificates. The keys in `certificates/` were made for these tests alone.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;

use esodm::{Client, ClientBuilder, ClientConfig, ErrorKind, Result};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};

const CA: &str = include_str!("certificates/ca.pem");
const CLIENT: &str = include_str!("certificates/client.pem");
const CLIENT_KEY: &str = include_str!("certificates/client.key");

/// A builder for a loopback TLS server that takes one connection.
fn serve_once(asks_for_certificate: bool) -> ClientBuilder {
    serve_first(asks_for_certificate).0
}

/// The same, with the listener in which any later connections wait for a handshake.
fn serve_first(asks_for_certificate: bool) -> (ClientBuilder, TcpListener) {
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut roots = RootCertStore::empty();
    roots
        .add(CertificateDer::from_pem_slice(CA.as_bytes()).unwrap())
        .unwrap();
    let verifier = match asks_for_certificate {
        true => WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
            .build()
            .unwrap(),
        false => WebPkiClientVerifier::no_client_auth(),
    };
    let chain =
        vec![CertificateDer::from_pem_slice(include_bytes!("certificates/server.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_slice(include_bytes!("certificates/server.key")).unwrap();
    let versions = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap();
    let config = versions
        .with_client_cert_verifier(verifier)
        .with_single_cert(chain, key)
        .unwrap();

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let later = listener.try_clone().unwrap();
    std::thread::spawn(move || {
        let connection = ServerConnection::new(config.into()).unwrap();
        let mut stream = BufReader::new(StreamOwned::new(connection, listener.accept()?.0));
        while !stream.fill_buf()?.is_empty() {
            while stream.read_line(&mut String::new())? > 2 {}
            let reply = b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}";
            stream.get_mut().write_all(reply)?;
        }
        std::io::Result::Ok(())
    });
    (Client::builder().url(url).max_retries(0), later)
}

#[tokio::test]
async fn a_private_authority_is_trusted_only_when_named() -> Result<()> {
    serve_once(false).ca_certificate(CA).build()?.ping().await?;
    let other = serve_once(false).ca_certificate(include_str!("certificates/other-ca.pem"));
    for builder in [serve_once(false), other] {
        let error = builder.build()?.ping().await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::Connection && error.to_string().contains("ca_certificate"),
            "{error}"
        );
    }
    assert!(rustls::crypto::CryptoProvider::get_default().is_none());
    Ok(())
}

#[tokio::test]
async fn a_client_certificate_is_presented() -> Result<()> {
    serve_once(true)
        .ca_certificate(CA)
        .client_certificate(CLIENT, CLIENT_KEY)
        .build()?
        .ping()
        .await?;
    let without = serve_once(true).ca_certificate(CA).build()?;
    assert_eq!(
        without.ping().await.unwrap_err().kind(),
        ErrorKind::Connection
    );
    Ok(())
}

#[tokio::test]
async fn settings_take_a_path_or_the_text_itself() -> Result<()> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(CA.as_bytes()).unwrap();
    let config = ClientConfig::from_vars([
        ("ESODM_CA_CERTIFICATE", file.path().display().to_string()),
        ("ESODM_CLIENT_CERTIFICATE", format!("{CLIENT}{CLIENT_KEY}")),
    ]);
    serve_once(true).config(&config).build()?.ping().await
}

#[test]
fn a_key_of_another_certificate_is_refused() {
    let builder = Client::builder()
        .url("https://a.test")
        .client_certificate(CLIENT, include_str!("certificates/server.key"));
    assert_eq!(builder.build().unwrap_err().kind(), ErrorKind::Config);
}

/// A call that starts a handshake takes the open connection if that comes free first.
#[tokio::test]
async fn slow_handshakes_do_not_pile_up_behind_quick_requests() -> Result<()> {
    let (builder, later) = serve_first(false);
    let es = builder.ca_certificate(CA).max_connections(8).build()?;
    es.ping().await?;
    let hasty = es.with_timeout(std::time::Duration::from_millis(500));
    futures_util::future::join_all((0..100).map(|_| hasty.ping())).await;
    later.set_nonblocking(true).unwrap();
    let handshakes = later.incoming().map_while(|stream| stream.ok()).count();
    assert!(handshakes <= 8, "{handshakes}");
    Ok(())
}
