//! The management commands over one document type, on the cluster in `ESODM_URL` or a local node.
//!
//! `cargo run --example manage -- init`, then `import books.ndjson`, `status`, `export` and so on.

use std::process::ExitCode;

use clap::Parser;
use esodm::cli::{Args, Commands};
use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "example-books")]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(text, keyword, validate(length(min = 1)))]
    title: String,
    year: Option<i32>,
    price: Option<f64>,
    tags: Vec<String>,
    added: Option<chrono::DateTime<chrono::Utc>>,
}

#[tokio::main]
async fn main() -> esodm::Result<ExitCode> {
    let args = Args::parse();
    let es = esodm_examples::connect().await?;
    Ok(Commands::new().document::<Book>().run(&es, args).await)
}
