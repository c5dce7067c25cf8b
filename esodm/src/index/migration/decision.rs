//! Deciding which indexes a migration must move, and refusing those that it cannot.

use super::Options;
use super::mend::indexes_to_mend;
use super::transform::Chain;
use crate::admin::calls::StoredIndex;
use crate::client::IndexName;
use crate::index::model_index::ModelIndex;
use crate::index::plan::Survey;
use crate::index::report::stopped;
use crate::{Engine, ErrorKind, Result};

/// Why one index is to be moved.
pub(super) struct Due {
    /// Its place in the survey.
    pub(super) position: usize,
    pub(super) transform: Option<Chain>,
    /// There is no other reason than documents that cannot be read.
    pub(super) only_mends: bool,
}

pub(super) async fn due(
    place: &ModelIndex,
    survey: &Survey,
    options: &Options,
    is_forced: bool,
) -> Result<Vec<Due>> {
    if survey.superseded_by.is_some() {
        return Ok(Vec::new());
    }
    let mut transforms = Vec::new();
    for (index, changes) in &survey.indexes {
        transforms.push(match &options.transform {
            Some(chain) => chain.due(place, index, changes, is_forced).await?,
            None => None,
        });
    }
    let to_mend = match (&options.transform, options.check) {
        (Some(chain), Some(check)) if transforms.iter().any(Option::is_none) => {
            Box::pin(indexes_to_mend(place, survey, chain, check)).await?
        }
        _ => Default::default(),
    };
    let each = survey.indexes.iter().zip(transforms).enumerate();
    let due = each.filter_map(|(position, ((index, changes), transform))| {
        let must_move = is_forced
            || options.fill.is_some()
            || transform.is_some()
            || changes.needs_reindex()
            // A field that is changed in place could not be measured first.
            || options.gate.is_some() && changes.pending().any(|found| !found.field.is_empty())
            || index.name == place.name;
        let mending = options
            .transform
            .as_ref()
            .filter(|_| to_mend.contains(index.name.as_str()));
        let transform = transform.or(mending.map(Chain::for_unreadable));
        (must_move || transform.is_some()).then_some(Due {
            position,
            transform,
            only_mends: !must_move,
        })
    });
    Ok(due.collect())
}

/// Marks a refusal that comes from how the index is set up, and so quotes no document.
pub(super) struct Immovable;

/// The one index behind a name, if its documents can be copied.
pub(super) fn movable<'a>(
    name: &IndexName,
    indexes: &[&'a StoredIndex],
    needs_sources: bool,
) -> Result<&'a StoredIndex> {
    let refusal = match indexes {
        [] => stopped("there is no such index").with_kind(ErrorKind::IndexNotFound),
        [.., index] if index.data_stream.is_some() => {
            stopped("it is a data stream, whose documents cannot be moved")
        }
        [_, _, ..] => stopped(format!(
            "the name stands for {} indexes; name one of them with `with_index`",
            indexes.len()
        )),
        [index] if index.is_filtered_by(name) => stopped(format!(
            "it is a filtered alias, so its index may hold other documents; name {:?} or an alias of all of it with `with_index`",
            index.name.as_str()
        )),
        [index] if needs_sources && !index.keeps_sources() => stopped(
            "the index's `_source` is disabled or filtered, so a copy would lose data; index the documents again from where they came",
        ),
        [index] if !Engine::keeps_sequence_numbers(&index.definition.settings) => stopped(
            "the index keeps no sequence numbers, by which a copy finds its documents; `export` them, and `import` them into a new index",
        ).with_kind(ErrorKind::Unsupported),
        [index] => return Ok(index),
    };
    Err(refusal.with_detail(Immovable))
}
