//! Starts, shows, stops and cleans the local node.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use esodm::{Error, ErrorKind, Result};
use esodm_testkit::engine::{self, Build, SharedNode, Status};

const HELP: &str = "Runs the local Elasticsearch or OpenSearch node that esodm's tests share.

Usage: esodm-engine COMMAND [ENGINE] [OPTIONS]

Commands:
  start [--idle SECONDS]  Start the node and print its URL. It stops, and its data is
                          lost, after this long without a test (default: 8 hours)
  status                  Show the nodes; fails if ENGINE is given and not running
  stop [--force]          Stop the nodes; --force also stops one that tests are using
  clean [--downloads]     Delete the indexes that ended tests left, kept ones included;
                          --downloads also removes the fetched files of stopped engines

ENGINE is opensearch:2, opensearch:3, elasticsearch:7, elasticsearch:8 or elasticsearch:9. It
defaults to ESODM_TEST_ENGINE; without that, `start` takes opensearch:2 and the others take all.";

struct Arguments {
    command: String,
    engine: Option<Build>,
    idle: Duration,
    force: bool,
    downloads: bool,
}

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    let (outcome, code) = if has(&["help", "-h", "--help"]) {
        (say(HELP), 1)
    } else if has(&["-V", "--version"]) {
        (say(concat!("esodm-engine ", env!("CARGO_PKG_VERSION"))), 1)
    } else {
        match Arguments::parse(words) {
            Ok(arguments) => (arguments.run(), 1),
            Err(error) => (Err(error), 2),
        }
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    eprintln!("error: {error}");
    ExitCode::from(code)
}

impl Arguments {
    fn parse(words: Vec<String>) -> Result<Self> {
        let misuse = |what: String| failure(format!("{what}\n\n{HELP}"));
        let mut words = words.iter().flat_map(|word| word.splitn(2, '='));
        let command = match words.next() {
            Some(command @ ("start" | "status" | "stop" | "clean")) => command,
            Some(other) => return Err(misuse(format!("there is no command {other:?}"))),
            None => return Err(misuse("name a command".to_owned())),
        };
        let (mut engine, mut idle, mut force, mut downloads) = (None, 8 * 3600_u32, false, false);
        while let Some(word) = words.next() {
            match (command, word) {
                ("start", "--idle") => {
                    let seconds = words.next().and_then(|seconds| seconds.parse().ok());
                    idle =
                        seconds.ok_or_else(|| misuse("--idle takes whole seconds".to_owned()))?;
                }
                ("stop", "--force") => force = true,
                ("clean", "--downloads") => downloads = true,
                _ if engine.is_none() && !word.starts_with('-') => engine = Some(word.parse()?),
                _ => return Err(misuse(format!("`{command}` does not take {word:?}"))),
            }
        }
        let in_environment =
            std::env::var_os("ESODM_TEST_ENGINE").is_some_and(|name| !name.is_empty());
        if engine.is_none() && (in_environment || command == "start") {
            engine = Some(Build::from_env()?);
        }
        Ok(Self {
            command: command.to_owned(),
            engine,
            idle: Duration::from_secs(idle.into()),
            force,
            downloads,
        })
    }

    /// One node's failure does not keep the command from the others.
    fn run(&self) -> Result<()> {
        let builds = self
            .engine
            .clone()
            .map_or_else(|| Build::all().collect(), |build| vec![build]);
        let outcomes: Vec<Result<()>> = builds.iter().map(|build| self.run_on(build)).collect();
        if self.command == "clean" {
            engine::clear_private_nodes()?;
            if let Some(cleared) = engine::clear_external_cluster()? {
                say(format!("ESODM_TEST_URL: cleared what {cleared} tests left"))?;
            }
        }
        outcomes.into_iter().collect()
    }

    fn run_on(&self, build: &Build) -> Result<()> {
        let node = SharedNode::of(build.clone())?;
        match (self.command.as_str(), node.status()?) {
            ("start", _) => say(node.start(self.idle)?),
            ("status", Some(status)) => say(format!(
                "{build}: {}\n  log: {}",
                describe(&status),
                node.log().display()
            )),
            ("status", None) if self.engine.is_some() => {
                Err(failure(format!("{build} is not running")))
            }
            ("status", None) => say(format!("{build}: not running")),
            ("stop", before) => match (node.stop(self.force)?, before) {
                (Some(status), _) => Err(failure(format!(
                    "{build} is {}; wait, or add --force",
                    describe(&status)
                ))),
                (None, Some(_)) => say(format!("{build}: stopped")),
                (None, None) => say(format!("{build}: not running")),
            },
            (_, Some(_)) => say(format!(
                "{build}: still running; cleared what {} tests left",
                node.clear_tests()?
            )),
            (_, None) => {
                let is_stopped = node.stop(false)?.is_none();
                if is_stopped && self.downloads {
                    node.remove_download()?;
                }
                say(format!("{build}: clean"))
            }
        }
    }
}

fn describe(status: &Status) -> String {
    let Some(url) = &status.url else {
        return format!("starting (process {})", status.pid);
    };
    let usage = match status.holders {
        0 => format!("stops in {} s unless used", status.idle_left.as_secs()),
        1 => "in use by 1 process".to_owned(),
        holders => format!("in use by {holders} processes"),
    };
    format!("running at {url} (process {}), {usage}", status.pid)
}

fn failure(message: String) -> Error {
    Error::new(ErrorKind::Config, message)
}

/// A reader that has seen enough, such as `head`, is no failure.
fn say(line: impl AsRef<str>) -> Result<()> {
    match writeln!(io::stdout(), "{}", line.as_ref()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::external(cause)),
        _ => Ok(()),
    }
}
