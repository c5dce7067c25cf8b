//! The races, and how they are run and printed.

use std::path::{Path, PathBuf};
use std::process::Command;

use esodm::prelude::*;
use esodm_testkit::engine::{PrivateNode, Tuning};

use crate::article::{Article, INDEX, article};
use crate::contestants::HITS;
use crate::sample::{Sample, median};
use crate::{Outcome, builds, replay, tenants};

#[derive(Clone, Copy, PartialEq)]
enum Metric {
    /// On the real node.
    Rate,
    /// Against the stub.
    Cpu,
    /// Against the stub, but for `stream`.
    Memory,
    /// The same without the pages of the program's code.
    Data,
}

struct Race {
    name: &'static str,
    work: &'static str,
    count: usize,
    metric: Metric,
    /// Ratios are to the first.
    contestants: &'static [&'static str],
}

const fn race(
    name: &'static str,
    work: &'static str,
    count: usize,
    metric: Metric,
    contestants: &'static [&'static str],
) -> Race {
    Race {
        name,
        work,
        count,
        metric,
        contestants,
    }
}

const ALL: &[&str] = &["by hand", "esodm", "opensearch", "oxsearch", "python"];
const CLIENTS: &[&str] = &["opensearch", "esodm", "oxsearch"];
const TENANTS: &[&str] = &["filter", "tenant"];
const RACES: &[Race] = &[
    race("bulk-cpu", "bulk", 100_000, Metric::Cpu, ALL),
    race("hits-cpu", "search", 100, Metric::Cpu, ALL),
    race(
        "get-cpu",
        "get",
        5000,
        Metric::Cpu,
        &[
            "by hand",
            "esodm",
            "opensearch",
            "oxsearch",
            "python",
            "undecoded",
        ],
    ),
    race("tenants", "get", 5000, Metric::Cpu, TENANTS),
    race("tenants", "search", 3000, Metric::Cpu, TENANTS),
    race(
        "bulk",
        "bulk",
        100_000,
        Metric::Rate,
        &["limit", "esodm", "opensearch", "oxsearch", "python"],
    ),
    race("saves", "many save", 12_800, Metric::Rate, CLIENTS),
    race("gets", "many get", 12_800, Metric::Rate, CLIENTS),
    race("memory", "streamed bulk", 100_000, Metric::Memory, ALL),
    race(
        "memory",
        "streamed bulk",
        1_000_000,
        Metric::Memory,
        &["esodm"],
    ),
    race("memory", "streamed bulk", 100_000, Metric::Data, ALL),
    race("stream", "stream", 100_000, Metric::Memory, &["esodm"]),
    race("stream", "stream", 1_000_000, Metric::Memory, &["esodm"]),
];

pub async fn run(rounds: usize, chosen: &[&str]) -> Outcome {
    let mut names: Vec<&str> = RACES
        .iter()
        .map(|race| race.name)
        .chain(["check", "build", "quickstart"])
        .collect();
    names.dedup();
    if rounds == 0 || !chosen.iter().all(|name| names.contains(name)) {
        return Err(format!(
            "give at least one round, and any of these races: {}",
            names.join(" ")
        )
        .into());
    }
    let is_chosen = |name| chosen.is_empty() || chosen.contains(&name);
    let scratch = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/scratch");
    let races: Vec<&Race> = RACES.iter().filter(|race| is_chosen(race.name)).collect();
    if !races.is_empty() {
        let (python, node) = (
            python(&scratch)?,
            PrivateNode::start(Tuning::Benchmarks).await?,
        );
        for race in races {
            race.run(rounds, node.url(), &python).await?;
        }
    }
    if is_chosen("check") {
        builds::check_after_edit(&scratch, rounds)?;
    }
    if is_chosen("build") {
        builds::clean_builds(&scratch, rounds)?;
    }
    if is_chosen("quickstart") {
        builds::quickstart(&scratch, rounds)?;
    }
    Ok(())
}

/// Runs a filled node and its stub until the process is ended.
pub async fn serve() -> Outcome {
    let node = PrivateNode::start(Tuning::Benchmarks).await?;
    let es = Client::new(node.url())?;
    refill(&es, HITS).await?;
    tenants::refill(&es).await?;
    println!("node {}", node.url());
    println!("stub {}", replay::start(node.url()).await?);
    std::future::pending().await
}

/// An interpreter that has opensearch-py.
fn python(scratch: &Path) -> Outcome<PathBuf> {
    let (home, python) = (scratch.join("python"), scratch.join("python/bin/python"));
    if !python.exists() {
        builds::succeed(Command::new("python3").args(["-m", "venv"]).arg(home))?;
    }
    builds::succeed(Command::new(&python).args([
        "-m",
        "pip",
        "install",
        "-q",
        "opensearch-py==3.2.0",
    ]))?;
    Ok(python)
}

impl Race {
    async fn run(&self, rounds: usize, node: &str, python: &Path) -> Outcome {
        let es = Client::new(node)?;
        let writes = self.work.ends_with("bulk") || self.work.ends_with("save");
        let on_node = self.metric == Metric::Rate || self.work == "stream";
        let url = if on_node {
            node.to_owned()
        } else {
            replay::start(node).await?
        };
        if self.contestants == TENANTS {
            tenants::refill(&es).await?;
        } else if !writes {
            refill(
                &es,
                if self.work == "stream" {
                    self.count
                } else {
                    HITS
                },
            )
            .await?;
        }
        // Peak memory hardly varies. A first round fills the stub; the node's JIT takes longer.
        let (warm_up, rounds) = match self.metric {
            Metric::Memory | Metric::Data => (0, 1),
            Metric::Cpu => (1, rounds),
            Metric::Rate => (3, rounds),
        };
        let mut values = vec![Vec::new(); self.contestants.len()];
        for round in 0..warm_up + rounds {
            for turn in 0..self.contestants.len() {
                let position = (turn + round) % self.contestants.len();
                if writes && (on_node || round == 0) {
                    refill(&es, 0).await?;
                }
                let value = self
                    .sample(self.contestants[position], &url, python)
                    .await?;
                values[position].extend((round >= warm_up).then_some(value));
            }
        }
        let unit = match self.metric {
            Metric::Rate => "a second",
            Metric::Cpu => "µs of CPU each",
            Metric::Memory => "MB at most",
            Metric::Data => "MB at most, without code",
        };
        print(
            &format!("{}: {} × {}, {unit}", self.name, self.count, self.work),
            self.contestants,
            values,
        );
        Ok(())
    }

    async fn sample(&self, contestant: &str, url: &str, python: &Path) -> Outcome<f64> {
        let is_python = contestant == "python";
        let count = if is_python {
            self.count / 10
        } else {
            self.count
        };
        let mut command = Command::new(if is_python {
            python.to_owned()
        } else {
            std::env::current_exe()?
        });
        match is_python {
            true => command.args(["-c", include_str!("contestants/with_python.py")]),
            false => command.args(["--sample", contestant]),
        };
        command.args([self.work, url, &count.to_string()]);
        let output = tokio::task::spawn_blocking(move || builds::succeed(&mut command)).await??;
        let sample: Sample = serde_json::from_slice(&output)?;
        Ok(match self.metric {
            Metric::Rate => count as f64 / sample.wall_seconds,
            Metric::Cpu => sample.cpu_seconds * 1e6 / count as f64,
            Metric::Memory => sample.peak_megabytes,
            Metric::Data => sample.peak_megabytes - sample.code_megabytes,
        })
    }
}

/// Makes the index anew, with this many documents.
async fn refill(es: &Client, count: usize) -> Outcome {
    es.index(format!("{INDEX}-000001")).delete().await?;
    Article::init(es).await?;
    Article::save_all(es, (0..count).map(article))
        .refresh()
        .await?;
    Ok(())
}

/// Each contestant's median and range, and the median of its ratios to the first in each round.
pub fn print(title: &str, contestants: &[&str], values: Vec<Vec<f64>>) {
    println!("{title}");
    for (contestant, own) in contestants.iter().zip(&values) {
        let ratio = median(
            own.iter()
                .zip(&values[0])
                .map(|(own, first)| own / first)
                .collect(),
        );
        let (least, most) = own.iter().fold((f64::MAX, 0.0), |(least, most), &one| {
            (one.min(least), one.max(most))
        });
        println!(
            "  {contestant:<12} {:>10.2}  {ratio:>6.2}×  ({least:.2} to {most:.2})",
            median(own.clone())
        );
    }
}
