//! The `esodm` command. It infers structs from an index, a mapping or a file of documents.

mod attributes;
mod from_data;
mod names;
mod pasted;
mod sample;
mod source;
mod structs;
mod types;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use esodm::__private::{Conventions, Input, Profile};
use esodm::{Error, Result};

/// Tools for esodm, the object-document mapper for Elasticsearch and OpenSearch.
#[derive(Parser)]
#[command(name = "esodm", version)]
enum Command {
    /// Prints Rust structs for a file of documents, a mapping or a live index.
    Infer {
        /// A CSV, TSV or JSON file of documents, a file with a mapping, - for standard input, or an index's URL such as http://localhost:9200/books
        #[arg(value_name = "FILE_OR_INDEX_URL")]
        source: String,
        /// The name of the document's struct
        #[arg(long)]
        name: String,
        /// The index to put in the attribute [default: the source's]
        #[arg(long)]
        index: Option<String>,
        /// For a mapping, a file of documents to tell lists and options from
        #[arg(long, value_name = "FILE")]
        documents: Option<PathBuf>,
        /// For a mapping, how many documents to look at
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u16).range(..=10_000))]
        sample: u16,
        #[command(flatten)]
        conventions: Conventions,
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
        conventions,
    } = command;
    if !names::is_type_name(&name) {
        return Err(Error::external(format!(
            "`{name}` cannot name the struct; choose a name like `Book` that is not a standard or esodm type"
        )));
    }
    let mut mapping = match source.starts_with("http://") || source.starts_with("https://") {
        true => source::live(&source, sample).await?,
        false => {
            let mut input = Input::new(source.as_ref(), conventions.clone())?;
            match source::in_file(&mut input, &source)? {
                Some(mapping) => mapping,
                None if documents.is_some() => return Err(source::no_mapping(&source)),
                None => {
                    let profile = Profile::of(&mut input, &name)?;
                    input
                        .note_on_encoding()
                        .inspect(|note| eprintln!("note: {note}"));
                    let index = index.unwrap_or_else(|| source::index_of(&source));
                    return print(&from_data::render(&name, &index, &profile));
                }
            }
        }
    };
    if let Some(file) = documents {
        mapping.documents = source::documents(&mut Input::new(&file, conventions)?, sample)?;
    }
    if let Some(index) = index {
        mapping.index = index;
    }
    print(&structs::render(&name, mapping)?)
}

fn print(code: &str) -> Result<()> {
    match std::io::stdout().write_all(code.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::external(error)),
        _ => Ok(()),
    }
}
