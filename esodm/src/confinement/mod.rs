//! What a client with a tenant or a scope may see and touch. It is decided here, below every operation.
//!
//! A [`View`] gives each call by id its stored address, and rewrites each search so that no part of
//! it reaches other documents. What it does not know, it refuses.

mod aggregation;
mod body;
mod query;
mod stored_queries;
mod view;
mod walk;

use std::any::TypeId;
use std::sync::{Arc, OnceLock};

pub(crate) use aggregation::restore_aggregations;
pub(crate) use view::View;
pub(crate) use walk::Bounds;

use crate::model::mapping::Schema;
use crate::request_json::Json;
use crate::{Error, ErrorKind, Result};

/// A client's tenant and scopes. Every change narrows it, or leaves it refusing.
#[derive(Clone, Default)]
pub(crate) struct Confinement {
    tenants: Tenants,
    scopes: Vec<(TypeId, Json)>,
    /// Set on the client of a handle that no tenant can confine: the method that made it.
    refused: Option<&'static str>,
    /// The first view that was asked for, as one call asks several times.
    first_view: OnceLock<Arc<View>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Tenants {
    #[default]
    Unchosen,
    All,
    One(String),
    /// A tenant's client was asked for another tenant, or for all.
    Widened,
}

impl Tenants {
    pub(crate) const WIDENED: &str = "a tenant's client cannot become another's; call `for_tenant` and \
        `across_tenants` on a client that has no tenant";
}

impl Confinement {
    /// Every change goes through this, which forgets what was true before it.
    pub(crate) fn edit(own: &mut Arc<Self>) -> &mut Self {
        let own = Arc::make_mut(own);
        own.first_view.take();
        own
    }

    pub(crate) fn choose(&mut self, chosen: Tenants) {
        self.tenants = match &self.tenants {
            Tenants::Unchosen | Tenants::All => chosen,
            own if *own == chosen => chosen,
            _ => Tenants::Widened,
        };
    }

    pub(crate) fn add_scope(&mut self, type_id: TypeId, query: Json) {
        self.scopes.push((type_id, query));
    }

    /// Takes on another client's tenant, and its scopes for one type.
    pub(crate) fn narrow_to(&mut self, other: &Self, type_id: TypeId) {
        if other.has_tenant() {
            self.choose(other.tenants.clone());
        }
        let scopes = other.scopes.iter().filter(|(of, _)| *of == type_id);
        self.scopes.extend(scopes.cloned());
    }

    pub(crate) fn drop_scopes(&mut self) {
        self.scopes.clear();
    }

    pub(crate) fn tenants(&self) -> &Tenants {
        &self.tenants
    }

    pub(crate) fn has_tenant(&self) -> bool {
        matches!(self.tenants, Tenants::One(_) | Tenants::Widened)
    }

    /// Whether some of a type's documents are out of its reach.
    pub(crate) fn narrows(&self, schema: &Schema) -> bool {
        self.has_tenant() && schema.tenancy.is_some()
            || self.scopes.iter().any(|(of, _)| *of == schema.type_id)
    }

    pub(crate) fn refuse(&mut self, method: &'static str) {
        self.refused = Some(method);
    }

    /// Fails for the client of a handle that would reach other tenants' documents.
    pub(crate) fn check_request(&self) -> Result<()> {
        self.refused.map_or(Ok(()), |method| {
            let message = format!(
                "`{method}` reaches beyond one tenant's documents, so a tenant's client refuses it; \
                 use the client that `for_tenant` was called on"
            );
            Err(Error::new(ErrorKind::Unsupported, message))
        })
    }

    /// `None` for a type that has neither tenants nor a scope.
    pub(crate) fn view(own: Option<&Self>, schema: &'static Schema) -> Result<Option<Arc<View>>> {
        let first = own.map(|own| &own.first_view);
        if let Some(view) = first
            .and_then(OnceLock::get)
            .filter(|view| view.schema == schema)
        {
            return Ok(Some(view.clone()));
        }
        let view = Self::new_view(own, schema)?.map(Arc::new);
        if let Some((first, view)) = first.zip(view.as_ref()) {
            first.get_or_init(|| view.clone());
        }
        Ok(view)
    }

    fn new_view(own: Option<&Self>, schema: &'static Schema) -> Result<Option<View>> {
        let scopes = own.iter().flat_map(|own| &own.scopes);
        let scopes = scopes.filter(|(of, _)| *of == schema.type_id);
        let scopes = Vec::from_iter(scopes.map(|(_, query)| query.clone()));
        let Some(tenancy) = &schema.tenancy else {
            return Ok((!scopes.is_empty()).then(|| View::new(schema, None, scopes)));
        };
        tenancy.check()?;
        let name = schema.name;
        let message = match own.map_or(&Tenants::Unchosen, |own| &own.tenants) {
            Tenants::All => return Ok(Some(View::new(schema, None, scopes))),
            Tenants::One(text) => {
                return Ok(Some(View::new(schema, Some(tenancy.tenant(text)?), scopes)));
            }
            Tenants::Unchosen => format!(
                "{name} has tenants, and this client has none; use `es.for_tenant(…)`, or `es.across_tenants()` for all"
            ),
            Tenants::Widened => Tenants::WIDENED.to_owned(),
        };
        Err(Error::new(ErrorKind::Config, message))
    }
}

pub(crate) fn refusal(what: impl std::fmt::Display, way_out: &str) -> Error {
    let message = format!("{what} cannot be kept within a tenant or a scope; {way_out}");
    Error::new(ErrorKind::Unsupported, message)
}
