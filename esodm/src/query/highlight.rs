//! Asking where a field matched.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::Serialize;

use super::options::{choices, setters};
use crate::field::capability::Textual;
use crate::request_json::{Json, object};
use crate::{Field, IntoQuery};

/// Unicode reserves these for a program's own use. In pairs, no text has them by accident, and
/// text that has them on purpose gains nothing but a mark.
pub(crate) const OPEN: &str = "\u{fdd0}\u{fdd1}";
pub(crate) const CLOSE: &str = "\u{fdd0}\u{fdd2}";

choices! {
    /// The engine's ways to find the matches in a text.
    Highlighter {
        /// The default, which cuts at sentences.
        Unified = "unified",
        /// Analyses the text again and cuts at a length.
        Plain = "plain",
        /// Needs the field mapped with `term_vector = "with_positions_offsets"`.
        FastVector = "fvh",
    }
}

/// How one field is highlighted, from [`Field::highlight`]. A handle alone takes the defaults.
#[must_use]
pub struct Highlight<S> {
    path: &'static str,
    body: Json,
    scope: PhantomData<fn() -> S>,
}

impl<S, T, K> Field<S, T, K> {
    /// Options for [`Search::highlight`](crate::Search::highlight).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let excerpt = f.plot.highlight().fragment_size(60).number_of_fragments(1);
    /// let search = Film::search(f.plot.matches("robot")).highlight(excerpt);
    /// ```
    pub fn highlight(self) -> Highlight<S>
    where
        K: Textual,
    {
        let body = object! { "pre_tags" => vec![OPEN], "post_tags" => vec![CLOSE] };
        Highlight {
            path: self.path(),
            body,
            scope: PhantomData,
        }
    }
}

impl<S, T, K: Textual> From<Field<S, T, K>> for Highlight<S> {
    fn from(field: Field<S, T, K>) -> Self {
        field.highlight()
    }
}

impl<S> Highlight<S> {
    setters! {
        /// About how many characters a fragment has: 100 unless set.
        fragment_size(usize);
        /// The most fragments to give: 5 unless set.
        number_of_fragments(usize);
        /// Gives this many characters from the start of a text in which nothing matched.
        no_match_size(usize);
        /// Whether only queries on this very field mark it, as they do unless set.
        require_field_match(bool);
        /// The way to find the matches.
        highlighter(Highlighter) => "type";
    }

    /// Gives each value whole, as one fragment.
    pub fn whole(self) -> Self {
        self.number_of_fragments(0)
    }

    /// Gives the best fragment first, instead of keeping the text's order.
    pub fn best_first(self) -> Self {
        self.option("order", "score")
    }

    /// Marks what this query matches, in place of the search's.
    pub fn query(mut self, query: impl IntoQuery<S>) -> Self {
        self.body
            .set("highlight_query", query.into_query().into_json());
        self
    }

    /// Sets any other option by the engine's name.
    pub fn option(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.body.set(name.into(), Json::data(&value));
        self
    }

    pub(crate) fn add_to(self, fields: &mut Vec<(Cow<'static, str>, Json)>) {
        fields.retain(|(path, _)| path != self.path);
        fields.push((self.path.into(), self.body));
    }
}

/// The value of a request's `highlight`, if any field is highlighted.
pub(crate) fn request(fields: Vec<(Cow<'static, str>, Json)>) -> Option<Json> {
    (!fields.is_empty()).then(|| object! { "fields" => Json::Object(fields) })
}

impl<S> Clone for Highlight<S> {
    fn clone(&self) -> Self {
        Self {
            body: self.body.clone(),
            ..*self
        }
    }
}

impl<S> fmt::Debug for Highlight<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Highlight")
            .field(&self.path)
            .field(&self.body)
            .finish()
    }
}
