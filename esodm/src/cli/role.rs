//! The `role` command.

use std::io::Write;

use super::Entry;
use super::args::RoleOptions;
use super::console::Console;
use crate::security::Role;
use crate::{Client, Error, Result};

pub(super) async fn run(
    es: &Client,
    entries: &[&Entry],
    options: &RoleOptions,
    console: &mut Console,
) -> Result<()> {
    let mut role = Role::new();
    for entry in entries {
        role = role.allow_schema(es, entry.schema, options.jobs.iter().copied());
    }
    if options.without_detection {
        role = role.without_detection();
    }
    let engine = match options.engine {
        Some(engine) => engine,
        None => es.engine().await?,
    };
    let definition = role.definition(engine)?;
    let text = match console.json {
        true => serde_json::to_string(&definition).map_err(Error::external)?,
        false => definition.to_string(),
    };
    eprintln!("For {engine}: PUT {}/NAME", definition.path());
    writeln!(console.output, "{text}")
        .map_err(|error| Error::external(error).context("cannot print"))
}
