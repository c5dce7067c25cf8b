//! A source with its document type erased.

use std::collections::{BTreeSet, HashMap};
use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{Source, SourceResult};
use crate::confinement::View;
use crate::model::mapping::{Descent, Id, Lineage, Model, Roles, Schema};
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
}

/// By id, the rows that exist: a document for each tenant that has the id, or why one cannot be built.
pub(super) type Loaded = HashMap<String, Result<Vec<Built>>>;

pub(super) trait Loader: Send + Sync {
    fn schema(&self) -> &'static Schema;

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
                    let earlier = loaded.remove(&id).unwrap_or(Ok(Vec::new()));
                    loaded.insert(
                        id,
                        earlier.and_then(|earlier| {
                            with_row(earlier, built?, Loader::schema(self).root.has_tenant_in_ids)
                        }),
                    );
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
        for (view, rows) in view.into_iter().cycle().zip(loaded.values_mut()) {
            let addressed = rows.iter_mut().flatten().try_for_each(|row| {
                (row.id, row.routing) =
                    view.address(row.tenant.as_deref(), &row.id, row.routing.as_deref())?;
                Ok(())
            });
            if let Err(error) = addressed {
                *rows = Err(error);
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
            let ids = BTreeSet::from_iter(open.iter().filter_map(|built| built.routing.clone()));
            let parents = self.load_rows(&Vec::from_iter(ids), None).await?;
            open.retain_mut(|built| {
                let rows = built.routing.as_ref().and_then(|id| parents.get(id));
                let parent =
                    (rows.into_iter().flatten().flatten()).find(|row| row.tenant == built.tenant);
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

fn with_row(mut rows: Vec<Built>, row: Built, has_tenant_in_ids: bool) -> Result<Vec<Built>> {
    if rows
        .iter()
        .any(|known| !has_tenant_in_ids || known.tenant == row.tenant)
    {
        return Err(Error::invalid(
            "the source returned it twice; look for a join that repeats rows",
        ));
    }
    rows.push(row);
    Ok(rows)
}

fn build<D: Model>(document: &mut D, id: &str) -> Result<Built> {
    wire::prepare(document)?;
    if document.__id().as_deref() != Some(id) {
        return Err(Error::invalid(
            "`before_save` changed its id, which must stay the row's",
        ));
    }
    let mut json = Vec::new();
    wire::encode_document(document, &mut json)?;
    Ok(Built {
        id: id.to_owned(),
        tenant: document.__tenant().map(Into::into),
        index: document.__index_name(),
        routing: document.__routing().map(Into::into),
        external_version: document.__external_version(),
        json,
    })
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
