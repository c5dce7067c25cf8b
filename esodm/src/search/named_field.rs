//! Fields that are looked up by name at run time.

use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeBounds;

use super::text_values;
use crate::aggregation::excerpt;
use crate::model::mapping::{Model, Node, kind};
use crate::query::presence;
use crate::request_json::{Json, object};
use crate::{Error, Field, Query, Result, Sort};

/// A field of `D` whose name is known only at run time, as in a saved filter or a table's column.
///
/// What the compiler checks on a [`Field`] is checked here against the mapping, and values are text.
/// It reaches every field, so compare a stranger's name with a list of your own first.
///
/// ```
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(text)] title: String, year: i32 }
/// use esodm::search::NamedField;
///
/// # fn main() -> esodm::Result<()> {
/// let year = NamedField::<Book>::find("year")?;
/// let search = Book::filter(year.in_range("1990".."2000")?).sort(year.desc()?);
/// assert!(year.eq("recent").is_err());
/// assert!(NamedField::<Book>::find("title")?.asc().is_err());
/// # Ok(()) }
/// ```
pub struct NamedField<D> {
    node: &'static Node,
    document: PhantomData<fn() -> D>,
}

impl<D: Model> NamedField<D> {
    /// The field at a dotted path of stored names, such as `author.name`.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation), with the paths that there are.
    pub fn find(path: &str) -> Result<Self> {
        Self::all()
            .find(|field| field.path() == path)
            .ok_or_else(|| {
                let known = Vec::from_iter(Self::all().map(Self::path).take(50)).join("`, `");
                let (name, path) = (D::__schema().name, excerpt(path));
                Error::invalid(format!(
                    "{name} has no field {path:?}; use one such as `{known}`"
                ))
            })
    }

    /// Every field that is no object, with its multi-fields, in declared order.
    pub fn all() -> impl Iterator<Item = Self> {
        D::__schema().root.leaves().map(|node| Self {
            node,
            document: PhantomData,
        })
    }
}

impl<D> NamedField<D> {
    /// The field's dotted path in the mapping.
    pub fn path(self) -> &'static str {
        self.node.path
    }

    /// Its type, as Elasticsearch names it.
    pub fn engine_type(self) -> &'static str {
        self.node.engine_type
    }

    /// The field has this value. Inside a nested field, any one object has it.
    ///
    /// A date is in the field's format or in ISO 8601, where a day alone stands for all of it, in UTC.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the field has no exact values, or the text is none of them.
    pub fn eq(self, value: &str) -> Result<Query<D>> {
        Ok(self.query(text_values::equal(self.node, value, |text| {
            self.value(text)
        })?))
    }

    /// The field has a value in this range, such as `"2000".."2010"`.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the field is a boolean or has no exact values, or if
    /// an end of the range is not a value of the field's type.
    pub fn in_range<'a>(self, range: impl RangeBounds<&'a str>) -> Result<Query<D>> {
        self.require(
            "compare",
            self.has_exact_values() && self.engine_type() != "boolean",
        )?;
        let ends = (range.start_bound().cloned(), range.end_bound().cloned());
        Ok(self.query(text_values::range(self.node, ends, |text| {
            self.value(text)
        })?))
    }

    /// The field has any word of this text.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the field is not analysed text, or is not indexed.
    pub fn matches(self, text: &str) -> Result<Query<D>> {
        let is_text = matches!(
            self.engine_type(),
            "text" | "match_only_text" | "search_as_you_type"
        );
        self.require("search for words in", is_text && !self.turns_off("index"))?;
        Ok(self.query(object! { "match" => object! { self.path() => text } }))
    }

    /// The field has a value.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the field is not indexed, or is a `binary`,
    /// `rank_features` or `sparse_vector` field.
    pub fn exists(self) -> Result<Query<D>> {
        let is_recorded = !matches!(
            self.engine_type(),
            "binary" | "rank_features" | "sparse_vector"
        );
        self.require(
            "look for a value in",
            is_recorded && !self.turns_off("index"),
        )?;
        Ok(self.query(presence::has_value(self.node)))
    }

    /// Sorts by the field, lowest first.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the field has no exact values or no doc values, or
    /// lies in a nested field.
    pub fn asc(self) -> Result<Sort<D>> {
        self.require(
            "sort on",
            self.has_exact_values() && !self.turns_off("doc_values"),
        )?;
        if let Some(nested) = self.node.nested_path() {
            let path = self.path();
            return Err(Error::invalid(format!(
                "`{path}` lies in the nested field `{nested}`; sort with that handle's `sort_by`"
            )));
        }
        Ok(Field::<D, (), kind::Raw>::at(self.node).asc())
    }

    /// Sorts by the field, highest first.
    ///
    /// # Errors
    /// Those of [`asc`](Self::asc).
    pub fn desc(self) -> Result<Sort<D>> {
        self.asc().map(Sort::desc)
    }

    fn query(self, query: Json) -> Query<D> {
        Query::from_json(text_values::on_documents(self.node, query))
    }

    fn turns_off(self, parameter: &str) -> bool {
        self.node
            .parameters
            .get(parameter)
            .is_some_and(|value| value == false)
    }

    fn has_exact_values(self) -> bool {
        self.node.value_form().is_some()
    }

    fn require(self, action: &str, is_possible: bool) -> Result<()> {
        let (path, kind) = (self.path(), self.engine_type());
        let refusal = || {
            Error::invalid(format!(
                "cannot {action} `{path}`, as this `{kind}` field is mapped; name another field"
            ))
        };
        is_possible.then_some(()).ok_or_else(refusal)
    }

    fn value(self, text: &str) -> Result<Json> {
        let is_kept = !self.turns_off("index") || !self.turns_off("doc_values");
        self.require("match exactly", self.has_exact_values() && is_kept)?;
        text_values::value_of(self.node, text)
    }
}

impl<D> Clone for NamedField<D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D> Copy for NamedField<D> {}

impl<D> fmt::Debug for NamedField<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NamedField").field(&self.node.path).finish()
    }
}
