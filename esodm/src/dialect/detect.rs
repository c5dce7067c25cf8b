//! Telling the engine from its replies, or from its name in a setting.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use super::{Engine, Product};
use crate::json::Entries;
use crate::{Error, ErrorKind, Result};

/// Serverless reports a fixed, meaningless number and has the newest features.
pub(super) const SERVERLESS: Engine = Engine::elasticsearch(9, 99);

#[derive(Deserialize)]
struct Root {
    version: RootVersion,
    #[serde(default)]
    tagline: String,
}

#[derive(Deserialize)]
struct RootVersion {
    number: String,
    distribution: Option<String>,
    build_flavor: Option<String>,
    lucene_version: Option<String>,
}

fn parse_version(text: &str) -> Option<(u32, u32)> {
    let mut parts = text.split(['.', '-']);
    Some((
        parts.next()?.parse().ok()?,
        parts.next().unwrap_or("0").parse().ok()?,
    ))
}

impl Engine {
    /// Reads the reply to `GET /`.
    pub(crate) fn from_root(body: &[u8]) -> Result<Self> {
        let foreign = || {
            Error::decode(
                "the reply to `GET /` is not from Elasticsearch or OpenSearch; check the URL",
            )
        };
        let Root { version, tagline } = serde_json::from_slice(body).map_err(|_| foreign())?;
        if version.build_flavor.as_deref() == Some("serverless") {
            return Ok(SERVERLESS);
        }
        let (major, minor) = parse_version(&version.number).ok_or_else(foreign)?;
        if version.distribution.as_deref() == Some("opensearch") {
            return Ok(Self::opensearch(major, minor));
        }
        if !tagline.contains("OpenSearch") {
            return Ok(Self::elasticsearch(major, minor));
        }
        // It poses as Elasticsearch 7.10.2. Its Lucene gives the oldest release that it can be.
        Ok(
            match version
                .lucene_version
                .as_deref()
                .and_then(parse_version)
                .unwrap_or((9, 0))
            {
                (..9, _) => Self::opensearch(1, 0),
                (9, ..4) => Self::opensearch(2, 0),
                (9, 4..7) => Self::opensearch(2, 4),
                (9, 7..10) => Self::opensearch(2, 9),
                (9, 10) => Self::opensearch(2, 13),
                (9, 11) => Self::opensearch(2, 16),
                _ => Self::opensearch(2, 18),
            },
        )
    }

    /// Reads the reply to `GET /_nodes/_local`, for a node that does not serve `GET /`.
    pub(crate) fn from_node_info(headers: &http::HeaderMap, body: &[u8]) -> Option<Self> {
        #[derive(Deserialize)]
        struct Nodes {
            nodes: Entries<Node>,
        }
        #[derive(Deserialize)]
        struct Node {
            version: String,
        }

        let node = serde_json::from_slice::<Nodes>(body)
            .ok()?
            .nodes
            .into_first()?;
        let (major, minor) = parse_version(&node.version)?;
        // A proxy may drop the header, but no OpenSearch has reached version 7.
        Some(
            match headers.contains_key("x-elastic-product") || major >= 7 {
                true => Self::elasticsearch(major, minor),
                false => Self::opensearch(major, minor),
            },
        )
    }

    /// OpenTelemetry's `db.system.name`. An engine not yet detected counts as Elasticsearch.
    pub(crate) fn system_name(engine: Option<Self>) -> &'static str {
        match engine.map(Self::product) {
            Some(Product::OpenSearch) => "opensearch",
            Some(Product::Elasticsearch) | None => "elasticsearch",
        }
    }
}

/// Reads `opensearch:2.19`, `elasticsearch:8` or what `Display` writes. A missing minor version is 0.
impl FromStr for Engine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (product, version) = text.trim().split_once([':', ' '])?;
            let (major, minor) = parse_version(version)?;
            match product.to_ascii_lowercase().as_str() {
                "elasticsearch" => Some(Self::elasticsearch(major, minor)),
                "opensearch" => Some(Self::opensearch(major, minor)),
                _ => None,
            }
        };
        parse().ok_or_else(|| {
            let message = format!(
                "{text:?} is not an engine; write it like `opensearch:2.19` or `elasticsearch:8.19`"
            );
            Error::new(ErrorKind::Config, message)
        })
    }
}

impl<'de> Deserialize<'de> for Engine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}
