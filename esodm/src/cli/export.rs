//! `export`: every document of one snapshot, a line each.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Entry;
use super::console::{self, Console};
use super::record::{Envelope, FORMAT};
use crate::bulk::line::flatten;
use crate::client::{Access, Request, Target};
use crate::json::object;
use crate::mapping::Naming;
use crate::search::{RawSource, Search};
use crate::{Client, Error, Result};

struct Export<'a> {
    entry: &'a Entry,
    target: Target,
    search: Search<(), RawSource>,
    prefix: String,
}

pub(super) async fn run(
    es: &Client,
    entry: &Entry,
    file: &Path,
    console: &mut Console,
) -> Result<()> {
    let target = es.target(entry.schema, Access::Read, None).await?;
    let mut search = Search::erased(
        target.index().clone(),
        object! { "match_all" => object! {} },
    );
    if entry.schema.has_vectors && target.client().engine().await?.hides_vectors() {
        search = search.edit(|spec| spec.set("_source", object! { "exclude_vectors" => false }));
    }
    let export = Export {
        entry,
        search,
        prefix: es.prefix().to_string(),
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
        // Read-only credentials cannot refresh; they export what a search sees.
        let refresh = Request::post("indices.refresh")
            .index(self.target.index())
            .path("_refresh");
        match self.target.send(refresh.repeatable(true)).await {
            Err(error) if error.kind() != crate::ErrorKind::Unauthorized => return Err(error),
            _ => {}
        }
        let bar = console::bar(schema.name, Some(self.search.count(es).await?));
        let (mut output, mut hits) = (BufWriter::new(output), self.search.stream_hits(es));
        while let Some(hit) = hits.try_next().await? {
            let index = hit
                .index()
                .strip_prefix(&self.prefix)
                .unwrap_or(hit.index());
            let envelope = Envelope {
                format: Some(FORMAT),
                index: (schema.naming == Naming::Computed).then(|| index.into()),
                id: hit.id().into(),
                routing: hit.routing().map(Into::into),
                source: serde_json::from_str(hit.doc().get()).map_err(Error::external)?,
            };
            let mut line = serde_json::to_vec(&envelope).map_err(Error::external)?;
            flatten(&mut line);
            line.push(b'\n');
            output.write_all(&line).map_err(Error::external)?;
            bar.inc(1);
        }
        output.flush().map_err(Error::external)?;
        Ok(bar.position())
    }
}
