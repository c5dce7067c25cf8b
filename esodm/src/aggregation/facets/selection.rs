//! What facets have selected, as queries. Those on one nested field are met by one object.

use crate::aggregation::level::all_of;
use crate::request_json::{Json, object};
use crate::{Error, ErrorKind};

/// Keeps the combinations of required values within the engine's limit of 1,024 clauses.
const MOST_COMBINATIONS: usize = 200;

/// The values that one facet has selected. There is at least one.
#[derive(Clone)]
pub(crate) struct Selection {
    pub(super) objects: Objects,
    /// On the objects of the innermost nested field, if there is one.
    pub(super) queries: Vec<Json>,
    pub(super) requires_all: bool,
}

/// Which objects a facet is about.
#[derive(Clone, Default)]
pub(super) struct Objects {
    /// The nested fields around its own, outermost first.
    pub(super) paths: Vec<&'static str>,
    /// It need not be met by the object that meets the other facets.
    pub(super) are_any: bool,
}

/// A query, and the nested fields that are still to be entered for it.
type Part<'a> = (&'a [&'static str], Json);

impl Objects {
    /// Whether one object must meet both facets.
    pub(super) fn are_shared_with(&self, other: &Self) -> bool {
        let outermost = self.paths.first().filter(|_| !self.are_any);
        outermost.is_some() && outermost == other.paths.first().filter(|_| !other.are_any)
    }
}

impl Selection {
    pub(crate) fn is_nested(&self) -> bool {
        !self.objects.paths.is_empty()
    }

    /// Whether it needs more than one query to be met, each perhaps by another object.
    pub(super) fn requires_several(&self) -> bool {
        self.requires_all && self.queries.len() > 1
    }

    fn any(&self) -> Json {
        let any = object! { "should" => self.queries.clone(), "minimum_should_match" => 1 };
        object! { "bool" => any }
    }
}

/// The queries that a document with all these selections matches.
pub(crate) fn conditions<'a>(selections: impl IntoIterator<Item = &'a Selection>) -> Vec<Json> {
    let mut groups: Vec<Vec<&Selection>> = Vec::new();
    for selection in selections {
        let is_own =
            |group: &&mut Vec<&Selection>| group[0].objects.are_shared_with(&selection.objects);
        match groups.iter_mut().find(is_own) {
            Some(group) => group.push(selection),
            None => groups.push(vec![selection]),
        }
    }
    groups
        .iter()
        .flat_map(|group| of_one_object(group))
        .collect()
}

/// Each combination of required values needs an object that also meets the other selections.
fn of_one_object(group: &[&Selection]) -> Vec<Json> {
    let mut combinations: Vec<Vec<Part<'_>>> = vec![Vec::new()];
    for selection in group {
        let alternatives = match selection.requires_all {
            true => selection.queries.clone(),
            false => vec![selection.any()],
        };
        if combinations.len() > 1 && combinations.len() * alternatives.len() > MOST_COMBINATIONS {
            let message = format!(
                "the `require_all` facets of one nested field take at most {MOST_COMBINATIONS} combinations of selected values"
            );
            return vec![Json::Invalid(Error::new(ErrorKind::LimitExceeded, message))];
        }
        let longer = combinations.iter().flat_map(|parts| {
            let with = |query: &Json| {
                [&parts[..], &[(&selection.objects.paths[..], query.clone())]].concat()
            };
            alternatives.iter().map(with)
        });
        combinations = longer.collect();
    }
    combinations.into_iter().flat_map(entered).collect()
}

/// The queries on one level, where the parts that lie in one nested field share one `nested` query.
fn entered(mut parts: Vec<Part<'_>>) -> Vec<Json> {
    let mut queries = Vec::new();
    while let Some((paths, _)) = parts.first() {
        let Some(&path) = paths.first() else {
            queries.push(parts.remove(0).1);
            continue;
        };
        let inside = parts.extract_if(.., |(paths, _)| paths.first() == Some(&path));
        let inside = entered(inside.map(|(paths, query)| (&paths[1..], query)).collect());
        queries.push(object! { "nested" => object! { "path" => path, "query" => all_of(inside) } });
    }
    queries
}

/// The queries on the objects of the last of `paths` that any value of each selection leaves. A selection that
/// lies on the way to `next` is left to that level.
pub(super) fn on_objects(
    selections: &[Selection],
    paths: &[&str],
    next: Option<&str>,
) -> Vec<Json> {
    let parts = selections.iter().filter_map(|selection| {
        let own = &selection.objects.paths;
        let rest = own.starts_with(paths).then(|| &own[paths.len()..])?;
        (next.is_none() || rest.first().copied() != next).then(|| (rest, selection.any()))
    });
    entered(parts.collect())
}
