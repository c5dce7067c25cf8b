//! A source with its document type erased.

use std::collections::{BTreeSet, HashMap};
use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{Source, SourceResult};
use crate::confinement::View;
use crate::model::mapping::{Descent, Id, Lineage, Model, Roles, Schema};
use crate::ordering::inserted;
use crate::{Error, ErrorKind, Result, wire};

/// A document as it is to be stored.
pub(super) struct Built {
    /// With the routing value, it has its tenant's prefix once it is loaded.
    pub(super) id: String,
    tenant: Option<String>,
    pub(super) index: Option<String>,
    pub(super) routing: Option<String>,
    pub(super) external_version: Option<u64>,
    pub(super) json: Vec<u8>,
    /// Why it cannot be stored. Only across tenants, where it must not stop the others with its id.
    pub(super) fault: Option<Error>,
}

/// By id, the rows that exist: a document for each tenant that has the id, or why one cannot be built.
pub(super) type Loaded = HashMap<String, Result<Vec<Built>>>;

pub(super) trait Loader: Send + Sync {
    fn schema(&self) -> &'static Schema;

    fn skips_unchanged(&self) -> bool;

    /// A database's text for an id as the index spells it.
    #[cfg(feature = "sqlx")]
    fn parse_id(&self, text: &str) -> Result<String>;

    fn ids(&self, after: Option<String>, limit: usize) -> BoxFuture<'_, Result<Vec<String>>>;

    /// With a tenant, the rows of the others are left out.
    fn load_together<'a>(
        &'a self,
        ids: &'a [String],
        tenant: Option<&'a str>,
    ) -> BoxFuture<'a, Result<Loaded>>;

    fn related<'a>(
        &'a self,
        relation: &'a str,
        keys: &'a [String],
    ) -> BoxFuture<'a, Result<Vec<String>>>;
}

impl<S: Source> Loader for S {
    fn schema(&self) -> &'static Schema {
        S::Document::__schema()
    }

    fn skips_unchanged(&self) -> bool {
        Source::skips_unchanged(self)
    }

    #[cfg(feature = "sqlx")]
    fn parse_id(&self, text: &str) -> Result<String> {
        Ok(parse::<<S::Document as Model>::Id>(text)?
            .to_id()
            .into_owned())
    }

    fn ids(&self, after: Option<String>, limit: usize) -> BoxFuture<'_, Result<Vec<String>>> {
        Box::pin(guarded("list ids", async move {
            let after = after.as_deref().map(parse).transpose()?;
            Ok(texts(&Source::ids(self, after.as_ref(), limit).await?))
        }))
    }

    fn load_together<'a>(
        &'a self,
        ids: &'a [String],
        tenant: Option<&'a str>,
    ) -> BoxFuture<'a, Result<Loaded>> {
        Box::pin(guarded("load", async move {
            // No row has an id of another type.
            let ids: Vec<_> = ids.iter().filter_map(|id| Id::from_id(id)).collect();
            let mut loaded = Loaded::with_capacity(ids.len());
            if ids.is_empty() {
                return Ok(loaded);
            }
            for mut document in Source::load(self, &ids).await? {
                let id = document
                    .__id()
                    .ok_or("a document's id is `None`")?
                    .into_owned();
                let built = build(&mut document, &id);
                if tenant.is_none() || document.__tenant().as_deref() == tenant {
                    let has_tenant_in_ids = Loader::schema(self).root.has_tenant_in_ids;
                    if let Ok(rows) = loaded.entry(id).or_insert(Ok(Vec::new())) {
                        add_row(rows, built, has_tenant_in_ids);
                    }
                }
            }
            Ok(loaded)
        }))
    }

    fn related<'a>(
        &'a self,
        relation: &'a str,
        keys: &'a [String],
    ) -> BoxFuture<'a, Result<Vec<String>>> {
        Box::pin(guarded("find related documents", async move {
            Ok(texts(&Source::related(self, relation, keys).await?))
        }))
    }
}

impl dyn Loader {
    /// Fails as a whole only if the database does not answer. Any other error is traced to its rows.
    pub(super) async fn load(&self, ids: &[String], view: Option<&View>) -> Result<Loaded> {
        let tenant = view.and_then(View::tenant).map(|own| own.text.as_str());
        let mut loaded = self.load_rows(ids, tenant).await?;
        if let Some(lineage) = &self.schema().lineage {
            self.route_grandchildren(lineage, &mut loaded).await?;
        }
        let rows = loaded.values_mut().flatten().flatten();
        for (view, row) in view.into_iter().cycle().zip(rows) {
            match view.address(row.tenant.as_deref(), &row.id, row.routing.as_deref()) {
                Ok(address) => (row.id, row.routing) = address,
                Err(error) => _ = row.fault.get_or_insert(error),
            }
        }
        if tenant.is_some() || !self.schema().root.has_tenant_in_ids {
            for rows in loaded.values_mut() {
                *rows = std::mem::replace(rows, Ok(Vec::new())).and_then(without_faults);
            }
        }
        Ok(loaded)
    }

    /// Gives each grandchild the routing value of its family, from the rows of its ancestors.
    async fn route_grandchildren(&self, lineage: &Lineage, loaded: &mut Loaded) -> Result<()> {
        let is_deep = |built: &Built| matches!(lineage.descent(&built.json), Descent::From(_));
        let rows = loaded.values_mut().flatten().flatten();
        let mut open = Vec::from_iter(rows.filter(|built| is_deep(built)));
        for _ in 0..lineage.most_steps() {
            let ids: BTreeSet<_> = inserted(open.iter().filter_map(|built| built.routing.clone()));
            let parents = self.load_rows(&Vec::from_iter(ids), None).await?;
            open.retain_mut(|built| {
                let rows = built.routing.as_ref().and_then(|id| parents.get(id));
                let parent = (rows.into_iter().flatten().flatten())
                    .find(|row| row.tenant == built.tenant && row.fault.is_none());
                let Some(
                    parent @ Built {
                        routing: Some(routing),
                        ..
                    },
                ) = parent
                else {
                    return false;
                };
                built.routing = Some(routing.clone());
                is_deep(parent)
            });
        }
        Ok(())
    }

    async fn load_rows(&self, ids: &[String], tenant: Option<&str>) -> Result<Loaded> {
        let mut loaded = Loaded::new();
        let mut parts = vec![ids];
        while let Some(part) = parts.pop() {
            match (self.load_together(part, tenant).await, part) {
                (Ok(found), _) => loaded.extend(found),
                (Err(error), _) if !self.answers().await => return Err(error),
                (Err(error), [id]) => _ = loaded.insert(id.clone(), Err(error)),
                (Err(_), _) => parts.extend(part.chunks(part.len().div_ceil(2).max(1))),
            }
        }
        Ok(loaded)
    }

    pub(super) async fn answers(&self) -> bool {
        self.ids(None, 1).await.is_ok()
    }
}

/// The rows, or the first of their faults.
pub(super) fn without_faults(mut rows: Vec<Built>) -> Result<Vec<Built>> {
    let fault = rows.iter_mut().find_map(|row| row.fault.take());
    fault.map_or(Ok(rows), Err)
}

fn add_row(rows: &mut Vec<Built>, row: Built, has_tenant_in_ids: bool) {
    let mut known = rows.iter_mut();
    match known.find(|known| !has_tenant_in_ids || known.tenant == row.tenant) {
        Some(known) => {
            let message = "the source returned it twice; look for a join that repeats rows";
            known.fault.get_or_insert(Error::invalid(message));
        }
        None => rows.push(row),
    }
}

fn build<D: Model>(document: &mut D, id: &str) -> Built {
    let mut json = Vec::new();
    let fault = encode(document, id, &mut json).err();
    Built {
        id: id.to_owned(),
        tenant: document.__tenant().map(Into::into),
        // A user's function that computes the name may count on a valid document.
        index: fault.is_none().then(|| document.__index_name()).flatten(),
        routing: document.__routing().map(Into::into),
        external_version: document.__external_version(),
        json,
        fault,
    }
}

fn encode<D: Model>(document: &mut D, id: &str, json: &mut Vec<u8>) -> Result<()> {
    wire::prepare(document)?;
    if document.__id().as_deref() != Some(id) {
        return Err(Error::invalid(
            "`before_save` changed its id, which must stay the row's",
        ));
    }
    wire::encode_document(document, json)
}

pub(super) fn parse<I: Id>(text: &str) -> Result<I> {
    I::from_id(text).ok_or_else(|| {
        let shown = &text[..text.floor_char_boundary(80)];
        Error::invalid(format!(
            "{shown:?} is not an id of the type `{}`",
            std::any::type_name::<I>()
        ))
    })
}

pub(super) fn texts(ids: &[impl Id]) -> Vec<String> {
    ids.iter().map(|id| id.to_id().into_owned()).collect()
}

/// Runs the program's own code. A panic over one row must not end a relay for all the others.
pub(super) async fn guarded<T>(
    verb: &str,
    call: impl Future<Output = SourceResult<T>>,
) -> Result<T> {
    let cause = match AssertUnwindSafe(call).catch_unwind().await {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            format!(
                "it panicked: {}",
                text.or(panic.downcast_ref().copied())
                    .unwrap_or("no message")
            )
        }
    };
    Err(Error::new(
        ErrorKind::External,
        format!("the source failed to {verb}: {cause}"),
    ))
}
