//! Indexes this workspace's dependencies, then reads, filters, searches and counts them.
//!
//! `cargo run -p quickstart -- "async http"`

use esodm::prelude::*;
use quickstart::LocalNode;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "quickstart-crates", language = "english")]
struct Crate {
    #[es(id)]
    #[serde(default)]
    release: String,
    #[es(search(title), keyword, validate(length(min = 1, max = 64)))]
    name: String,
    version: String,
    #[es(search)]
    description: Option<String>,
    #[es(search, keyword)]
    keywords: Vec<String>,
    license: Option<String>,
    #[es(nested)]
    dependencies: Vec<Dependency>,
}

#[derive(Serialize, Deserialize, Object)]
struct Dependency {
    name: String,
    optional: bool,
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Crate>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words = std::env::args().nth(1).unwrap_or("async http".into());
    let node = LocalNode::unless_one_is_named()?;
    let es = match &node {
        Some(node) => Client::new(node.url())?,
        None => Client::from_env()?,
    };

    let metadata: Metadata = esodm::serde_json::from_slice(&quickstart::metadata()?)?;
    let mut crates = metadata.packages;
    for one in &mut crates {
        one.release = format!("{}@{}", one.name, one.version);
    }
    Crate::migrate(&es).await?;
    let report = Crate::save_all(&es, crates).refresh().await?;
    println!(
        "Saved {} crates to {}.",
        report.succeeded(),
        es.engine().await?
    );

    let id = concat!("esodm@", env!("CARGO_PKG_VERSION"));
    if let Some(found) = Crate::get(&es, id).await? {
        println!(
            "\nGet {id}\n  {} dependencies. {}",
            found.dependencies.len(),
            summary(&found)
        );
    }

    let f = Crate::fields();
    let needs_tokio = f
        .dependencies
        .any(|d| d.name.eq("tokio") & d.optional.eq(false));
    let hits = Crate::filter(needs_tokio & f.keywords.one_of(["http", "async"]))
        .sort(f.name.asc())
        .size(5)
        .fetch(&es)
        .await?;
    println!(
        "\nTagged http or async, and in need of tokio: {}",
        hits.total()
    );
    for hit in &hits {
        println!("  {:<28} {}", hit.id(), hit.doc().keywords.join(", "));
    }

    let search = Crate::search_box(&words).size(5);
    let (hits, licences) = search.fetch_with(&es, f.license.terms().size(3)).await?;
    println!("\nMatches for {words:?}: {}", hits.total());
    for found in hits.docs() {
        println!("  {:<28} {}", found.name, summary(found));
    }
    if let Some(meant) = search.did_you_mean(&es).await? {
        println!("  Did you mean {meant:?}?");
    }

    println!("\nTheir most common licences");
    for bucket in &licences {
        println!("  {:>5}  {}", bucket.count, bucket.key);
    }
    Ok(())
}

/// The description on one short line.
fn summary(of: &Crate) -> String {
    let words = of
        .description
        .iter()
        .flat_map(|text| text.split_whitespace());
    Vec::from_iter(words.take(9)).join(" ")
}
