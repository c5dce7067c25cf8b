//! A document type's index, settings and resolved mapping.

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::{LazyLock, PoisonError, RwLock};

use serde_json::{Map, Value};

use super::description::flag;
use super::embedded::EmbeddedField;
use super::searched::SearchedField;
use super::tenancy::{self, SpellTenant};
use super::{Analysis, Embeddings, Excluded, Lineage, Model, Node, Tenancy, excluded, recipe};
use crate::json::object_of;

/// How a document type's index is named.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// One alias or index.
    Fixed,
    /// Each document names its index, which must match the pattern.
    Computed,
    /// One data stream.
    DataStream,
}

/// What a document's container attributes say.
#[derive(Debug, Clone, Copy)]
pub struct Declaration {
    /// The type's name, for messages.
    pub name: &'static str,
    /// The name or pattern of its index, or empty if `with_index` must give one.
    pub index: &'static str,
    /// How the index is named.
    pub naming: Naming,
    /// Whether esodm may create and change the index.
    pub managed: bool,
    /// Whether `None` is written as null throughout.
    pub write_nulls: bool,
    /// Index settings, as a JSON object.
    pub settings: &'static str,
    /// Parameters of the root mapping, as a JSON object.
    pub parameters: &'static str,
    /// Makes the custom analysis settings.
    pub analysis: Option<fn() -> Analysis>,
    /// The language of the fields that are marked `search`.
    pub language: Option<&'static str>,
    /// Its place in the order of the type's versions.
    pub revision: Option<u32>,
    /// When to start a new index.
    pub rollover: Option<Limits>,
    /// What to keep of the indexes that have rolled over.
    pub retain: Option<Limits>,
}

/// Reaching any one of these starts a rollover, or ends an index's retention.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Limits {
    /// An age.
    pub seconds: Option<u64>,
    /// The size of primary shards.
    pub bytes: Option<u64>,
    /// Documents for a rollover, and indexes for retention.
    pub count: Option<u64>,
}

/// Everything that the runtime knows about a document type, without the type.
#[derive(Debug)]
pub struct Schema {
    /// Tells document types apart.
    pub type_id: TypeId,
    /// The type's name, for messages.
    pub name: &'static str,
    /// The alias, the data stream, or for computed names their pattern. Empty if there is none.
    pub index: &'static str,
    /// How the index is named.
    pub naming: Naming,
    /// Whether esodm may create and change the index.
    pub managed: bool,
    pub(crate) root: &'static Node,
    /// A field is marked `id`.
    pub(crate) has_id: bool,
    /// A field is marked `version`, so reads must fetch the lock token.
    pub(crate) has_version: bool,
    /// A field is marked `routing` and is not optional, so the id alone finds no document.
    pub(crate) requires_routing: bool,
    /// Documents may have a routing value: from a routing field, or a join field's parent.
    pub(crate) is_routed: bool,
    pub(crate) has_join: bool,
    /// The id field, if it is in the source.
    pub(crate) id: Option<&'static Node>,
    pub(crate) routing: Option<&'static Node>,
    pub(crate) external_version: Option<&'static Node>,
    pub(crate) created_at: Option<&'static Node>,
    pub(crate) updated_at: Option<&'static Node>,
    pub(crate) embeddings: Embeddings,
    /// The fields that `_source` does not keep.
    pub(crate) excluded: Vec<Excluded>,
    pub(crate) lineage: Option<Lineage>,
    pub(crate) tenancy: Option<Tenancy>,
    /// The fields that are marked `search`.
    pub(crate) searched: Vec<SearchedField>,
    /// The field that is marked `embed`.
    pub(crate) embedded: Option<EmbeddedField>,
    pub(crate) declaration: Declaration,
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.type_id == other.type_id
    }
}

impl Schema {
    /// Resolves a document type. The derive keeps the result in a static.
    pub fn new<D: Model>(declaration: Declaration) -> Self {
        let root = Node::root(D::MAPPING, declaration.write_nulls);
        let roles = [D::__HAS_ID, D::__HAS_VERSION, D::__HAS_ROUTING];
        Self::resolve(
            TypeId::of::<D>(),
            root,
            roles,
            D::__spell_tenant,
            declaration,
        )
    }

    /// Resolves a generic document type, which cannot have a static of its own.
    pub fn shared<D: Model>(declaration: Declaration) -> &'static Self {
        static RESOLVED: LazyLock<RwLock<HashMap<TypeId, &'static Schema>>> =
            LazyLock::new(RwLock::default);
        let known = RESOLVED.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(schema) = known.get(&TypeId::of::<D>()) {
            return schema;
        }
        drop(known);
        let mut known = RESOLVED.write().unwrap_or_else(PoisonError::into_inner);
        let resolve = || &*Box::leak(Box::new(Self::new::<D>(declaration)));
        known.entry(TypeId::of::<D>()).or_insert_with(resolve)
    }

    fn resolve(
        type_id: TypeId,
        root: &'static Node,
        [has_id, has_version, has_routing]: [bool; 3],
        spell_tenant: SpellTenant,
        declaration: Declaration,
    ) -> Self {
        let marked = |flag| root.properties.iter().copied().find(|node| node.has(flag));
        let has_type = |name| {
            root.descendants()
                .iter()
                .any(|node| node.engine_type == name)
        };
        let excluded = excluded::find(root, &parse_object(declaration.parameters)["_source"]);
        let tenancy = Tenancy::of(
            root,
            declaration.naming,
            has_routing,
            &excluded,
            spell_tenant,
        );
        let has_own_routing = !tenancy.as_ref().is_some_and(Tenancy::routes_by_tenant);
        let routing = marked(flag::ROUTING).filter(|_| has_own_routing);
        let mut schema = Self {
            type_id,
            name: declaration.name,
            index: declaration.index,
            naming: declaration.naming,
            managed: declaration.managed,
            root,
            has_id,
            has_version,
            requires_routing: routing.is_some_and(|node| !node.mapping().optional),
            is_routed: has_own_routing && (has_routing || has_type("join")),
            has_join: has_type("join"),
            id: marked(flag::ID).filter(|node| !node.has(flag::UNWRITTEN)),
            routing,
            external_version: marked(flag::EXTERNAL_VERSION),
            created_at: marked(flag::CREATED_AT),
            updated_at: marked(flag::UPDATED_AT),
            embeddings: Embeddings::default(),
            excluded,
            lineage: Lineage::of(root).filter(|_| has_own_routing && !has_routing),
            tenancy,
            searched: Vec::new(),
            embedded: EmbeddedField::of(root),
            declaration,
        };
        schema.searched = SearchedField::all_of(root, declaration.language, || schema.settings());
        let declared = schema.mapping().as_object().map(Embeddings::of);
        schema.embeddings = match declaration.managed {
            true => declared.unwrap_or_default(),
            // What it calls a list of floats may be a vector in its index.
            false => declared.unwrap_or_default().with_unmapped(),
        };
        schema
    }

    /// Whether some of its writes need more than their document says.
    pub(crate) fn reads_before_writes(&self) -> bool {
        self.lineage.is_some() || !self.excluded.is_empty() || self.embedded.is_some()
    }

    /// The path of its embedding's passages, if reads of whole documents leave those out.
    pub(crate) fn unread_passages(&self) -> Option<&'static str> {
        let field = self
            .embedded
            .as_ref()
            .filter(|field| field.may_filter_sources);
        field.map(|field| field.passages.path)
    }

    /// Whether its embedding is made from this field.
    pub(crate) fn embeds(&self, field: &Node) -> bool {
        let mut sources = self.embedded.iter().flat_map(|own| &own.sources);
        sources.any(|source| field.segments.first() == Some(&source.name))
    }

    /// Whether a call by id must be given a routing value, which a tenant's client cannot supply.
    pub(crate) fn needs_stated_routing(&self) -> bool {
        self.requires_routing && !self.routing.is_some_and(|field| field.has(flag::TENANT))
    }

    /// Refuses a call by id that has no routing value, if the type needs one.
    #[inline]
    pub(crate) fn check_unrouted(&self) -> crate::Result<()> {
        match self.routing.filter(|_| self.requires_routing) {
            Some(field) => Err(crate::Error::invalid(format!(
                "it is routed by `{}`, so the id alone does not find it; add `.routing(…)`",
                field.path
            ))),
            None => Ok(()),
        }
    }

    /// A stored id's prefix, which is empty unless it names a tenant, and the document's own id.
    #[inline]
    pub(crate) fn split_id<'a>(&self, stored_id: &'a str) -> (&'a str, &'a str) {
        match self.root.has_tenant_in_ids {
            true => tenancy::split(stored_id),
            false => ("", stored_id),
        }
    }

    /// No revision counts as 0.
    pub(crate) fn revision(&self) -> u32 {
        self.declaration.revision.unwrap_or(0)
    }

    /// The mapping in Elasticsearch's spelling.
    pub fn mapping(&self) -> Value {
        let mut mapping = Map::new();
        mapping.insert("dynamic".into(), "strict".into());
        let tenancy = self.tenancy.as_ref();
        if self.requires_routing || tenancy.is_some_and(Tenancy::requires_routing) {
            mapping.insert("_routing".into(), serde_json::json!({ "required": true }));
        }
        mapping.extend(self.root.parameters.clone());
        mapping.insert("properties".into(), render_all(&self.root.properties));
        let mut mapping = Value::Object(mapping);
        for field in &self.searched {
            merge(&mut mapping, recipe::mapping(field));
        }
        if let Some(field) = &self.embedded {
            mapping["properties"][field.node.name] = render(field.stored);
        }
        merge(&mut mapping, parse_object(self.declaration.parameters));
        if let Some(tenancy) = tenancy {
            tenancy.add_contexts(self.root, &mut mapping);
            if let Some(prefixing) = &tenancy.prefixing {
                let meta = serde_json::json!({ "_meta": { tenancy::META_KEY: prefixing.text() } });
                merge(&mut mapping, meta);
            }
        }
        mapping
    }

    /// The index settings as declared, in Elasticsearch's spelling: keys may be dotted or nested,
    /// with or without `index`.
    pub fn settings(&self) -> Value {
        let mut settings = parse_object(self.declaration.settings);
        if let Some(analysis) = self.declaration.analysis {
            merge(&mut settings, serde_json::json!({ "analysis": analysis() }));
        }
        if !self.searched.is_empty() {
            let analysis = recipe::analysis(&self.searched);
            merge(&mut settings, serde_json::json!({ "analysis": analysis }));
        }
        settings
    }

    /// One declared setting, by its dotted name without `index`.
    pub(crate) fn setting<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        fn find<'a>(settings: &'a Value, name: &str) -> Option<&'a Value> {
            let below = |(key, value): (&String, &'a Value)| {
                find(value, name.strip_prefix(key.as_str())?.strip_prefix('.')?)
            };
            let nested = || settings.as_object()?.iter().find_map(below);
            settings.get(name).or_else(nested)
        }
        let settings = self.settings();
        let value = find(&settings, name).or_else(|| find(&settings, &format!("index.{name}")))?;
        value.to_string().trim_matches('"').parse().ok()
    }
}

fn parse_object(json: &str) -> Value {
    Value::Object(serde_json::from_str(json).unwrap_or_default())
}

fn merge(base: &mut Value, extra: Value) {
    match (base, extra) {
        (Value::Object(base), Value::Object(extra)) => {
            for (key, value) in extra {
                merge(base.entry(key).or_insert(Value::Null), value);
            }
        }
        (base, extra) => *base = extra,
    }
}

fn render_all(nodes: &[&Node]) -> Value {
    object_of(
        nodes
            .iter()
            .map(|node| (node.name.to_owned(), render(node))),
    )
    .into()
}

fn render(node: &Node) -> Value {
    let mut field = Map::new();
    field.insert("type".into(), node.engine_type.into());
    let disabled = node.parameters.get("enabled") == Some(&Value::Bool(false));
    if matches!(node.engine_type, "object" | "nested") && !node.properties.is_empty() && !disabled {
        field.insert("properties".into(), render_all(&node.properties));
    }
    if !node.subfields.is_empty() {
        field.insert("fields".into(), render_all(&node.subfields));
    }
    let mut field = Value::Object(field);
    merge(&mut field, Value::Object(node.parameters.clone()));
    field
}
