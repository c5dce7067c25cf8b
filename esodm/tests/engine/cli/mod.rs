//! The management commands, run as a program would run them.

#![cfg(feature = "cli")]

mod files;
mod frozen;
mod indexes;
mod losses;
mod sources;
mod tables;

use std::io::{Read, Seek};
use std::process::ExitCode;

use clap::Parser;
use esodm::cli::{Args, Commands};
use esodm::prelude::*;
use serde_json::Value;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", dynamic = false)]
struct Book {
    #[es(id)]
    isbn: String,
    #[es(validate(range(min = 1450)))]
    year: i32,
    #[es(routing)]
    shop: Option<String>,
    #[es(raw = r#"{"type": "long"}"#)]
    pages: Option<Value>,
}

fn book(isbn: &str, year: i32) -> Book {
    Book {
        isbn: isbn.into(),
        year,
        shop: None,
        pages: None,
    }
}

/// A program with the commands as one subcommand of its own.
#[derive(Parser)]
enum Program {
    Search(Args),
}

/// The exit code and the output.
pub async fn run(commands: Commands, es: &Client, words: &[&str]) -> (u8, String) {
    let Program::Search(args) = Program::parse_from(["program", "search"].iter().chain(words));
    let mut file = tempfile::tempfile().unwrap();
    let commands = commands.output(file.try_clone().unwrap());
    let es = es.clone();
    let code = tokio::spawn(async move { commands.run(&es, args).await })
        .await
        .unwrap();
    let mut output = String::new();
    file.rewind()
        .and_then(|()| file.read_to_string(&mut output))
        .unwrap();
    (
        (0..4)
            .find(|&number| ExitCode::from(number) == code)
            .unwrap(),
        output,
    )
}

/// Runs a command on `Book`, and gives the exit code and the first line of JSON.
async fn on_books(es: &Client, words: &[&str]) -> (u8, Value) {
    let (code, output) = run(
        Commands::new().document::<Book>(),
        es,
        &[words, &["--json"]].concat(),
    )
    .await;
    (
        code,
        serde_json::from_str(output.lines().next().unwrap()).unwrap(),
    )
}
