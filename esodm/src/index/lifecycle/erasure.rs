//! Deleting every document of one tenant.

use std::fmt;

use serde::Serialize;

use crate::client::{Access, IndexName};
use crate::model::mapping::Schema;
use crate::request_json::object;
use crate::search::Search;
use crate::target::{Marks, Target, is_declined};
use crate::write::{Destination, Operation};
use crate::{Client, Error, ErrorKind, Refresh, Result, admin};

/// A tenant that still has documents after this many passes is being written to.
const MOST_PASSES: usize = 10;
const DELETES_AT_ONCE: usize = 10_000;

/// What [`erase_tenant`](crate::Document::erase_tenant) did, and what it left.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Erased {
    /// How many documents were deleted.
    pub deleted: u64,
    /// The indexes that migrations have set aside, which may still hold copies until they are
    /// [pruned](crate::Document::prune). A rollback does not bring those back. It is `None` if the
    /// credentials may not look.
    pub retired: Option<Vec<String>>,
}

impl fmt::Display for Erased {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} documents deleted", self.deleted)?;
        match self.retired.as_deref() {
            Some([]) => Ok(()),
            Some(names) => write!(f, "; `prune` deletes any copies in {}", names.join(", ")),
            None => f.write_str("; `prune` deletes any copies in retired indexes"),
        }
    }
}

pub(crate) async fn erase_tenant(es: &Client, schema: &'static Schema) -> Result<Erased> {
    let erased = async {
        let es = &es.with_refresh_policy(Refresh::No);
        let target = &tenant_of(es, schema).await?;
        check_nothing_dropped(target).await?;
        let mut deleted = 0;
        for _ in 0..MOST_PASSES {
            let (found, count) = pass(es, target).await?;
            deleted += count;
            if found == 0 {
                let retired = retired(target).await?;
                return Ok(Erased { deleted, retired });
            }
        }
        let message = format!(
            "new documents keep coming after {deleted} were deleted; stop the tenant's writes first"
        );
        Err(Error::new(ErrorKind::Conflict, message))
    };
    let failed =
        |error: Error| error.context(format_args!("cannot erase the tenant's {}", schema.name));
    erased.await.map_err(failed)
}

/// Refuses a client through which an erasure would take more than one tenant, or only a part of it.
pub(crate) async fn tenant_of(es: &Client, schema: &'static Schema) -> Result<Target> {
    let why = match es.view(schema)? {
        _ if schema.tenancy.is_none() => "the type has no `#[es(tenant)]` field",
        Some(view) if view.has_scopes() => {
            "a scope would leave some of its documents; use a client without one"
        }
        Some(view) if view.tenant().is_some() => {
            return es.target(schema, Access::Write, None).await;
        }
        _ => "the client has no tenant; use `for_tenant`",
    };
    Err(Error::new(ErrorKind::Config, why))
}

/// Deletes what a search finds now, and says how many it found and how many it deleted.
async fn pass(es: &Client, target: &Target) -> Result<(u64, u64)> {
    let refreshed = admin::refresh(target.client(), target.index()).await;
    refreshed.map_err(|error| target.explain_missing(error))?;
    let all = Search::stored_in(target, object! { "match_all" => object! {} });
    let mut hits = all
        .edit(|spec| spec.set("_source", false))
        .stream_hits(target.client());
    let (mut layout, mut found, mut deleted) = (target.layout().await?, 0, 0);
    loop {
        let mut deletes = Vec::new();
        while deletes.len() < DELETES_AT_ONCE
            && let Some(hit) = hits.try_next().await?
        {
            target.trace(&mut layout, hit.index()).await?;
            let index = layout.address(hit.index()).cloned();
            let index = index.map_or_else(|| IndexName::exact(hit.index()), Ok)?;
            let delete = Operation::delete(Destination::Member(target.schema(), index), hit.id());
            deletes.push(delete.routing(hit.routing()));
        }
        if deletes.is_empty() {
            return Ok((found, deleted));
        }
        found += deletes.len() as u64;
        deleted += es.bulk(deletes).await?.deleted();
    }
}

/// A rollback restores what a transform has dropped, and its list does not say whose those were.
async fn check_nothing_dropped(target: &Target) -> Result<()> {
    if target.is_stream() {
        return Ok(());
    }
    match marks(target).await? {
        Some(marks) if marks.with_lasting("dropped").next().is_some() => Err(Error::new(
            ErrorKind::Unsupported,
            "a migration has dropped documents, which a rollback would bring back; run `prune` first",
        )),
        _ => Ok(()),
    }
}

async fn retired(target: &Target) -> Result<Option<Vec<String>>> {
    if target.is_stream() {
        return Ok(Some(Vec::new()));
    }
    Ok(marks(target).await?.map(|marks| {
        let aside = (marks.retired().chain(marks.paused())).chain(marks.with_lasting("replaced"));
        aside.map(|index| index.name.to_string()).collect()
    }))
}

/// `None` if the credentials may not look.
async fn marks(target: &Target) -> Result<Option<Marks>> {
    match Marks::read(target.client(), target.index()).await {
        Ok(marks) => Ok(Some(marks)),
        Err(error) if is_declined(&error) => Ok(None),
        Err(error) => Err(error),
    }
}
