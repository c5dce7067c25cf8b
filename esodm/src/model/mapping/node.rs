//! The resolved mapping: a description with its paths, parameters and limits worked out, once.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use serde_json::{Map, Value};

use super::description::{Adapter, DateKind, Mapping, Property, Repr, flag};
use super::{Conversion, DateFormat, Limit};

/// One field of a document type. Nodes live as long as the program, so handles are `Copy`.
#[derive(Debug)]
pub struct Node {
    pub(crate) property: Property,
    /// The stored name; empty for the root.
    pub(crate) name: &'static str,
    /// `"name":`, ready to be written.
    pub(crate) key: String,
    /// The dotted path that queries use.
    pub(crate) path: &'static str,
    /// The keys that lead to the value in the source. A multi-field has its parent's.
    pub(crate) segments: Vec<&'static str>,
    /// The paths of the nested fields around this one, outermost first.
    pub(crate) nested_paths: Vec<&'static str>,
    /// A list of objects lies between the root and this field.
    pub(crate) inside_list: bool,
    /// This is a multi-field, so it is not in the source.
    pub(crate) is_subfield: bool,
    /// In Elasticsearch's spelling.
    pub(crate) engine_type: &'static str,
    pub(crate) parameters: Map<String, Value>,
    /// How many lists wrap the leaf values in the source.
    pub(crate) depth: u8,
    /// The children as the struct declares them, flattened groups included.
    pub(crate) members: Vec<&'static Node>,
    /// The children as they are stored.
    pub(crate) properties: Vec<&'static Node>,
    pub(crate) subfields: Vec<&'static Node>,
    /// Set on every date and date range.
    pub(crate) date_format: Option<DateFormat>,
    /// What turns serde's form into the stored one and back, where they differ.
    pub(crate) conversion: Option<Conversion>,
    pub(crate) limit: Limit,
    /// `None` is left out of the source.
    pub(crate) drops_none: bool,
    /// Serde reads this value without saying which type it expects.
    pub(crate) untyped: bool,
    /// The ids of its document type start with a tenant.
    pub(crate) has_tenant_in_ids: bool,
    handles: OnceLock<Handles>,
}

/// The kinds of value that can be compared, sorted and grouped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ValueForm {
    Text,
    Integer,
    Float,
    Boolean,
    Address,
    Date,
}

/// Where a node lies, as its parent sees it.
#[derive(Clone, Default)]
struct Ancestry {
    path: &'static str,
    segments: Vec<&'static str>,
    nested_paths: Vec<&'static str>,
    inside_list: bool,
    is_subfield: bool,
    buffered: bool,
    write_nulls: bool,
    has_tenant_in_ids: bool,
}

impl Node {
    pub(super) fn root(mapping: Mapping, write_nulls: bool) -> &'static Self {
        let ancestry = Ancestry {
            write_nulls,
            has_tenant_in_ids: puts_tenant_in_ids(&mapping),
            ..Ancestry::default()
        };
        Self::build(
            Property::new("", Box::leak(Box::new(mapping))).flags(flag::FLATTEN),
            &ancestry,
        )
    }

    /// Stands for a value that the mapping says nothing about.
    pub(crate) fn unmapped() -> &'static Self {
        static UNMAPPED: OnceLock<&'static Node> = OnceLock::new();
        UNMAPPED.get_or_init(|| Self::root(Mapping::new("object"), false))
    }

    /// A top-level field that is in no mapping. Each name and type is resolved once.
    pub(crate) fn computed<T: super::FieldType>(name: &'static str) -> &'static Self {
        type Resolved = BTreeMap<(&'static str, TypeId), &'static Node>;
        static RESOLVED: Mutex<Resolved> = Mutex::new(BTreeMap::new());
        let mut resolved = RESOLVED.lock().unwrap_or_else(PoisonError::into_inner);
        let build = || Self::build(Property::new(name, &T::MAPPING), &Ancestry::default());
        resolved
            .entry((name, TypeId::of::<T>()))
            .or_insert_with(build)
    }

    fn build(property: Property, parent: &Ancestry) -> &'static Self {
        let mapping = property.mapping;
        let mut ancestry = parent.clone();
        if !property.is_group() {
            ancestry.path = match parent.path {
                "" => property.name,
                outer => format!("{outer}.{}", property.name).leak(),
            };
            if !parent.is_subfield {
                ancestry.segments.push(property.name);
            }
        }
        let parameters = merged_parameters(mapping);
        let date_format = DateFormat::of(mapping.engine_type, &parameters);
        let conversion = Conversion::of(&property, &parameters);
        let members = Self::build_members(mapping, &ancestry);
        let subfields = Self::build_subfields(&property, &ancestry);
        let keeps_null = property.flags & flag::WRITE_NULL != 0
            || parent.write_nulls
            || parameters.contains_key("null_value");
        Box::leak(Box::new(Self {
            property,
            name: property.name,
            key: format!("{}:", Value::from(property.name)),
            path: ancestry.path,
            segments: ancestry.segments,
            nested_paths: ancestry.nested_paths,
            inside_list: ancestry.inside_list,
            is_subfield: ancestry.is_subfield,
            engine_type: mapping.engine_type,
            limit: Limit::of(mapping.engine_type, &parameters, &subfields),
            parameters,
            depth: mapping.depth - u8::from(matches!(conversion, Some(Conversion::Bytes))),
            properties: stored_children(&members),
            members,
            subfields,
            date_format,
            conversion,
            drops_none: mapping.optional && !keeps_null,
            untyped: ancestry.buffered || matches!(mapping.repr, Repr::Map | Repr::Unknown),
            has_tenant_in_ids: ancestry.has_tenant_in_ids,
            handles: OnceLock::new(),
        }))
    }

    fn build_members(mapping: &Mapping, ancestry: &Ancestry) -> Vec<&'static Self> {
        let mut inner = ancestry.clone();
        inner.inside_list |= mapping.depth > 0;
        inner.buffered |= mapping.buffered || mapping.members.iter().any(Property::is_group);
        if mapping.engine_type == "nested" {
            inner.nested_paths.push(ancestry.path);
        }
        let members = mapping.members.iter();
        members.map(|member| Self::build(*member, &inner)).collect()
    }

    /// A multi-field indexes its parent's values, so it encodes them as the parent does.
    fn build_subfields(parent: &Property, ancestry: &Ancestry) -> Vec<&'static Self> {
        let inner = Ancestry {
            is_subfield: true,
            ..ancestry.clone()
        };
        let build = |declared: &Property| {
            let mut subfield = *declared;
            if declared.mapping.engine_type != "token_count" {
                subfield.writer = parent.writer;
                subfield.reader = parent.reader;
                subfield.mapping = Box::leak(Box::new(Mapping {
                    engine_type: declared.mapping.engine_type,
                    parameters: declared.mapping.parameters,
                    subfields: &[],
                    ..*parent.mapping
                }));
            }
            Self::build(subfield, &inner)
        };
        parent.mapping.subfields.iter().map(build).collect()
    }

    pub(crate) fn has(&self, flag: u16) -> bool {
        self.property.flags & flag != 0
    }

    pub(crate) fn mapping(&self) -> &Mapping {
        self.property.mapping
    }

    /// The field for exact matches, sorts and aggregations: text hands them to its keyword.
    pub(crate) fn exact(&self) -> &Self {
        let analysed = matches!(self.engine_type, "text" | "match_only_text");
        let keyword = self.subfields.iter().find(|sub| sub.name == "keyword");
        keyword.filter(|_| analysed).map_or(self, |sub| sub)
    }

    /// Whether a term query finds just the documents with an id's text here.
    pub(crate) fn is_exact(&self) -> bool {
        let exact = self.exact();
        let is_of_terms = matches!(
            exact.engine_type,
            "keyword" | "long" | "integer" | "short" | "byte" | "unsigned_long" | "ip" | "date"
        );
        is_of_terms
            && !exact.parameters.contains_key("normalizer")
            && exact.parameters.get("index") != Some(&Value::Bool(false))
    }

    /// Whether a field below this one has `copy_to` with that target.
    pub(crate) fn has_copies_in(&'static self, target: &Self) -> bool {
        let all = self.descendants().into_iter();
        let mut lists = all.filter_map(|node| node.parameters.get("copy_to"));
        lists.any(|list| {
            list == target.path
                || list
                    .as_array()
                    .is_some_and(|paths| paths.iter().any(|path| path == target.path))
        })
    }

    /// What its exact values are, if it has any.
    pub(crate) fn value_form(&self) -> Option<ValueForm> {
        Some(match self.exact().engine_type {
            "keyword" | "constant_keyword" | "wildcard" | "version" => ValueForm::Text,
            "byte" | "short" | "integer" | "long" | "unsigned_long" | "token_count" => {
                ValueForm::Integer
            }
            "half_float" | "float" | "double" | "scaled_float" => ValueForm::Float,
            "boolean" => ValueForm::Boolean,
            "ip" => ValueForm::Address,
            "date" | "date_nanos" => ValueForm::Date,
            _ => return None,
        })
    }

    pub(crate) fn exact_path(&self) -> &'static str {
        self.exact().path
    }

    /// The most UTF-16 units that a value may have and still be indexed.
    pub(crate) fn ignore_above(&self) -> Option<u64> {
        let is_keyword = matches!(self.engine_type, "keyword" | "wildcard");
        self.parameters
            .get("ignore_above")
            .filter(|_| is_keyword)?
            .as_u64()
    }

    /// Whether the model lets a document be without a value here.
    pub(crate) fn may_lack(&self) -> bool {
        self.mapping().optional || self.depth > 0 || self.segments.len() > 1
    }

    pub(crate) fn may_be_several(&self) -> bool {
        self.depth > 0 || self.inside_list
    }

    /// Whether a document may have several `unsigned_long`s here, which OpenSearch keeps in the
    /// order of signed numbers.
    pub(crate) fn is_unsigned_list(&self) -> bool {
        self.engine_type == "unsigned_long" && self.may_be_several()
    }

    /// What the field's Rust type stands for, if it is one of the date types.
    pub(crate) fn date_kind(&self) -> Option<DateKind> {
        match self.mapping().adapter {
            Some(Adapter::Date(codec)) => Some(codec.kind),
            _ => None,
        }
    }

    /// The path of the innermost nested field around this one.
    pub(crate) fn nested_path(&self) -> Option<&'static str> {
        self.nested_paths.last().copied()
    }

    /// Finds a stored child. Keys mostly come in declared order, so `next` is tried first.
    #[inline]
    pub(crate) fn child(&self, name: &str, next: &mut usize) -> Option<&'static Self> {
        if let Some(&expected) = self.properties.get(*next)
            && (std::ptr::eq(expected.name, name) || expected.name == name)
        {
            *next += 1;
            return Some(expected);
        }
        self.search_child(name, next)
    }

    fn search_child(&self, name: &str, next: &mut usize) -> Option<&'static Self> {
        let count = self.properties.len();
        let position = (*next..count)
            .chain(0..count.min(*next))
            .find(|&position| self.properties[position].name == name)?;
        *next = position + 1;
        Some(self.properties[position])
    }

    /// This node and every stored field under it, parents first. Multi-fields are left out.
    pub(crate) fn descendants(&'static self) -> Vec<&'static Self> {
        let below = self.properties.iter().flat_map(|child| child.descendants());
        std::iter::once(self).chain(below).collect()
    }

    /// Every field under it that is no object, each followed by its multi-fields.
    pub(crate) fn leaves(&'static self) -> impl Iterator<Item = &'static Self> {
        let stored = self.descendants().into_iter();
        let leaves = stored.filter(|node| !matches!(node.engine_type, "object" | "nested"));
        leaves.flat_map(|node| [node].into_iter().chain(node.subfields.iter().copied()))
    }

    /// The handles of this node's children, built on first use.
    pub(crate) fn handles<H: Sync + 'static>(&'static self, build: fn(Members) -> H) -> &'static H {
        let build = || &*Box::leak(Box::new(build(Members(self.children()))));
        let first: &dyn Any = self.handles.get_or_init(|| Handles(build())).0;
        // One node has one scope, unless a handle was moved to another on purpose.
        first.downcast_ref().unwrap_or_else(build)
    }

    fn children(&'static self) -> &'static [&'static Self] {
        if self.subfields.is_empty() {
            &self.members
        } else {
            &self.subfields
        }
    }
}

fn puts_tenant_in_ids(mapping: &Mapping) -> bool {
    mapping.members.iter().any(|member| {
        member.flags & (flag::TENANT | flag::KEEPS_IDS) == flag::TENANT
            || member.is_group() && puts_tenant_in_ids(member.mapping)
    })
}

fn merged_parameters(mapping: &Mapping) -> Map<String, Value> {
    let mut parameters = Map::new();
    for layer in mapping.parameters.iter().filter(|layer| !layer.is_empty()) {
        match serde_json::from_str::<Map<String, Value>>(layer) {
            Ok(layer) => parameters.extend(layer),
            // The derives check their JSON. For a hand-written one, the engine's refusal names it.
            Err(error) => {
                drop(parameters.insert(format!("invalid JSON ({error})"), (*layer).into()))
            }
        }
    }
    if mapping.engine_type == "dense_vector" && mapping.length > 0 {
        let dims = mapping.length * super::limit::dims_per_item(&parameters);
        parameters.entry("dims").or_insert(dims.into());
    }
    parameters
}

fn stored_children(members: &[&'static Node]) -> Vec<&'static Node> {
    let mut stored: Vec<&'static Node> = Vec::new();
    for member in members {
        if !member.property.is_group() {
            stored.push(member);
            continue;
        }
        for &child in &member.properties {
            match stored.iter_mut().find(|known| known.name == child.name) {
                // Variants may share a field. Writing null suits them all; leaving it out may not.
                Some(known) if !child.drops_none && child.mapping().optional => *known = child,
                Some(_) => {}
                None => stored.push(child),
            }
        }
    }
    stored
}

struct Handles(&'static (dyn Any + Sync));

impl std::fmt::Debug for Handles {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Handles")
    }
}

/// A node's children in declared order, for the derives to make handles from.
#[derive(Debug, Clone, Copy)]
pub struct Members(pub(crate) &'static [&'static Node]);
