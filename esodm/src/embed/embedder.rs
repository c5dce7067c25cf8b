//! The model that turns texts into vectors, and the checks on what it gives.

use std::pin::Pin;
use std::sync::Arc;

use super::{failure, passages};
use crate::model::mapping::embedded::EmbeddedField;
use crate::{Client, Error, ErrorKind, Result};

/// About 220 tokens of English, which the smallest models in use can read.
pub(super) const USUAL_PASSAGE_BYTES: usize = 1000;

/// What the methods of an [`Embedder`] or a [`Reranker`](super::Reranker) return: `Box::pin(async move { … })`.
pub type ModelFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// Why a text is embedded. Some models treat the two differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Purpose {
    /// Someone searches for it.
    Query,
    /// It is a part of a document.
    Passage,
}

/// A model that turns texts into vectors, such that texts of like meaning have a high cosine.
///
/// ```
/// use esodm::embed::{Embedder, ModelFuture, Purpose};
///
/// struct Lengths;
///
/// impl Embedder for Lengths {
///     fn model(&self) -> &str {
///         "lengths"
///     }
///
///     fn embed<'a>(&'a self, texts: &'a [&'a str], _: Purpose) -> ModelFuture<'a, Vec<Vec<f32>>> {
///         Box::pin(async move { Ok(texts.iter().map(|text| vec![1.0, text.len() as f32]).collect()) })
///     }
/// }
/// ```
pub trait Embedder: Send + Sync + 'static {
    /// The name that is stored with the index. It must change whenever the vectors would.
    fn model(&self) -> &str;

    /// One vector for each text, in order and of any length. esodm gives it up to 1,024 texts at once, none
    /// of them blank, and reports any error as [`ErrorKind::Embedder`].
    fn embed<'a>(
        &'a self,
        texts: &'a [&'a str],
        purpose: Purpose,
    ) -> ModelFuture<'a, Vec<Vec<f32>>>;

    /// The most that the model reads of one text, in the unit of [`size_of`](Self::size_of). Longer texts are cut
    /// into passages. It is 1,000 by default.
    fn passage_size(&self) -> usize {
        USUAL_PASSAGE_BYTES
    }

    /// How much of a passage a text takes up: its bytes by default, or its tokens for a model that can count them.
    fn size_of(&self, text: &str) -> usize {
        text.len()
    }
}

impl<T: Embedder + ?Sized> Embedder for Arc<T> {
    fn model(&self) -> &str {
        (**self).model()
    }

    fn embed<'a>(
        &'a self,
        texts: &'a [&'a str],
        purpose: Purpose,
    ) -> ModelFuture<'a, Vec<Vec<f32>>> {
        (**self).embed(texts, purpose)
    }

    fn passage_size(&self) -> usize {
        (**self).passage_size()
    }

    fn size_of(&self, text: &str) -> usize {
        (**self).size_of(text)
    }
}

impl Client {
    /// A client that fills [`Embedding`](super::Embedding) fields, and searches them, with this model.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client, model: impl esodm::embed::Embedder) -> esodm::Result<()> {
    /// let es = es.with_embedder(model);
    /// let hits = Paper::semantic("why do wings stall?").fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_embedder(&self, embedder: impl Embedder) -> Self {
        self.with_extension::<Arc<dyn Embedder>>(Arc::new(embedder))
    }
}

pub(crate) fn embedder_of(es: &Client) -> Result<&Arc<dyn Embedder>> {
    let message = match es.extension::<Arc<dyn Embedder>>() {
        Some(embedder) if (1..=200).contains(&embedder.model().len()) => return Ok(embedder),
        Some(_) => "the name of the embedder's model must have from 1 to 200 bytes",
        None => {
            "the type has an embedding, and the client has no embedder; give it one with `with_embedder`"
        }
    };
    Err(Error::new(ErrorKind::Config, message))
}

/// The vector of a text's first passage.
pub(crate) async fn embed_query(
    embedder: &dyn Embedder,
    field: &EmbeddedField,
    text: &str,
) -> Result<Vec<f32>> {
    let first = passages::first(text, embedder.passage_size(), &|text| {
        embedder.size_of(text)
    });
    let mut vectors = unit_vectors(embedder, field, &[first], Purpose::Query).await?;
    Ok(vectors.swap_remove(0))
}

/// One vector of length 1 for each text, or an error for any that the engine would refuse.
pub(super) async fn unit_vectors(
    embedder: &dyn Embedder,
    field: &EmbeddedField,
    texts: &[&str],
    purpose: Purpose,
) -> Result<Vec<Vec<f32>>> {
    let checked = |vectors: Vec<Vec<f32>>| match vectors.len() {
        count if count == texts.len() => vectors.into_iter().map(|one| unit(one, field)).collect(),
        count => Err(Error::decode(format!(
            "it gave {count} vectors for {} texts",
            texts.len()
        ))),
    };
    let vectors = embedder.embed(texts, purpose).await.and_then(checked);
    vectors.map_err(|error| {
        failure(error).context(format_args!("the embedder {:?} failed", embedder.model()))
    })
}

fn unit(mut vector: Vec<f32>, field: &EmbeddedField) -> Result<Vec<f32>> {
    if vector.len() != field.dims {
        return Err(Error::decode(format!(
            "its vectors have {} dimensions, and `{}` has `dims = {}`; make the two agree",
            vector.len(),
            field.node.path,
            field.dims
        )));
    }
    let length = vector
        .iter()
        .map(|&one| f64::from(one).powi(2))
        .sum::<f64>()
        .sqrt();
    if !length.is_normal() {
        return Err(Error::decode(
            "it gave a vector of zeros, or one with a value that is no number",
        ));
    }
    for one in &mut vector {
        // Five places move a cosine by less than a millionth, and take a third less room as text.
        *one = ((f64::from(*one) / length * 1e5).round() / 1e5) as f32;
    }
    Ok(vector)
}
