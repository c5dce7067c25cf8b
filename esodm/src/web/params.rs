//! A query string, and the links that lead on from it.

use std::fmt;

use serde::{Serialize, Serializer};
use url::form_urlencoded;

/// The parameters that say where in the hits a page lies.
pub(super) const PLACES: [&str; 3] = ["page", "after", "before"];

/// The parameters of a query string, in order. It prints and serialises as that string, without a `?`.
///
/// A changed search has other hits, so each change but one of the page itself leads to the first page.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Params(Vec<(String, String)>);

impl Params {
    /// Reads a query string, with or without its `?`. Empty values are left out, since a form sends
    /// them for the fields that were not filled.
    pub fn parse(query: &str) -> Self {
        let query = query.strip_prefix('?').unwrap_or(query);
        form_urlencoded::parse(query.as_bytes()).collect()
    }

    /// The first value of a parameter.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value)
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The same with only this value for a parameter, or with none if it is empty.
    #[must_use]
    pub fn with(&self, name: &str, value: impl fmt::Display) -> Self {
        let value = value.to_string();
        let others = self.of_first_page().filter(|(own, _)| *own != name);
        others.chain([(name, value.as_str())]).collect()
    }

    /// The same with one value of a facet selected, or taken back if it was.
    #[must_use]
    pub fn toggled(&self, name: &str, value: &str) -> Self {
        let choice = (name, value);
        let added = self.iter().all(|own| own != choice).then_some(choice);
        self.of_first_page()
            .filter(|own| *own != choice)
            .chain(added)
            .collect()
    }

    fn of_first_page(&self) -> impl Iterator<Item = (&str, &str)> {
        self.iter().filter(|(name, _)| !PLACES.contains(name))
    }

    pub(super) fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.iter()
            .filter(move |(own, _)| *own == name)
            .map(|(_, value)| value)
    }
}

impl<Name: Into<String>, Value: Into<String>> FromIterator<(Name, Value)> for Params {
    fn from_iter<Pairs: IntoIterator<Item = (Name, Value)>>(pairs: Pairs) -> Self {
        let pairs = pairs
            .into_iter()
            .map(|(name, value)| (name.into(), value.into()));
        Self(
            pairs
                .filter(|(_, value): &(_, String)| !value.is_empty())
                .collect(),
        )
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &form_urlencoded::Serializer::new(String::new())
                .extend_pairs(self.iter())
                .finish(),
        )
    }
}

impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
