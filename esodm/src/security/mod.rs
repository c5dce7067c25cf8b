//! The least privileges that a program needs on a secured cluster, as a role for either engine.
//!
//! ```
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { title: String }
//! use esodm::Engine;
//! use esodm::security::{Job, Role};
//!
//! # fn main() -> esodm::Result<()> {
//! let es = Client::new("https://localhost:9200")?.with_prefix("shop-");
//! let role = Role::new().allow::<Book>(&es, [Job::Read, Job::Write]);
//! let definition = role.definition(Engine::elasticsearch(9, 1))?;
//! println!("PUT {}/shop\n{definition}", definition.path());
//! # Ok(()) }
//! ```

mod definition;
mod names;
mod needs;

use definition::Grants;
pub use definition::RoleDefinition;

use crate::dialect::Action;
use crate::model::mapping::{Model, Schema};
use crate::{Client, Engine, Result};

/// Something that a program does with a document type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Job {
    /// Gets, searches, aggregations, pages and streams.
    Read,
    /// Saves, patches and deletes, alone or in bulk. `modify` also reads.
    Write,
    /// Updates and deletes by query.
    ByQuery,
    /// `refresh`. A write that waits for one does not need this.
    Refresh,
    /// `init`, `plan` and `index_status`.
    Init,
    /// Those of `Init`, and `migrate`, `rollback` and `prune`.
    Migrate,
    /// Following a source: `sync`, `populate`, `verify`, `repair` and relays. `rebuild` also migrates.
    Sync,
    /// `maintain`.
    Maintain,
    /// Reading and replacing the sets of synonyms that the type names.
    Synonyms,
    /// Taking and listing snapshots.
    Snapshot,
    /// `restore_index`.
    Restore,
}

/// The jobs that one set of credentials may do on one cluster.
#[derive(Clone, Default)]
#[must_use]
pub struct Role {
    allowed: Vec<(Client, &'static Schema, Job)>,
    states_engine: bool,
}

impl Role {
    /// A role that may only detect the engine.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::security::{Job, Role};
    ///
    /// let es = Client::new("http://localhost:9200")?;
    /// let reader = Role::new().allow::<Book>(&es, [Job::Read]);
    /// println!("{}", reader.definition(esodm::Engine::opensearch(2, 19))?);
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows these jobs on a type, under the names that `es` gives it. Nothing is sent.
    ///
    /// The client's prefix, indexes, write guard and field checks count. Call it again for each
    /// further type or prefix.
    pub fn allow<D: Model>(self, es: &Client, jobs: impl IntoIterator<Item = Job>) -> Self {
        self.allow_schema(es, D::__schema(), jobs)
    }

    pub(crate) fn allow_schema(
        mut self,
        es: &Client,
        schema: &'static Schema,
        jobs: impl IntoIterator<Item = Job>,
    ) -> Self {
        let jobs = jobs.into_iter().map(|job| (es.clone(), schema, job));
        self.allowed.extend(jobs);
        self
    }

    /// Leaves out the privilege to detect the engine, for a client that [states it](crate::ClientBuilder::engine).
    pub fn without_detection(mut self) -> Self {
        self.states_engine = true;
        self
    }

    /// The role as this engine takes it.
    ///
    /// # Errors
    /// If a type has no valid index name under its client.
    pub fn definition(&self, engine: Engine) -> Result<RoleDefinition> {
        let mut grants = Grants::new(engine);
        if !self.states_engine {
            grants.add(&[], &[Action::Detect]);
        }
        for (es, schema, job) in &self.allowed {
            needs::add(&mut grants, es, schema, *job).map_err(|error| {
                error.context(format_args!("cannot make a role for {}", schema.name))
            })?;
        }
        Ok(grants.into_definition())
    }
}

impl std::fmt::Debug for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let allowed = self
            .allowed
            .iter()
            .map(|(_, schema, job)| (schema.name, job));
        f.debug_list().entries(allowed).finish()
    }
}
