//! Signing, with made-up keys.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use aws_credential_types::Credentials;
use aws_credential_types::provider::{ProvideCredentials, future};
use aws_sigv4::sign::v4::{calculate_signature, generate_signing_key};
use esodm::http::Method;
use esodm::{AwsSigV4, Client, Result};

use super::stubs::{Script, read, reply};

const EMPTY_OBJECT_SHA256: &str =
    "44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a";

fn signing(script: &Script, signer: AwsSigV4) -> Result<Client> {
    script
        .builder()
        .url("https://a.test")
        .aws_sigv4(signer)
        .build()
}

#[tokio::test]
async fn the_signature_covers_the_path_query_and_body() -> Result<()> {
    let script = Script::always(200, "{}");
    let es = signing(
        &script,
        AwsSigV4::with_keys("eu-west-1", "MADEUPID", "made-up", None).serverless(),
    )?;
    es.request(Method::PUT, "/books/_doc")
        .segment("a/b")
        .param("routing", "c d")
        .body("{}")
        .await?;
    let request = &script.requests()[0];
    let header = |name: &str| request.headers()[name].to_str().unwrap();
    let (time, signed) = (
        header("x-amz-date"),
        "content-type;host;x-amz-content-sha256;x-amz-date",
    );
    assert_eq!(header("x-amz-content-sha256"), EMPTY_OBJECT_SHA256);

    // The canonical request as AWS rebuilds it, with the path encoded a second time.
    let canonical = format!(
        "PUT\n/books/_doc/a%252Fb\nrouting=c%20d\ncontent-type:application/json\nhost:a.test\n\
         x-amz-content-sha256:{EMPTY_OBJECT_SHA256}\nx-amz-date:{time}\n\n{signed}\n{EMPTY_OBJECT_SHA256}"
    );
    es.request(Method::PUT, "/").body(canonical).await?;
    let hashed = script.requests()[1].headers()["x-amz-content-sha256"]
        .to_str()
        .unwrap()
        .to_owned();
    let scope = format!("{}/eu-west-1/aoss/aws4_request", &time[..8]);
    let at = chrono::NaiveDateTime::parse_from_str(time, "%Y%m%dT%H%M%SZ")
        .unwrap()
        .and_utc();
    let key = generate_signing_key("made-up", at.into(), "eu-west-1", "aoss");
    let signature = calculate_signature(
        key,
        format!("AWS4-HMAC-SHA256\n{time}\n{scope}\n{hashed}").as_bytes(),
    );
    assert_eq!(
        header("authorization"),
        format!(
            "AWS4-HMAC-SHA256 Credential=MADEUPID/{scope}, SignedHeaders={signed}, Signature={signature}"
        )
    );
    Ok(())
}

#[tokio::test]
async fn a_session_token_is_sent_and_never_shown() -> Result<()> {
    let script = Script::new(|_, request| {
        reply(
            403,
            request.headers()["x-amz-security-token"]
                .as_bytes()
                .to_vec(),
        )
    });
    let signer = AwsSigV4::with_keys("eu-west-1", "MADEUPID", "made-up", Some("made-up-token"));
    assert!(!format!("{signer:?}").contains("made-up"));
    assert_eq!(
        read(&signing(&script, signer)?).await.unwrap_err().reason(),
        Some("[redacted]")
    );
    Ok(())
}

/// Gives keys that expire at once the first time, and in an hour after that.
#[derive(Debug, Clone, Default)]
struct Counting(Arc<AtomicU64>);

impl ProvideCredentials for Counting {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        let expiry = SystemTime::now() + Duration::from_secs(3600 * self.0.fetch_add(1, Relaxed));
        future::ProvideCredentials::ready(Ok(Credentials::new(
            "MADEUPID",
            "made-up",
            None,
            Some(expiry),
            "test",
        )))
    }
}

#[tokio::test]
async fn keys_are_kept_until_they_near_expiry() -> Result<()> {
    let provider = Counting::default();
    let es = signing(
        &Script::always(200, "{}"),
        AwsSigV4::new("eu-west-1", provider.clone()),
    )?;
    for _ in 0..4 {
        read(&es).await?;
    }
    assert_eq!(provider.0.load(Relaxed), 2);
    Ok(())
}
