//! Runs esodm beside its peers on the same work, interleaved, and prints medians and ratios.
//!
//! `cargo run --release --manifest-path examples/peers/Cargo.toml -- [--rounds N] [RACE]…`
//!
//! Each sample is a process of its own, so its CPU time and memory are the client's alone.
//!
//! To profile, `--serve` keeps a filled node and its stub running, and
//! `--sample CONTESTANT WORK URL COUNT` takes one sample against either.

mod article;
mod builds;
mod contestants;
mod races;
mod replay;
mod sample;
mod tenants;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match arguments[..] {
        ["--sample", contestant, work, url, count] => {
            let sample = contestants::run(contestant, work, url, count.parse()?).await?;
            println!("{}", serde_json::to_string(&sample)?);
            Ok(())
        }
        ["--serve"] => races::serve().await,
        ["--rounds", rounds, ref races @ ..] => races::run(rounds.parse()?, races).await,
        ref races => races::run(7, races).await,
    }
}
