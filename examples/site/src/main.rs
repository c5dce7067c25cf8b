//! A search site over SQLite, whose index the outbox keeps in step.
//!
//! `cargo run --example site`

mod database;
mod edit;
mod graphql;
mod import;
mod layout;
mod package;
mod results;
mod search;
mod web;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use esodm::sync::{Indexer, Outbox};
use esodm::{Document, Refresh};
use tokio::net::TcpListener;

use crate::database::Database;
use crate::package::Package;

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A search site for crates. It uses the cluster in ESODM_URL, or else a local node.
#[derive(Parser)]
struct Options {
    /// The loopback port, or 0 for any free one
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// A JSON file of packages [default: this workspace's dependencies]
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// A SQLite file that keeps the edits [default: a temporary one]
    #[arg(long, value_name = "FILE")]
    database: Option<PathBuf>,
    /// The index, whose documents are replaced by the database's
    #[arg(long, default_value = "site-packages")]
    index: String,
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Options::parse()).await else {
        return ExitCode::SUCCESS;
    };
    eprintln!("error: {error}");
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        eprintln!("  caused by: {cause}");
    }
    ExitCode::FAILURE
}

async fn run(options: Options) -> Fallible<()> {
    let port = options.port;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .await
        .map_err(|cause| {
            format!("cannot listen on port {port}: {cause}; choose another with --port")
        })?;

    let scratch = tempfile::tempdir()?;
    let path = options
        .database
        .unwrap_or(scratch.path().join("site.sqlite"));
    let database = Database::open(&path)
        .await
        .map_err(|cause| format!("cannot open {}: {cause}", path.display()))?;
    if database.is_empty().await? {
        database
            .save(&import::packages(options.data.as_deref())?)
            .await?;
    } else if options.data.is_some() {
        return Err(
            "the database has packages already; leave out --data, or name a new database".into(),
        );
    }

    let outbox = Outbox::init(database.pool()).await?;
    for trigger in database::triggers() {
        outbox.install(&trigger).await?;
    }

    let es = esodm_examples::connect()
        .await?
        .with_index::<Package>(options.index);
    let packages = Indexer::new(database.clone());
    // A new index leaves behind whatever a run on another database, or of other code, has put there.
    packages.rebuild(&es).await?;
    Package::refresh(&es).await?;

    let relay = outbox
        .relay(&es.with_refresh_policy(Refresh::Immediate))
        .follow(&packages)
        .poll_interval(Duration::from_millis(200))
        .on_error(|error| eprintln!("relay: {error}"));

    let count = Package::all().count(&es).await?;
    println!(
        "{count} packages from {}, searched by {}",
        path.display(),
        es.engine().await?
    );
    println!("Listening on http://{}", listener.local_addr()?);

    let routes = web::routes(web::Site {
        es,
        database,
        outbox,
        packages: search::endpoint(),
    });
    // Stopping at any moment is safe: a change stays in the outbox until it is indexed.
    tokio::select! {
        served = axum::serve(listener, routes).into_future() => served?,
        relayed = relay.run() => relayed?,
        interrupted = tokio::signal::ctrl_c() => interrupted?,
    }
    Ok(())
}
