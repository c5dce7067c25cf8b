//! Finding documents that resemble a text or other documents.

use std::marker::PhantomData;

use super::multi_field::FieldList;
use crate::field::capability::Textual;
use crate::model::mapping::{Id, Model, Schema};
use crate::query::Query;
use crate::query::arguments::minimum_should_match;
use crate::query::clause::Clause;
use crate::query::exact::term::any_id;
use crate::query::options::{query_builders, scoped, setters};
use crate::query::typed::Scope;
use crate::request_json::{Json, object};
use crate::{Arg, Error, Field, wire};

/// A `more_like_this` query, from [`Query::more_like_this`] or
/// [`Document::more_like_this`](crate::Document::more_like_this).
///
/// By default it uses the terms that occur twice in the examples and in five documents of the
/// index, so lower [`min_term_freq`](Self::min_term_freq) for short texts and
/// [`min_doc_freq`](Self::min_doc_freq) for small indexes. The examples are never among the hits.
#[must_use = "a query does nothing until a search is given it"]
pub struct MoreLikeThis<D> {
    body: Json,
    examples: Examples,
    scope: Scope<D>,
}

#[derive(Clone)]
struct Examples {
    schema: &'static Schema,
    fields: FieldList,
    like: Vec<Json>,
    unlike: Vec<Json>,
    /// The ids of the examples that are sent whole, which the engine does not know to leave out.
    own_ids: Vec<Json>,
}

impl std::fmt::Debug for Examples {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut examples = f.debug_struct("Examples");
        examples
            .field("like", &self.like)
            .field("unlike", &self.unlike)
            .finish_non_exhaustive()
    }
}

scoped!(MoreLikeThis { body, examples });
query_builders!(MoreLikeThis);

impl<D: Model> Query<D> {
    /// Starts a query for documents that resemble the examples that it is then given.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let similar = Query::more_like_this().field(f.plot).like_id("alien").min_term_freq(1);
    /// let search = Film::search(similar);
    /// ```
    pub fn more_like_this() -> MoreLikeThis<D> {
        MoreLikeThis {
            body: object! {},
            examples: Examples {
                schema: D::__schema(),
                fields: FieldList::default(),
                like: Vec::new(),
                unlike: Vec::new(),
                own_ids: Vec::new(),
            },
            scope: PhantomData,
        }
    }
}

impl<D: Model> MoreLikeThis<D> {
    /// Adds a field to compare. Without any, every text field outside nested objects is compared.
    pub fn field<T, K: Textual>(mut self, field: Field<D, T, K>) -> Self {
        self.examples.fields.push(field.node, None);
        self
    }

    /// Adds a text as an example.
    pub fn like_text(mut self, text: impl AsRef<str>) -> Self {
        self.examples.like.push(text.as_ref().into());
        self
    }

    /// Adds a document as an example, as it is in memory. It need not be saved.
    pub fn like(mut self, document: &D) -> Self {
        self.examples.like.push(example(document));
        self.examples
            .own_ids
            .extend(document.__id().map(Json::from));
        self
    }

    /// Adds the stored document with this id as an example. For a routed document use
    /// [`like`](Self::like).
    pub fn like_id(mut self, id: impl Arg<D::Id>) -> Self {
        self.examples
            .like
            .push(object! { "_id" => id.into_value().to_id() });
        self
    }

    /// Adds a text whose terms are not to be used.
    pub fn unlike_text(mut self, text: impl AsRef<str>) -> Self {
        self.examples.unlike.push(text.as_ref().into());
        self
    }

    /// Adds a document whose terms are not to be used. One of the examples must be a document too.
    pub fn unlike(mut self, document: &D) -> Self {
        self.examples.unlike.push(example(document));
        self
    }

    /// Words that are never used.
    pub fn stop_words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.body.set(
            "stop_words",
            Json::array(words.into_iter().map(Into::<String>::into)),
        );
        self
    }

    minimum_should_match!();
    setters! {
        /// How many terms are used. The default is 25.
        max_query_terms(u32);
        /// How often a term must occur in the examples. The default is 2.
        min_term_freq(u32);
        /// In how many documents a term must occur. The default is 5.
        min_doc_freq(u64);
        /// In how many documents a term may occur.
        max_doc_freq(u64);
        /// How long a word must be.
        min_word_length(u32);
        /// How long a word may be.
        max_word_length(u32);
        /// The analyzer for example texts, in place of the first field's.
        analyzer(&str);
        /// Boosts each term by this factor of its weight in the examples.
        boost_terms(f32);
    }
}

impl<D> MoreLikeThis<D> {
    fn finish(self) -> Clause {
        self.examples.finish(self.body)
    }
}

impl Examples {
    fn finish(mut self, body: Json) -> Clause {
        if self.like.is_empty() {
            return Clause::none();
        }
        let has_document = |examples: &[Json]| {
            examples
                .iter()
                .any(|example| matches!(example, Json::Object(_)))
        };
        if has_document(&self.unlike) && !has_document(&self.like) {
            return Clause::invalid(Error::invalid(
                "the engine ignores an `unlike` document unless an example is a document too; \
                 use `unlike_text`, or add `like` or `like_id`",
            ));
        }
        if self.fields.is_empty() {
            let is_text = |engine_type| matches!(engine_type, "text" | "match_only_text");
            for node in self.schema.root.descendants() {
                if is_text(node.engine_type) && node.nested_path().is_none() {
                    self.fields.push(node, None);
                }
            }
        }
        if self.fields.is_empty() {
            return Clause::invalid(Error::invalid(format!(
                "{} has no text field for `more_like_this` to compare; name a keyword with `.field(…)`",
                self.schema.name
            )));
        }
        // A document that is sent whole is compared on all its fields unless it lists some itself.
        let restrict = |example: Json| match example {
            Json::Object(_) => example.with("fields", self.fields.names()),
            text => text,
        };
        let [like, unlike] = [self.like, self.unlike]
            .map(|examples| Json::array(examples.into_iter().map(restrict)));
        let body = body.with("like", like).with("unlike", unlike);
        let similar = self.fields.finish("more_like_this", body);
        if self.own_ids.is_empty() {
            return similar;
        }
        similar.and(any_id(self.own_ids).negate())
    }
}

fn example<D: Model>(document: &D) -> Json {
    object! { "doc" => source(document) }.with_some("routing", document.__routing())
}

/// A document as it would be stored.
pub(crate) fn source<D: Model>(document: &D) -> Json {
    let mut bytes = Vec::new();
    let written = wire::encode_document(document, &mut bytes);
    Json::from_text(written.map(|()| String::from_utf8_lossy(&bytes).into_owned()))
}
