//! From hits back to database rows.

use std::collections::HashMap;
use std::ops::Deref;

use super::loader::parse;
use crate::model::mapping::Id;
use crate::{Error, Hit, Result};

/// Loads the database rows of these hits with one call of `query`, and puts them in the hits' order.
///
/// `query` gets the ids and returns rows in any order; it is not called if there are no hits.
/// `id_of` tells which id a row has.
pub async fn rows<'h, T, I: Id, R, E, Found>(
    hits: &'h [Hit<T>],
    query: impl FnOnce(Vec<I>) -> Found,
    id_of: impl Fn(&R) -> I,
) -> Result<Rows<'h, R, T>>
where
    Found: Future<Output = Result<Vec<R>, E>>,
    E: Into<Box<dyn std::error::Error + Send + Sync>>,
{
    let mut rows = Rows {
        found: Vec::with_capacity(hits.len()),
        missing: Vec::new(),
    };
    if hits.is_empty() {
        return Ok(rows);
    }
    let failed = |error: Error| error.context("cannot load the rows of the hits");
    let ids = hits
        .iter()
        .map(|hit| parse(hit.id()))
        .collect::<Result<_>>()
        .map_err(failed)?;
    let loaded = query(ids)
        .await
        .map_err(|error| failed(Error::external(error)))?;
    let mut by_id: HashMap<_, _> = loaded
        .into_iter()
        .map(|row| (id_of(&row).to_id().into_owned(), row))
        .collect();
    for hit in hits {
        match by_id.remove(hit.id()) {
            Some(row) => rows.found.push(Row { row, hit }),
            None => rows.missing.push(hit),
        }
    }
    Ok(rows)
}

/// The result of [`rows`]. It derefs to a slice of [`Row`], in the hits' order.
#[derive(Debug)]
pub struct Rows<'h, R, T> {
    found: Vec<Row<'h, R, T>>,
    missing: Vec<&'h Hit<T>>,
}

/// A database row with the hit that found it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Row<'h, R, T> {
    /// What the query returned.
    pub row: R,
    /// The hit, with its highlights.
    pub hit: &'h Hit<T>,
}

impl<R, T> Row<'_, R, T> {
    /// The hit's score.
    pub fn score(&self) -> Option<f32> {
        self.hit.score()
    }
}

impl<'h, R, T> Rows<'h, R, T> {
    /// The hits that got no row: it was deleted since, or an earlier hit with the same id has it.
    pub fn missing(&self) -> &[&'h Hit<T>] {
        &self.missing
    }
}

impl<'h, R, T> Deref for Rows<'h, R, T> {
    type Target = [Row<'h, R, T>];

    fn deref(&self) -> &Self::Target {
        &self.found
    }
}

impl<'h, R, T> IntoIterator for Rows<'h, R, T> {
    type Item = Row<'h, R, T>;
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.found.into_iter()
    }
}

impl<'a, 'h, R, T> IntoIterator for &'a Rows<'h, R, T> {
    type Item = &'a Row<'h, R, T>;
    type IntoIter = std::slice::Iter<'a, Row<'h, R, T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.found.iter()
    }
}
