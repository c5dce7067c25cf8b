//! Reading node URLs and Cloud IDs. No message quotes one, since it may hold a password.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::Result;
use crate::client::config_error;

/// A user name and password.
pub(in crate::client) type Login = (String, String);

pub(in crate::client) fn parse_url(text: &str, what: &str) -> Result<Url> {
    let refuse = |fault: &str| {
        config_error(format!(
            "the {what} URL {fault}; write it like `http://localhost:9200`, and percent-encode any password in it"
        ))
    };
    let url =
        Url::parse(text.trim()).map_err(|cause| refuse(&format!("cannot be read ({cause})")))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(refuse("must start with `http://` or `https://`"));
    }
    // A password with a bare `/`, `?` or `#` can parse as one of these, and would then be logged.
    if url.query().is_some() || url.fragment().is_some() || url.path().contains('@') {
        return Err(refuse(
            "must not have a query, a fragment or `@` in its path",
        ));
    }
    Ok(url)
}

/// Moves the credentials out of a URL.
pub(in crate::client) fn take_login(url: &mut Url) -> Option<Login> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let login = (
        decode(url.username()),
        decode(url.password().unwrap_or_default()),
    );
    // These fail only for a URL without a host, which no http URL is.
    _ = url.set_password(None);
    _ = url.set_username("");
    Some(login)
}

/// A Cloud ID is `name:` and then base64 of `domain[:port]$cluster[:port]$kibana`.
pub(in crate::client) fn cloud_url(cloud_id: &str) -> Result<String> {
    let decode = || {
        let encoded = cloud_id.trim().rsplit(':').next()?.trim_end_matches('=');
        let decoded = String::from_utf8(STANDARD_NO_PAD.decode(encoded).ok()?).ok()?;
        let mut parts = decoded.trim().split('$');
        let (domain, cluster) = (parts.next()?, parts.next()?);
        let (domain, port) = domain.split_once(':').unwrap_or((domain, "443"));
        let (cluster, port) = cluster.split_once(':').unwrap_or((cluster, port));
        let is_host = |part: &str| {
            !part.is_empty()
                && part
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
        };
        let port: u16 = port.parse().ok()?;
        (is_host(domain) && is_host(cluster)).then(|| format!("https://{cluster}.{domain}:{port}"))
    };
    decode().ok_or_else(|| {
        config_error("the Cloud ID cannot be read; copy it whole from the deployment's page")
    })
}
