//! The Boolean algebra of queries.

use std::ops::{BitAndAssign, BitOrAssign};

use super::clause::Clause;
use super::options::operators;
use super::typed::erase;
use super::{Bool, IntoQuery, Query};

impl<S> Query<S> {
    /// Matches every document.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let mut query = Query::all();
    /// for tag in ["fantasy", "sea"] {
    ///     query &= f.tags.eq(tag);
    /// }
    /// let search = Book::filter(query);
    /// ```
    pub fn all() -> Self {
        Self::from_clause(Clause::default())
    }

    /// Matches no document.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// fn own_books(author: Option<&str>) -> Query<Book> {
    ///     author.map_or(Query::none(), |author| Book::fields().author.eq(author))
    /// }
    /// ```
    pub fn none() -> Self {
        Self::from_clause(Clause::none())
    }

    /// Matches what every one of the queries matches, which for no queries is everything.
    /// Their scores add up.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// // A form's fields that were left empty add no condition.
    /// let (author, since) = (Some("Lem"), None::<i32>);
    /// let conditions = [author.map(|name| f.author.eq(name)), since.map(|year| f.year.gte(year))];
    /// let search = Book::filter(Query::all_of(conditions.into_iter().flatten()));
    /// ```
    pub fn all_of(queries: impl IntoIterator<Item = impl IntoQuery<S>>) -> Self {
        Self::from_clause(
            queries
                .into_iter()
                .map(erase)
                .fold(Clause::default(), Clause::and),
        )
    }

    /// Matches what any of the queries matches, which for no queries is nothing. Their scores
    /// add up.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let phrases = ["the dark", "the sea"].map(|phrase| f.title.matches_phrase(phrase));
    /// let search = Book::search(Query::any_of(phrases));
    /// ```
    pub fn any_of(queries: impl IntoIterator<Item = impl IntoQuery<S>>) -> Self {
        Self::from_clause(
            queries
                .into_iter()
                .map(erase)
                .fold(Clause::none(), Clause::or),
        )
    }

    /// Matches what `count` or more of the queries match.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let wishes = [f.author.eq("Lem"), f.price.lt(10.0), f.year.gte(2000)];
    /// let search = Book::search(Query::at_least(2, wishes));
    /// ```
    pub fn at_least(count: usize, queries: impl IntoIterator<Item = impl IntoQuery<S>>) -> Self {
        let choice = queries.into_iter().fold(Self::bool(), Bool::should);
        match count {
            // Alternatives that stand alone need one match, whatever the minimum says.
            0 => choice.filter(Self::all()).into(),
            _ => choice.minimum_should_match(count).into(),
        }
    }
}

operators!(Query<S>);
operators!(&Query<S>);

impl<S, Q: IntoQuery<S>> BitAndAssign<Q> for Query<S> {
    fn bitand_assign(&mut self, other: Q) {
        *self = std::mem::take(self) & other;
    }
}

impl<S, Q: IntoQuery<S>> BitOrAssign<Q> for Query<S> {
    fn bitor_assign(&mut self, other: Q) {
        *self = std::mem::take(self) | other;
    }
}
