//! Whether a field has a value.

use crate::field::capability::Searchable;
use crate::model::mapping::Node;
use crate::query::Query;
use crate::query::clause::Clause;
use crate::query::typed::without_shortcuts;
use crate::request_json::{Json, object};
use crate::{Error, Field};

impl<S, T, K> Field<S, T, K> {
    /// The field has a value. `None` and an empty list are no value; an empty string is one.
    ///
    /// So is a keyword that is longer than its `ignore_above`. OpenSearch keeps no record of those,
    /// so there it reads the source of each document that has no shorter one.
    /// [`is_indexed`](Self::is_indexed) never does.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let priced = Book::filter(f.price.exists());
    /// ```
    pub fn exists(self) -> Query<S>
    where
        K: Searchable,
    {
        Query::on(self.node, has_value(self.node))
    }

    /// The opposite of [`exists`](Self::exists).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let untagged = Book::filter(f.tags.is_missing());
    /// ```
    pub fn is_missing(self) -> Query<S>
    where
        K: Searchable,
    {
        !self.exists()
    }

    /// The index holds a value of the field. Unlike [`exists`](Self::exists), it does not count a
    /// keyword that is longer than its `ignore_above`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "links")]
    /// struct Link { #[es(ignore_above = 256)] target: Option<String> }
    ///
    /// let target = Link::fields().target;
    /// let too_long_to_search = Link::filter(target.exists() & !target.is_indexed());
    /// ```
    pub fn is_indexed(self) -> Query<S>
    where
        K: Searchable,
    {
        Query::on(self.node, exists(self.node))
    }
}

/// The document has a value in or under this field, whether or not the index holds it.
pub(crate) fn has_value(node: &'static Node) -> Json {
    let (indexed, mut unindexed) = (exists(node), node.descendants());
    // No engine can tell which nested object had the value.
    unindexed.retain(|below| below.nested_paths.is_empty() && may_be_ignored(below));
    if unindexed.is_empty() {
        return indexed;
    }
    Json::late(move |context| {
        let ignored = context.engine().ignored_value_query(&unindexed, &indexed);
        let either = object! { "bool" => object! { "should" => vec![indexed.clone(), ignored] } };
        Ok(object! { "constant_score" => object! { "filter" => either } })
    })
}

/// A `length` rule counts characters, and `ignore_above` counts some of them twice.
fn may_be_ignored(node: &Node) -> bool {
    let longest = node.mapping().guard.length.1.filter(|_| node.depth == 0);
    node.ignore_above()
        .is_some_and(|most| longest.is_none_or(|longest| 2.0 * longest > most as f64))
}

fn exists(node: &'static Node) -> Json {
    if node.property.is_group() {
        return Json::Invalid(Error::invalid(
            "a flattened struct or a variant is not stored as a field, so it has no `exists`; \
             ask it of one of its fields",
        ));
    }
    // Nested objects are documents of their own, which an `exists` on their parent does not see.
    if node.engine_type == "nested" {
        let any_object = object! { "path" => node.path, "query" => Clause::default().into_json() };
        return object! { "nested" => any_object };
    }
    let mut own = object! { "exists" => object! { "field" => node.path } };
    let is_wildcard = |below: &&Node| below.engine_type == "wildcard";
    if node.descendants().iter().any(is_wildcard) {
        own = without_shortcuts(own);
    }
    let holds_nested = |child: &&&'static Node| {
        child
            .descendants()
            .iter()
            .any(|below| below.engine_type == "nested")
    };
    let mut ways: Vec<Json> = node
        .properties
        .iter()
        .filter(holds_nested)
        .map(|child| exists(child))
        .collect();
    if ways.is_empty() {
        return own;
    }
    ways.push(own);
    object! { "bool" => object! { "should" => ways } }
}
