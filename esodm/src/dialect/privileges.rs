//! What each engine's security calls the privileges for esodm's requests, and how it writes a role.
//!
//! Elasticsearch has a few wide privileges with names. OpenSearch grants single actions, and wants
//! some that act on indexes, such as a bulk write, granted on the cluster as well.

use serde_json::{Value, json};

use super::{Engine, Product, Since};

/// From here on, `read` includes resolving a name.
const READ_RESOLVES: Since = Since {
    elasticsearch: Some((8, 3)),
    opensearch: None,
};

/// A kind of request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Detect,
    Get,
    MultiGet,
    Search,
    MultiSearch,
    PointInTime,
    /// Only where there are no points in time.
    Scroll,
    /// Writing whole documents, and nothing else.
    Index,
    Write,
    ByQuery,
    /// What a write to a missing index does.
    AutoCreate,
    /// What a write with a new field does.
    AutoMap,
    Refresh,
    Flush,
    Resolve,
    /// The same, for credentials that read documents.
    ResolveAsReader,
    GetIndex,
    GetAliases,
    GetSettings,
    Stats,
    Health,
    ClusterState,
    Create,
    Delete,
    Aliases,
    PutMapping,
    PutSettings,
    Block,
    Clone,
    Reopen,
    Rollover,
    Analyze,
    SimulateTemplate,
    GetTemplate,
    PutTemplate,
    CreateStream,
    GetStream,
    GetPolicy,
    PutPolicy,
    SynonymsApi,
    TakeSnapshot,
    ListSnapshots,
    Restore,
}

/// What grants an action.
#[derive(Clone, Copy)]
pub(crate) struct Privileges {
    pub(crate) cluster: &'static [&'static str],
    pub(crate) index: &'static [&'static str],
    /// Those that the engine honours only if they are granted on every index.
    pub(crate) all_indexes: &'static [&'static str],
}

/// Elasticsearch's named privileges that the roles use.
pub(super) const ELASTICSEARCH_NAMES: [&str; 13] = [
    "auto_configure",
    "create_snapshot",
    "index",
    "maintenance",
    "manage",
    "manage_ilm",
    "manage_index_templates",
    "manage_search_synonyms",
    "monitor",
    "read",
    "read_ilm",
    "view_index_metadata",
    "write",
];

/// Privileges, each with the narrower ones that it includes.
const INCLUDED: [(&str, &[&str]); 9] = [
    ("indices:admin/aliases*", &["indices:admin/aliases/get"]),
    ("create_snapshot", &["cluster:admin/snapshot/get"]),
    (
        "manage",
        &[
            "auto_configure",
            "maintenance",
            "monitor",
            "view_index_metadata",
        ],
    ),
    ("write", &["index"]),
    ("manage_ilm", &["read_ilm"]),
    (
        "manage_index_templates",
        &[
            "indices:admin/index_template/get",
            "indices:admin/index_template/simulate_index",
        ],
    ),
    ("monitor", &["cluster:monitor/task/get"]),
    (
        "indices:data/read/*",
        &[
            "indices:data/read/get",
            "indices:data/read/mget*",
            "indices:data/read/search",
            "indices:data/read/point_in_time/*",
        ],
    ),
    (
        "indices:data/write/*",
        &["indices:data/write/bulk*", "indices:data/write/index"],
    ),
];

const fn cluster(cluster: &'static [&'static str]) -> Privileges {
    both(cluster, &[])
}

const fn index(index: &'static [&'static str]) -> Privileges {
    both(&[], index)
}

const fn both(cluster: &'static [&'static str], index: &'static [&'static str]) -> Privileges {
    Privileges {
        cluster,
        index,
        all_indexes: &[],
    }
}

impl Engine {
    pub(crate) fn privileges(self, action: Action) -> Privileges {
        match self.product {
            _ if action == Action::Scroll && self.point_in_time().is_ok() => index(&[]),
            _ if action == Action::ResolveAsReader && self.has(READ_RESOLVES) => index(&["read"]),
            Product::Elasticsearch => in_elasticsearch(action),
            Product::OpenSearch => in_opensearch(action),
        }
    }

    /// Whether whoever has the first privilege has the second, which is another.
    pub(crate) fn includes(wide: &str, narrow: &str) -> bool {
        let mut table = INCLUDED.iter();
        table.any(|(name, included)| *name == wide && included.contains(&narrow))
    }

    /// Whether a data stream's privileges stop short of the indexes that a point in time names.
    pub(crate) fn guards_backing_indexes(self) -> bool {
        self.product == Product::OpenSearch
    }

    /// Where roles are put, each under its name.
    pub(crate) fn roles_path(self) -> &'static str {
        match self.product {
            Product::Elasticsearch => "/_security/role",
            Product::OpenSearch => "/_plugins/_security/api/roles",
        }
    }

    /// A role with these cluster privileges, and with these privileges on these names.
    pub(crate) fn role(self, cluster: &[&str], indexes: &[(Vec<String>, Vec<&str>)]) -> Value {
        let [on_cluster, on_indexes, names, privileges] = match self.product {
            Product::Elasticsearch => ["cluster", "indices", "names", "privileges"],
            Product::OpenSearch => [
                "cluster_permissions",
                "index_permissions",
                "index_patterns",
                "allowed_actions",
            ],
        };
        let entries = indexes
            .iter()
            .map(|(on, granted)| json!({ names: on, privileges: granted }));
        json!({ on_cluster: cluster, on_indexes: Value::from_iter(entries) })
    }
}

/// An action stands in place of a name where the narrowest name would hand over the cluster's templates, or all of it.
fn in_elasticsearch(action: Action) -> Privileges {
    use Action::*;
    match action {
        Detect | Health | ClusterState => cluster(&["monitor"]),
        Get | MultiGet | Search | MultiSearch | PointInTime | Scroll => index(&["read"]),
        Index => index(&["index"]),
        Write => index(&["write"]),
        ByQuery => both(&["cluster:monitor/task/get"], &["read", "write"]),
        AutoCreate | AutoMap => index(&["auto_configure"]),
        Refresh | Flush => index(&["maintenance"]),
        Resolve | ResolveAsReader | GetIndex | GetAliases | GetSettings | GetStream => {
            index(&["view_index_metadata"])
        }
        Stats => index(&["monitor"]),
        Create | Delete | Aliases | PutMapping | PutSettings | Block | Clone | Reopen
        | Rollover | Analyze | CreateStream => index(&["manage"]),
        SimulateTemplate => cluster(&["indices:admin/index_template/simulate_index"]),
        GetTemplate => cluster(&["indices:admin/index_template/get"]),
        PutTemplate => cluster(&["manage_index_templates"]),
        GetPolicy => cluster(&["read_ilm"]),
        PutPolicy => both(&["manage_ilm"], &["manage"]),
        SynonymsApi => cluster(&["manage_search_synonyms"]),
        TakeSnapshot => cluster(&["create_snapshot"]),
        ListSnapshots => cluster(&["cluster:admin/snapshot/get"]),
        Restore => cluster(&["cluster:admin/snapshot/restore"]),
    }
}

/// A `*` after an action takes in its parts that run on each shard.
fn in_opensearch(action: Action) -> Privileges {
    use Action::*;
    const BULK: &[&str] = &["indices:data/write/bulk"];
    const SCROLL: &[&str] = &["indices:data/read/scroll*"];
    match action {
        Detect => cluster(&["cluster:monitor/main"]),
        Get => index(&["indices:data/read/get"]),
        MultiGet => both(&["indices:data/read/mget"], &["indices:data/read/mget*"]),
        Search => index(&["indices:data/read/search"]),
        // With it come field capabilities, explanations and the other ways to read a document.
        MultiSearch => both(&["indices:data/read/msearch"], &["indices:data/read/*"]),
        PointInTime => index(&["indices:data/read/point_in_time/*"]),
        Scroll => cluster(SCROLL),
        Index => both(
            BULK,
            &["indices:data/write/bulk*", "indices:data/write/index"],
        ),
        Write => both(BULK, &["indices:data/write/*"]),
        ByQuery => both(
            &[
                "cluster:monitor/task/get",
                "indices:data/read/scroll*",
                "indices:data/write/bulk",
            ],
            &["indices:data/read/search", "indices:data/write/*"],
        ),
        AutoCreate | Create => index(&["indices:admin/create"]),

        Refresh => index(&["indices:admin/refresh*"]),
        Flush => index(&["indices:admin/flush*"]),
        Resolve | ResolveAsReader => index(&["indices:admin/resolve/index"]),
        GetIndex => index(&["indices:admin/get"]),
        GetSettings => index(&["indices:monitor/settings/get"]),
        Stats => index(&["indices:monitor/stats"]),
        Health => cluster(&["cluster:monitor/health"]),
        ClusterState => cluster(&["cluster:monitor/state"]),
        Delete => index(&["indices:admin/delete"]),
        Aliases => index(&["indices:admin/aliases*"]),
        GetAliases => index(&["indices:admin/aliases/get"]),
        AutoMap | PutMapping => index(&["indices:admin/mapping/put"]),
        PutSettings => index(&["indices:admin/settings/update"]),
        Block => index(&["indices:admin/block/add*"]),
        Clone => index(&["indices:admin/resize", "indices:monitor/stats"]),
        Reopen => index(&["indices:admin/close*", "indices:admin/open"]),
        // The security plugin does not look at which name a rollover is for.
        Rollover => Privileges {
            all_indexes: &["indices:admin/rollover"],
            ..index(&["indices:monitor/stats"])
        },
        Analyze => index(&["indices:admin/analyze"]),
        SimulateTemplate => cluster(&["indices:admin/index_template/simulate_index"]),
        GetTemplate => cluster(&["indices:admin/index_template/get"]),
        PutTemplate => cluster(&["indices:admin/index_template/put"]),
        CreateStream => index(&["indices:admin/data_stream/create"]),
        GetStream => index(&["indices:admin/data_stream/get"]),
        GetPolicy => cluster(&["cluster:admin/opendistro/ism/policy/get"]),
        PutPolicy => both(
            &[
                "cluster:admin/opendistro/ism/managedindex/add",
                "cluster:admin/opendistro/ism/managedindex/change",
                "cluster:admin/opendistro/ism/policy/write",
            ],
            &["indices:admin/opensearch/ism/managedindex"],
        ),
        SynonymsApi => index(&[]),
        TakeSnapshot => cluster(&["cluster:admin/snapshot/create"]),
        ListSnapshots => cluster(&["cluster:admin/snapshot/get"]),
        Restore => cluster(&["cluster:admin/snapshot/restore"]),
    }
}
