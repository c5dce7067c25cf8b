//! Giving the documents on their way the embeddings that their new index takes.

use super::{Converted, Passing};
use crate::client::{Access, IndexName};
use crate::embed::{Filler, Known, Text};
use crate::index::snapshot::Row;
use crate::json::Tree;
use crate::model::mapping::Schema;
use crate::model::mapping::diff::Object;
use crate::target::Target;
use crate::target::fetch::DocumentKey;
use crate::{Client, Error, Result};

pub(super) enum Embedding {
    /// The type has none.
    None,
    Filled(Filler, Option<Box<Target>>),
    /// The index is from before the type had this field, as it may be in a rollback.
    Removed(&'static str),
}

impl Embedding {
    pub(super) fn new(es: &Client, schema: &'static Schema, mapping: &Object) -> Self {
        let Some(field) = &schema.embedded else {
            return Self::None;
        };
        match field.key_in(mapping) {
            Some(key) => {
                let location = es.across_tenants().locate(schema, Access::Read, None);
                let target = location.and_then(|location| Target::at(location, schema));
                Self::Filled(
                    Filler::new(es, schema, field, key),
                    target.ok().map(Box::new),
                )
            }
            None => Self::Removed(field.node.name),
        }
    }

    pub(super) fn stored_in(&self, rows: &[Row]) -> Known {
        let mut known = Known::default();
        if let Self::Filled(filler, _) = self {
            let sources = rows.iter().filter_map(|row| row.source.as_ref());
            sources.for_each(|source| filler.learn_from(source.get(), &mut known));
        }
        known
    }

    /// Adds those of the documents' earlier copies, so that a change of another field embeds nothing.
    pub(super) async fn add_copied(
        &self,
        documents: &[Passing],
        to: &IndexName,
        known: &mut Known,
    ) {
        let Self::Filled(filler, Some(target)) = self else {
            return;
        };
        let texts = Vec::from_iter(
            documents
                .iter()
                .map(|one| Text::of_source(filler.field, &one.source)),
        );
        let each = documents.iter().zip(&texts).filter_map(|(one, text)| {
            let (index, routing) = (Some(to.as_str()), one.routing.as_deref());
            Some((
                DocumentKey {
                    index,
                    id: &one.id,
                    routing,
                },
                text.as_ref().ok()?,
            ))
        });
        filler.learn_from_index(target, each.collect(), known).await;
    }

    pub(super) async fn apply(&self, converted: &mut Converted, mut known: Known) -> Result<()> {
        let sources = converted.kept.iter().map(|one| one.source.as_str());
        let sources = match self {
            Self::None => return Ok(()),
            Self::Filled(filler, _) => {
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
