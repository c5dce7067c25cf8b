//! Exact matches.

use super::comparison;
use crate::field::capability::{Exact, Numeric, Textual};
use crate::model::mapping::{FieldType, Id, Model};
use crate::query::clause::{Clause, Extent, batches};
use crate::query::{Lookup, Query};
use crate::request_json::{Json, object};
use crate::{Arg, Field, Script};

/// Newer versions of Elasticsearch hold an `ids` query to the default result window.
const MOST_IDS: usize = 10_000;

impl<S, T, K> Field<S, T, K> {
    pub(super) fn value(self, value: impl Arg<T::Leaf>) -> Json
    where
        T: FieldType,
    {
        self.encode(value.into_value())
    }

    fn values(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Vec<Json>
    where
        T: FieldType,
    {
        let term = |value| comparison::term(self.node, self.value(value));
        values.into_iter().map(term).collect()
    }

    /// The field is this value, or its list holds it: a `term` query.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let search = Book::filter(f.author.eq("Le Guin") & f.tags.eq("fantasy"));
    /// ```
    pub fn eq(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::from_clause(comparison::equal(self.node, self.value(value)))
    }

    /// The opposite of [`eq`](Self::eq), so it matches documents that lack the field too.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // This finds the books that have no price too.
    /// let not_free = Book::filter(f.price.ne(0.0));
    /// ```
    pub fn ne(self, value: impl Arg<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        !self.eq(value)
    }

    /// The field is this text, whatever the case of its ASCII letters.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let by_le_guin = Book::filter(f.author.eq_ignore_case("le guin"));
    /// ```
    pub fn eq_ignore_case(self, text: impl AsRef<str>) -> Query<S>
    where
        K: Exact + Textual,
    {
        // As an automaton that ignores case, the empty text matches nothing.
        if text.as_ref().is_empty() {
            return Query::from_clause(comparison::equal(self.node, "".into()));
        }
        let text = comparison::indexable(self.node, text.as_ref()).map(|()| text.as_ref());
        let body = object! { "value" => text, "case_insensitive" => true };
        Query::keyed(self.node, "term", self.node.exact_path(), body)
    }

    /// The field has any of these values: a `terms` query. No values match nothing, and there is
    /// no upper limit.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let by_either = Book::filter(f.author.one_of(["Le Guin", "Lem"]));
    /// ```
    pub fn one_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let values = values.into_iter().map(|value| self.value(value));
        Query::from_clause(comparison::any_equal(self.node, values))
    }

    /// The opposite of [`one_of`](Self::one_of), so it matches documents that lack the field too.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let for_children = Book::filter(f.tags.none_of(["horror", "crime"]));
    /// ```
    pub fn none_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        !self.one_of(values)
    }

    /// The field's list holds every one of these values.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let with_both_tags = Book::filter(f.tags.all_of(["fantasy", "sea"]));
    /// ```
    pub fn all_of(self, values: impl IntoIterator<Item = impl Arg<T::Leaf>>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::all_of(values.into_iter().map(|value| self.eq(value)))
    }

    /// The field has any of the values that another stored document holds.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "readers")]
    /// struct Reader { #[es(id)] name: String, follows: Vec<String> }
    ///
    /// let followed = Reader::fields().follows.lookup("ann");
    /// let for_ann = Book::filter(Book::fields().author.one_of_lookup(followed));
    /// ```
    pub fn one_of_lookup(self, values: Lookup<T::Leaf>) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        Query::keyed(
            self.node,
            "terms",
            self.node.exact_path(),
            values.into_json(),
        )
    }

    /// The field's list holds as many of these values as the document's field `required` says.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "jobs")]
    /// struct Job { skills: Vec<String>, skills_needed: u8 }
    ///
    /// let f = Job::fields();
    /// let suitable = Job::filter(f.skills.terms_set(["rust", "sql"], f.skills_needed));
    /// ```
    pub fn terms_set<U, L: Numeric>(
        self,
        values: impl IntoIterator<Item = impl Arg<T::Leaf>>,
        required: Field<S, U, L>,
    ) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let body = object! {
            "terms" => self.values(values),
            "minimum_should_match_field" => required.path(),
        };
        let mut extent = Extent::of(self.node);
        extent.merge(Extent::of(required.node));
        let json = object! { "terms_set" => object! { self.node.exact_path() => body } };
        Query::from_clause(Clause::leaf(json, extent))
    }

    /// The field's list holds as many of these values as the script says. It can read their
    /// number from `params.num_terms`.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let all_but_one = esodm::Script::new("params.num_terms - 1");
    /// let search = Book::filter(f.tags.terms_set_by_script(["fantasy", "sea", "magic"], all_but_one));
    /// ```
    pub fn terms_set_by_script(
        self,
        values: impl IntoIterator<Item = impl Arg<T::Leaf>>,
        required: Script,
    ) -> Query<S>
    where
        K: Exact,
        T: FieldType,
    {
        let body =
            object! { "terms" => self.values(values), "minimum_should_match_script" => required };
        Query::keyed(self.node, "terms_set", self.node.exact_path(), body)
    }
}

impl<D: Model> Query<D> {
    /// Matches the documents with these ids. No ids match nothing, and there is no upper limit.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let already_read = Query::ids(["978-0", "978-1"]);
    /// let search = Book::filter(f.author.eq("Le Guin") & !already_read);
    /// ```
    pub fn ids(ids: impl IntoIterator<Item = impl Arg<D::Id>>) -> Self {
        let ids = ids.into_iter().map(|id| id.into_value().to_id().into());
        Self::from_clause(any_id(ids.collect()))
    }
}

pub(crate) fn any_id(ids: Vec<Json>) -> Clause {
    batches(ids, MOST_IDS)
        .map(|batch| object! { "ids" => object! { "values" => batch } })
        .map(|json| Clause::leaf(json, Extent::default()))
        .fold(Clause::none(), Clause::or)
}
