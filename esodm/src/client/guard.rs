//! The write guard: no write makes an index with guessed mappings.
//!
//! A fixed name is first taken for an alias, which the engine enforces at no cost. Only a name that
//! turns out to be something else is looked up, and that answer is trusted for a few seconds.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use tokio::time::Instant;

use super::resolve::Resolution;
use super::{Client, IndexName, Request, Response, Target, lock};
use crate::model::mapping::Naming;
use crate::{Error, ErrorKind, Result};

const TRUSTED_FOR: Duration = Duration::from_secs(5);

/// Above this many names, those that have run out are dropped.
const SWEEP_ABOVE: usize = 4096;

/// The names that take writes without being aliases, and when that was last seen.
pub(super) type KnownIndexes = Mutex<HashMap<IndexName, Instant>>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Simulated {
    template: Template,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Template {
    mappings: Option<Mappings>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Mappings {
    properties: HashMap<String, IgnoredAny>,
    #[serde(rename = "_meta")]
    meta: HashMap<String, IgnoredAny>,
}

impl Client {
    /// What this client removes itself is not trusted for a moment longer.
    pub(super) fn forget_indexes_after(&self, request: &Request) {
        let removes = match request.operation {
            super::raw::OPERATION => request.method == http::Method::DELETE,
            name => name.starts_with("indices.delete") || name == "indices.update_aliases",
        };
        if removes {
            lock(&self.cluster().known_indexes).clear();
        }
    }
}

impl Target {
    /// Sends a request about this type; a missing index is explained.
    pub(crate) async fn send(&self, request: Request) -> Result<Response> {
        self.client
            .send_ref(&request)
            .await
            .map_err(|error| self.explain_missing(error))
    }

    /// Sends the index, create or update of one document.
    pub(crate) async fn write(&self, request: Request) -> Result<Response> {
        let mut request = request.wait_out_block();
        let unguarded = request.query.len();
        if self.require_alias {
            request = request.param("require_alias", true);
        }
        match self.client.send_ref(&request).await {
            Err(error) if error.kind() == ErrorKind::IndexNotFound => {
                let target = Box::pin(self.after_refusal()).await?;
                request.query.truncate(unguarded);
                Box::pin(
                    target.send(
                        request.param_opt("require_alias", target.require_alias.then_some(true)),
                    ),
                )
                .await
            }
            outcome => outcome,
        }
    }

    /// Looks again after a write met `IndexNotFound`. `Ok` is the target to resend with.
    pub(crate) async fn after_refusal(&self) -> Result<Self> {
        self.forget();
        let mut target = self.clone();
        target.guard_from_cluster().await?;
        Ok(target)
    }

    /// Drops what is known about this name, as after deleting its index.
    fn forget(&self) {
        lock(&self.client.cluster().known_indexes).remove(&self.index);
    }

    /// Adds the way out to an `IndexNotFound`; other errors pass unchanged.
    pub(crate) fn explain_missing(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::IndexNotFound {
            return error;
        }
        let name = self.schema.name;
        match self.schema.managed {
            true => error.hint(format_args!("call `{name}::init` first")),
            false => error.hint(format_args!(
                "{name} is not managed, so `init` does not make it: create it first"
            )),
        }
    }

    /// Settles `require_alias` without a request, if that can be done.
    pub(super) fn guard_from_memory(&mut self) -> bool {
        match lock(&self.client.cluster().known_indexes).get(&self.index) {
            Some(seen) => {
                self.require_alias = false;
                seen.elapsed() < TRUSTED_FOR
            }
            None => self.require_alias,
        }
    }

    pub(super) async fn guard_from_cluster(&mut self) -> Result<()> {
        let fixed = matches!(self.schema.naming, Naming::Fixed);
        let unchecked = |error: Error| {
            let index = self.index.as_str();
            let error = error.context(format_args!(
                "cannot check that {index:?} exists before writing to it"
            ));
            match error.status() {
                Some(403) => error.hint("grant the privilege, or write `with_write_guard(false)`"),
                _ => error,
            }
        };
        let resolution = match self.resolve().await {
            Err(error) if error.kind() == ErrorKind::IndexNotFound => Resolution::default(),
            resolution => resolution.map_err(unchecked)?,
        };
        let (is_alias, exists) = (resolution.is_alias(), resolution.exists());
        if !exists && (fixed || !self.has_template().await.map_err(unchecked)?) {
            self.forget();
            let what = if fixed {
                "index or alias"
            } else {
                "index or index template for"
            };
            let reason = format!("there is no {what} {:?}", self.index.as_str());
            let error = Error::new(
                ErrorKind::IndexNotFound,
                format!("{reason}, and a write never guesses mappings"),
            );
            let server_type = Some("index_not_found_exception".to_owned());
            return Err(self.explain_missing(error.with_reply(404, server_type, Some(reason))));
        }
        self.require_alias = is_alias && fixed && self.client.policy.guards_writes;
        if self.require_alias {
            self.forget();
        } else {
            let mut known = lock(&self.client.cluster().known_indexes);
            if known.len() >= SWEEP_ABOVE && known.len() == known.capacity() {
                known.retain(|_, seen| seen.elapsed() < TRUSTED_FOR);
            }
            known.insert(self.index.clone(), Instant::now());
        }
        Ok(())
    }

    /// Whether a template would give the index its mappings.
    async fn has_template(&self) -> Result<bool> {
        let request = Request::post("indices.simulate_index_template")
            .path("_index_template/_simulate_index")
            .index(&self.index)
            .repeatable(true)
            .accept_error(404);
        let simulated: Simulated = self.client.send(request).await?.json()?;
        let Some(mappings) = simulated.template.mappings else {
            return Ok(false);
        };
        // A catch-all template, such as Elasticsearch's own for `logs-*-*`, would leave the fields to guesses.
        let is_mapped = |name: &str| {
            mappings
                .properties
                .contains_key(name.split('.').next().unwrap_or(name))
        };
        Ok(!self.schema.managed
            || mappings.meta.contains_key("esodm")
            || self
                .schema
                .root
                .properties
                .iter()
                .all(|field| is_mapped(field.name)))
    }
}
