//! The fields that a search box looks in.

use std::cell::LazyCell;

use serde_json::Value;

use super::diff::Object;
use super::diff::settings::flatten;
use super::recipe::{self, Language};
use super::{Mapping, Node};

/// What `#[es(search(…))]` says.
#[derive(Debug, Clone, Copy)]
pub struct Searched {
    /// People call the document by it.
    pub is_title: bool,
    /// How much a match in it counts beside the other fields.
    pub weight: Option<f32>,
    /// Its own language, in place of the document's.
    pub language: Option<&'static str>,
}

/// A field that is marked `search`, with the paths of its multi-fields.
#[derive(Debug)]
pub(crate) struct SearchedField {
    pub(crate) node: &'static Node,
    pub(crate) weight: f32,
    pub(crate) language: Option<Language>,
    /// Its own search analyzer adds synonyms, which no multi-field does.
    pub(crate) has_synonyms: bool,
    /// Each word and its parts, folded, with positions.
    pub(crate) words: String,
    /// The same and their stems. Without a language it is `words`.
    pub(crate) stems: String,
    pub(crate) title: Option<TitlePaths>,
}

/// The multi-fields that only a title has.
#[derive(Debug)]
pub(crate) struct TitlePaths {
    /// Each two neighbouring words, joined.
    pub(crate) pairs: String,
    /// All words, joined.
    pub(crate) whole: String,
}

impl SearchedField {
    pub(super) fn all_of(
        root: &'static Node,
        language: Option<&'static str>,
        settings: impl FnOnce() -> Value,
    ) -> Vec<Self> {
        let settings = LazyCell::new(|| flatten(&settings()));
        let resolve = |node: &'static Node| {
            let declared = node.mapping().searched?;
            let language = declared.language.or(language).and_then(Language::named);
            let path = |name: &str| format!("{}.{name}", node.path);
            Some(Self {
                node,
                weight: (declared.weight).unwrap_or(if declared.is_title { 2.0 } else { 1.0 }),
                has_synonyms: has_synonyms(node, &settings),
                words: path(recipe::WORDS),
                stems: path(language.map_or(recipe::WORDS, |_| recipe::STEMS)),
                title: declared.is_title.then(|| TitlePaths {
                    pairs: path(recipe::PAIRS),
                    whole: path(recipe::WHOLE),
                }),
                language,
            })
        };
        root.descendants().into_iter().filter_map(resolve).collect()
    }

    /// The paths of its multi-fields.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &str> {
        let of_title = self
            .title
            .iter()
            .flat_map(|title| [&title.pairs, &title.whole]);
        let stems = self.language.map(|_| &self.stems);
        let all = [&self.words].into_iter().chain(stems).chain(of_title);
        all.map(String::as_str)
    }
}

fn has_synonyms(node: &Node, settings: &Object) -> bool {
    let filters_of =
        |analyzer: &str| settings.get(&format!("index.analysis.analyzer.{analyzer}.filter"));
    let declared = ["search_analyzer", "analyzer"].map(|key| node.parameters.get(key)?.as_str());
    let filters = match declared.into_iter().flatten().next() {
        Some(analyzer) => filters_of(analyzer),
        None => filters_of("default_search").or_else(|| filters_of("default")),
    };
    let names = filters.map_or(&[][..], |names| {
        names
            .as_array()
            .map_or(std::slice::from_ref(names), Vec::as_slice)
    });
    names.iter().filter_map(Value::as_str).any(|name| {
        let kind = settings.get(&format!("index.analysis.filter.{name}.type"));
        kind.is_some_and(|kind| kind == "synonym" || kind == "synonym_graph")
    })
}

/// Whether any field is marked `search`, for the compiler to check.
pub(crate) const fn has_any(mapping: &Mapping) -> bool {
    let mut position = 0;
    while position < mapping.members.len() && !has_any(mapping.members[position].mapping) {
        position += 1;
    }
    mapping.searched.is_some() || position < mapping.members.len()
}
