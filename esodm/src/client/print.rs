//! A request as text for people. Headers are left out, so no credential can appear.

use serde::Serialize;
use serde_json::value::RawValue;

use super::request::NDJSON;
use super::{Client, Request};
use crate::{Error, Result};

impl Request {
    /// A shell command that sends the request to the client's first node.
    pub(crate) fn to_curl(&self, es: &Client) -> Result<String> {
        self.checked()?;
        Ok(self.curl(es.cluster().pool.seed().url()))
    }

    /// `{"method": …, "path": …, "body": …}`; the lines of an NDJSON body become a list.
    pub(crate) fn to_json(&self) -> Result<serde_json::Value> {
        #[derive(Serialize)]
        struct Printed<'a> {
            method: &'a str,
            path: String,
            #[serde(skip_serializing_if = "Option::is_none")]
            body: Option<Body<'a>>,
        }
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Body<'a> {
            One(&'a RawValue),
            Lines(Vec<&'a RawValue>),
        }

        self.checked()?;
        let print = || {
            let body = if self.body.is_empty() {
                None
            } else if self.content_type == NDJSON {
                let lines = serde_json::Deserializer::from_slice(&self.body).into_iter();
                Some(Body::Lines(lines.collect::<Result<_, _>>()?))
            } else {
                Some(Body::One(serde_json::from_slice(&self.body)?))
            };
            serde_json::to_value(Printed {
                method: self.method.as_str(),
                path: self.url(""),
                body,
            })
        };
        print().map_err(|cause| Error::invalid(format!("the body is not JSON: {cause}")))
    }

    pub(super) fn curl(&self, base: &str) -> String {
        curl(&self.method, &self.url(base), self.content_type, &self.body)
    }
}

/// A shell command that sends this request.
pub fn curl(method: &http::Method, url: &str, content_type: &str, body: &[u8]) -> String {
    let url = quoted(url);
    let mut line = match method.as_str() {
        // `-X HEAD` would wait for a body.
        "HEAD" => format!("curl --head {url}"),
        method if method.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
            format!("curl -X {method} {url}")
        }
        method => format!("curl -X {} {url}", quoted(method)),
    };
    if !body.is_empty() {
        let body = quoted(&String::from_utf8_lossy(body));
        line += &format!(" -H 'Content-Type: {content_type}' --data-raw {body}");
    }
    line
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
