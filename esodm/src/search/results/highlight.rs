//! Showing where a document matched.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Serialize, Serializer};

use super::marks;
use crate::Field;
use crate::field::capability::Textual;
use crate::ordering::inserted;
use crate::query::highlight::{CLOSE, Highlight, OPEN};
use crate::request_json::{Json, object};
use crate::search::{Hit, Search, Within};

impl<D, T> Search<D, T> {
    /// Asks where a field matched, for [`Hit::highlight`] to read. Calls add up.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let plot = Film::fields().plot;
    /// for hit in &Film::search(plot.matches("desert")).highlight(plot).fetch(&es).await? {
    ///     for fragment in hit.highlight(plot) {
    ///         println!("{}", fragment.to_html()); // such as "on a <em>desert</em> planet"
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub fn highlight<S: Within<D>>(self, field: impl Into<Highlight<S>>) -> Self {
        self.edit(|spec| field.into().add_to(&mut spec.highlights))
    }
}

impl<T> Hit<T> {
    /// The fragments of a field that was highlighted, in order. None if nothing in it matched.
    pub fn highlight<S, V, K: Textual>(&self, field: Field<S, V, K>) -> Vec<Fragment> {
        self.highlight_at(field.path())
    }

    pub(crate) fn highlight_at(&self, path: &str) -> Vec<Fragment> {
        let extras = self.extras();
        extras.map_or_else(Vec::new, |extras| marks::fragments(&extras.highlight, path))
    }

    /// The fragments of each highlighted field, by its path.
    pub(super) fn highlights(&self) -> BTreeMap<&str, Vec<Fragment>> {
        let paths = self
            .extras()
            .into_iter()
            .flat_map(|extras| extras.highlight.keys());
        let fields: BTreeSet<_> = inserted(paths.map(|path| marks::field_of(path)));
        fields
            .into_iter()
            .map(|path| (path, self.highlight_at(path)))
            .collect()
    }
}

/// A piece of a field's text with its matches. It prints as plain text, and serialises as its
/// [`segments`](Self::segments).
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Fragment(String);

/// A run of a [`Fragment`]'s text. It serialises as `{"plain": …}` or `{"matched": …}`.
///
/// It will never have another variant, so a `match` needs no wildcard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Segment<'a> {
    /// Text around the matches.
    Plain(&'a str),
    /// Text that matched.
    Matched(&'a str),
}

impl<'a> Segment<'a> {
    /// The text, exactly as the document has it.
    pub fn text(self) -> &'a str {
        let (Self::Plain(text) | Self::Matched(text)) = self;
        text
    }
}

impl Fragment {
    /// The plain and the matched runs, none of them empty.
    pub fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        let mut pieces = self.0.split(OPEN);
        let start = pieces.next().map(Segment::Plain);
        let rest = pieces.flat_map(|piece| {
            let (matched, plain) = piece.split_once(CLOSE).unwrap_or((piece, ""));
            [Segment::Matched(matched), Segment::Plain(plain)]
        });
        start
            .into_iter()
            .chain(rest)
            .filter(|segment| !segment.text().is_empty())
    }

    /// HTML with each match in `<em>` and the document's text escaped.
    pub fn to_html(&self) -> String {
        self.to_html_with("<em>", "</em>")
    }

    /// Like [`to_html`](Self::to_html), with your own tags. They are not escaped.
    pub fn to_html_with(&self, open: &str, close: &str) -> String {
        let mut html = String::with_capacity(self.0.len());
        for segment in self.segments() {
            let (open, close) = match segment {
                Segment::Plain(_) => ("", ""),
                Segment::Matched(_) => (open, close),
            };
            html.push_str(open);
            escape(segment.text(), &mut html);
            html.push_str(close);
        }
        html
    }

    pub(crate) fn new(marked: String) -> Self {
        Self(marked)
    }

    /// The `highlight` option of a phrase suggester.
    pub(crate) fn tags() -> Json {
        object! { "pre_tag" => OPEN, "post_tag" => CLOSE }
    }
}

fn escape(text: &str, html: &mut String) {
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            other => html.push(other),
        }
    }
}

impl fmt::Display for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.segments()
            .try_for_each(|segment| f.write_str(segment.text()))
    }
}

impl fmt::Debug for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.segments()).finish()
    }
}

impl Serialize for Fragment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.segments().collect::<Vec<_>>().serialize(serializer)
    }
}
