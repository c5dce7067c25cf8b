//! Checking a query string against what an endpoint offers.

use super::Params;
use super::endpoint::{DeclaredFacet, Offer};
use super::filter::{describe, no_value, not_among, refusal};
use super::problem::bad_parameter;
use crate::json::unquoted;
use crate::model::mapping::{Model, Node};
use crate::request_json::{Json, Offline};
use crate::search::text_values::value_of;
use crate::{Cursor, Error, ErrorKind, Result, Sort};

/// In bytes. Servers and proxies refuse much less.
const LONGEST_QUERY: usize = 256 * 1024;

/// Of all filters and facets together. With a search box's terms, they stay within the engine's limit.
pub(super) const MOST_VALUES: usize = 100;

/// Of a cursor, unless the type declares more shards.
const MOST_TIES: usize = 100;

/// What a sound query string asks for.
pub(super) struct Request<'a, D> {
    /// Without those that are ignored.
    pub(super) params: Params,
    pub(super) filters: Vec<Json>,
    pub(super) sort: &'a [Sort<D>],
    pub(super) place: Place,
    pub(super) per_page: usize,
}

pub(super) enum Place {
    Page(usize),
    After(Option<Cursor>),
    Before(Cursor),
}

impl<D: Model> Offer<D> {
    /// The names that take one value.
    pub(super) fn single_names(&self) -> Vec<&'static str> {
        let offered = [
            (
                "q",
                !D::__schema().searched.is_empty() || self.by_meaning.is_some(),
            ),
            ("sort", !self.sorts.is_empty()),
            ("page", !self.uses_cursors),
            ("after", self.uses_cursors),
            ("before", self.uses_cursors),
            ("per_page", true),
        ];
        offered
            .into_iter()
            .filter_map(|(name, is_offered)| is_offered.then_some(name))
            .collect()
    }

    pub(super) fn request(&self, query: &str) -> Result<Request<'_, D>> {
        if query.len() > LONGEST_QUERY {
            let message = format!("a query string has at most {LONGEST_QUERY} bytes; shorten it");
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        let all = Params::parse(query);
        let params = Params::from_iter(
            all.iter()
                .filter(|(name, _)| self.ignored.iter().all(|ignored| ignored != name)),
        );
        self.check_names(&params)?;
        for facet in &self.facets {
            params
                .all(&facet.name)
                .try_for_each(|text| facet.check(text))?;
        }
        let mut filters = Vec::new();
        for filter in &self.filters {
            let values = Vec::from_iter(params.all(&filter.name));
            filters.extend(
                (!values.is_empty())
                    .then(|| filter.query(&values))
                    .transpose()?,
            );
        }
        Ok(Request {
            filters,
            sort: self.sort_of(&params)?,
            place: self.place_of(&params)?,
            per_page: number(&params, "per_page", self.most_per_page)?.unwrap_or(self.per_page),
            params,
        })
    }

    fn check_names(&self, params: &Params) -> Result<()> {
        let (single, mut values) = (self.single_names(), 0);
        for (name, _) in params.iter() {
            if self.narrowing().any(|known| known == name) {
                values += 1;
                if values > MOST_VALUES {
                    let complaint = format_args!(
                        "is one value too many; filters and facets take {MOST_VALUES} in all"
                    );
                    return Err(bad_parameter(name, complaint, Vec::new()));
                }
            } else if !single.contains(&name) {
                let known = single
                    .iter()
                    .copied()
                    .chain(self.narrowing())
                    .map(String::from);
                return Err(bad_parameter(
                    name,
                    "is not a parameter of this search",
                    known.collect(),
                ));
            } else if params.all(name).nth(1).is_some() {
                return Err(bad_parameter(
                    name,
                    "is given twice; it takes one value",
                    Vec::new(),
                ));
            }
        }
        Ok(())
    }

    fn sort_of(&self, params: &Params) -> Result<&[Sort<D>]> {
        let Some(name) = params.get("sort") else {
            return Ok(&[]);
        };
        let found = self.sorts.iter().find(|(known, _)| known == name);
        found
            .map(|(_, keys)| &keys[..])
            .ok_or_else(|| not_among("sort", name, self.sort_names()))
    }

    fn place_of(&self, params: &Params) -> Result<Place> {
        if !self.uses_cursors {
            return Ok(Place::Page(
                number(params, "page", usize::MAX)?.unwrap_or(1),
            ));
        }
        // Anybody can make a token, and each tie in it makes the page larger.
        let shards = D::__schema().setting("number_of_shards");
        let most_ties = shards.unwrap_or(0).max(MOST_TIES);
        let cursor = |name| {
            let read = |token: &str| {
                let cursor = token.parse::<Cursor>().ok();
                cursor
                    .filter(|cursor| cursor.ties() <= most_ties)
                    .ok_or_else(|| bad_cursor(name))
            };
            params.get(name).map(read).transpose()
        };
        match (cursor("after")?, cursor("before")?) {
            (Some(_), Some(_)) => Err(bad_parameter(
                "before",
                "cannot stand beside `after`; give one of them",
                Vec::new(),
            )),
            (_, Some(before)) => Ok(Place::Before(before)),
            (after, None) => Ok(Place::After(after)),
        }
    }
}

impl<D> DeclaredFacet<D> {
    /// The text to select by. A date that is held as text would reach the engine as it was typed.
    pub(super) fn spelling(&self, text: &str) -> String {
        let is_raw_date =
            |field: &&Node| field.date_format.is_some() && field.mapping().adapter.is_none();
        match self
            .field
            .filter(is_raw_date)
            .map(|field| value_of(field, text))
        {
            Some(Ok(Json::Encoded(json))) => unquoted(&json),
            _ => text.to_owned(),
        }
    }

    fn check(&self, text: &str) -> Result<()> {
        let query = (self.query_of)(&self.spelling(text)).and_then(|query| query.render(&Offline));
        // The Rust type may take values that the engine would refuse, as a `String` does for an address.
        match self.field {
            Some(field) if query.is_err() || value_of(field, text).is_err() => {
                Err(refusal(&self.name, text, field, describe(field)))
            }
            None if query.is_err() => Err(not_among(&self.name, text, self.listed.clone())),
            _ => Ok(()),
        }
    }
}

fn number(params: &Params, name: &str, most: usize) -> Result<Option<usize>> {
    let read = |text: &str| {
        let number = text
            .parse()
            .ok()
            .filter(|number| (1..=most).contains(number));
        number.ok_or_else(|| match most {
            usize::MAX => no_value(name, text, "a whole number from 1"),
            _ => no_value(name, text, &format!("a whole number from 1 to {most}")),
        })
    };
    params.get(name).map(read).transpose()
}

pub(super) fn bad_cursor(name: &str) -> Error {
    let complaint = "is not a cursor of this search; start again from the first page";
    bad_parameter(name, complaint, Vec::new()).with_kind(ErrorKind::InvalidCursor)
}
