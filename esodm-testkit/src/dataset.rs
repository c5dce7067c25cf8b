//! Large data sets, indexed once and then shared or cloned.

use std::fmt;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use esodm::__private::Naming;
use esodm::{Client, Document, Error, Result};
use http::Method;
use serde_json::json;

use crate::TestClient;
use crate::admin::{call, create, encode, indexes_under, send};
use crate::cluster::Cluster;
use crate::engine::blocking;
use crate::fixture::Fixture;
use crate::namespace::{STEM, registry};
use crate::node::digest::Digest;
use crate::node::host;
use crate::node::settings::file_error;

/// How long a shared cluster keeps a data set that no test uses.
const UNUSED_LIFE: Duration = Duration::from_secs(7 * 24 * 3600);

/// Documents that are indexed once, for all tests, processes and runs that want them.
///
/// The index is named after the documents, the mapping and the settings, so a change to any of them
/// makes a new one. Keep the value in a `static`, so that each process works that name out once.
///
/// ```no_run
/// use esodm::prelude::*;
/// use esodm_testkit::{Dataset, TestClient};
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "movies")]
/// # struct Movie { title: String }
///
/// static MOVIES: Dataset<Movie> = Dataset::from_file("tests/movies.ndjson");
///
/// #[esodm_testkit::test]
/// async fn has_movies(es: TestClient) -> esodm::Result<()> {
///     es.use_shared(&MOVIES).await?;
///     assert_ne!(Movie::all().count(&es).await?, 0);
///     Ok(())
/// }
/// ```
pub struct Dataset<D> {
    source: Source<D>,
    prefix: OnceLock<String>,
}

enum Source<D> {
    File(&'static str),
    Function(fn() -> Vec<D>),
}

/// A data set's index, which takes no writes.
struct Template {
    admin: Client,
    index: String,
    /// What `init` called it, without the namespace.
    name: String,
}

impl<D> Dataset<D> {
    /// The documents of a file, as [`TestClient::load_file`] reads it.
    pub const fn from_file(path: &'static str) -> Self {
        Self {
            source: Source::File(path),
            prefix: OnceLock::new(),
        }
    }

    /// The documents that `make` returns, which must be the same each time.
    pub const fn from_fn(make: fn() -> Vec<D>) -> Self {
        Self {
            source: Source::Function(make),
            prefix: OnceLock::new(),
        }
    }
}

impl<D: Document> Dataset<D> {
    fn fixture(&self) -> Result<Fixture<D>> {
        match self.source {
            Source::File(path) => Fixture::read(Path::new(path)),
            Source::Function(make) => Ok(Fixture::of(make())),
        }
    }

    fn prefix(&self) -> Result<&str> {
        if let Some(prefix) = self.prefix.get() {
            return Ok(prefix);
        }
        let definition = [D::mapping().to_string(), D::settings().to_string()];
        let mut digest = Digest::of(definition);
        digest.add(D::__schema().index.as_bytes());
        for document in &self.fixture()?.documents {
            // Sorted, because a hash map's order differs in each process.
            let mut content = serde_json::to_value(document).map_err(Error::external)?;
            content.sort_all_objects();
            let identity = (document.__id(), document.__routing());
            digest.add(&serde_json::to_vec(&(identity, content)).map_err(Error::external)?);
        }
        Ok(self
            .prefix
            .get_or_init(|| format!("{STEM}data{}-", digest.short())))
    }

    async fn template(&self, cluster: &Cluster) -> Result<Template> {
        let (admin, prefix) = (cluster.client()?, self.prefix()?);
        let path = cluster.lease_folder.join(format!("{prefix}lock"));
        let _one_builder = blocking(move || {
            let lock = host::open_lock(&path)?;
            lock.lock().map_err(file_error(&path)).map(|()| lock)
        })
        .await?;
        if cluster.is_external {
            registry::renew(&admin, prefix, UNUSED_LIFE).await?;
        }
        if let Some(name) = indexes_under(&admin, prefix).await?.pop() {
            return Template::ready(admin, prefix, name).await;
        }
        // Built aside and published in one step, so that nobody finds a part of it.
        let scratch = TestClient::start().await?;
        self.fixture()?.save(&scratch).await?;
        D::refresh(&scratch).await?;
        Template::publish(admin, &scratch.session.prefix, prefix).await
    }
}

impl Template {
    async fn publish(admin: Client, scratch: &str, prefix: &str) -> Result<Self> {
        let built = indexes_under(&admin, scratch).await?.pop();
        let name = built.ok_or_else(|| {
            Error::external("the data set's index was deleted while it was built")
        })?;
        let (from, to) = (
            encode(&format!("{scratch}{name}")),
            encode(&format!("{prefix}{name}")),
        );
        call(&admin, Method::PUT, &format!("/{from}/_block/write")).await?;
        create(&admin, &format!("/{from}/_clone/{to}"), &json!({})).await?;
        Self::ready(admin, prefix, name).await
    }

    /// Another machine may have only just published it.
    async fn ready(admin: Client, prefix: &str, name: String) -> Result<Self> {
        let index = format!("{prefix}{name}");
        let health = format!(
            "/_cluster/health/{}?wait_for_active_shards=1&wait_for_no_initializing_shards=true&timeout=100s",
            encode(&index)
        );
        call(&admin, Method::GET, &health).await?;
        Ok(Self { admin, index, name })
    }

    async fn share(&self, alias: &str) -> Result<()> {
        // With no write index a write fails at once, where the block would make it wait.
        let add = json!({"add": {"index": self.index, "alias": alias, "is_write_index": false}});
        send(
            &self.admin,
            Method::POST,
            "/_aliases",
            &json!({"actions": [add]}),
        )
        .await
        .map(drop)
    }

    async fn copy(&self, prefix: &str, alias: &str) -> Result<()> {
        let index = format!("{prefix}{}", self.name);
        let aliases = if index == alias {
            json!({})
        } else {
            json!({alias: {"is_write_index": true}})
        };
        let body = json!({"settings": {"index.blocks.write": null}, "aliases": aliases});
        let path = format!("/{}/_clone/{}", encode(&self.index), encode(&index));
        send(&self.admin, Method::PUT, &path, &body).await.map(drop)
    }
}

impl TestClient {
    /// Lets this test read the data set as its index of `D`. Writes to it fail.
    ///
    /// A type with computed index names or a data stream has no single index to share, so the
    /// documents are [loaded](Self::load) for each test.
    ///
    /// # Errors
    /// As [`load`](Self::load), and if this test has used `D` already.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// use esodm_testkit::Dataset;
    ///
    /// static BOOKS: Dataset<Book> = Dataset::from_file("tests/books.ndjson");
    /// es.use_shared(&BOOKS).await?;
    /// assert_ne!(Book::all().count(&es).await?, 0);
    /// # Ok(()) }
    /// ```
    pub async fn use_shared<D: Document>(&self, dataset: &Dataset<D>) -> Result<()> {
        self.adopt(dataset, false).await
    }

    /// Like [`use_shared`](Self::use_shared), but gives this test a copy that it may write to.
    ///
    /// # Errors
    /// As [`load`](Self::load), or [`load_file`](Self::load_file) for a file.
    /// [`Conflict`](esodm::ErrorKind::Conflict) if this test has an index of `D` already.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// use esodm_testkit::Dataset;
    ///
    /// static BOOKS: Dataset<Book> = Dataset::from_file("tests/books.ndjson");
    /// es.use_copy(&BOOKS).await?;
    /// Book::delete_by_id(&es, "978-0").await?; // Other tests still have this book.
    /// # Ok(()) }
    /// ```
    pub async fn use_copy<D: Document>(&self, dataset: &Dataset<D>) -> Result<()> {
        self.adopt(dataset, true).await
    }

    async fn adopt<D: Document>(&self, dataset: &Dataset<D>, as_copy: bool) -> Result<()> {
        let schema = D::__schema();
        if schema.naming != Naming::Fixed || schema.index.is_empty() {
            return dataset.fixture()?.save(self).await.map(drop);
        }
        let (prefix, cluster) = (&self.session.prefix, &self.session.cluster);
        let alias = format!("{prefix}{}", schema.index);
        let make = async {
            let template = dataset.template(cluster).await?;
            if as_copy {
                return template.copy(prefix, &alias).await;
            }
            crate::lock(&self.session.traffic.shared).push(alias.clone());
            template.share(&alias).await
        };
        self.first_use.replace(schema, alias.clone(), make).await
    }
}

impl<D> fmt::Debug for Dataset<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.source {
            Source::File(path) => write!(f, "Dataset({path:?})"),
            Source::Function(_) => f.write_str("Dataset(..)"),
        }
    }
}
