//! Rules on the order and nearness of terms: the `intervals` query.

use crate::field::capability::Analysed;
use crate::query::{Fuzziness, Query};
use crate::request_json::{Json, object};
use crate::{Error, Field, Script};

/// A rule that finds stretches of text, for [`Field::intervals`].
///
/// ```
/// use esodm::query::Intervals;
///
/// let wizard = Intervals::any_of([Intervals::matching("wizard"), Intervals::prefix("mage")]);
/// let rule = Intervals::all_of([wizard, Intervals::matching("sea")]).ordered().max_gaps(3);
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Intervals {
    rule: &'static str,
    body: Json,
}

impl<S, T, K> Field<S, T, K> {
    /// The field has a stretch of text that the rule finds.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::query::Intervals;
    ///
    /// let f = Film::fields();
    /// // "bank" and then "robbery", with at most two words between them.
    /// let query = f.plot.intervals(Intervals::matching("bank robbery").ordered().max_gaps(2));
    /// ```
    pub fn intervals(self, rule: Intervals) -> Query<S>
    where
        K: Analysed,
    {
        Query::keyed(self.node, "intervals", self.path(), rule.into())
    }
}

macro_rules! filters {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, other: Self) -> Self {
            self.filtered(stringify!($name), other.into())
        }
    )*};
}

impl Intervals {
    /// All the terms of this text, in any order and at any distance unless options say otherwise.
    pub fn matching(text: impl AsRef<str>) -> Self {
        Self::new("match", "query", text.as_ref().into())
    }

    /// A term that starts with this text.
    pub fn prefix(text: impl AsRef<str>) -> Self {
        Self::new("prefix", "prefix", text.as_ref().into())
    }

    /// A term that fits this pattern of `*` and `?`.
    pub fn wildcard(pattern: impl AsRef<str>) -> Self {
        Self::new("wildcard", "pattern", pattern.as_ref().into())
    }

    /// This term, give or take a few edits.
    pub fn fuzzy(term: impl AsRef<str>, fuzziness: Fuzziness) -> Self {
        Self::new("fuzzy", "term", term.as_ref().into()).with(
            "fuzziness",
            fuzziness.into(),
            &["fuzzy"],
        )
    }

    /// A stretch that holds what each of the rules finds. There must be at least one.
    pub fn all_of(rules: impl IntoIterator<Item = Self>) -> Self {
        Self::list("all_of", rules.into_iter().collect())
    }

    /// What any of the rules finds. There must be at least one.
    pub fn any_of(rules: impl IntoIterator<Item = Self>) -> Self {
        Self::list("any_of", rules.into_iter().collect())
    }

    /// The parts of a [`matching`](Self::matching) or an [`all_of`](Self::all_of) come in order.
    pub fn ordered(self) -> Self {
        self.with("ordered", true.into(), &["match", "all_of"])
    }

    /// At most this many terms lie between the parts of a [`matching`](Self::matching) or an
    /// [`all_of`](Self::all_of).
    pub fn max_gaps(self, gaps: u32) -> Self {
        self.with("max_gaps", gaps.into(), &["match", "all_of"])
    }

    /// The analyzer for the rule's text, in place of the field's.
    pub fn analyzer(self, name: &str) -> Self {
        self.with(
            "analyzer",
            name.into(),
            &["match", "prefix", "wildcard", "fuzzy"],
        )
    }

    filters! {
        /// Keeps the stretches that hold one that the other rule finds.
        containing;
        /// Keeps the stretches that hold none that the other rule finds.
        not_containing;
        /// Keeps the stretches that lie inside one that the other rule finds.
        contained_by;
        /// Keeps the stretches that lie inside none that the other rule finds.
        not_contained_by;
        /// Keeps the stretches that overlap one that the other rule finds.
        overlapping;
        /// Keeps the stretches that overlap none that the other rule finds.
        not_overlapping;
        /// Keeps the stretches that come before one that the other rule finds.
        before;
        /// Keeps the stretches that come after one that the other rule finds.
        after;
    }

    /// Keeps the stretches for which the script is true. It reads `interval.start`,
    /// `interval.end` and `interval.gaps`.
    pub fn filter_by_script(self, script: Script) -> Self {
        self.filtered("script", script.into())
    }

    fn new(rule: &'static str, key: &'static str, value: Json) -> Self {
        Self {
            rule,
            body: object! { key => value },
        }
    }

    fn list(rule: &'static str, rules: Vec<Self>) -> Self {
        let rules = if rules.is_empty() {
            Json::Invalid(Error::invalid(format!(
                "`Intervals::{rule}` needs at least one rule"
            )))
        } else {
            rules.into()
        };
        Self::new(rule, "intervals", rules)
    }

    fn with(mut self, key: &'static str, value: Json, rules: &[&str]) -> Self {
        if !rules.contains(&self.rule) {
            self.body = Json::Invalid(Error::invalid(format!(
                "`{key}` is not an option of the intervals rule `{}`; set it on one of {rules:?}, \
                 before any filter",
                self.rule
            )));
        }
        self.body.set(key, value);
        self
    }

    /// A rule takes one filter at most, and some take none, so each filter gets a rule of its own.
    fn filtered(self, relation: &'static str, other: Json) -> Self {
        let mut outer = Self::any_of([self]);
        outer.body.set("filter", object! { relation => other });
        outer
    }
}

impl From<Intervals> for Json {
    fn from(intervals: Intervals) -> Self {
        object! { intervals.rule => intervals.body }
    }
}
