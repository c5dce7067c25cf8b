//! `export`: the documents of one snapshot, a line each.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Entry;
use super::args::{self, Format};
use super::console::{self, Console};
use super::record::{Envelope, FORMAT};
use super::sheet::Sheet;
use crate::client::Access;
use crate::json::onto_one_line;
use crate::model::mapping::{Naming, Schema, tenancy};
use crate::search::{RawSource, Search};
use crate::target::{Layout, Target, names};
use crate::{Client, Error, ErrorKind, Result, admin};

struct Export<'a> {
    entry: &'a Entry,
    target: Target,
    search: Search<(), RawSource>,
    prefix: String,
    /// What parts the cells, if it writes a table.
    separator: Option<u8>,
}

pub(super) async fn run(
    es: &Client,
    entry: &Entry,
    options: &args::Export,
    console: &mut Console,
) -> Result<()> {
    let target = es.target(entry.schema, Access::Read, None).await?;
    let search = Search::stored_in(&target, options.selection.query(entry.schema)?);
    let file = &*options.file;
    let name = file.to_string_lossy().to_lowercase();
    let extension = name
        .trim_end_matches(".gz")
        .rsplit_once('.')
        .map(|(_, end)| end);
    let separator = match (options.format, extension) {
        (Some(Format::Csv), _) | (None, Some("csv")) => Some(b','),
        (Some(Format::Tsv), _) | (None, Some("tsv")) => Some(b'\t'),
        _ => None,
    };
    // A route to another client may add to the prefix.
    let prefix = target.index().as_str().strip_suffix(entry.schema.index);
    let export = Export {
        entry,
        search,
        separator,
        prefix: prefix.map_or_else(|| es.prefix(), str::to_owned),
        target,
    };
    let exported = if console.dry_run {
        export.search.count(export.target.client()).await?
    } else if file == Path::new("-") {
        return export.write(&mut console.output).await.map(drop);
    } else {
        if file.exists() {
            console
                .confirm(&format!("replace {}", file.display()))
                .await?;
        }
        export
            .to_file(file)
            .await
            .map_err(|error| error.context(format_args!("cannot export to {}", file.display())))?
    };
    let verb = if console.dry_run {
        "would export"
    } else {
        "exported"
    };
    let result = serde_json::json!({ "exported": exported });
    console.report(
        entry,
        &result,
        format_args!("{}: {verb} {exported}", entry.schema.name),
    )
}

impl Export<'_> {
    /// The file appears only once it is whole, so a broken export never passes for a backup.
    async fn to_file(&self, path: &Path) -> Result<u64> {
        if path.exists() && !path.is_file() {
            return Err(Error::invalid(
                "it is not a plain file; give `-` to write to standard output",
            ));
        }
        let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
        let mut file = File::create_new(&partial).map_err(Error::external)?;
        let write = async {
            let count;
            if path.extension().is_some_and(|extension| extension == "gz") {
                let mut zipped = GzEncoder::new(&mut file, Compression::default());
                count = self.write(&mut zipped).await?;
                zipped.finish().map_err(Error::external)?;
            } else {
                count = self.write(&mut file).await?;
            }
            file.sync_all()
                .and_then(|()| std::fs::rename(&partial, path))
                .map_err(Error::external)?;
            Ok(count)
        };
        write
            .await
            .inspect_err(|_: &Error| drop(std::fs::remove_file(&partial)))
    }

    async fn write(&self, output: &mut (dyn Write + Send)) -> Result<u64> {
        let (es, schema) = (self.target.client(), self.entry.schema);
        // Read-only credentials and Amazon Serverless cannot refresh; they export what a search sees.
        let refreshed = if_allowed(admin::refresh(es, self.target.index()).await);
        refreshed.map_err(|error| self.target.explain_missing(error))?;
        let is_computed = schema.naming == Naming::Computed;
        let mut layout = match is_computed {
            true => if_allowed(self.target.layout().await.map(Some))?,
            false => Some(Layout::default()),
        };
        let bar = console::bar(schema.name, Some(self.search.count(es).await?));
        let (mut output, mut hits) = (BufWriter::new(output), self.search.stream_hits(es));
        if let Some(separator) = self.separator {
            let mut sheet = Sheet::new(output, schema, separator)?;
            while let Some(hit) = hits.try_next().await? {
                let (id, routing, source) =
                    without_tenant(schema, hit.id(), hit.routing(), hit.doc().get());
                sheet.add(id, routing, source.as_deref().unwrap_or(hit.doc().get()))?;
                bar.inc(1);
            }
            return sheet.finish().map(|()| bar.position());
        }
        while let Some(hit) = hits.try_next().await? {
            if is_computed && let Some(layout) = &mut layout {
                self.target.trace(layout, hit.index()).await?;
            }
            let index = computed_name(hit.index(), layout.as_ref())?;
            let index = index.strip_prefix(&self.prefix).unwrap_or(index);
            let (id, routing, source) =
                without_tenant(schema, hit.id(), hit.routing(), hit.doc().get());
            let source = source.as_deref().unwrap_or(hit.doc().get());
            let envelope = Envelope {
                format: Some(FORMAT),
                index: is_computed.then(|| index.into()),
                id: id.into(),
                routing: routing.map(Into::into),
                source: serde_json::from_str(source).map_err(Error::external)?,
            };
            let mut line = serde_json::to_vec(&envelope).map_err(Error::external)?;
            onto_one_line(&mut line);
            line.push(b'\n');
            output.write_all(&line).map_err(Error::external)?;
            bar.inc(1);
        }
        output.flush().map_err(Error::external)?;
        Ok(bar.position())
    }
}

/// A stored id and routing value as their document knows them, and its source if that differs.
fn without_tenant<'a>(
    schema: &Schema,
    stored_id: &'a str,
    routing: Option<&'a str>,
    source: &str,
) -> (&'a str, Option<&'a str>, Option<String>) {
    let Some(own) = (schema.tenancy.as_ref()).filter(|own| own.prefixing.is_some()) else {
        return (stored_id, routing, None);
    };
    let (prefix, id) = tenancy::split(stored_id);
    let routing = match schema.requires_routing {
        true => routing.and_then(|routing| routing.strip_prefix(prefix)),
        false => tenancy::own_routing(stored_id, routing),
    };
    let plain = (own.join).and_then(|join| tenancy::plain_source(prefix, source, &join.segments));
    (id, routing, plain)
}

/// The name that a document computes, given its index. `layout` is `None` if it may not be read.
fn computed_name<'a>(index: &'a str, layout: Option<&'a Layout>) -> Result<&'a str> {
    match layout {
        Some(layout) => Ok(layout.computed_name(index)),
        None if names::possible_alias(index).is_some() => Err(Error::new(
            ErrorKind::Unauthorized,
            format!(
                "cannot tell which name leads to {index:?}; grant the privilege to read index metadata"
            ),
        )),
        None => Ok(index),
    }
}

fn if_allowed<T: Default>(outcome: Result<T>) -> Result<T> {
    match outcome {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::Unauthorized | ErrorKind::Unsupported
            ) =>
        {
            Ok(T::default())
        }
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_migrated_index_is_never_exported_under_its_number() {
        let error = computed_name("visits-a-000002", None).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unauthorized);
        assert_eq!(
            computed_name("visits-202401", None).unwrap(),
            "visits-202401"
        );
    }
}
