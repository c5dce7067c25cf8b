//! Starts and kills copies of an old and a new release in a seeded order, each of which migrates at its
//! start and then writes. Afterwards it checks every write that a copy had acknowledged.
//!
//! `cargo build --examples && cargo run --example rolling_deploy -- [FIRST_SEED] [SEEDS]`

mod first;
mod second;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use esodm::prelude::*;
use esodm::{Error, Result};
use esodm_testkit::TestClient;
use first::OldBook;
use second::Book;

const BOOKS: i64 = 3000;
const EVENTS: usize = 24;
const MOST_COPIES: usize = 4;

/// How often each release has printed each line.
type Lines = Arc<Mutex<BTreeMap<(&'static str, String), i64>>>;

struct Service {
    process: Child,
    reader: Option<JoinHandle<()>>,
}

impl Service {
    fn start(release: &'static str, es: &TestClient, number: usize, lines: &Lines) -> Result<Self> {
        let program = std::env::current_exe()
            .map_err(Error::external)?
            .with_file_name(format!("deploy_{release}"));
        let mut command = Command::new(program);
        command
            .args([es.url(), &es.prefix(), &number.to_string()])
            .stdout(Stdio::piped());
        let mut process = command
            .spawn()
            .map_err(|error| Error::external(format!("{error}; run `cargo build --examples`")))?;
        let (output, lines) = (process.stdout.take(), lines.clone());
        let reader = std::thread::spawn(move || {
            for line in output
                .into_iter()
                .flat_map(|output| BufReader::new(output).lines().map_while(|line| line.ok()))
            {
                *lines.lock().unwrap().entry((release, line)).or_default() += 1;
            }
        });
        Ok(Self {
            process,
            reader: Some(reader),
        })
    }

    fn check(&mut self) -> Result<()> {
        match self.process.try_wait().map_err(Error::external)? {
            Some(status) => Err(Error::external(format!("a copy ended by itself: {status}"))),
            None => Ok(()),
        }
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
        self.reader.take().map(JoinHandle::join);
    }
}

fn is_spam(id: i64) -> bool {
    id < BOOKS && id % 100 == 99
}

/// How many copies of a release have finished their start, for each outcome.
fn starts(lines: &Lines, release: &str) -> BTreeMap<String, i64> {
    let lines = lines.lock().unwrap();
    let own = lines.iter().filter(|((of, _), _)| *of == release);
    own.filter_map(|((_, line), count)| Some((line.strip_prefix("started ")?.to_owned(), *count)))
        .collect()
}

/// Starts one more copy, and waits until it is serving.
async fn start_fully(
    release: &'static str,
    es: &TestClient,
    number: usize,
    lines: &Lines,
) -> Result<Service> {
    let started = || starts(lines, release).values().sum::<i64>();
    let (before, mut service) = (started(), Service::start(release, es, number, lines)?);
    while started() == before {
        service.check()?;
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(service)
}

async fn deploy(seed: u64) -> Result<()> {
    let (es, lines) = (
        TestClient::start().await?.without_auto_init(),
        Lines::default(),
    );
    OldBook::migrate(&es).await?;
    OldBook::save_all(
        &es,
        (0..BOOKS).map(|id| OldBook {
            is_spam: is_spam(id),
            ..OldBook::new(id)
        }),
    )
    .await?;

    let (mut rng, mut kills) = (fastrand::Rng::with_seed(seed), 0);
    let mut running = vec![start_fully("old", &es, 1, &lines).await?];
    for number in 2..2 + EVENTS {
        running.iter_mut().try_for_each(Service::check)?;
        if number == EVENTS / 2 {
            // The swap then happens under the others' writes, and the second half has both releases serving.
            running.push(start_fully("new", &es, number, &lines).await?);
        } else if running.len() >= MOST_COPIES || running.len() > 1 && rng.u8(..3) == 0 {
            running.remove(rng.usize(..running.len()));
            kills += 1;
        } else {
            running.push(Service::start(
                ["old", "new"][rng.usize(..2)],
                &es,
                number,
                &lines,
            )?);
        }
        tokio::time::sleep(Duration::from_millis(rng.u64(50..2000))).await;
    }
    running.iter_mut().try_for_each(Service::check)?;
    running.clear();
    // Whatever the order was, each release now starts after the other, and the new one has the last word.
    for (number, release) in (100..).zip(["new", "old", "new"]) {
        let mut service = start_fully(release, &es, number, &lines).await?;
        tokio::time::sleep(Duration::from_millis(500)).await;
        service.check()?;
    }
    let writes = check(&es, &lines).await?;
    let (old, new) = (starts(&lines, "old"), starts(&lines, "new"));
    println!(
        "seed {seed}: {kills} kills, {writes} acknowledged writes, none lost; old starts {old:?}, new starts {new:?}"
    );
    Ok(())
}

async fn check(es: &Client, lines: &Lines) -> Result<i64> {
    let plan = Book::plan(es).await?;
    assert!(plan.is_empty() && plan.superseded_by.is_none(), "{plan}");
    assert_eq!(OldBook::plan(es).await?.superseded_by, Some(2));
    let books = BTreeMap::from_iter(
        Book::all()
            .fetch_all(es)
            .await?
            .into_iter()
            .map(|book| (book.id, book)),
    );
    let lines = lines.lock().unwrap();
    let count = |release, line: String| lines.get(&(release, line)).copied().unwrap_or(0);
    let both = |line: String| count("old", line.clone()) + count("new", line);
    for (id, book) in &books {
        let views = both(format!("done view {id}"))..=both(format!("try view {id}"));
        let new_views =
            count("new", format!("done view {id}"))..=count("new", format!("try view {id}"));
        assert!(
            views.contains(&book.views),
            "{book:?} should have {views:?} views"
        );
        assert!(
            new_views.contains(&book.new_views.unwrap_or(0)),
            "{book:?} should have {new_views:?} new views"
        );
        assert_eq!(book.price, id * 100, "it was not transformed exactly once");
    }
    let added = lines
        .keys()
        .filter_map(|(_, line)| line.strip_prefix("done add ")?.parse().ok());
    for id in (0..BOOKS).chain(added) {
        assert_eq!(books.contains_key(&id), !is_spam(id), "book {id}");
    }
    Ok(lines
        .iter()
        .filter(|((_, line), _)| line.starts_with("done"))
        .map(|(_, count)| count)
        .sum())
}

#[tokio::main]
async fn main() -> Result<()> {
    let number = |at| {
        std::env::args()
            .nth(at)
            .map_or(Ok(1), |text| text.parse::<u64>().map_err(Error::external))
    };
    let first = number(1)?;
    for seed in first..first + number(2)? {
        deploy(seed).await?;
    }
    Ok(())
}
