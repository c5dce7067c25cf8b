//! The query type, and what converts into it.

use std::fmt;
use std::marker::PhantomData;

use serde::{Serialize, Serializer, ser};

use super::clause::{Clause, Extent};
use crate::model::mapping::{Node, Schema};
use crate::request_json::{Json, Offline, RenderContext, object};
use crate::{Engine, Error, Result};

/// Names a scope without holding one, so that what has it is `Send` and `Sync` in any scope.
pub(super) type Scope<S> = PhantomData<fn() -> S>;

/// A condition on documents of type `S`, or on the objects [`In`](crate::In) a nested field.
///
/// Every query has this one type, so it can be stored, returned and built in a loop. Field
/// handles make them, and `&`, `|` and `!` combine them.
///
/// ```
/// use esodm::{Query, prelude::*};
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "books")]
/// struct Book {
///     year: i32,
///     tags: Vec<String>,
/// }
///
/// fn recent(tags: &[&str]) -> Query<Book> {
///     let f = Book::fields();
///     f.year.gte(2000) & Query::all_of(tags.iter().map(|tag| f.tags.eq(tag)))
/// }
/// ```
///
/// Building never fails. A bad value, such as NaN, is reported by the request that uses the query.
#[must_use = "a query does nothing until a search is given it"]
pub struct Query<S> {
    clause: Clause,
    scope: Scope<S>,
}

/// A [`Query`], a reference to one, or a builder such as [`Bool`](super::Bool). It is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a query on `{S}`",
    label = "expected a query on `{S}`",
    note = "a query takes the fields of one document, and those of one nested field only inside its closure",
    note = "reach a nested field's objects with `f.reviews.any(|r| r.stars.gte(4))`"
)]
pub trait IntoQuery<S>: Sealed {
    /// The query that this stands for.
    fn into_query(self) -> Query<S>;
}

pub trait Sealed {}

impl<S> Sealed for Query<S> {}
impl<S> Sealed for &Query<S> {}

#[diagnostic::do_not_recommend]
impl<S> IntoQuery<S> for Query<S> {
    fn into_query(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoQuery<S> for &Query<S> {
    fn into_query(self) -> Query<S> {
        self.clone()
    }
}

pub(super) fn erase<S>(query: impl IntoQuery<S>) -> Clause {
    query.into_query().clause
}

/// A part of a request that fails it on an engine that lacks a feature.
pub(crate) fn only_on(require: fn(Engine) -> Result<()>, part: impl Into<Json>) -> Json {
    let part = part.into();
    Json::late(move |context| require(context.engine()).map(|()| part.clone()))
}

/// See [`Engine::without_shortcuts`].
pub(crate) fn without_shortcuts(query: Json) -> Json {
    Json::late(move |context| Ok(context.engine().without_shortcuts(query.clone())))
}

impl<S> Query<S> {
    /// A query in the engine's JSON: a value such as `json!({…})`, or a string that holds one.
    /// It is sent as it is, so never format users' text into it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::serde_json::json;
    ///
    /// let f = Book::fields();
    /// let recent = Query::raw(json!({ "range": { "year": { "gte": 2000 } } }));
    /// let search = Book::filter(f.author.eq("Lem") & recent);
    /// ```
    pub fn raw(json: impl Serialize) -> Self {
        Self::from_json(Json::raw(&json))
    }

    /// Multiplies the query's score.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let title_counts_more = f.title.matches("alien").boost(3.0) | f.plot.matches("alien");
    /// ```
    pub fn boost(self, factor: f32) -> Self {
        self.with_option("boost", factor.into())
    }

    /// Names the query, so that each hit says whether it matched it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let query = f.price.lt(10.0).named("cheap") | f.year.gte(2020).named("new");
    /// for hit in Book::search(query).fetch(&es).await? {
    ///     println!("{:?}", hit.matched_queries());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn named(self, name: impl Into<String>) -> Self {
        self.with_option("_name", name.into().into())
    }

    /// Queries keep these options in different places, or lack them; a `bool` has both.
    fn with_option(self, key: &'static str, value: Json) -> Self {
        self.wrap(|query| object! { "bool" => object! { "must" => query, key => value } })
    }

    /// The query's JSON, in Elasticsearch's spelling and with index names as they are declared.
    ///
    /// # Errors
    /// The first bad value that the query was given.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// println!("{:#}", (f.author.eq("Lem") & f.year.lt(1970)).to_json()?);
    /// assert!(f.price.eq(f64::NAN).to_json().is_err());
    /// # Ok::<(), esodm::Error>(())
    /// ```
    pub fn to_json(&self) -> Result<serde_json::Value> {
        self.to_value(&Offline)
    }

    /// The JSON for a use that no client has a say in.
    pub(super) fn to_portable(&self) -> Result<serde_json::Value> {
        self.to_value(&Portable)
    }

    fn to_value(&self, context: &dyn RenderContext) -> Result<serde_json::Value> {
        let text = self.clone().into_json().render(context)?;
        serde_json::from_str(&text)
            .map_err(|error| Error::invalid(format!("the query cannot be a JSON value: {error}")))
    }

    pub(crate) fn from_clause(clause: Clause) -> Self {
        Self {
            clause,
            scope: PhantomData,
        }
    }

    pub(crate) fn from_json(json: Json) -> Self {
        Self::from_clause(Clause::leaf(json, Extent::default()))
    }

    /// A query on one field.
    pub(super) fn on(node: &Node, json: Json) -> Self {
        Self::from_clause(Clause::leaf(json, Extent::of(node)))
    }

    /// A query of the usual shape, `{name: {path: body}}`.
    pub(super) fn keyed(node: &Node, name: &'static str, path: &'static str, body: Json) -> Self {
        Self::on(node, object! { name => object! { path => body } })
    }

    pub(super) fn wrap(self, outer: impl FnOnce(Json) -> Json) -> Self {
        Self::from_clause(self.clause.wrap(outer))
    }

    pub(crate) fn erase(self) -> Clause {
        self.clause
    }

    pub(crate) fn into_json(self) -> Json {
        self.clause.into_json()
    }

    pub(crate) fn into_json_within(self, nested_path: Option<&str>) -> Json {
        self.clause.into_json_within(nested_path)
    }
}

/// Refuses index names: without the client's prefix, a lookup would read another tenant's index.
struct Portable;

impl RenderContext for Portable {
    fn engine(&self) -> Engine {
        Offline.engine()
    }

    fn index(&self, schema: &'static Schema) -> Result<String> {
        Err(Error::invalid(format!(
            "a query that looks up a stored {} needs a client to name the index, \
             so it cannot be serialised; fetch the values and put them in the query",
            schema.name
        )))
    }
}

impl<S> Clone for Query<S> {
    fn clone(&self) -> Self {
        Self::from_clause(self.clause.clone())
    }
}

/// Prints the query's JSON.
impl<S> fmt::Debug for Query<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Query({:?})", self.clone().into_json())
    }
}

/// Matches every document.
impl<S> Default for Query<S> {
    fn default() -> Self {
        Self::all()
    }
}

/// Writes the query's JSON. A [`Lookup`](super::Lookup) is refused, as only a client knows its
/// index.
impl<S> Serialize for Query<S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        self.to_portable()
            .map_err(ser::Error::custom)?
            .serialize(serializer)
    }
}
