//! Who the client is, and keeping that out of messages.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::HeaderValue;
use http::header::AUTHORIZATION;
use secrecy::{ExposeSecret, SecretString};

use crate::Result;
use crate::client::{Response, config_error};

/// Shorter secrets would match ordinary words of a message.
const SHORTEST_REDACTED: usize = 8;

#[derive(Default)]
pub(in crate::client) struct Credentials {
    scheme: Scheme,
    /// What a server or proxy must not be allowed to echo into an error.
    secrets: Vec<SecretString>,
}

#[derive(Default)]
enum Scheme {
    #[default]
    None,
    Header(HeaderValue),
    #[cfg(feature = "aws")]
    Aws(Box<super::aws::AwsSigV4>),
}

/// The value that follows `Basic` or `ApiKey`.
pub(in crate::client) fn encode_pair(name: &str, secret: &str) -> String {
    STANDARD.encode(format!("{name}:{secret}"))
}

pub(in crate::client) fn carries_credential(header: &http::HeaderName) -> bool {
    ["auth", "key", "token", "secret", "cookie"]
        .iter()
        .any(|word| header.as_str().contains(word))
}

impl Credentials {
    pub(in crate::client) fn is_set(&self) -> bool {
        !matches!(self.scheme, Scheme::None)
    }

    pub(in crate::client) fn basic(&mut self, user: &str, password: &str) -> Result<()> {
        if user.contains(':') {
            return Err(config_error(
                "a user name for basic authentication cannot contain `:`",
            ));
        }
        self.hide(password);
        self.token("Basic", &encode_pair(user, password))
    }

    pub(in crate::client) fn token(&mut self, scheme: &str, token: &str) -> Result<()> {
        // A token read from a file usually ends in a newline.
        let token = token.trim();
        let mut value = HeaderValue::from_str(&format!("{scheme} {token}"))
            .ok()
            .filter(|_| !token.is_empty())
            .ok_or_else(|| {
                config_error(format!(
                    "the {scheme} credential is empty or has control characters"
                ))
            })?;
        value.set_sensitive(true);
        self.hide(token);
        self.scheme = Scheme::Header(value);
        Ok(())
    }

    #[cfg(feature = "aws")]
    pub(in crate::client) fn aws(&mut self, signer: super::aws::AwsSigV4) {
        self.scheme = Scheme::Aws(Box::new(signer));
    }

    /// The stated engine, with what the credentials tell about it.
    pub(super) fn engine(&self, stated: Option<crate::Engine>) -> Option<crate::Engine> {
        match &self.scheme {
            #[cfg(feature = "aws")]
            Scheme::Aws(signer) if signer.is_serverless() => {
                Some(crate::Engine::amazon_serverless(stated))
            }
            _ => stated,
        }
    }

    pub(in crate::client) fn hide(&mut self, secret: &str) {
        if secret.len() >= SHORTEST_REDACTED {
            self.secrets.push(secret.into());
        }
    }

    pub(in crate::client) async fn authorize(
        &self,
        request: &mut http::Request<Bytes>,
    ) -> Result<()> {
        match &self.scheme {
            Scheme::None => {}
            Scheme::Header(value) => {
                _ = request
                    .headers_mut()
                    .entry(AUTHORIZATION)
                    .or_insert_with(|| value.clone())
            }
            #[cfg(feature = "aws")]
            Scheme::Aws(signer) => Box::pin(signer.sign(request)).await?,
        }
        Ok(())
    }

    /// Takes the secrets out of a failed reply, before any of it is quoted.
    #[cold]
    pub(in crate::client) fn redact(&self, mut response: Response) -> Response {
        let session_token: Option<SecretString> = match &self.scheme {
            #[cfg(feature = "aws")]
            Scheme::Aws(signer) => signer.session_token().map(Into::into),
            _ => None,
        };
        for secret in self.secrets.iter().chain(&session_token) {
            let text = String::from_utf8_lossy(&response.body);
            if text.contains(secret.expose_secret()) {
                response.body = text.replace(secret.expose_secret(), "[redacted]").into();
            }
        }
        response
    }
}
