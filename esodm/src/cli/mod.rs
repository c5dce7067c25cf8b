//! Management commands for your own binary, over the document types that it lists.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { title: String }
//! #[tokio::main]
//! async fn main() -> std::process::ExitCode {
//!     esodm::cli::Commands::new().document::<Book>().main().await
//! }
//! ```

mod args;
mod console;
mod erase;
mod export;
mod import;
mod indexes;
mod losses;
mod reading;
mod record;
mod rejects;
mod role;
mod selection;
mod sheet;
mod snapshots;
mod sources;
mod tenants;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

pub use self::args::Args;
use self::args::Command;
use self::console::Console;
use crate::index::{Chain, Check, Migrate, Options, Step};
use crate::model::mapping::Schema;
use crate::sync::Indexer;
use crate::{Client, Document, Error, Result};

/// The commands, and the document types that they act on.
#[must_use]
#[derive(Default)]
pub struct Commands {
    entries: Vec<Entry>,
    output: Option<Box<dyn Write + Send>>,
}

/// One document type, without its type.
struct Entry {
    schema: &'static Schema,
    read: record::Reader,
    check: Check,
    migration: Options,
    inverse: Option<Chain>,
    indexer: Option<Indexer<()>>,
}

/// How a command ended, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Done,
    FoundDifferences,
}

impl Commands {
    /// No document types yet.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book, Film);
    /// let commands = esodm::cli::Commands::new().document::<Book>().document::<Film>();
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Lists a document type.
    pub fn document<D: Document>(mut self) -> Self {
        self.entry::<D>();
        self
    }

    /// Lists a document type with its source, for `populate`, `rebuild`, `verify` and `repair`.
    pub fn indexer<D: Document>(mut self, indexer: &Indexer<D>) -> Self {
        self.entry::<D>().indexer = Some(indexer.erase());
        self
    }

    /// Lists `New`, and has `migrate` turn each stored `Old` into it.
    pub fn transform<Old: Document, New: Document>(
        self,
        change: impl Fn(Old) -> New + Send + Sync + 'static,
    ) -> Self {
        self.try_transform(move |old| Ok(change(old)))
    }

    /// Like [`transform`](Self::transform); an error rejects the document and stops the migration.
    pub fn try_transform<Old: Document, New: Document>(
        self,
        change: impl Fn(Old) -> Result<New> + Send + Sync + 'static,
    ) -> Self {
        self.migration::<New>(|migrate| migrate.try_transform(change))
    }

    /// Lists `D`, and gives `migrate` the steps and options that the program's own call has.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { title: String }
    /// let commands = esodm::cli::Commands::new().migration::<Book>(|migrate| migrate.slices(8));
    /// ```
    pub fn migration<D: Document>(
        mut self,
        configure: impl FnOnce(Migrate<D>) -> Migrate<D>,
    ) -> Self {
        let entry = self.entry::<D>();
        entry.migration = Migrate::configured(std::mem::take(&mut entry.migration), configure);
        self
    }

    /// Lists `New`, and has `rollback` turn those written since the migration into an `Old`.
    pub fn rollback_transform<New: Document, Old: Document>(
        self,
        change: impl Fn(New) -> Old + Send + Sync + 'static,
    ) -> Self {
        self.try_rollback_transform(move |new| Ok(change(new)))
    }

    /// Like [`rollback_transform`](Self::rollback_transform); an error stops the rollback.
    pub fn try_rollback_transform<New: Document, Old: Document>(
        mut self,
        change: impl Fn(New) -> Result<Old> + Send + Sync + 'static,
    ) -> Self {
        self.entry::<New>().inverse = Some(Chain::to::<Old>().with(Step::of_document(change)));
        self
    }

    /// Writes results here rather than to standard output. Nothing is then asked at a terminal.
    pub fn output(mut self, output: impl Write + Send + 'static) -> Self {
        self.output = Some(Box::new(output));
        self
    }

    /// Runs the command on the program's command line, with [`Client::from_env`].
    ///
    /// # Errors
    /// A failure is printed, and becomes the exit code as in [`run`](Self::run). A wrong command line ends
    /// the process with the code 2.
    ///
    /// # Example
    /// ```no_run
    /// # esodm::__example!(Book);
    /// #[tokio::main]
    /// async fn main() -> std::process::ExitCode {
    ///     esodm::cli::Commands::new().document::<Book>().main().await
    /// }
    /// ```
    pub async fn main(self) -> ExitCode {
        let args = Args::parse();
        let es = match &args.command {
            Command::Role(options) => Client::for_names_from_env(options.engine.is_some()),
            _ => Client::from_env(),
        };
        self.execute(es, args).await
    }

    /// Runs a command that the program parsed, perhaps as a subcommand of its own.
    ///
    /// The exit code is 0 for success, 1 for a failure, and 3 if `plan` or `verify` found a
    /// difference, or a dry run of `migrate` a document that would stop it.
    ///
    /// # Errors
    /// A failure is printed, and gives the exit code 1.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use clap::Parser;
    ///
    /// let args = esodm::cli::Args::parse_from(["manage", "plan", "--json"]);
    /// let code = esodm::cli::Commands::new().document::<Book>().run(&es, args).await;
    /// # Ok(()) }
    /// ```
    pub async fn run(self, es: &Client, args: Args) -> ExitCode {
        self.execute(Ok(es.clone()), args).await
    }

    async fn execute(mut self, es: Result<Client>, args: Args) -> ExitCode {
        let mut console = Console::new(&args, self.output.take());
        match Self::dispatch(&self.entries, es, &args, &mut console).await {
            Ok(Ending::Done) => ExitCode::SUCCESS,
            Ok(Ending::FoundDifferences) => ExitCode::from(3),
            Err(error) => {
                console.fail(&error);
                ExitCode::FAILURE
            }
        }
    }

    async fn dispatch(
        listed: &[Entry],
        es: Result<Client>,
        args: &Args,
        console: &mut Console,
    ) -> Result<Ending> {
        let entries = Self::select(listed, &args.types)?;
        let es = es.map(|es| match &args.tenant {
            Some(tenant) => es.for_tenant(tenant),
            None if args.across_tenants => es.across_tenants(),
            None => es,
        });
        if let Ok(es) = &es {
            tenants::check(es, &entries, args)?;
        }
        match &args.command {
            Command::Erase => erase::run(&es?, &entries, console).await?,
            Command::Mapping => entries
                .iter()
                .try_for_each(|entry| indexes::mapping(entry, console))?,
            Command::Role(options) => role::run(&es?, &entries, options, console).await?,
            Command::Import(options) => {
                import::run(&es?, only(&entries, "a file")?, options, console).await?
            }
            Command::Export(options) => {
                export::run(&es?, only(&entries, "a file")?, options, console).await?
            }
            Command::Source(command) => {
                return sources::run(&es?, &entries, command, console).await;
            }
            Command::Snapshot(command) => snapshots::run(&es?, &entries, command, console).await?,
            Command::Index(command) => return indexes::run(&es?, &entries, command, console).await,
        }
        Ok(Ending::Done)
    }

    fn entry<D: Document>(&mut self) -> &mut Entry {
        let schema = D::__schema();
        let known = self
            .entries
            .iter()
            .position(|entry| entry.schema.type_id == schema.type_id);
        let position = known.unwrap_or_else(|| {
            self.entries.push(Entry {
                schema,
                read: record::read_as::<D>,
                check: crate::wire::check_document::<D>,
                migration: Options::default(),
                inverse: None,
                indexer: None,
            });
            self.entries.len() - 1
        });
        &mut self.entries[position]
    }

    fn select<'a>(listed: &'a [Entry], names: &[String]) -> Result<Vec<&'a Entry>> {
        let is_called = |entry: &Entry, name: &String| {
            entry.schema.name.eq_ignore_ascii_case(name) || entry.schema.index == name
        };
        let is_known = |name: &&String| listed.iter().any(|entry| is_called(entry, name));
        if let Some(unknown) = names.iter().find(|name| !is_known(name)) {
            let known = list(&listed.iter().collect::<Vec<_>>());
            return Err(Error::invalid(format!(
                "there is no document type {unknown:?}; choose from {known}"
            )));
        }
        let is_chosen =
            |entry: &&Entry| names.is_empty() || names.iter().any(|name| is_called(entry, name));
        Ok(listed.iter().filter(is_chosen).collect())
    }
}

impl std::fmt::Debug for Commands {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self.entries.iter().map(|entry| entry.schema.name);
        f.debug_list().entries(names).finish()
    }
}

fn only<'a>(entries: &[&'a Entry], holder: &str) -> Result<&'a Entry> {
    match entries {
        [entry] => Ok(entry),
        _ => Err(Error::invalid(format!(
            "{holder} holds one document type; choose one of {} with `--type`",
            list(entries)
        ))),
    }
}

fn list(entries: &[&Entry]) -> String {
    let names: Vec<&str> = entries.iter().map(|entry| entry.schema.name).collect();
    names.join(", ")
}
