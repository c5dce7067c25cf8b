//! Which commands and types need `--tenant`, and which refuse it.

use super::Entry;
use super::args::{Args, Command};
use crate::{Client, Error, Result};

/// Fails before anything is read or changed.
pub(super) fn check(es: &Client, entries: &[&Entry], args: &Args) -> Result<()> {
    let mut chosen = entries.to_vec();
    match args.command {
        Command::Import(_) | Command::Export { .. } => {}
        Command::Source(_) => chosen.retain(|entry| entry.indexer.is_some()),
        Command::Erase => return Ok(()),
        _ if args.tenant.is_none() => return Ok(()),
        _ => {
            return Err(Error::invalid(
                "this command acts on whole indexes, so it takes no `--tenant`; `erase` deletes one tenant's documents",
            ));
        }
    }
    chosen.iter().try_for_each(|entry| match es.view(entry.schema) {
        _ if args.tenant.is_some() && entry.schema.tenancy.is_none() => Err(Error::invalid(format!(
            "{} has no tenants, so `--tenant` would not narrow it; choose other types with `--type`",
            entry.schema.name
        ))),
        Err(error) if !es.has_tenant() => {
            Err(error.hint("here that is `--tenant` or `--across-tenants`"))
        }
        view => view.map(drop),
    })
}
