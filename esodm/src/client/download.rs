//! Fetching a file from a host that is no cluster, through its redirects and any proxy of the environment.

use std::time::Duration;

use super::setup::tls::TlsSettings;
use crate::{Error, ErrorKind, Result};

const LONGEST_SILENCE: Duration = Duration::from_secs(300);
/// Protocol buffers, and so ONNX files, can be no larger.
const LARGEST: usize = i32::MAX as usize;

/// The file, or `None` if the host has no such file. The token goes to no other host.
pub(crate) async fn download(url: url::Url, token: Option<&str>) -> Result<Option<Vec<u8>>> {
    let broken = |cause: reqwest::Error| {
        let cause = super::TransportError::reply_lost(cause.without_url());
        Error::new(ErrorKind::Connection, cause.to_string())
    };
    let client = reqwest::Client::builder()
        .tls_backend_preconfigured(TlsSettings::default().into_config()?)
        .connect_timeout(Duration::from_secs(30))
        .read_timeout(LONGEST_SILENCE)
        .build();
    let mut request = client.map_err(broken)?.get(url);
    if let Some(token) = token {
        request = request.bearer_auth(token);
    }
    let mut reply = request.send().await.map_err(broken)?;
    match reply.status().as_u16() {
        200 => {}
        404 => return Ok(None),
        status => {
            let error = Error::new(ErrorKind::Server, format!("HTTP {}", reply.status()));
            return Err(error.with_reply(status, None, None));
        }
    }
    let mut file = Vec::new();
    while let Some(chunk) = reply.chunk().await.map_err(broken)? {
        file.extend_from_slice(&chunk);
        if file.len().max(reply.content_length().unwrap_or(0) as usize) > LARGEST {
            return Err(Error::new(
                ErrorKind::LimitExceeded,
                "it is larger than 2 GB",
            ));
        }
    }
    Ok(Some(file))
}
