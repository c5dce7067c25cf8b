//! Answers a question from a folder of text files, with the passages that it used.
//!
//! `cargo run --release --features model --example answer -- docs "what happens to writes during a migration?"`
//!
//! The answer is the sentence that a cross-encoder likes best. To have one written instead, give the same
//! passages to a language model. A second run embeds only the files that have changed.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use clap::Parser;
use esodm::embed::{Embedding, LocalEmbedder, LocalReranker, Reranker};
use esodm::prelude::*;
use esodm::{Error, Result};

const EXTENSIONS: [&str; 4] = ["md", "rst", "text", "txt"];

#[derive(Parser)]
struct Options {
    /// Its .txt, .md and .rst files are read, and those of the folders in it
    folder: PathBuf,
    question: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "answer-files", language = "english")]
struct File {
    #[es(id)]
    path: String,
    #[es(search)]
    text: String,
    #[es(embed(from(text), dims = 384))]
    #[serde(default)]
    meaning: Embedding,
}

#[tokio::main]
async fn main() -> Result<()> {
    let Options { folder, question } = Options::parse();
    let mut files = Vec::new();
    read(&folder, &folder, &mut files)
        .map_err(|cause| Error::external(format!("cannot read {}: {cause}", folder.display())))?;
    if files.is_empty() {
        return Err(Error::external(format!(
            "{} has no text file",
            folder.display()
        )));
    }
    let (embedder, reranker) = tokio::try_join!(
        LocalEmbedder::default_model(),
        LocalReranker::default_model()
    )?;
    // Each folder has an index of its own.
    let mut hash = DefaultHasher::new();
    fs::canonicalize(&folder)
        .map_err(Error::external)?
        .hash(&mut hash);
    let es = esodm_examples::connect()
        .await?
        .with_index::<File>(format!("answer-files-{:x}", hash.finish()));
    let es = es
        .with_embedder(embedder.passage_tokens(128))
        .with_reranker(reranker.clone());

    File::migrate(&es).await?;
    let gone = File::filter(!Query::ids(files.iter().map(|file| &file.path)));
    gone.delete(&es).await?;
    File::save_all(&es, files).refresh().await?;

    let hits = File::hybrid(&question)
        .rerank(10)
        .size(3)
        .fetch(&es)
        .await?;
    let passages = Vec::from_iter(
        hits.iter()
            .filter_map(|hit| Some((hit.id(), &hit.passage()?.text))),
    );
    let sentences = passages.iter().flat_map(|(_, text)| {
        text.split("\n\n")
            .flat_map(|part| part.split_inclusive(". "))
    });
    let sentences = Vec::from_iter(sentences);
    let scores = reranker.score(&question, &sentences).await?;
    match scores
        .into_iter()
        .zip(sentences)
        .max_by(|(one, _), (other, _)| one.total_cmp(other))
    {
        Some((_, best)) => println!("{}", on_one_line(best)),
        None => println!("Nothing was found."),
    }
    for (path, text) in passages {
        println!("\n[{}] {}", on_one_line(path), on_one_line(text));
    }
    Ok(())
}

fn read(root: &Path, folder: &Path, files: &mut Vec<File>) -> std::io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let (path, kind) = entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)))?;
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if kind.is_dir() {
            read(root, &path, files)?;
        } else if kind.is_file() && EXTENSIONS.iter().any(|known| extension == *known) {
            match fs::read_to_string(&path) {
                Ok(text) if !text.contains('\0') => files.push(File {
                    path: path
                        .strip_prefix(root)
                        .unwrap_or(&path)
                        .display()
                        .to_string(),
                    text: text.trim_start_matches('\u{feff}').to_owned(),
                    meaning: Embedding::default(),
                }),
                Ok(_) => eprintln!("leaving out {}, which is not UTF-8 text", path.display()),
                Err(cause) => eprintln!("leaving out {}: {cause}", path.display()),
            }
        }
    }
    Ok(())
}

/// A file's control characters must not reach the terminal.
fn on_one_line(text: &str) -> String {
    let words = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
    Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ")
}
