//! A type's tenant field, and where a tenant's documents are stored. That is a stored format.
//!
//! A document's `_id` is its tenant's key, a colon and its own id. A join's `parent` and a routing value
//! of its own have the same prefix. Everything below an operation's entry works with these stored forms.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::{Value, json};

use super::description::flag;
use super::{Excluded, Naming, Node};
use crate::json::{self, RawObject, Tree};
use crate::{Error, ErrorKind, Result, Violations};

/// The key in `_meta` that says how an index's ids are prefixed.
pub(crate) const META_KEY: &str = "esodm_tenancy";
const FORMAT: &str = "format=1";

/// The category that each completion field is given, so that the engine keeps tenants' inputs apart.
pub(crate) const COMPLETION_CONTEXT: &str = "esodm_tenant";

/// It leaves half of an `_id` to the document.
const LONGEST_KEY: usize = 255;

pub(crate) const NEEDS_A_VALUE: &str = "is the tenant, so it needs one value that is not empty";

/// A tenant before it is read as its field's type.
#[derive(Debug, Clone, Copy)]
pub enum TenantText<'a> {
    /// As an id is spelt.
    Id(&'a str),
    /// As a source has it.
    Json(&'a str),
}

/// Reads a tenant as its field's type, and gives its usual text and its JSON.
pub type SpellTenant = fn(&'static Node, TenantText<'_>) -> Option<(String, String)>;

#[derive(Debug)]
pub(crate) struct Tenancy {
    pub(crate) field: &'static Node,
    /// The path by which a search matches the field, as JSON.
    pub(crate) quoted_path: String,
    /// `None` with `keep_ids`.
    pub(crate) prefixing: Option<Prefixing>,
    pub(crate) join: Option<&'static Node>,
    pub(crate) stores_queries: bool,
    spell: SpellTenant,
    /// Why the field cannot tell tenants apart.
    fault: Option<&'static str>,
}

/// How the ids of an index have their tenants.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Prefixing {
    pub(crate) field: String,
    pub(crate) routing: Routing,
    /// The field that gives a document its own routing value, encoded as a tenant's key is.
    pub(crate) routed_by: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Routing {
    /// By the tenant's key.
    Tenant,
    /// By the document's own value, or else its id. It is always stated, so that the index can require
    /// it and refuse older code, which would store a second copy under the bare id.
    Document,
    /// Only by the document's own value, as a data stream takes none.
    Optional,
}

const ROUTINGS: [(&str, Routing); 3] = [
    ("tenant", Routing::Tenant),
    ("document", Routing::Document),
    ("optional", Routing::Optional),
];

/// One tenant, in each of its spellings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Tenant {
    /// As [`Id::to_id`](super::Id::to_id) gives it.
    pub(crate) text: String,
    /// As a source has it.
    pub(crate) json: String,
    /// The start of its documents' ids, with the colon.
    pub(crate) prefix: String,
}

/// An id and a routing value.
pub(crate) type Address = (String, Option<String>);

impl Tenancy {
    pub(super) fn of(
        root: &'static Node,
        naming: Naming,
        has_routing: bool,
        excluded: &[Excluded],
        spell: SpellTenant,
    ) -> Option<Self> {
        let field = *root.properties.iter().find(|node| node.has(flag::TENANT))?;
        let has_other_routing = has_routing && !field.has(flag::ROUTING);
        let routing = match naming {
            Naming::DataStream => Routing::Optional,
            _ if has_other_routing || field.has(flag::UNROUTED) => Routing::Document,
            _ => Routing::Tenant,
        };
        let routing_field = (root.properties.iter()).find(|node| node.has(flag::ROUTING));
        let routing_field = routing_field.filter(|_| routing != Routing::Tenant);
        let all = root.descendants();
        let of_type = |name| all.iter().copied().find(|node| node.engine_type == name);
        Some(Self {
            field,
            quoted_path: json::quote(field.exact_path()),
            prefixing: root.has_tenant_in_ids.then(|| Prefixing {
                field: field.name.to_owned(),
                routing,
                routed_by: routing_field.map(|node| key_for(node.name)),
            }),
            join: of_type("join"),
            stores_queries: of_type("percolator").is_some(),
            spell,
            fault: fault(field, root, excluded),
        })
    }

    /// Refuses a field on which a search could not tell two tenants apart.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.map_or(Ok(()), |why| {
            let message = format!("`{}` cannot hold the tenant: {why}", self.field.path);
            Err(Error::new(ErrorKind::Config, message))
        })
    }

    pub(crate) fn routes_by_tenant(&self) -> bool {
        (self.prefixing.as_ref()).is_some_and(|own| own.routing == Routing::Tenant)
    }

    pub(super) fn requires_routing(&self) -> bool {
        (self.prefixing.as_ref()).is_some_and(|own| own.routing != Routing::Optional)
    }

    /// The tenant that an id's text stands for.
    pub(crate) fn tenant(&self, text: &str) -> Result<Tenant> {
        self.read(TenantText::Id(text))
    }

    /// The tenant that a source names, in the spelling that a search for it finds.
    pub(crate) fn tenant_in(&self, source: &str) -> Result<Tenant> {
        let stored = RawObject::parse(source)?.get(self.field.name);
        let Some((json, text)) = stored.zip(stored.and_then(json::scalar_text)) else {
            return Err(self.violation(NEEDS_A_VALUE));
        };
        let tenant = self.read(TenantText::Json(json))?;
        match tenant.is_spelt(&text) {
            true => Ok(tenant),
            false => Err(self.violation("is the tenant, and is not spelt as its type writes it")),
        }
    }

    fn read(&self, given: TenantText<'_>) -> Result<Tenant> {
        let spelt = (self.spell)(self.field, given).and_then(|(text, json)| {
            let prefix = prefix_for(&json::scalar_text(&json)?);
            Some(Tenant { text, json, prefix })
        });
        let (TenantText::Id(text) | TenantText::Json(text)) = given;
        match spelt {
            None => Err(self.violation(format!(
                "is the tenant, and {:?} is not a value of it",
                &text[..text.floor_char_boundary(80)]
            ))),
            Some(tenant) if tenant.key().is_empty() => Err(self.violation(NEEDS_A_VALUE)),
            Some(tenant) if tenant.key().len() > LONGEST_KEY => Err(self.violation(format!(
                "is the tenant, so it can have at most {LONGEST_KEY} bytes"
            ))),
            Some(tenant) => Ok(tenant),
        }
    }

    pub(crate) fn violation(&self, message: impl Into<String>) -> Error {
        let mut violations = Violations::new();
        violations.add(self.field.path, "tenant", message.into());
        violations.into()
    }

    /// Where a tenant's document is stored.
    pub(crate) fn address(&self, tenant: &Tenant, id: &str, routing: Option<&str>) -> Address {
        let Some(prefixing) = &self.prefixing else {
            let own = self.field.has(flag::ROUTING).then_some(&*tenant.text);
            return (id.to_owned(), routing.or(own).map(str::to_owned));
        };
        // An empty one stays empty, to be refused as any other.
        let prefixed = |text: &str| match text {
            "" => String::new(),
            text => [&tenant.prefix, text].concat(),
        };
        let routing = match prefixing.routing {
            Routing::Tenant => Some(tenant.key().to_owned()),
            Routing::Document => Some(prefixed(routing.unwrap_or(&without_commas(id)))),
            Routing::Optional => routing.map(prefixed),
        };
        (prefixed(id), routing)
    }

    /// A source as it is stored, if that differs.
    pub(crate) fn stored_source(&self, prefix: &str, source: &str) -> Option<String> {
        let join = self.join.filter(|_| self.prefixing.is_some())?;
        with_parent(source, &join.segments, |parent| [prefix, parent].concat())
    }

    /// Whether this field is given the tenant as a context. One in a nested object cannot see it.
    pub(crate) fn is_context_of(&self, node: &Node) -> bool {
        node.engine_type == "completion" && node.nested_paths.is_empty()
    }

    /// Gives each completion field of a mapping its context.
    pub(super) fn add_contexts(&self, root: &'static Node, mapping: &mut Value) {
        // The engine takes a context from a keyword only.
        let is_keyword = self.field.exact().engine_type == "keyword";
        let path = match is_keyword {
            true => self.field.exact_path().to_owned(),
            false => format!("{}.{COMPLETION_CONTEXT}", self.field.path),
        };
        for node in root.leaves().filter(|node| self.is_context_of(node)) {
            let segments = node.segments.iter();
            let mut field = segments.fold(&mut *mapping, |at, name| &mut at["properties"][name]);
            if node.is_subfield {
                field = &mut field["fields"][node.name];
            }
            let mut contexts = field["contexts"].as_array().cloned().unwrap_or_default();
            contexts.push(json!({ "name": COMPLETION_CONTEXT, "type": "category", "path": path }));
            field["contexts"] = contexts.into();
            if !is_keyword {
                mapping["properties"][self.field.name]["fields"][COMPLETION_CONTEXT] =
                    json!({ "type": "keyword", "doc_values": false });
            }
        }
    }
}

fn fault(field: &Node, root: &'static Node, excluded: &[Excluded]) -> Option<&'static str> {
    let exact = field.exact();
    let is_copied_to = root.has_copies_in(field);
    let is_cut = (exact.ignore_above()).is_some_and(|most| most < LONGEST_KEY as u64);
    Some(if !field.is_exact() || is_cut {
        "map it as an integer or a keyword that is indexed, with no normalizer or `ignore_above`"
    } else if exact.parameters.contains_key("null_value") || is_copied_to {
        "no other value may stand for it; remove `null_value`, and each `copy_to` that names it"
    } else if excluded.iter().any(|one| one.node.path == field.path) {
        "`_source` must keep it"
    } else {
        return None;
    })
}

impl Tenant {
    pub(crate) fn key(&self) -> &str {
        &self.prefix[..self.prefix.len() - 1]
    }

    /// Whether this is the text of its value in a source.
    pub(crate) fn is_spelt(&self, stored: &str) -> bool {
        is_prefix_for(&self.prefix, stored)
    }
}

/// A search splits its routing values at commas, and may trim them.
fn needs_escape(letter: char) -> bool {
    matches!(letter, '%' | ':' | ',') || letter.is_whitespace() || letter.is_control()
}

fn prefix_for(tenant: &str) -> String {
    key_for(tenant) + ":"
}

fn key_for(text: &str) -> String {
    let mut key = String::with_capacity(text.len() + 1);
    if text
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && !needs_escape(byte.into()))
    {
        return key + text;
    }
    for letter in text.chars() {
        match needs_escape(letter) {
            true => (letter.encode_utf8(&mut [0; 4]).bytes())
                .for_each(|byte| _ = write!(key, "%{byte:02X}")),
            false => key.push(letter),
        }
    }
    key
}

#[inline]
pub(crate) fn is_prefix_for(prefix: &str, tenant: &str) -> bool {
    match prefix.bytes().any(|byte| byte == b'%') {
        true => prefix == prefix_for(tenant),
        false => prefix.strip_suffix(':') == Some(tenant),
    }
}

fn without_commas(id: &str) -> String {
    id.replace(',', "%2C")
}

/// A stored id's prefix, which is empty if it has none, and the document's own id.
#[inline]
pub(crate) fn split(stored_id: &str) -> (&str, &str) {
    let colon = stored_id.bytes().position(|byte| byte == b':');
    stored_id.split_at(colon.map_or(0, |at| at + 1))
}

/// The routing value that a document has of its own.
pub(crate) fn own_routing<'a>(stored_id: &str, routing: Option<&'a str>) -> Option<&'a str> {
    let (prefix, id) = split(stored_id);
    let own = routing?.strip_prefix(prefix)?;
    (own != id && (!id.contains(',') || own != without_commas(id))).then_some(own)
}

/// A source whose join at `path` names its parent without the prefix, if that differs.
pub(crate) fn plain_source(prefix: &str, source: &str, path: &[&str]) -> Option<String> {
    let plain = |parent: &str| parent.strip_prefix(prefix).unwrap_or(parent).to_owned();
    with_parent(source, path, plain)
}

fn with_parent(source: &str, path: &[&str], change: impl Fn(&str) -> String) -> Option<String> {
    let mut whole = Tree::parse(source).ok()?;
    let mut at = &mut whole;
    for name in path.iter().chain(&["parent"]) {
        let Tree::Object(entries) = at else {
            return None;
        };
        at = &mut entries.iter_mut().find(|(key, _)| key == name)?.1;
    }
    *at = Tree::Scalar(Cow::Owned(json::quote(&change(&at.text()?))));
    Some(whole.to_string())
}

impl Prefixing {
    /// What a mapping says, or `None` if its ids have no prefix.
    pub(crate) fn of(mapping: &serde_json::Map<String, Value>) -> Result<Option<Self>> {
        let Some(stored) = mapping.get("_meta").and_then(|meta| meta.get(META_KEY)) else {
            return Ok(None);
        };
        let read = || {
            let rest = stored.as_str()?.strip_prefix(FORMAT)?;
            let (routing, field) = rest.strip_prefix(" routing=")?.split_once(" field=")?;
            let (routing, routed_by) = match routing.split_once(" by=") {
                Some((routing, name)) => (routing, Some(name.to_owned())),
                None => (routing, None),
            };
            let (_, routing) = ROUTINGS.into_iter().find(|(name, _)| *name == routing)?;
            Some(Self {
                field: field.to_owned(),
                routing,
                routed_by,
            })
        };
        read().map(Some).ok_or_else(|| {
            let message = format!(
                "the index's `_meta.{META_KEY}` is not in format 1; if a newer esodm wrote it, use that version"
            );
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// Text, which the engines do not merge with a template's.
    pub(super) fn text(&self) -> String {
        let routing = ROUTINGS.iter().find(|(_, own)| *own == self.routing);
        let routing = routing.map_or("", |(name, _)| name);
        let by = (self.routed_by.as_ref()).map_or(String::new(), |name| format!(" by={name}"));
        format!("{FORMAT} routing={routing}{by} field={}", self.field)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_tenants_share_a_prefix_and_an_id_splits_where_it_was_joined() {
        let tenants = [
            "a", "a:", "a:b", "a%3A", "a,b", " a", "a ", "a\u{a0}", "é", "%",
        ];
        for (at, tenant) in tenants.iter().enumerate() {
            let prefix = prefix_for(tenant);
            for id in ["1", ":", "b:1"] {
                assert_eq!(split(&format!("{prefix}{id}")), (&*prefix, id));
            }
            assert!(!prefix.contains([',', ' ']), "{prefix}");
            for (other_at, other) in tenants.iter().enumerate() {
                assert_eq!(is_prefix_for(&prefix, other), at == other_at);
            }
        }
        assert_eq!(prefix_for("a:b, é%"), "a%3Ab%2C%20é%25:");
    }

    #[test]
    fn a_document_has_no_routing_of_its_own_unless_it_was_given_one() {
        for (id, routing, own) in [
            ("a:1", Some("a"), None),
            ("a:1", Some("a:1"), None),
            ("a:1,2", Some("a:1%2C2"), None),
            ("a:1", Some("a:shelf"), Some("shelf")),
            ("a:1", None, None),
        ] {
            assert_eq!(own_routing(id, routing), own);
        }
    }
}
