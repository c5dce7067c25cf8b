//! Private authorities and client certificates. The keys in `certificates/` were made for these tests alone.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;

use esodm::{Client, ClientBuilder, ClientConfig, ErrorKind, Result};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};

const CA: &str = include_str!("certificates/ca.pem");
const OTHER_CA: &str = include_str!("certificates/other-ca.pem");
const SERVER: &str = include_str!("certificates/server.pem");
const SERVER_KEY: &str = include_str!("certificates/server.key");
const CLIENT: &str = include_str!("certificates/client.pem");
const CLIENT_KEY: &str = include_str!("certificates/client.key");

// As `openssl x509 -noout -fingerprint -sha256` prints them.
const CA_PIN: &str = "B3:A8:7F:C9:C4:8B:5C:F1:C1:B2:EA:42:8A:70:83:06:A2:5C:9E:3B:86:65:50:E1:13:DB:A6:FA:80:A5:50:6A";
const OTHER_CA_PIN: &str = "34:54:AD:B4:25:85:91:B2:7A:BA:D9:A6:54:67:40:6F:4B:C3:2E:13:08:A5:80:22:0A:FB:A3:B8:11:B8:C8:41";
const SERVER_PIN: &str = "7E:FB:1F:4F:11:0C:85:D9:C0:1F:7B:97:CD:B4:D9:DD:E6:7A:7C:7D:C2:6B:7B:44:F0:40:1B:1E:43:95:F1:CB";

/// A builder for a loopback TLS server that takes one connection.
fn serve_once(asks_for_certificate: bool) -> ClientBuilder {
    serve_first(asks_for_certificate).0
}

/// The same, with the listener in which any later connections wait for a handshake.
fn serve_first(asks_for_certificate: bool) -> (ClientBuilder, TcpListener) {
    serve(asks_for_certificate, &[SERVER], SERVER_KEY, "127.0.0.1")
}

/// A server that sends this chain and signs with this key, whether or not they belong together.
fn serve(
    asks_for_certificate: bool,
    chain: &[&str],
    key: &str,
    host: &str,
) -> (ClientBuilder, TcpListener) {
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
    let chain = chain
        .iter()
        .map(|pem| CertificateDer::from_pem_slice(pem.as_bytes()).unwrap());
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
    let key = CertifiedKey::new(
        chain.collect(),
        provider.key_provider.load_private_key(key).unwrap(),
    );
    let versions = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap();
    let config = versions
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(key)));

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{host}:{}", listener.local_addr().unwrap().port());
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
    let other = serve_once(false).ca_certificate(OTHER_CA);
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
        .client_certificate(CLIENT, SERVER_KEY);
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

fn sending(chain: &[&str]) -> ClientBuilder {
    serve(false, chain, SERVER_KEY, "127.0.0.1").0
}

async fn refusal(builder: ClientBuilder) -> Result<String> {
    let error = builder.build()?.ping().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Connection, "{error}");
    Ok(error.to_string())
}

#[tokio::test]
async fn a_pin_is_of_the_node_or_of_an_authority_that_it_sends() -> Result<()> {
    let plain = |pin: &str| pin.replace(':', "").to_lowercase();
    for pin in [
        SERVER_PIN,
        CA_PIN,
        &plain(CA_PIN),
        &format!(" {SERVER_PIN}\n"),
    ] {
        let builder = sending(&[SERVER, CA]).certificate_fingerprint(OTHER_CA_PIN);
        builder.certificate_fingerprint(pin).build()?.ping().await?;
    }
    let said = refusal(sending(&[SERVER]).certificate_fingerprint(CA_PIN)).await?;
    assert!(
        said.contains(&plain(SERVER_PIN)) && said.contains("`certificate_fingerprint`"),
        "{said}"
    );
    let mutual = serve_once(true).certificate_fingerprint(SERVER_PIN);
    mutual
        .client_certificate(CLIENT, CLIENT_KEY)
        .build()?
        .ping()
        .await
}

#[tokio::test]
async fn a_pinned_authority_must_have_signed_for_this_host() -> Result<()> {
    let by_name = || serve(false, &[SERVER, CA], SERVER_KEY, "localhost").0;
    for builder in [
        sending(&[SERVER, OTHER_CA]).certificate_fingerprint(OTHER_CA_PIN),
        sending(&[SERVER, CA, OTHER_CA]).certificate_fingerprint(OTHER_CA_PIN),
        by_name().certificate_fingerprint(CA_PIN),
    ] {
        let said = refusal(builder).await?;
        assert!(said.contains("does not vouch"), "{said}");
    }
    by_name()
        .certificate_fingerprint(SERVER_PIN)
        .build()?
        .ping()
        .await
}

#[tokio::test]
async fn a_pinned_certificate_is_no_use_without_its_key() -> Result<()> {
    for pin in [SERVER_PIN, CA_PIN] {
        let (builder, _) = serve(false, &[SERVER, CA], CLIENT_KEY, "127.0.0.1");
        refusal(builder.certificate_fingerprint(pin)).await?;
    }
    Ok(())
}

#[tokio::test]
async fn pins_and_the_lack_of_a_check_are_settings_too() -> Result<()> {
    let with = |name: &str, value: &str| {
        let (builder, _) = serve(false, &[SERVER], SERVER_KEY, "localhost");
        builder.config(&ClientConfig::from_vars([(name, value)]))
    };
    let pins = format!("{OTHER_CA_PIN}, {SERVER_PIN}");
    with("ESODM_CERTIFICATE_FINGERPRINT", &pins)
        .build()?
        .ping()
        .await?;
    with("ESODM_DANGER_ACCEPT_ANY_CERTIFICATE", "true")
        .build()?
        .ping()
        .await?;
    refusal(with("ESODM_DANGER_ACCEPT_ANY_CERTIFICATE", "false"))
        .await
        .map(drop)
}

#[test]
fn a_pin_that_is_garbled_or_would_not_count_is_refused() {
    let https = || Client::builder().url("https://127.0.0.1:1");
    let pinned = || https().certificate_fingerprint(CA_PIN);
    let no_pins = ClientConfig::from_vars([("ESODM_CERTIFICATE_FINGERPRINT", ",")]);
    for (builder, words) in [
        (
            https().certificate_fingerprint(&CA_PIN[..59]),
            "64 hexadecimal",
        ),
        (
            https().certificate_fingerprint("é".repeat(32)),
            "64 hexadecimal",
        ),
        (https().config(&no_pins), "no fingerprint"),
        (pinned().url("http://127.0.0.1:2"), "https://"),
        (pinned().ca_certificate(CA), "keep one"),
        (pinned().danger_accept_any_certificate(true), "keep one"),
        (
            https()
                .ca_certificate(CA)
                .danger_accept_any_certificate(true),
            "keep one",
        ),
    ] {
        let error = builder.build().unwrap_err();
        assert!(
            error.kind() == ErrorKind::Config && error.to_string().contains(words),
            "{error}"
        );
    }
}
