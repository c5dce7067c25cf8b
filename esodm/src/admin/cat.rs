//! The `_cat` tables, as rows with types.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::Serialize;

use super::{HealthStatus, without_prefix};
use crate::client::{IndexName, Request};
use crate::{Client, Error, Result};

/// The cluster's overviews, from [`Client::cat`].
///
/// Those of indexes list the ones that have the client's prefix, and name them without it. A figure that the
/// engine does not know, as for a closed index, is `None`.
#[derive(Debug, Clone)]
pub struct Cat {
    es: Client,
}

impl Client {
    /// Lists of the cluster's indexes, shards, aliases, nodes and thread pools.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let indexes = es.cat().indexes().await?;
    /// let bytes: u64 = indexes.iter().filter_map(|index| index.size_in_bytes).sum();
    /// # Ok(()) }
    /// ```
    pub fn cat(&self) -> Cat {
        Cat {
            es: self.for_all_tenants("cat"),
        }
    }
}

/// The engine writes every cell as text.
type Row = BTreeMap<String, Option<String>>;

impl Cat {
    async fn rows(
        &self,
        operation: &'static str,
        path: &'static str,
        columns: &[&str],
        by_index: bool,
    ) -> Result<Vec<Row>> {
        let mut request = Request::get(operation).path(path);
        if by_index {
            request = request.index(&IndexName::pattern(&format!("{}*", self.es.prefix()))?);
        }
        let request = request.param("format", "json").param("bytes", "b");
        self.es
            .send(request.param("h", columns.join(",")).param("s", columns[0]))
            .await?
            .read()
    }

    fn name(&self, cell: Option<&str>) -> Option<String> {
        cell.map(|name| without_prefix(&self.es, name))
    }

    fn required<T: FromStr>(&self, cell: Option<&str>) -> Option<T> {
        cell?.parse().ok()
    }

    fn optional<T: FromStr>(&self, cell: Option<&str>) -> Option<Option<T>> {
        match cell {
            None | Some("" | "-" | "-1") => Some(None),
            known => self.required(known).map(Some),
        }
    }

    fn health(&self, cell: Option<&str>) -> Option<Option<HealthStatus>> {
        Some(cell.and_then(|text| serde_json::from_value(text.into()).ok()))
    }

    /// Whether it is one of the words for yes that the columns have.
    fn flag(&self, cell: Option<&str>) -> Option<bool> {
        cell.map(|text| matches!(text, "open" | "p" | "*" | "true"))
    }
}

macro_rules! tables {
    ($(
        $(#[$doc:meta])*
        $method:ident($endpoint:literal, $by_index:literal) -> $row:ident {
            $($(#[$field_doc:meta])* $field:ident: $type:ty = $read:ident($column:literal),)*
        }
    )*) => {$(
        #[doc = concat!("A row of [`Cat::", stringify!($method), "`].")]
        #[derive(Debug, Clone, PartialEq, Serialize)]
        #[non_exhaustive]
        pub struct $row {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        impl Cat {
            $(#[$doc])*
            pub async fn $method(&self) -> Result<Vec<$row>> {
                let rows = self.rows(concat!("cat.", $endpoint), concat!("_cat/", $endpoint), &[$($column),*], $by_index).await?;
                let read = |row: &Row| Ok($row {
                    $($field: self.$read(row.get($column).and_then(Option::as_deref)).ok_or_else(|| unreadable($column, row))?,)*
                });
                rows.iter().map(read).collect()
            }
        }
    )*};
}

fn unreadable(column: &str, row: &Row) -> Error {
    Error::decode(format!("cannot read the column `{column}` of {row:?}"))
}

tables! {
    /// The indexes, by name.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a cell of the table cannot be read. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for index in es.cat().indexes().await? {
    ///     println!("{} has {:?} documents", index.name, index.documents);
    /// }
    /// # Ok(()) }
    /// ```
    indexes("indices", true) -> IndexRow {
        /// Its name.
        name: String = name("index"),
        /// The status of its worst shard.
        health: Option<HealthStatus> = health("health"),
        /// Whether it is not closed.
        is_open: bool = flag("status"),
        /// Its primary shards.
        shards: Option<u32> = optional("pri"),
        /// The copies that each is to have.
        replicas: Option<u32> = optional("rep"),
        /// Documents as of the last refresh. Each nested object counts as one too.
        documents: Option<u64> = optional("docs.count"),
        /// The size on disk, with replicas.
        size_in_bytes: Option<u64> = optional("store.size"),
    }
    /// Every copy of every shard, by index.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a cell of the table cannot be read. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for shard in es.cat().shards().await?.iter().filter(|shard| shard.state == "UNASSIGNED") {
    ///     println!("shard {} of {}: {:?}", shard.shard, shard.index, shard.unassigned_reason);
    /// }
    /// # Ok(()) }
    /// ```
    shards("shards", true) -> ShardRow {
        /// Its index.
        index: String = name("index"),
        /// Its number there.
        shard: u32 = required("shard"),
        /// Whether it is no replica.
        is_primary: bool = flag("prirep"),
        /// `STARTED`, `INITIALIZING`, `RELOCATING` or `UNASSIGNED`.
        state: String = required("state"),
        /// The name of its node.
        node: Option<String> = optional("node"),
        /// Why it was last without one, such as `NODE_LEFT`.
        unassigned_reason: Option<String> = optional("unassigned.reason"),
        /// Documents as of the last refresh.
        documents: Option<u64> = optional("docs"),
        /// The size on disk.
        size_in_bytes: Option<u64> = optional("store"),
    }
    /// Each alias with each of its indexes, by alias.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a cell of the table cannot be read. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for row in es.cat().aliases().await? {
    ///     println!("{} points to {}", row.alias, row.index);
    /// }
    /// # Ok(()) }
    /// ```
    aliases("aliases", true) -> AliasRow {
        /// The alias.
        alias: String = name("alias"),
        /// An index behind it.
        index: String = name("index"),
        /// Whether it shows only some of that index's documents.
        has_filter: bool = flag("filter"),
        /// Whether that index is marked as the one to write to.
        is_write_index: bool = flag("is_write_index"),
    }
    /// The nodes, by name.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a cell of the table cannot be read. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for node in es.cat().nodes().await? {
    ///     println!("{} runs {} at {}", node.name, node.version, node.ip);
    /// }
    /// # Ok(()) }
    /// ```
    nodes("nodes", false) -> NodeRow {
        /// Its name.
        name: String = required("name"),
        /// Its address.
        ip: String = required("ip"),
        /// Its release.
        version: String = required("version"),
        /// One letter for each of its roles.
        roles: String = required("node.role"),
        /// Whether it is the one that manages the cluster.
        is_elected: bool = flag("master"),
        /// How full its heap is.
        heap_percent: Option<u32> = optional("heap.percent"),
        /// The free space on its disks.
        available_bytes: Option<u64> = optional("disk.avail"),
    }
    /// Each node's thread pools, by node.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a cell of the table cannot be read. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for pool in es.cat().thread_pools().await?.iter().filter(|pool| pool.name == "write") {
    ///     println!("{} has rejected {:?} writes", pool.node, pool.rejected);
    /// }
    /// # Ok(()) }
    /// ```
    thread_pools("thread_pool", false) -> ThreadPoolRow {
        /// The node's name.
        node: String = required("node_name"),
        /// The pool, such as `write` or `search`.
        name: String = required("name"),
        /// The threads at work.
        active: Option<u32> = optional("active"),
        /// The tasks that wait.
        queued: Option<u32> = optional("queue"),
        /// The tasks that were refused since the node started.
        rejected: Option<u64> = optional("rejected"),
    }
}
