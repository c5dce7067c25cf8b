//! The command line.

use std::path::PathBuf;

use super::selection::Selection;
use crate::Engine;
use crate::files::Conventions;
use crate::security::Job;

/// Manages the indexes of this program's document types.
// Parse it with clap 4, alone or as a variant of your own `Subcommand`. Clap shows the line above.
#[derive(Debug, Clone, clap::Parser)]
#[group(skip)]
pub struct Args {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Acts on this document type only, named by its struct or its index; may be repeated
    #[arg(long = "type", value_name = "NAME", global = true)]
    pub(super) types: Vec<String>,
    /// Acts on this tenant's documents only
    #[arg(long, value_name = "TENANT", global = true)]
    pub(super) tenant: Option<String>,
    /// Acts on the documents of every tenant
    #[arg(long, global = true, conflicts_with = "tenant")]
    pub(super) across_tenants: bool,
    /// Prints one line of JSON for each result
    #[arg(long, global = true)]
    pub(super) json: bool,
    /// Shows what would be done, and changes nothing
    #[arg(long, global = true)]
    pub(super) dry_run: bool,
    /// Destroys without asking
    #[arg(long, global = true)]
    pub(super) yes: bool,
}

#[derive(Debug, Clone, clap::Subcommand)]
pub(super) enum Command {
    /// Prints the mapping and settings; needs no cluster
    Mapping,
    /// Prints the role with the least privileges for these jobs; with `--engine`, needs no cluster
    Role(RoleOptions),
    #[command(flatten)]
    Index(IndexCommand),
    #[command(flatten)]
    Source(SourceCommand),
    #[command(flatten)]
    Snapshot(SnapshotCommand),
    /// Saves the documents of a CSV, TSV or JSON file, a `_bulk` body, a search reply or an export, gzipped or not
    Import(Import),
    /// Writes documents as NDJSON that `import` reads back without loss, or as a table
    Export(Export),
    /// Deletes every document of the tenant that `--tenant` names
    Erase,
}

#[derive(Debug, Clone, clap::Subcommand)]
pub(super) enum IndexCommand {
    /// Shows the indexes, their documents and any migration under way
    Status,
    /// Compares the model with the live index; exits with 3 if there is anything to do
    Plan {
        /// What to exit with 3 for
        #[arg(long, value_enum, default_value_t = FailOn::Any)]
        fail_on: FailOn,
    },
    /// Creates missing indexes, and applies the changes that need no reindex
    Init,
    /// Moves to a new index under live writes, if the model needs one
    Migrate {
        /// Moves to a new index even if nothing has changed
        #[arg(long)]
        force: bool,
        /// Takes a snapshot in this repository before any change
        #[arg(long, value_name = "REPOSITORY")]
        snapshot: Option<String>,
        /// Copies this many slices at once
        #[arg(long)]
        slices: Option<usize>,
        /// Copies at most this many documents a second
        #[arg(long, value_name = "DOCUMENTS")]
        rate_limit: Option<u64>,
    },
    /// Rolls over and deletes old indexes, as the model's limits say
    Maintain,
    /// Undoes an interrupted migration, or else goes back to the previous index
    Rollback,
    /// Deletes the indexes that migrations have retired
    Prune {
        /// Keeps this many of the newest
        #[arg(long, default_value_t = 0)]
        keep: usize,
    },
    /// Deletes the indexes with all their documents
    Drop,
}

/// Each also stands for those below it, and for a model that is older than its index.
#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum FailOn {
    /// Anything to do
    Any,
    /// A change that needs a new index
    Reindex,
    /// Stored documents that the model cannot read
    Unreadable,
}

#[derive(Debug, Clone, clap::Subcommand)]
pub(super) enum SnapshotCommand {
    /// Takes a snapshot of the live indexes
    Snapshot {
        /// A repository that the cluster has
        repository: String,
        /// Its name [default: the index's name and the time]
        #[arg(long)]
        name: Option<String>,
    },
    /// Lists the snapshots, the oldest first
    Snapshots {
        /// A repository that the cluster has
        repository: String,
    },
    /// Makes a snapshot the live index, and retires the one that is
    Restore {
        /// A repository that the cluster has
        repository: String,
        /// The snapshot's name
        snapshot: String,
    },
}

#[derive(Debug, Clone, clap::Subcommand)]
pub(super) enum SourceCommand {
    /// Saves every row of the source
    Populate {
        /// Starts after this id
        #[arg(long, value_name = "ID")]
        after: Option<String>,
    },
    /// Fills a new index from the source under live writes, and moves to it
    Rebuild,
    /// Looks for missing, stale and surplus documents; exits with 3 if there are any
    Verify,
    /// Mends what `verify` finds
    Repair,
}

#[derive(Debug, Clone, clap::Args)]
pub(super) struct RoleOptions {
    /// What the credentials may do with each document type
    #[arg(required = true, value_enum, value_delimiter = ',')]
    pub(super) jobs: Vec<Job>,
    /// The engine to write it for, such as opensearch:2.19 [default: the client's]
    #[arg(long)]
    pub(super) engine: Option<Engine>,
    /// Leaves out the privilege to detect the engine, for a program that states it
    #[arg(long)]
    pub(super) without_detection: bool,
}

#[derive(Debug, Clone, clap::Args)]
pub(super) struct Import {
    /// The file, or - for standard input
    pub(super) file: PathBuf,
    /// A new file for the records that are refused [default: FILE.rejects.ndjson, or .csv for a table]
    #[arg(long, value_name = "FILE")]
    pub(super) rejects: Option<PathBuf>,
    /// Drops the fields that the model lacks, rather than refusing their records
    #[arg(long)]
    pub(super) ignore_unknown: bool,
    #[command(flatten)]
    pub(super) conventions: Conventions,
}

#[derive(Debug, Clone, clap::Args)]
pub(super) struct Export {
    /// The file, gzipped if it ends in .gz, or - for standard output
    #[arg(default_value = "-")]
    pub(super) file: PathBuf,
    /// What to write [default: csv or tsv for a file of that name, and otherwise ndjson]
    #[arg(long, value_enum)]
    pub(super) format: Option<Format>,
    #[command(flatten)]
    pub(super) selection: Selection,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Ndjson,
    Csv,
    Tsv,
}
