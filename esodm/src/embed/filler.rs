//! Deciding whether a document's vectors are stale, and making fresh ones.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::embedder::unit_vectors;
use super::{Embedder, Purpose, embedder_of, passages};
use crate::fingerprint::sha256;
use crate::json::{self, RawObject};
use crate::model::mapping::Schema;
use crate::model::mapping::embedded::{EmbeddedField, ModelKey};
use crate::model::types::embedding::Stamp;
use crate::target::Target;
use crate::target::fetch::{DocumentKey, Reader, Wanted};
use crate::{Client, Error, ErrorKind, Result, patch};

/// The engines' default for `index.mapping.nested_objects.limit`.
const MOST_PASSAGES: usize = 10_000;
const TEXTS_AT_ONCE: usize = 1024;

/// All that a document's embedding is made from.
pub(crate) struct Text {
    whole: String,
    digest: String,
}

impl Text {
    /// `json_of` gives the value of a top-level field.
    pub(crate) fn new<'a>(
        field: &EmbeddedField,
        json_of: impl Fn(&str) -> Option<&'a str>,
    ) -> Self {
        fn add(json: &str, texts: &mut Vec<String>) {
            match json.starts_with('[') {
                true => (json::items(json).iter().flatten()).for_each(|item| add(item, texts)),
                false if json == "null" => {}
                false => texts.push(json::unquoted(json)),
            }
        }
        let mut texts = Vec::new();
        let values = field.sources.iter().filter_map(|node| json_of(node.name));
        values.for_each(|json| add(json, &mut texts));
        texts.retain(|text| !text.trim().is_empty());
        let whole = texts.join("\n");
        let mut digest = sha256(whole.as_bytes());
        digest.truncate(32);
        Self { whole, digest }
    }

    pub(crate) fn of_source(field: &EmbeddedField, source: &str) -> Result<Self> {
        let source = RawObject::parse(source)?;
        Ok(Self::new(field, |name| source.get(name)))
    }
}

/// The JSON of embeddings that need not be made again, by what they were made from.
#[derive(Default)]
pub(crate) struct Known(HashMap<Stamp, Result<String>>);

/// On the client of a rebuild: the live index, whose embeddings may be used again.
#[derive(Clone)]
pub(crate) struct LiveIndex(pub(crate) crate::client::IndexName);

/// Fills one type's embeddings with one model's vectors.
pub(crate) struct Filler {
    pub(crate) field: &'static EmbeddedField,
    key: ModelKey,
    /// Without one, only the embeddings that are stored can be used.
    embedder: Result<Arc<dyn Embedder>>,
    schema: &'static Schema,
}

#[derive(Serialize)]
struct Stored<P> {
    #[serde(flatten)]
    stamp: Stamp,
    passages: P,
}

#[derive(Serialize)]
struct Passage<'a> {
    text: &'a str,
    vector: Vec<f32>,
}

impl Filler {
    /// For an index that is bound to `key`.
    pub(crate) fn new(
        es: &Client,
        schema: &'static Schema,
        field: &'static EmbeddedField,
        key: ModelKey,
    ) -> Self {
        let embedder = embedder_of(es).and_then(|own| {
            let message = match (own.model(), key.model()) {
                (name, _) if field.key_of(name) == key => return Ok(own.clone()),
                (name, model) if name == model => {
                    "documents must be embedded from other fields than this type's; use the type that the index was made for".to_owned()
                }
                (name, model) => format!(
                    "documents must be embedded by {model:?}, and the client's embedder is {name:?}; use a client that has the former"
                ),
            };
            Err(Error::new(ErrorKind::MappingMismatch, message))
        });
        Self {
            field,
            key,
            embedder,
            schema,
        }
    }

    fn stamp_of(&self, text: &Text) -> Stamp {
        Stamp::new(&self.key, &text.digest)
    }

    /// Whether a source's embedding says that this model made it from the texts beside it.
    pub(crate) fn is_fresh(&self, source: &str) -> bool {
        let source = RawObject::parse(source).unwrap_or_default();
        let text = Text::new(self.field, |name| source.get(name));
        let stamp = source.get(self.field.node.name).map(json::parse::<Stamp>);
        matches!(stamp, Some(Ok(stamp)) if stamp == self.stamp_of(&text))
    }

    pub(crate) fn knows(&self, text: &Text, known: &Known) -> bool {
        known.0.contains_key(&self.stamp_of(text))
    }

    /// Notes a source's embedding, if it is whole and of this model. It may be of other fields with the same texts.
    pub(crate) fn learn_from(&self, source: &str, known: &mut Known) {
        #[derive(Deserialize)]
        struct Vector {
            vector: Vec<IgnoredAny>,
        }
        let read = || {
            let json = RawObject::parse(source).ok()?.get(self.field.node.name)?;
            let stamp = json::parse::<Stamp>(json).ok()?;
            let own = Stamp::new(&self.key, &stamp.digest);
            if stamp != own && self.field.key_of(&stamp.model()?) != self.key {
                return None;
            }
            let passages = RawObject::parse(json).ok()?.get("passages")?;
            let vectors = json::parse::<Vec<Vector>>(passages).ok()?;
            if vectors
                .iter()
                .any(|one| one.vector.len() != self.field.dims)
            {
                return None;
            }
            let stored = Stored {
                stamp: own,
                passages: serde_json::from_str::<&RawValue>(passages).ok()?,
            };
            let json = serde_json::to_string(&stored).ok()?;
            Some((stored.stamp, Ok(json)))
        };
        known.0.extend(read());
    }

    /// Notes the embeddings that another index has for the texts that are not known. It only spares work, so it cannot fail.
    pub(crate) async fn learn_from_index(
        &self,
        target: &Target,
        documents: Vec<(DocumentKey<'_>, &Text)>,
        known: &mut Known,
    ) {
        let unknown = documents
            .iter()
            .filter(|(_, text)| !self.knows(text, known));
        let keys = Vec::from_iter(unknown.map(|(key, _)| *key));
        if keys.is_empty() {
            return;
        }
        let wanted = &Wanted::Only(self.field.node.path.to_owned());
        let found = Reader { target, wanted }.newest(&keys).await;
        for found in found.iter().flatten().flatten() {
            self.learn_from(found.source(), known);
        }
    }

    /// Embeds those of these texts that are not known. An error is about all of them.
    pub(crate) async fn learn(&self, texts: &[&Text], known: &mut Known) -> Result<()> {
        let mut seen = HashSet::new();
        let new =
            (texts.iter()).filter(|text| !self.knows(text, known) && seen.insert(&text.digest));
        let new = Vec::from_iter(new.copied());
        if new.is_empty() {
            return Ok(());
        }
        let embedder = &**self.embedder.as_ref().map_err(Clone::clone)?;
        let most = self.schema.setting("mapping.nested_objects.limit");
        let (mut group, mut count) = (Vec::new(), 0);
        for (position, &text) in new.iter().enumerate() {
            match cut(embedder, text, most.unwrap_or(MOST_PASSAGES)) {
                Ok(passages) => {
                    count += passages.len();
                    group.push((text, passages));
                }
                Err(error) => _ = known.0.insert(self.stamp_of(text), Err(error)),
            }
            if count >= TEXTS_AT_ONCE || position + 1 == new.len() {
                self.embed_or_blame(embedder, &group, known).await?;
                (group, count) = (Vec::new(), 0);
            }
        }
        Ok(())
    }

    /// A server that refuses one text refuses its whole request, and the others must not fail for it.
    async fn embed_or_blame(
        &self,
        embedder: &dyn Embedder,
        group: &[(&Text, Vec<&str>)],
        known: &mut Known,
    ) -> Result<()> {
        let is_refusal = |error: &Error| matches!(error.status(), Some(400 | 413 | 422));
        let (mut waiting, mut is_working) = (vec![group], false);
        while let Some(some) = waiting.pop() {
            let error = match self.embed(embedder, some, known).await {
                Err(error) if is_refusal(&error) => error,
                outcome => {
                    outcome?;
                    continue;
                }
            };
            if !std::mem::replace(&mut is_working, true) {
                unit_vectors(embedder, self.field, &["text"], Purpose::Passage).await?;
            }
            match some {
                [(text, _)] => _ = known.0.insert(self.stamp_of(text), Err(error)),
                _ => waiting.extend(<[_; 2]>::from(some.split_at(some.len() / 2))),
            }
        }
        Ok(())
    }

    async fn embed(
        &self,
        embedder: &dyn Embedder,
        group: &[(&Text, Vec<&str>)],
        known: &mut Known,
    ) -> Result<()> {
        let all = Vec::from_iter(group.iter().flat_map(|(_, passages)| passages).copied());
        let mut vectors = Vec::with_capacity(all.len());
        for texts in all.chunks(TEXTS_AT_ONCE) {
            vectors.extend(unit_vectors(embedder, self.field, texts, Purpose::Passage).await?);
        }
        let mut vectors = vectors.into_iter();
        for (whole, texts) in group {
            let passages = texts.iter().zip(vectors.by_ref());
            let stored = Stored {
                stamp: self.stamp_of(whole),
                passages: Vec::from_iter(passages.map(|(text, vector)| Passage { text, vector })),
            };
            let json = serde_json::to_string(&stored).map_err(Error::external);
            known.0.insert(self.stamp_of(whole), json);
        }
        Ok(())
    }

    /// The JSON of the embedding of a text that has been [learnt](Self::learn).
    pub(crate) fn embedding(&self, text: &Text, known: &Known) -> Result<String> {
        let unknown = || Err(Error::new(ErrorKind::Embedder, "the text was not embedded"));
        known
            .0
            .get(&self.stamp_of(text))
            .cloned()
            .unwrap_or_else(unknown)
    }

    /// A source with that embedding.
    pub(crate) fn filled(&self, source: &str, text: &Text, known: &Known) -> Result<String> {
        patch::source_with(source, &[(self.field.node, self.embedding(text, known)?)])
    }

    /// The same for many sources, each with the embedding of its own texts.
    pub(crate) async fn fill_all(
        &self,
        sources: &[&str],
        known: &mut Known,
    ) -> Result<Vec<Result<String>>> {
        let texts = Vec::from_iter(sources.iter().map(|one| Text::of_source(self.field, one)));
        self.learn(&Vec::from_iter(texts.iter().flatten()), known)
            .await?;
        let each = sources.iter().zip(texts);
        Ok(each
            .map(|(source, text)| self.filled(source, &text?, known))
            .collect())
    }
}

fn cut<'a>(embedder: &dyn Embedder, text: &'a Text, most: usize) -> Result<Vec<&'a str>> {
    let passages = passages::cut(&text.whole, embedder.passage_size(), &|part| {
        embedder.size_of(part)
    });
    if passages.len() <= most {
        return Ok(passages);
    }
    let message = format!(
        "its texts make {} passages, and a document holds {most}; split it into several",
        passages.len()
    );
    Err(Error::new(ErrorKind::LimitExceeded, message))
}
