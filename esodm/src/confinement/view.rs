//! The documents of one type that one client reaches.

use super::walk::Bounds;
use crate::json::{self, RawObject};
use crate::model::mapping::tenancy::{Address, Routing};
use crate::model::mapping::{Schema, Tenancy, Tenant, flag};
use crate::request_json::Json;
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct View {
    pub(super) schema: &'static Schema,
    /// `None` across tenants, and for a type that has none.
    tenant: Option<Tenant>,
    pub(super) scopes: Vec<Json>,
}

impl View {
    pub(super) fn new(schema: &'static Schema, tenant: Option<Tenant>, scopes: Vec<Json>) -> Self {
        Self {
            schema,
            tenant,
            scopes,
        }
    }

    /// The view of a type that has neither tenants nor a scope.
    pub(crate) fn whole(schema: &'static Schema) -> Self {
        Self::new(schema, None, Vec::new())
    }

    pub(crate) fn tenant(&self) -> Option<&Tenant> {
        self.tenant.as_ref()
    }

    pub(super) fn tenancy(&self) -> Option<&'static Tenancy> {
        self.schema.tenancy.as_ref()
    }

    pub(crate) fn has_scopes(&self) -> bool {
        !self.scopes.is_empty()
    }

    /// Whether some documents are outside it.
    pub(crate) fn narrows(&self) -> bool {
        self.tenant.is_some() || self.has_scopes()
    }

    /// The tenant's field, if only a document's source tells whose it is.
    pub(crate) fn field_to_check(&self) -> Option<&'static str> {
        let tenancy = self.tenancy().filter(|_| self.tenant.is_some())?;
        tenancy.prefixing.is_none().then_some(tenancy.field.path)
    }

    /// Whether a document at one of its addresses may still be outside it.
    pub(crate) fn hides_by_id(&self) -> bool {
        self.has_scopes() || self.field_to_check().is_some()
    }

    /// Whether a stored document is its tenant's. The scopes are not asked.
    pub(crate) fn owns(&self, stored_id: &str, source: &str) -> bool {
        let (Some(tenancy), Some(tenant)) = (self.tenancy(), &self.tenant) else {
            return true;
        };
        if tenancy.prefixing.is_some() {
            return stored_id.starts_with(&tenant.prefix);
        }
        let source = RawObject::parse(source).unwrap_or_default();
        let stored = source.get(tenancy.field.name).map(json::single);
        (stored.and_then(json::scalar_text)).is_some_and(|text| tenant.is_spelt(&text))
    }

    /// Where a document is stored. `owner` is its tenant, if the caller has the document.
    pub(crate) fn address(
        &self,
        owner: Option<&str>,
        id: &str,
        routing: Option<&str>,
    ) -> Result<Address> {
        let as_given = || (id.to_owned(), routing.map(str::to_owned));
        let Some(tenancy) = self.tenancy() else {
            return Ok(as_given());
        };
        let is_by_tenant = self.tenant.is_some() || owner.is_some();
        if routing.is_none() && (self.schema.needs_stated_routing() || !is_by_tenant) {
            self.schema.check_unrouted()?;
        }
        owner.map_or(Ok(()), |owner| self.check_owner(owner))?;
        match (&self.tenant, owner) {
            (Some(own), _) => Ok(tenancy.address(own, id, routing)),
            (None, Some(owner)) => Ok(tenancy.address(&tenancy.tenant(owner)?, id, routing)),
            (None, None) if tenancy.prefixing.is_none() => Ok(as_given()),
            (None, None) => Err(self.needs_tenant("an id")),
        }
    }

    /// Refuses a document that names another tenant than its own.
    pub(crate) fn check_owner(&self, owner: &str) -> Result<()> {
        match &self.tenant {
            Some(own) if own.text != owner => Err(self.of_another_tenant()),
            _ => Ok(()),
        }
    }

    /// Refuses a write that has its stored address already, unless it is its tenant's.
    pub(crate) fn admit(&self, stored_id: &str, source: Option<&str>) -> Result<()> {
        let is_own = match (self.field_to_check(), source) {
            // The stored document is looked at before it is changed.
            (Some(_), None) => true,
            (_, source) => self.owns(stored_id, source.unwrap_or("{}")),
        };
        is_own.then_some(()).ok_or_else(|| self.of_another_tenant())
    }

    fn of_another_tenant(&self) -> Error {
        let own = self.tenant.as_ref().map_or("", |own| &own.text);
        let message = format!("is the tenant, and this client is only for {own:?}");
        (self.tenancy()).map_or_else(|| Error::invalid(&message), |own| own.violation(&message))
    }

    pub(super) fn needs_tenant(&self, what: &str) -> Error {
        let message = format!(
            "each tenant has its own ids, so {what} names no one {}; use `for_tenant`, or search by a field",
            self.schema.name
        );
        Error::new(ErrorKind::Config, message)
    }

    /// The `routing` of a search that was given these values.
    pub(crate) fn search_routing(&self, given: &[String]) -> Option<String> {
        let joined = |prefix: &str| {
            let values = given.iter().map(|value| [prefix, value].concat());
            (!given.is_empty()).then(|| Vec::from_iter(values).join(","))
        };
        let Some(tenancy) = self.tenancy() else {
            return joined("");
        };
        let routing = tenancy.prefixing.as_ref().map(|own| own.routing);
        match (routing, &self.tenant) {
            (Some(Routing::Tenant), Some(own)) => Some(own.key().to_owned()),
            (Some(_), Some(own)) => joined(&own.prefix),
            // Routing is no filter, so every shard may be searched.
            (Some(_), None) => None,
            (None, Some(own)) if tenancy.field.has(flag::ROUTING) && own.key() == own.text => {
                Some(own.text.clone())
            }
            (None, _) => joined(""),
        }
    }

    /// Matches the documents of its tenant.
    pub(super) fn tenant_filter(&self) -> Option<Json> {
        let (tenancy, tenant) = self.tenancy().zip(self.tenant.as_ref())?;
        // As text it is copied in one piece, which every search does several times.
        let term = [
            r#"{"term":{"#,
            &tenancy.quoted_path,
            ":",
            &tenant.json,
            "}}",
        ];
        Some(Json::Encoded(term.concat().into()))
    }

    /// Matches the documents in it. `None` if those are all.
    pub(crate) fn filter(&self) -> Option<Json> {
        let bounds = Bounds::of(self.clone().into());
        self.narrows()
            .then(|| Json::late(move |context| Ok(bounds.filter(context)?.unwrap_or(Json::ABSENT))))
    }
}
