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
    pub(crate) fn to_json(&self) -> Result<String> {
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
            serde_json::to_string(&Printed {
                method: self.method.as_str(),
                path: self.url(""),
                body,
            })
        };
        print().map_err(|cause| Error::invalid(format!("the body is not JSON: {cause}")))
    }

    pub(super) fn curl(&self, base: &str) -> String {
        let url = quoted(&self.url(base));
        let mut line = match self.method {
            // `-X HEAD` would wait for a body.
            http::Method::HEAD => format!("curl --head {url}"),
            ref method
                if method
                    .as_str()
                    .bytes()
                    .all(|byte| byte.is_ascii_alphabetic()) =>
            {
                format!("curl -X {method} {url}")
            }
            ref method => format!("curl -X {} {url}", quoted(method.as_str())),
        };
        if !self.body.is_empty() {
            let body = quoted(&String::from_utf8_lossy(&self.body));
            line += &format!(
                " -H 'Content-Type: {}' --data-raw {body}",
                self.content_type
            );
        }
        line
    }
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
