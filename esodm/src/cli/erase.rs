//! `erase`: one tenant's documents, of each type that has tenants.

use super::Entry;
use super::console::Console;
use crate::index::lifecycle::erasure::{erase_tenant, tenant_of};
use crate::request_json::object;
use crate::search::Search;
use crate::{Client, Error, Result};

pub(super) async fn run(es: &Client, entries: &[&Entry], console: &mut Console) -> Result<()> {
    let mut entries = entries.to_vec();
    entries.retain(|entry| entry.schema.tenancy.is_some());
    if entries.is_empty() || !es.has_tenant() {
        return Err(Error::invalid(
            "`erase` needs `--tenant`, and a document type with an `#[es(tenant)]` field",
        ));
    }
    if !console.dry_run {
        let deed = format!("delete the tenant's documents of {}", super::list(&entries));
        console.confirm(&deed).await?;
    }
    for entry in entries {
        let name = entry.schema.name;
        if console.dry_run {
            let target = tenant_of(es, entry.schema).await?;
            let all = Search::stored_in(&target, object! { "match_all" => object! {} });
            let deleted = all.count(target.client()).await?;
            let result = serde_json::json!({ "deleted": deleted });
            console.report(
                entry,
                &result,
                format_args!("{name}: would delete {deleted}"),
            )?;
        } else {
            let erased = erase_tenant(es, entry.schema).await?;
            console.report(entry, &erased, format_args!("{name}: {erased}"))?;
        }
    }
    Ok(())
}
