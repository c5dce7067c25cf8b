//! A search for what a person has typed.

mod completion;
mod correction;
mod highlight;
mod matching;
mod ranking;
mod text;

use std::sync::Arc;

use self::text::TypedText;
use super::{Search, Spec};
use crate::model::mapping::Model;
use crate::model::mapping::searched::SearchedField;
use crate::request_json::Json;
use crate::{Error, IntoSort, Result, Sort};

/// The text of a search box, and the fields that it looks in.
pub(super) struct SearchBox {
    text: TypedText,
    fields: &'static [SearchedField],
}

impl SearchBox {
    /// Whether the search's first query is this text's.
    fn has_query(&self) -> bool {
        !self.text.is_blank()
    }

    /// The text without what it excludes.
    pub(super) fn wanted(&self) -> &str {
        &self.text.wanted
    }

    /// What its quotes and exclusions demand of every hit.
    pub(super) fn conditions(&self) -> Option<Json> {
        if self.text.phrases.is_empty() && self.text.exclusions.is_empty() {
            return None;
        }
        let mut text = self.text.clone();
        text.words.clear();
        ranking::query(&text, &Vec::from_iter(self.fields))
    }
}

impl<D: Model> Search<D> {
    pub(crate) fn of_typed(text: &str) -> Self {
        let search = Self::new().log_as(text);
        let (text, fields) = (TypedText::parse(text), &D::__schema().searched[..]);
        let query = ranking::query(&text, &Vec::from_iter(fields));
        search.edit(|spec| {
            spec.queries.extend(query);
            spec.search_box = Some(Arc::new(SearchBox { text, fields }));
        })
    }
}

impl<D, T> Search<D, T> {
    /// Sorts by score, and hits of the same score by this key, such as a popularity or a date.
    /// After a [`sort`](Self::sort), it orders the hits that tie there.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Of two films that match equally well, the newer comes first.
    /// let hits = Film::search_box("dune").break_ties(Film::fields().year.desc()).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn break_ties(self, key: impl IntoSort<D>) -> Self {
        self.sort(Sort::score()).sort(key)
    }
}

impl Spec {
    fn search_box_for(&self, method: &str) -> Result<Arc<SearchBox>> {
        let lacking = || {
            Error::invalid(format!(
                "`{method}` needs typed text; start the search with `search_box`"
            ))
        };
        let typed = self
            .checked()
            .and_then(|()| self.search_box.clone().ok_or_else(lacking));
        typed.map_err(|error| self.explain(error))
    }

    /// A search with no hits, which keeps to all that this one asks for but the typed text.
    fn within_other_conditions(&self, typed: &SearchBox) -> Self {
        let mut spec = self.beside_it_with_fields();
        let others = self.queries.iter().skip(typed.has_query().into());
        let conditions = others.chain(&self.filters).chain(&self.post_filters);
        spec.filters = Vec::<Json>::from_iter(conditions.cloned());
        spec.set("track_total_hits", false);
        spec
    }
}
