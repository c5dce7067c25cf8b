//! Taking the tenants off documents' ids on their way out of one index, and putting them on for the next.

use super::field_text;
use super::step::Passing;
use crate::admin::calls::StoredIndex;
use crate::model::mapping::diff::path_of_type;
use crate::model::mapping::tenancy::{self, Prefixing, Routing};
use crate::model::mapping::{Node, Schema, Tenancy, flag};
use crate::{Error, Result, json};

/// How the ids of a source and of its target have their tenants.
#[derive(Clone)]
pub(crate) struct Prefixes {
    from: Option<Prefixing>,
    /// The path of the source's join field.
    join: Option<String>,
    /// Whether a field gave the source's documents their routing values, and not a join or a caller.
    was_routed_by_field: bool,
    to: Option<&'static Tenancy>,
    routing_field: Option<&'static Node>,
}

impl Prefixes {
    /// Ids pass as they are stored.
    pub(super) const NONE: Self = Self {
        from: None,
        join: None,
        was_routed_by_field: false,
        to: None,
        routing_field: None,
    };

    pub(crate) fn between(source: &StoredIndex, to: &'static Schema) -> Result<Self> {
        let mapping = &source.definition.mappings;
        let from = Prefixing::of(mapping)?;
        Ok(Self {
            was_routed_by_field: match &from {
                Some(from) => from.routed_by.is_some(),
                None => mapping
                    .get("_routing")
                    .is_some_and(|own| own["required"] == true),
            },
            from,
            routing_field: to.routing,
            join: path_of_type(mapping, "join"),
            to: to.tenancy.as_ref().filter(|own| own.prefixing.is_some()),
        })
    }

    fn target(&self) -> Option<&Prefixing> {
        self.to?.prefixing.as_ref()
    }

    /// Whether a document that nothing else changes stays where it is.
    pub(crate) fn are_same(&self) -> bool {
        self.from.as_ref() == self.target()
    }

    /// Whether a document's `_id` may be another in the target.
    pub(crate) fn change_ids(&self) -> bool {
        let field = |own: &Prefixing| own.field.clone();
        self.from.as_ref().map(field) != self.target().map(field)
    }

    /// Whether documents lose the routing, by tenant or by a field, that has kept each family together.
    pub(crate) fn scatter_families(&self) -> bool {
        let by_tenant =
            |own: Option<&Prefixing>| own.is_some_and(|own| own.routing == Routing::Tenant);
        let loses_field = self.was_routed_by_field && self.target().is_some() && !self.are_same();
        (by_tenant(self.from.as_ref()) || loses_field) && !by_tenant(self.target())
    }

    /// An id of the source, as its document knows it.
    pub(crate) fn own_id<'a>(&self, stored_id: &'a str) -> &'a str {
        (self.from.as_ref()).map_or(stored_id, |_| tenancy::split(stored_id).1)
    }

    /// Gives a document the id, routing value and source that it has without its tenant's prefix.
    pub(super) fn take_off(&self, document: &mut Passing) {
        let Some(from) = &self.from else {
            return;
        };
        let (prefix, id) = tenancy::split(&document.row.id);
        let routing = tenancy::own_routing(&document.row.id, document.row.routing.as_deref());
        (document.id, document.routing) = (id.to_owned(), routing.map(str::to_owned));
        let Some(path) = self
            .join
            .as_ref()
            .map(|path| Vec::from_iter(path.split('.')))
        else {
            return;
        };
        if let Some(plain) = tenancy::plain_source(prefix, &document.source, &path) {
            document.source = plain;
        }
        if from.routing == Routing::Tenant {
            document.routing = parent_in(&document.source, &path);
        }
    }

    /// The routing value that a save would give a document, in a target that is routed in another way.
    fn reroute(&self, tenancy: &Tenancy, document: &mut Passing) {
        // The stored value is all there is of a field that is not written.
        if self
            .routing_field
            .is_some_and(|field| field.has(flag::UNWRITTEN))
        {
            return;
        }
        let source = &document.source;
        let own = (self.routing_field).and_then(|field| field_text(source, field.name));
        if own.is_some() || self.was_routed_by_field {
            document.routing = own.or_else(|| parent_in(source, &tenancy.join?.segments));
        }
    }

    /// Gives a document its address and source in the target.
    pub(super) fn put_on(&self, document: &mut Passing) -> Result<()> {
        let Some(tenancy) = self.to else {
            return Ok(());
        };
        let tenant = tenancy
            .tenant_in(&document.source)
            .map_err(|error| error.hint("a `transform` can give each document its tenant"))?;
        if !self.are_same() {
            self.reroute(tenancy, document);
        }
        let (id, routing) = tenancy.address(&tenant, &document.id, document.routing.as_deref());
        if id != document.row.id && !self.change_ids() {
            return Err(Error::invalid(
                "its tenant is not the one that its `_id` starts with, and ids must stay; \
                 save it for the other tenant, and delete this one",
            ));
        }
        crate::client::check_id(&id)?;
        (document.id, document.routing) = (id, routing);
        if let Some(stored) = tenancy.stored_source(&tenant.prefix, &document.source) {
            document.source = stored;
        }
        Ok(())
    }
}

fn parent_in(source: &str, join: &[&str]) -> Option<String> {
    let path = [join, &["parent"]].concat();
    let parent = json::RawObject::parse(source).ok()?.find(&path).ok()??;
    Some(json::unquoted(&parent))
}
