//! One pass over a request, which opens its JSON only as far as it must look.

use std::sync::Arc;

use super::{View, refusal};
use crate::json::{self, RawObject};
use crate::model::mapping::Schema;
use crate::model::mapping::tenancy::Address;
use crate::request_json::{Json, Question, ReadByQuery, RenderContext, object};
use crate::{Engine, Error, ErrorKind, Result};

/// Twice what a typed query may have, and far within the stack.
const DEEPEST: usize = 200;

/// What a request is kept within.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub(super) view: Arc<View>,
    /// The filter of the name's alias, which the engine applies only to the main query.
    alias_filter: Option<Json>,
    /// Whether what cannot be confined is refused. An alias alone refuses nothing.
    is_strict: bool,
}

pub(super) type Entries = Vec<(std::borrow::Cow<'static, str>, Json)>;

pub(super) struct Walk<'a> {
    pub(super) view: &'a View,
    pub(super) context: &'a dyn RenderContext,
    /// What every part that reads beyond the matches is narrowed by.
    pub(super) filter: Option<Json>,
    /// Whether the engine is asked how it came by its scores.
    pub(super) is_explained: bool,
    is_strict: bool,
    depth: usize,
}

impl Bounds {
    pub(crate) fn of(view: Arc<View>) -> Self {
        Self {
            is_strict: view.narrows(),
            view,
            alias_filter: None,
        }
    }

    pub(crate) fn with_alias_filter(mut self, filter: Option<&str>) -> Self {
        self.alias_filter = filter.map(|filter| Json::Encoded(filter.to_owned().into()));
        self
    }

    /// Refuses raw parts that read other indexes, even where its own type is not narrowed.
    pub(crate) fn strict_if(mut self, is_of_a_tenant: bool) -> Self {
        self.is_strict |= is_of_a_tenant;
        self
    }

    /// The view's tenant and scopes as one query.
    pub(super) fn filter(&self, context: &dyn RenderContext) -> Result<Option<Json>> {
        if self.view.scopes.is_empty() {
            return Ok(self.view.tenant_filter());
        }
        let context = &WithinScope(context);
        let mut filters = Vec::from_iter(self.view.tenant_filter());
        for scope in &self.view.scopes {
            let mut scope = scope.clone();
            let tenant = self.view.tenant_filter();
            // A scope is the program's own, so only a tenant can refuse a part of it.
            Walk::new(&self.view, context, tenant.is_some(), tenant).query(&mut scope)?;
            filters.push(Json::Encoded(scope.render(context)?.into()));
        }
        Ok(all_of(filters))
    }

    /// A walk, and the filter for the main query.
    pub(super) fn walk<'a>(
        &'a self,
        context: &'a dyn RenderContext,
    ) -> Result<(Walk<'a>, Option<Json>)> {
        let own = self.filter(context)?;
        let all = match &self.alias_filter {
            Some(alias) => all_of(own.iter().chain([alias]).cloned().collect()),
            None => own.clone(),
        };
        Ok((Walk::new(&self.view, context, self.is_strict, all), own))
    }
}

fn all_of(mut filters: Vec<Json>) -> Option<Json> {
    match filters.len() {
        0 | 1 => filters.pop(),
        _ => Some(object! { "bool" => object! { "filter" => filters } }),
    }
}

/// Narrows a query without changing its scores.
pub(super) fn narrow(query: &mut Json, filter: Json) {
    let own = std::mem::replace(query, Json::NULL);
    *query = object! { "bool" => object! { "must" => own, "filter" => filter } };
}

pub(super) fn entry<'a>(entries: &'a mut Entries, key: &str) -> Option<&'a mut Json> {
    let found = entries.iter_mut().find(|(own, _)| own == key);
    found.map(|(_, value)| value)
}

impl<'a> Walk<'a> {
    fn new(
        view: &'a View,
        context: &'a dyn RenderContext,
        is_strict: bool,
        filter: Option<Json>,
    ) -> Self {
        Self {
            view,
            context,
            filter,
            is_strict,
            is_explained: false,
            depth: 0,
        }
    }

    /// Gives an object or a list its parts, which stay as they are.
    pub(super) fn open(&self, json: &mut Json) -> Result<()> {
        let encoded = |text: &str| Json::Encoded(text.to_owned().into());
        loop {
            *json = match &*json {
                Json::Late(build) => build(self.context)?,
                Json::Invalid(error) => return Err(error.clone()),
                Json::Encoded(text) => match text.trim_start().as_bytes().first() {
                    Some(b'[') => Json::array(json::items(text)?.into_iter().map(encoded)),
                    Some(b'{') => {
                        let entries = json::parse::<RawObject<'_>>(text)?.into_iter();
                        let own =
                            entries.map(|(key, json)| (key.into_owned().into(), encoded(json)));
                        Json::Object(own.collect())
                    }
                    _ => return Ok(()),
                },
                Json::Array(_) | Json::Object(_) => return Ok(()),
            };
        }
    }

    /// Visits the entries of an object, or of each object in a list.
    pub(super) fn objects(
        &mut self,
        json: &mut Json,
        visit: &mut dyn FnMut(&mut Self, &mut Entries) -> Result<()>,
    ) -> Result<()> {
        if self.depth == DEEPEST * 2 {
            let message = format!("the request is stacked more than {DEEPEST} levels deep");
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        self.open(json)?;
        self.depth += 1;
        let outcome = match json {
            Json::Object(entries) => visit(self, entries),
            Json::Array(items) => (items.iter_mut()).try_for_each(|item| self.objects(item, visit)),
            _ => Ok(()),
        };
        self.depth -= 1;
        outcome
    }

    /// The text of a string or a number.
    pub(super) fn text(&self, json: &Json) -> Result<String> {
        Ok(json::unquoted(&json.render(self.context)?))
    }

    /// Narrows the query under a key, or puts the filter there.
    pub(super) fn add_filter(&self, entries: &mut Entries, key: &'static str) {
        let Some(filter) = self.filter.clone() else {
            return;
        };
        match entry(entries, key) {
            Some(own) => narrow(own, filter),
            None => entries.push((key.into(), filter)),
        }
    }

    pub(super) fn refuse(&self, what: impl std::fmt::Display, way_out: &str) -> Result<()> {
        match self.is_strict {
            true => Err(refusal(what, way_out)),
            false => Ok(()),
        }
    }
}

/// Renders a scope's own query.
struct WithinScope<'a>(&'a dyn RenderContext);

impl RenderContext for WithinScope<'_> {
    fn engine(&self) -> Engine {
        self.0.engine()
    }

    fn engine_if_allowed(&self) -> Option<Engine> {
        self.0.engine_if_allowed()
    }

    fn index(&self, schema: &'static Schema) -> Result<String> {
        self.0.index(schema)
    }

    fn address(&self, read: &ReadByQuery) -> Result<Address> {
        self.0.address(&ReadByQuery {
            ignores_scopes: true,
            ..read.clone()
        })
    }

    fn answer(&self, question: Question) -> Option<&str> {
        self.0.answer(question)
    }
}
