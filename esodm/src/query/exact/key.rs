//! The values under one key of a schemaless field.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use serde::Serialize;

use crate::field::capability::Keyed;
use crate::model::mapping::Node;
use crate::query::clause::{Clause, Extent};
use crate::query::typed::Scope;
use crate::query::{Query, Sort};
use crate::request_json::{Json, object};
use crate::{Error, Field, Result};

/// A handle on one key of a schemaless field, from [`Field::key`].
///
/// Engines index every value under a key as a keyword, so `7` equals `"7"` and sorts after `10`.
#[must_use]
pub struct KeyField<S> {
    pub(crate) node: &'static Node,
    path: String,
    scope: Scope<S>,
}

impl<S> Clone for KeyField<S> {
    fn clone(&self) -> Self {
        Self::at(self.node, self.path.clone())
    }
}

impl<S> std::fmt::Debug for KeyField<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("KeyField").field(&self.path).finish()
    }
}

impl<S, T, K> Field<S, T, K> {
    /// The values under this key, as in `f.meta.key("color").eq("red")`. Dots lead into inner
    /// objects.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "products")]
    /// struct Product { details: std::collections::HashMap<String, String> }
    ///
    /// let red = Product::filter(Product::fields().details.key("color").eq("red"));
    /// ```
    pub fn key(self, key: impl AsRef<str>) -> KeyField<S>
    where
        K: Keyed,
    {
        KeyField::at(self.node, format!("{}.{}", self.path(), key.as_ref()))
    }
}

impl<S> KeyField<S> {
    fn at(node: &'static Node, path: String) -> Self {
        Self {
            node,
            path,
            scope: PhantomData,
        }
    }

    /// The values under a key of the object that this key holds.
    pub fn key(&self, key: impl AsRef<str>) -> Self {
        Self::at(self.node, format!("{}.{}", self.path, key.as_ref()))
    }

    /// The dotted path, for raw JSON and scripts.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The key has this string, number or boolean.
    pub fn eq(&self, value: impl Serialize) -> Query<S> {
        self.query("term", object! { "value" => self.scalar(&value) })
    }

    /// The opposite of [`eq`](Self::eq), so it matches documents that lack the key too.
    pub fn ne(&self, value: impl Serialize) -> Query<S> {
        !self.eq(value)
    }

    /// The key has any of these values. No values match nothing.
    pub fn one_of(&self, values: impl IntoIterator<Item = impl Serialize>) -> Query<S> {
        let values = values
            .into_iter()
            .map(|value| self.scalar(&value))
            .collect();
        Query::from_clause(match self.checked_path() {
            Ok(path) => Clause::terms(&path, values, Extent::of(self.node)),
            Err(error) => Clause::invalid(error),
        })
    }

    /// The opposite of [`one_of`](Self::one_of), so it matches documents that lack the key too.
    pub fn none_of(&self, values: impl IntoIterator<Item = impl Serialize>) -> Query<S> {
        !self.one_of(values)
    }

    /// The key has a value that starts with this text.
    pub fn prefix(&self, text: impl AsRef<str>) -> Query<S> {
        self.query("prefix", object! { "value" => text.as_ref() })
    }

    /// The key has a value in this range, compared as text. Engines need both ends.
    pub fn in_range(&self, range: RangeInclusive<impl AsRef<str>>) -> Query<S> {
        self.query(
            "range",
            object! { "gte" => range.start().as_ref(), "lte" => range.end().as_ref() },
        )
    }

    /// The key has a string, a number or a boolean. An object is asked by one of its own keys.
    pub fn exists(&self) -> Query<S> {
        let json = self
            .checked_path()
            .map(|path| Json::late(move |context| Ok(context.engine().key_exists_query(&path))));
        Query::on(self.node, json.into())
    }

    /// The opposite of [`exists`](Self::exists).
    pub fn is_missing(&self) -> Query<S> {
        !self.exists()
    }

    /// Sorts by the key's values as text, lowest first. OpenSearch cannot.
    pub fn asc(&self) -> Sort<S> {
        Sort::by_key(self.node, self.checked_path())
    }

    /// Sorts by the key's values as text, highest first. OpenSearch cannot.
    pub fn desc(&self) -> Sort<S> {
        self.asc().desc()
    }

    /// Keys may come from users, and some queries read a `*` in a path as any text.
    pub(crate) fn checked_path(&self) -> Result<String> {
        if self.path.contains('*') || self.path.split('.').any(str::is_empty) {
            return Err(Error::invalid(format!(
                "cannot search {:?}: a key must not be empty or hold `*`",
                self.path
            )));
        }
        Ok(self.path.clone())
    }

    fn query(&self, name: &'static str, body: Json) -> Query<S> {
        let json = self
            .checked_path()
            .map(|path| object! { name => object! { path => body } });
        Query::on(self.node, json.into())
    }

    fn scalar(&self, value: &impl Serialize) -> Json {
        match Json::data(value) {
            Json::Encoded(text) if text.starts_with(['{', '[', 'n']) => {
                Json::Invalid(Error::invalid(format!(
                    "`{}` can only be compared with a string, a number or a boolean; \
                 use `one_of` for a list, `key` for an object and `is_missing` for null",
                    self.path
                )))
            }
            scalar => scalar,
        }
    }
}
