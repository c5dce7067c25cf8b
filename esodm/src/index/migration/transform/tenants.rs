//! Taking the tenants off documents' ids on their way out of one index, and putting them on for the next.

use super::step::Passing;
use crate::admin::calls::StoredIndex;
use crate::model::mapping::diff::path_of_type;
use crate::model::mapping::tenancy::{self, Prefixing, Routing};
use crate::model::mapping::{Schema, Tenancy};
use crate::{Error, Result, json};

/// How the ids of a source and of its target have their tenants.
#[derive(Clone)]
pub(crate) struct Prefixes {
    from: Option<Prefixing>,
    /// The path of the source's join field.
    join: Option<String>,
    to: Option<&'static Tenancy>,
}

impl Prefixes {
    /// Ids pass as they are stored.
    pub(super) const NONE: Self = Self {
        from: None,
        join: None,
        to: None,
    };

    pub(crate) fn between(source: &StoredIndex, to: &'static Schema) -> Result<Self> {
        let mapping = &source.definition.mappings;
        Ok(Self {
            from: Prefixing::of(mapping)?,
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

    /// Whether documents leave their tenant's shard, which is all that has kept a family together.
    pub(crate) fn scatter_tenants(&self) -> bool {
        let by_tenant =
            |own: Option<&Prefixing>| own.is_some_and(|own| own.routing == Routing::Tenant);
        by_tenant(self.from.as_ref()) && !by_tenant(self.target())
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
            let parent = json::RawObject::parse(&document.source)
                .and_then(|source| source.find(&[&path[..], &["parent"]].concat()));
            document.routing = parent.ok().flatten().as_deref().map(json::unquoted);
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
