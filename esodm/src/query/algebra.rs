//! The Boolean algebra of queries.

use std::ops::{BitAndAssign, BitOrAssign};

use super::clause::Clause;
use super::options::operators;
use super::typed::erase;
use super::{Bool, IntoQuery, Query};

impl<S> Query<S> {
    /// Matches every document.
    pub fn all() -> Self {
        Self::from_clause(Clause::default())
    }

    /// Matches no document.
    pub fn none() -> Self {
        Self::from_clause(Clause::none())
    }

    /// Matches what every one of the queries matches, which for no queries is everything.
    /// Their scores add up.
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
    pub fn any_of(queries: impl IntoIterator<Item = impl IntoQuery<S>>) -> Self {
        Self::from_clause(
            queries
                .into_iter()
                .map(erase)
                .fold(Clause::none(), Clause::or),
        )
    }

    /// Matches what `count` or more of the queries match.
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
