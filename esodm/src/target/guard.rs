//! The write guard: no write makes an index with guessed mappings.
//!
//! A fixed name is first taken for an alias, which the engine enforces at no cost. Only a name that
//! turns out to be something else is looked up, and that answer is trusted for a few seconds.

use std::time::Duration;

use super::{Target, remember_rules};
use crate::admin::calls;
use crate::client::AliasRules;
use crate::{Error, ErrorKind, Result};

const TRUSTED_FOR: Duration = Duration::from_secs(5);

impl Target {
    /// Looks again after a write met `IndexNotFound`. `Ok` is the target to resend with.
    pub(crate) async fn after_refusal(&self) -> Result<Self> {
        self.forget();
        let mut target = self.clone();
        target.guard_from_cluster().await?;
        Ok(target)
    }

    fn forget(&self) {
        self.client().memory().plain_names.forget(self.index());
    }

    /// Settles `require_alias` without a request, if that can be done.
    pub(super) fn guard_from_memory(&mut self) -> bool {
        let known = &self.client().memory().plain_names;
        match known.read(self.index(), |(), seen| seen.elapsed() < TRUSTED_FOR) {
            Some(is_trusted) => {
                self.require_alias = false;
                is_trusted
            }
            None => self.require_alias,
        }
    }

    pub(super) async fn guard_from_cluster(&mut self) -> Result<()> {
        let fixed = self.expects_alias();
        let unchecked = |error: Error| {
            let index = self.index().as_str();
            let error = error.context(format_args!(
                "cannot check that {index:?} exists before writing to it"
            ));
            match error.status() {
                Some(403) => error.hint("a write `with_write_guard(false)` needs no such check"),
                _ => error,
            }
        };
        let layout = self.layout().await.map_err(unchecked)?;
        let (is_alias, exists) = (layout.is_alias(self.index()), !layout.is_empty());
        if !exists && (fixed || !self.has_template().await.map_err(unchecked)?) {
            self.forget();
            let what = if fixed {
                "index or alias"
            } else {
                "index or index template for"
            };
            let reason = format!("there is no {what} {:?}", self.index().as_str());
            let error = Error::new(
                ErrorKind::IndexNotFound,
                format!("{reason}, and a write never guesses mappings"),
            );
            let server_type = Some("index_not_found_exception".to_owned());
            return Err(self.explain_missing(error.with_reply(404, server_type, Some(reason))));
        }
        if !is_alias {
            remember_rules(self.client(), self.index(), AliasRules::default());
        }
        self.require_alias = is_alias && fixed && self.client().guards_writes();
        if self.require_alias {
            self.forget();
        } else {
            self.client().memory().plain_names.set(self.index(), ());
        }
        Ok(())
    }

    /// Whether a template would give the index its mappings.
    async fn has_template(&self) -> Result<bool> {
        let Some(mappings) = calls::simulate_mapping(self.client(), self.index()).await? else {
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
