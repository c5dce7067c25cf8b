//! Builds and runs `examples/quickstart.rs`, and meanwhile fetches and starts a node for it.
//!
//! `cargo run -p quickstart -- "async http"`

use std::error::Error;
use std::process::{Command, ExitCode};

use quickstart::LocalNode;

fn main() -> ExitCode {
    launch().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn launch() -> Result<ExitCode, Box<dyn Error>> {
    let mut build = program("build").spawn()?;
    let ready = LocalNode::unless_one_is_named().and_then(|node| {
        // This downloads the crates that the program indexes.
        quickstart::metadata()?;
        Ok(node)
    });
    if ready.is_err() {
        build.kill()?;
    }
    let (built, _node) = (build.wait()?, ready?);
    let words = std::env::args_os().skip(1);
    let has_run = built.success()
        && program("run")
            .args(["-q", "--"])
            .args(words)
            .status()?
            .success();
    Ok(ExitCode::from(u8::from(!has_run)))
}

fn program(command: &str) -> Command {
    let mut cargo = quickstart::cargo();
    cargo.args([command, "-p", "quickstart", "--example", "quickstart"]);
    // Keeping the state for later edits would lengthen this first build by a quarter.
    cargo.env("CARGO_INCREMENTAL", "0");
    cargo
}
