//! One search as it is stored. The index outlives releases, so a change here needs a new revision.

use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::confinement::Tenants;
use crate::{Client, Document, Error, ErrorKind, Query, Result};

#[derive(Serialize, Deserialize, Document)]
#[es(index = "esodm-searches", crate = "crate")]
pub(super) struct Entry {
    pub(super) at: DateTime<Utc>,
    /// The prefix and the tenant of the client that searched.
    pub(super) prefix: String,
    pub(super) tenant: Option<String>,
    pub(super) types: Vec<String>,
    /// In lower case and with single spaces, so that spellings of one search count together.
    pub(super) text: String,
    pub(super) hits: i64,
    pub(super) millis: f64,
}

impl Entry {
    pub(super) fn new(
        es: &Client,
        types: Vec<String>,
        text: &str,
        hits: u64,
        took: Duration,
    ) -> Self {
        Self {
            at: Utc::now(),
            prefix: es.prefix(),
            tenant: match es.tenants() {
                Tenants::One(tenant) => Some(tenant.clone()),
                _ => None,
            },
            types,
            text: Vec::from_iter(text.split_whitespace())
                .join(" ")
                .to_lowercase(),
            hits: hits.try_into().unwrap_or(i64::MAX),
            millis: took.as_secs_f64() * 1000.0,
        }
    }

    /// Matches the entries that this client may see.
    pub(super) fn shown_to(es: &Client) -> Result<Query<Self>> {
        let f = Self::fields();
        let of_tenant = match es.tenants() {
            Tenants::All => Query::all(),
            Tenants::One(tenant) => f.tenant.eq(tenant),
            Tenants::Unchosen => !f.tenant.exists(),
            Tenants::Widened => return Err(Error::new(ErrorKind::Config, Tenants::WIDENED)),
        };
        Ok(f.prefix.eq(es.prefix()) & of_tenant)
    }
}
