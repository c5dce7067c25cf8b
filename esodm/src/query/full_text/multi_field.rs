//! Full-text queries on several fields.

use std::marker::PhantomData;

use super::one_field::fuzzy_setters;
use crate::field::capability::{Analysed, Matchable};
use crate::model::mapping::Node;
use crate::query::arguments::minimum_should_match;
use crate::query::clause::{Clause, Extent};
use crate::query::options::{choices, query_builders, scoped, setters};
use crate::query::typed::{Scope, only_on};
use crate::query::{Operator, Query, ZeroTerms};
use crate::request_json::{Json, object};
use crate::{Engine, Error};

choices! {
    /// How a [`MultiMatch`] searches its fields and joins their scores.
    MultiMatchType {
        /// The best field's score. This is the default.
        BestFields = "best_fields",
        /// The sum of the fields' scores.
        MostFields = "most_fields",
        /// Each term in any field, as if fields with one analyzer were one.
        CrossFields = "cross_fields",
        /// A phrase in one field.
        Phrase = "phrase",
        /// A phrase in one field, whose last word may be unfinished.
        PhrasePrefix = "phrase_prefix",
        /// Any of the terms, of which the last may be unfinished.
        BoolPrefix = "bool_prefix",
    }
}

/// The fields that a query searches, with their boosts.
#[derive(Debug, Clone, Default)]
pub(super) struct FieldList {
    names: Vec<Json>,
    extent: Extent,
}

impl FieldList {
    pub(crate) fn push(&mut self, node: &Node, boost: Option<f32>) {
        self.extent.merge(Extent::of(node));
        self.names.push(match boost {
            None => node.path.into(),
            Some(boost) if boost.is_finite() && boost >= 0.0 => {
                format!("{}^{boost}", node.path).into()
            }
            Some(boost) => Json::Invalid(Error::invalid(format!(
                "the boost of `{}` must be a finite number of zero or more, not {boost}",
                node.path
            ))),
        });
    }

    pub(crate) fn names(&self) -> Json {
        self.names.clone().into()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The query of this name. Without fields it searches the index's default ones.
    pub(crate) fn finish(self, name: &'static str, body: Json) -> Clause {
        let names = (!self.is_empty()).then_some(self.names);
        Clause::leaf(
            object! { name => body.with_some("fields", names) },
            self.extent,
        )
    }
}

/// Declares a builder that searches a list of fields of the given capability.
macro_rules! field_list_query {
    ($(#[$doc:meta])* $name:ident: $capability:ident) => {
        $(#[$doc])*
        #[must_use = "a query does nothing until a search is given it"]
        pub struct $name<S> {
            body: Json,
            fields: FieldList,
            scope: Scope<S>,
        }

        scoped!($name { body, fields });
        query_builders!($name);

        impl<S> $name<S> {
            fn new(text: &str) -> Self {
                Self {
                    body: object! { "query" => text },
                    fields: FieldList::default(),
                    scope: PhantomData,
                }
            }

            /// Adds a field to search.
            pub fn field<T, K: $capability>(mut self, field: $crate::Field<S, T, K>) -> Self {
                self.fields.push(field.node, None);
                self
            }

            /// Adds a field whose score is multiplied by `boost`.
            pub fn boosted_field<T, K: $capability>(
                mut self,
                field: $crate::Field<S, T, K>,
                boost: f32,
            ) -> Self {
                self.fields.push(field.node, Some(boost));
                self
            }
        }
    };
}
pub(super) use field_list_query;

field_list_query! {
    /// A `multi_match` query, from [`Query::multi_match`].
    MultiMatch: Matchable
}

field_list_query! {
    /// A `combined_fields` query, from [`Query::combined_fields`].
    CombinedFields: Analysed
}

impl<S> Query<S> {
    /// Searches several fields for a text in which no character is special. Name at least one
    /// field, or ask for [`all_fields`](MultiMatch::all_fields).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let search = Film::search(Query::multi_match("space crew").boosted_field(f.title, 3.0).field(f.plot));
    /// ```
    pub fn multi_match(text: impl AsRef<str>) -> MultiMatch<S> {
        MultiMatch::new(text.as_ref())
    }

    /// Searches text fields that share an analyzer as if they were one. OpenSearch has it from 3.2.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::query::Operator;
    ///
    /// let f = Film::fields();
    /// // Each word must be in the title or in the plot.
    /// let query = Query::combined_fields("alien crew").field(f.title).field(f.plot).operator(Operator::And);
    /// ```
    pub fn combined_fields(text: impl AsRef<str>) -> CombinedFields<S> {
        CombinedFields::new(text.as_ref())
    }
}

impl<S> MultiMatch<S> {
    /// Searches every field that can hold the text, but for nested ones.
    pub fn all_fields(mut self) -> Self {
        self.fields.names.push("*".into());
        self
    }

    fuzzy_setters!();
    setters! {
        /// How the fields are searched and their scores joined.
        match_type(MultiMatchType) => "type";
        /// The share of the other fields' scores that is added to the best, from 0 to 1.
        tie_breaker(f32);
        /// How many positions the terms of a phrase may be out of place.
        slop(u32);
        /// Whether text that a field cannot parse matches nothing there, and is no error.
        lenient(bool);
        /// What the text matches if analysis leaves nothing of it.
        zero_terms_query(ZeroTerms);
        /// Whether a synonym of several words is a phrase, as it is by default.
        auto_generate_synonyms_phrase_query(bool);
    }

    fn finish(self) -> Clause {
        finish_named_fields("multi_match", self.fields, self.body)
    }
}

impl<S> CombinedFields<S> {
    minimum_should_match!();
    setters! {
        /// Whether every term must match, in any of the fields. By default one is enough.
        operator(Operator);
    }

    fn finish(self) -> Clause {
        finish_named_fields("combined_fields", self.fields, self.body)
            .wrap(|query| only_on(Engine::require_combined_fields, query))
    }
}

/// With no fields the engine would search them all, which an empty list never means.
fn finish_named_fields(name: &'static str, fields: FieldList, body: Json) -> Clause {
    if fields.is_empty() {
        let message = format!("a `{name}` query has no field to search; add one with `.field(…)`");
        return Clause::invalid(Error::invalid(message));
    }
    fields.finish(name, body)
}
