//! A source with its document type erased.

use std::collections::{BTreeSet, HashMap};
use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{Source, SourceResult};
use crate::model::mapping::{Descent, Id, Lineage, Model, Roles, Schema};
use crate::{Error, ErrorKind, Result, wire};

/// A document as it is to be stored.
pub(super) struct Built {
    pub(super) index: Option<String>,
    pub(super) routing: Option<String>,
    pub(super) external_version: Option<u64>,
    pub(super) json: Vec<u8>,
}

/// By id, the rows that exist: each a document, or why it cannot be one.
pub(super) type Loaded = HashMap<String, Result<Built>>;

pub(super) trait Loader: Send + Sync {
    fn schema(&self) -> &'static Schema;

    /// A database's text for an id as the index spells it.
    #[cfg(feature = "sqlx")]
    fn parse_id(&self, text: &str) -> Result<String>;

    fn ids(&self, after: Option<String>, limit: usize) -> BoxFuture<'_, Result<Vec<String>>>;

    fn load_together<'a>(&'a self, ids: &'a [String]) -> BoxFuture<'a, Result<Loaded>>;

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

    fn load_together<'a>(&'a self, ids: &'a [String]) -> BoxFuture<'a, Result<Loaded>> {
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
                let built = match loaded.contains_key(&id) {
                    true => Err(Error::invalid(
                        "the source returned it twice; look for a join that repeats rows",
                    )),
                    false => build(&mut document, &id),
                };
                loaded.insert(id, built);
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
    pub(super) async fn load(&self, ids: &[String]) -> Result<Loaded> {
        let mut loaded = self.load_rows(ids).await?;
        if let Some(lineage) = &self.schema().lineage {
            self.route_grandchildren(lineage, &mut loaded).await?;
        }
        Ok(loaded)
    }

    /// Gives each grandchild the routing value of its family, from the rows of its ancestors.
    async fn route_grandchildren(&self, lineage: &Lineage, loaded: &mut Loaded) -> Result<()> {
        let is_deep = |built: &Built| matches!(lineage.descent(&built.json), Descent::From(_));
        let rows = loaded.values_mut().flatten();
        let mut open = Vec::from_iter(rows.filter(|built| is_deep(built)));
        for _ in 0..lineage.most_steps() {
            let ids = BTreeSet::from_iter(open.iter().filter_map(|built| built.routing.clone()));
            let parents = self.load_rows(&Vec::from_iter(ids)).await?;
            open.retain_mut(|built| {
                let parent = built.routing.as_ref().and_then(|id| parents.get(id));
                let Some(Ok(
                    parent @ Built {
                        routing: Some(routing),
                        ..
                    },
                )) = parent
                else {
                    return false;
                };
                built.routing = Some(routing.clone());
                is_deep(parent)
            });
        }
        Ok(())
    }

    async fn load_rows(&self, ids: &[String]) -> Result<Loaded> {
        let mut loaded = Loaded::new();
        let mut parts = vec![ids];
        while let Some(part) = parts.pop() {
            match (self.load_together(part).await, part) {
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
