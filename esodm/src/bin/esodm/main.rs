//! The `esodm` command. It infers structs from an index that exists already.

mod attributes;
mod names;
mod sample;
mod source;
mod structs;
mod types;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use esodm::{Error, Result};

/// Tools for esodm, the object-document mapper for Elasticsearch and OpenSearch.
#[derive(Parser)]
#[command(name = "esodm", version)]
enum Command {
    /// Prints Rust structs for a mapping file or a live index.
    Infer {
        /// A JSON file with a mapping, or an index's URL such as http://localhost:9200/books
        #[arg(value_name = "FILE_OR_INDEX_URL")]
        source: String,
        /// The name of the document's struct
        #[arg(long)]
        name: String,
        /// The index to put in the attribute [default: the source's]
        #[arg(long)]
        index: Option<String>,
        /// A JSON or NDJSON file of documents, to tell lists and options from
        #[arg(long, value_name = "FILE")]
        documents: Option<PathBuf>,
        /// How many documents to look at
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u16).range(..=10_000))]
        sample: u16,
    },
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match run(Command::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run(command: Command) -> Result<()> {
    let Command::Infer {
        source,
        name,
        index,
        documents,
        sample,
    } = command;
    if !names::is_type_name(&name) {
        return Err(Error::external(format!(
            "`{name}` cannot name the struct; choose a name like `Book` that is not a standard or esodm type"
        )));
    }
    let mut source = source::read(&source, sample).await?;
    if let Some(file) = documents {
        source.documents = source::documents(&file, sample)?;
    }
    if let Some(index) = index {
        source.index = index;
    }
    let code = structs::render(&name, source)?;
    match std::io::stdout().write_all(code.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::external(error)),
        _ => Ok(()),
    }
}
