//! The span queries: exact control over the positions of terms.

use std::marker::PhantomData;

use crate::field::capability::Analysed;
use crate::query::clause::{Clause, Extent};
use crate::query::options::{query_builders, scoped};
use crate::query::typed::Scope;
use crate::request_json::{Json, RenderContext, object};
use crate::{Error, Field};

/// A stretch of terms in one text field. It is a query, and a part of larger spans.
///
/// [`Field::span_term`] and its siblings make the smallest ones. Their terms are not analysed, so
/// write them as they are indexed.
#[must_use = "a query does nothing until a search is given it"]
pub struct Span<S> {
    json: Json,
    extent: Extent,
    scope: Scope<S>,
}

scoped!(Span { json, extent });
query_builders!(Span);

macro_rules! patterns {
    ($($(#[$doc:meta])* $name:ident($text:ident) = $query:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $text: impl AsRef<str>) -> Span<S>
        where
            K: Analysed,
        {
            let terms = object! { $query => object! { self.path() => $text.as_ref() } };
            Span::new("span_multi", object! { "match" => terms }, Extent::of(self.node))
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    /// The span of this indexed term.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::query::Span;
    ///
    /// let f = Film::fields();
    /// let near = Span::near_in_order([f.plot.span_term("bank"), f.plot.span_term("robbery")], 2);
    /// let search = Film::search(near);
    /// ```
    pub fn span_term(self, term: impl AsRef<str>) -> Span<S>
    where
        K: Analysed,
    {
        Span::new(
            "span_term",
            object! { self.path() => term.as_ref() },
            Extent::of(self.node),
        )
    }

    patterns! {
        /// The span of a term that starts with this text.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Film);
        /// let f = Film::fields();
        /// let among_the_first_three_words = f.plot.span_prefix("detect").within_first(3);
        /// ```
        span_prefix(text) = "prefix";
        /// The span of a term that fits this pattern of `*` and `?`.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Film);
        /// let f = Film::fields();
        /// let near = esodm::query::Span::near([f.plot.span_wildcard("wom?n"), f.plot.span_term("spy")], 3);
        /// ```
        span_wildcard(pattern) = "wildcard";
        /// The span of a term that fits this regular expression.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Film);
        /// let f = Film::fields();
        /// let year_near_the_start = f.plot.span_regexp("19[0-9]{2}").within_first(5);
        /// ```
        span_regexp(expression) = "regexp";
        /// The span of this term, give or take a few edits.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Film);
        /// let f = Film::fields();
        /// let near = esodm::query::Span::near([f.plot.span_fuzzy("samuri"), f.plot.span_term("sword")], 3);
        /// ```
        span_fuzzy(term) = "fuzzy";
    }
}

impl<S> Span<S> {
    /// All of the spans in any order, with at most `slop` other terms among them. There must be at
    /// least one.
    pub fn near(spans: impl IntoIterator<Item = Self>, slop: u32) -> Self {
        Self::list(
            "span_near",
            spans,
            object! { "slop" => slop, "in_order" => false },
        )
    }

    /// The same as [`near`](Self::near), in the order given.
    pub fn near_in_order(spans: impl IntoIterator<Item = Self>, slop: u32) -> Self {
        Self::list(
            "span_near",
            spans,
            object! { "slop" => slop, "in_order" => true },
        )
    }

    /// Any of the spans. There must be at least one.
    pub fn any_of(spans: impl IntoIterator<Item = Self>) -> Self {
        Self::list("span_or", spans, object! {})
    }

    /// This span, where it ends within the field's first `terms` terms.
    pub fn within_first(self, terms: u32) -> Self {
        Self::new(
            "span_first",
            object! { "match" => self.json, "end" => terms },
            self.extent,
        )
    }

    /// This span, where it does not overlap the other.
    pub fn not_overlapping(self, other: Self) -> Self {
        self.not_near(other, 0, 0)
    }

    /// This span, where the other neither overlaps it nor lies within `before` terms before it or
    /// `after` terms after it.
    pub fn not_near(self, other: Self, before: u32, after: u32) -> Self {
        let margins = object! { "pre" => before, "post" => after };
        self.pair("span_not", ["include", "exclude"], other, margins)
    }

    /// This span, where it holds the other.
    pub fn containing(self, other: Self) -> Self {
        self.pair("span_containing", ["big", "little"], other, object! {})
    }

    /// This span, where it lies inside the other.
    pub fn contained_by(self, other: Self) -> Self {
        self.pair("span_within", ["little", "big"], other, object! {})
    }

    /// This span as if it were in another field, so that it can join that field's spans. It suits
    /// multi-fields that analyse one text in two ways.
    pub fn masked_as<T, K: Analysed>(self, field: Field<S, T, K>) -> Self {
        let body = object! { "query" => self.json, "field" => field.path() };
        let named = move |context: &dyn RenderContext| {
            Ok(object! { context.engine().span_masking_query() => body.clone() })
        };
        Self {
            json: Json::late(named),
            ..self
        }
    }

    fn new(name: &'static str, body: Json, extent: Extent) -> Self {
        Self {
            json: object! { name => body },
            extent,
            scope: PhantomData,
        }
    }

    fn list(name: &'static str, spans: impl IntoIterator<Item = Self>, body: Json) -> Self {
        let mut extent = Extent::default();
        let clauses: Vec<Json> = spans
            .into_iter()
            .map(|span| extent.admit(span.finish()))
            .collect();
        let body = if clauses.is_empty() {
            Json::Invalid(Error::invalid(format!(
                "a `{name}` query needs at least one span"
            )))
        } else {
            body.with("clauses", clauses)
        };
        Self::new(name, body, extent)
    }

    fn pair(
        self,
        name: &'static str,
        [own, others]: [&'static str; 2],
        other: Self,
        body: Json,
    ) -> Self {
        let mut extent = Extent::default();
        let body = body
            .with(own, extent.admit(self.finish()))
            .with(others, extent.admit(other.finish()));
        Self::new(name, body, extent)
    }

    fn finish(self) -> Clause {
        Clause::leaf(self.json, self.extent)
    }
}
