//! Giving the documents on their way the embeddings that their new index takes.

use super::{Converted, Passing};
use crate::embed::{Filler, Known};
use crate::json::Tree;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Object;
use crate::{Client, Error, Result};

pub(super) enum Embedding {
    /// The type has none.
    None,
    Filled(Filler),
    /// The index is from before the type had this field, as it may be in a rollback.
    Removed(&'static str),
}

impl Embedding {
    pub(super) fn new(es: &Client, schema: &'static Schema, mapping: &Object) -> Self {
        let Some(field) = &schema.embedded else {
            return Self::None;
        };
        match field.model_of(mapping) {
            Some(model) => Self::Filled(Filler::new(es, schema, field, &model)),
            None => Self::Removed(field.node.name),
        }
    }

    pub(super) fn stored_in(&self, documents: &[Passing]) -> Known {
        let mut known = Known::default();
        if let Self::Filled(filler) = self {
            (documents.iter()).for_each(|one| filler.learn_from(&one.source, &mut known));
        }
        known
    }

    pub(super) async fn apply(&self, converted: &mut Converted, mut known: Known) -> Result<()> {
        let sources = converted.kept.iter().map(|one| one.source.as_str());
        let sources = match self {
            Self::None => return Ok(()),
            Self::Filled(filler) => {
                filler
                    .fill_all(&Vec::from_iter(sources), &mut known)
                    .await?
            }
            Self::Removed(name) => sources.map(|source| without(source, name)).collect(),
        };
        for (document, source) in std::mem::take(&mut converted.kept).into_iter().zip(sources) {
            let outcome = source.map(|source| (source, document.routing.clone()));
            converted.add(document, outcome);
        }
        Ok(())
    }
}

fn without(source: &str, name: &str) -> Result<String> {
    let mut source = Tree::parse(source).map_err(Error::decode)?;
    if let Tree::Object(entries) = &mut source {
        entries.retain(|(key, _)| key != name);
    }
    Ok(source.to_string())
}
