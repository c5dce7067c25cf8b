//! An embedder for tests, which needs no model.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use esodm::embed::{Embedder, ModelFuture, Purpose};
use esodm::{Error, ErrorKind};

use crate::lock;

/// An [`Embedder`] that hashes words into a vector. It knows no meaning: two texts are as close as the
/// share of words that they have in common. It is quick, and gives the same vectors on every machine.
///
/// Clones share what it has embedded, and whether it fails.
///
/// ```
/// # fn demo(es: esodm::Client) {
/// let embedder = esodm_testkit::WordHashEmbedder::new(384);
/// let es = es.with_embedder(embedder.clone());
/// // Call the code under test with `&es`.
/// assert!(embedder.take_texts().is_empty());
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct WordHashEmbedder {
    dims: usize,
    model: String,
    texts: Arc<Mutex<Vec<String>>>,
    fails: Arc<AtomicBool>,
}

impl WordHashEmbedder {
    /// An embedder of the model `word-hash`. `dims` must be that of the type's `embed`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: esodm_testkit::TestClient, mut paper: Paper) -> esodm::Result<()> {
    /// let es = es.with_embedder(esodm_testkit::WordHashEmbedder::new(384));
    /// paper.save(&es).await?;
    /// let hits = Paper::semantic("protein folding").fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(dims: usize) -> Self {
        Self::named("word-hash", dims)
    }

    /// An embedder of another model, which has other vectors for the same texts.
    pub fn named(model: impl Into<String>, dims: usize) -> Self {
        Self {
            dims: dims.max(1),
            model: model.into(),
            texts: Arc::default(),
            fails: Arc::default(),
        }
    }

    /// The passages and queries that it has embedded since the last call.
    pub fn take_texts(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.texts))
    }

    /// Makes every call fail from now on, or work again.
    pub fn set_failing(&self, fails: bool) {
        self.fails.store(fails, Ordering::SeqCst);
    }

    fn vector(&self, text: &str) -> Vec<f32> {
        let (text, mut vector) = (text.to_lowercase(), vec![0.0; self.dims]);
        let words = text.split(|letter: char| !letter.is_alphanumeric());
        let mut words = Vec::from_iter(words.filter(|word| !word.is_empty()));
        // No engine takes a vector of zeros.
        words.extend(words.is_empty().then_some(""));
        for word in words {
            let hash =
                esodm::__private::fingerprint(self.model.bytes().chain([0]).chain(word.bytes()));
            // The hash's low bits depend on too little of its input.
            let mixed = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
            vector[mixed as usize % self.dims] += 1.0;
        }
        vector
    }
}

impl Embedder for WordHashEmbedder {
    fn model(&self) -> &str {
        &self.model
    }

    fn embed<'a>(&'a self, texts: &'a [&'a str], _: Purpose) -> ModelFuture<'a, Vec<Vec<f32>>> {
        Box::pin(async move {
            if self.fails.load(Ordering::SeqCst) {
                return Err(Error::new(ErrorKind::Embedder, "the test has made it fail"));
            }
            lock(&self.texts).extend(texts.iter().map(|&text| text.to_owned()));
            Ok(texts.iter().map(|text| self.vector(text)).collect())
        })
    }
}
