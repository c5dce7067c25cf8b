//! Queries across a parent and child relation.

use std::marker::PhantomData;

use serde_json::Value;

use super::inner_hits::joining_options;
use crate::dialect::{HitsOf, with_source};
use crate::field::capability::Joining;
use crate::model::mapping::{Embeddings, Id, Model, Node};
use crate::query::clause::Clause;
use crate::query::options::{scoped, setters};
use crate::query::typed::Scope;
use crate::query::{InnerHitsOptions, IntoQuery, Query, ScoreMode};
use crate::request_json::{Json, object};
use crate::{Arg, Error, Field};

joining_options! {
    /// The options of [`Field::has_child_with`].
    HasChildOptions;
    /// The options of [`Field::has_parent_with`].
    HasParentOptions;
}

impl<S> HasChildOptions<S> {
    setters! {
        /// How the children's scores become the parent's. By default they do not count.
        score_mode(ScoreMode);
        /// The fewest children that must match. The default is one.
        min_children(u64);
        /// The most children that may match.
        max_children(u64);
    }
}

impl<S> HasParentOptions<S> {
    setters! {
        /// Whether the children get their parent's score. By default they do not.
        score(bool);
    }
}

impl<D, T, K> Field<D, T, K> {
    /// The name, if the mapping has a child of that name.
    pub(crate) fn child_relation(self, name: &str) -> Json {
        Side::Child.checked(self.node, name)
    }

    /// The document is on this side of the relation.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let questions = Post::filter(Post::fields().relation.is_relation("question"));
    /// ```
    pub fn is_relation(self, name: &str) -> Query<D>
    where
        K: Joining,
    {
        Query::from_clause(Clause::term(
            self.node,
            Side::Either.checked(self.node, name),
        ))
    }

    /// The document has a child of this name that matches the query.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let f = Post::fields();
    /// let questions_that_ann_answered = Post::filter(f.relation.has_child("answer", f.author.eq("ann")));
    /// ```
    pub fn has_child(self, child: &str, query: impl IntoQuery<D>) -> Query<D>
    where
        K: Joining,
    {
        self.has_child_with(child, query, |options| options)
    }

    /// [`has_child`](Self::has_child), with options such as inner hits.
    pub fn has_child_with(
        self,
        child: &str,
        query: impl IntoQuery<D>,
        options: impl FnOnce(HasChildOptions<D>) -> HasChildOptions<D>,
    ) -> Query<D>
    where
        K: Joining,
    {
        let body = object! { "type" => Side::Child.checked(self.node, child) };
        let options = options(HasChildOptions::new(body));
        related(
            "has_child",
            query.into_query(),
            options.body,
            options.inner_hits,
        )
    }

    /// The document has a parent of this name that matches the query.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let f = Post::fields();
    /// let answers_to_ann = Post::filter(f.relation.has_parent("question", f.author.eq("ann")));
    /// ```
    pub fn has_parent(self, parent: &str, query: impl IntoQuery<D>) -> Query<D>
    where
        K: Joining,
    {
        self.has_parent_with(parent, query, |options| options)
    }

    /// [`has_parent`](Self::has_parent), with options such as inner hits.
    pub fn has_parent_with(
        self,
        parent: &str,
        query: impl IntoQuery<D>,
        options: impl FnOnce(HasParentOptions<D>) -> HasParentOptions<D>,
    ) -> Query<D>
    where
        K: Joining,
    {
        let body = object! { "parent_type" => Side::Parent.checked(self.node, parent) };
        let options = options(HasParentOptions::new(body));
        related(
            "has_parent",
            query.into_query(),
            options.body,
            options.inner_hits,
        )
    }

    /// The document is a child of this name, and its parent has this id.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "posts")]
    /// struct Post { #[es(join, relations(question = "answer"))] relation: esodm::Join, author: String }
    ///
    /// let answers = Post::filter(Post::fields().relation.parent_id("answer", "question-17"));
    /// ```
    pub fn parent_id(self, child: &str, id: impl Arg<D::Id>) -> Query<D>
    where
        K: Joining,
        D: Model,
    {
        let child = Side::Child.checked(self.node, child);
        let body = object! { "type" => child, "id" => id.into_value().to_id() };
        Query::on(self.node, object! { "parent_id" => body })
    }
}

fn related<D>(
    name: &'static str,
    query: Query<D>,
    body: Json,
    hits: Option<InnerHitsOptions<D>>,
) -> Query<D> {
    // Related documents are whole ones, which need their lock tokens and vectors to be saved again.
    let hits = hits.map(|hits| {
        let hits = hits
            .into_json()
            .with("seq_no_primary_term", true)
            .with("version", true);
        with_source(hits, Embeddings::UNKNOWN, HitsOf::Search, None)
    });
    query.wrap(|query| object! { name => body.with("query", query).with_some("inner_hits", hits) })
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Parent,
    Child,
    Either,
}

impl Side {
    /// The name, if the mapping has it on this side. Engines match nothing for some wrong names.
    fn checked(self, node: &Node, name: &str) -> Json {
        let Some(relations) = node.parameters.get("relations").and_then(Value::as_object) else {
            return name.into();
        };
        let parents = relations.keys().map(String::as_str);
        let children = relations
            .values()
            .flat_map(|names| {
                names
                    .as_array()
                    .map_or(std::slice::from_ref(names), Vec::as_slice)
            })
            .filter_map(Value::as_str);
        let (role, known): (_, Vec<&str>) = match self {
            Self::Parent => ("parent", parents.collect()),
            Self::Child => ("child", children.collect()),
            Self::Either => ("parent or child", parents.chain(children).collect()),
        };
        if known.contains(&name) {
            return name.into();
        }
        Json::Invalid(Error::invalid(format!(
            "the join field `{}` has no {role} named {name:?}; it has {known:?}",
            node.path
        )))
    }
}
