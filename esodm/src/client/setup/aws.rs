//! AWS Signature Version 4.

use std::fmt;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use aws_credential_types::Credentials;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider};
use aws_sigv4::http_request::{
    PayloadChecksumKind, SignableBody, SignableRequest, SigningSettings, sign,
};
use aws_sigv4::sign::v4::SigningParams;
use bytes::Bytes;

use crate::client::lock;
use crate::{Error, ErrorKind, Result};

const RENEW_BEFORE_EXPIRY: Duration = Duration::from_secs(60);

/// Keys without an expiry may still be rotated where the provider reads them.
const LONGEST_KEPT: Duration = Duration::from_secs(15 * 60);

/// Signs requests for Amazon OpenSearch Service; see [`ClientBuilder::aws_sigv4`](crate::client::ClientBuilder::aws_sigv4).
pub struct AwsSigV4 {
    region: String,
    service: &'static str,
    provider: SharedCredentialsProvider,
    /// The keys in use, and when to ask for new ones.
    cached: Mutex<Option<(Credentials, SystemTime)>>,
    renewal: tokio::sync::Mutex<()>,
}

impl AwsSigV4 {
    /// Signs with the keys of a provider, such as that of `aws_config`. They are renewed before they expire.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # fn demo(provider: aws_credential_types::provider::SharedCredentialsProvider) -> esodm::Result<()> {
    /// let es = Client::builder()
    ///     .url("https://search-shop.eu-west-1.es.amazonaws.com")
    ///     .aws_sigv4(esodm::AwsSigV4::new("eu-west-1", provider))
    ///     .build()?;
    /// # Ok(()) }
    /// ```
    pub fn new(region: impl Into<String>, provider: impl ProvideCredentials + 'static) -> Self {
        Self {
            region: region.into(),
            service: "es",
            provider: SharedCredentialsProvider::new(provider),
            cached: Mutex::default(),
            renewal: tokio::sync::Mutex::default(),
        }
    }

    /// Signs with fixed keys.
    pub fn with_keys(
        region: impl Into<String>,
        access_key_id: &str,
        secret_access_key: &str,
        session_token: Option<&str>,
    ) -> Self {
        let token = session_token.map(str::to_owned);
        Self::new(
            region,
            Credentials::new(access_key_id, secret_access_key, token, None, "esodm"),
        )
    }

    /// Signs for OpenSearch Serverless (`aoss`), in place of a managed domain (`es`).
    #[must_use]
    pub fn serverless(mut self) -> Self {
        self.service = "aoss";
        self
    }

    pub(super) fn is_serverless(&self) -> bool {
        self.service == "aoss"
    }

    pub(in crate::client) async fn sign(&self, request: &mut http::Request<Bytes>) -> Result<()> {
        let identity = self.credentials().await?.into();
        let mut settings = SigningSettings::default();
        settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
        let params = SigningParams::builder()
            .identity(&identity)
            .region(&self.region)
            .name(self.service)
            .time(SystemTime::now())
            .settings(settings)
            .build()
            .map_err(unsigned)?;
        // Proxies rewrite the others, and Serverless refuses a signed `Content-Length`.
        let headers = (request.headers().iter())
            .filter(|(name, _)| {
                matches!(name.as_str(), "host" | "content-type")
                    || name.as_str().starts_with("x-amz-")
            })
            .filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?)));
        let body = SignableBody::Bytes(request.body());
        let signable = SignableRequest::new(
            request.method().as_str(),
            request.uri().to_string(),
            headers,
            body,
        )
        .map_err(unsigned)?;
        let (instructions, _) = sign(signable, &params.into())
            .map_err(unsigned)?
            .into_parts();
        for (name, value) in instructions.headers() {
            let mut value = http::HeaderValue::try_from(value).map_err(unsigned)?;
            value.set_sensitive(true);
            request
                .headers_mut()
                .insert(http::HeaderName::try_from(name).map_err(unsigned)?, value);
        }
        Ok(())
    }

    /// AWS quotes this in its reply to a wrong signature.
    pub(in crate::client) fn session_token(&self) -> Option<String> {
        lock(&self.cached)
            .as_ref()?
            .0
            .session_token()
            .map(str::to_owned)
    }

    async fn credentials(&self) -> Result<Credentials> {
        let _one_at_a_time = self.renewal.lock().await;
        let now = SystemTime::now();
        if let Some((credentials, _)) = lock(&self.cached)
            .as_ref()
            .filter(|(_, renew)| now < *renew)
        {
            return Ok(credentials.clone());
        }
        let credentials = self
            .provider
            .provide_credentials()
            .await
            .map_err(unsigned)?;
        let expires = credentials
            .expiry()
            .map(|expiry| expiry.checked_sub(RENEW_BEFORE_EXPIRY).unwrap_or(now));
        let renew = expires
            .into_iter()
            .fold(now + LONGEST_KEPT, SystemTime::min);
        *lock(&self.cached) = Some((credentials.clone(), renew));
        Ok(credentials)
    }
}

impl fmt::Debug for AwsSigV4 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AwsSigV4")
            .field("region", &self.region)
            .field("service", &self.service)
            .finish_non_exhaustive()
    }
}

fn unsigned(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::new(ErrorKind::Unauthorized, "cannot sign the request for AWS").with_source(cause)
}
