//! Option values that several queries share.

use std::time::Duration;

use super::options::choices;
use crate::request_json::Json;

choices! {
    /// How the terms of a text combine.
    Operator {
        /// Every term must match.
        And = "and",
        /// One term is enough.
        Or = "or",
    }

    /// How many edits may lie between two terms that match.
    Fuzziness {
        /// None for terms of up to two characters, one for up to five, and two for longer ones.
        Auto = "AUTO",
        /// No edit.
        Zero = "0",
        /// One edit.
        One = "1",
        /// Two edits, the most that the engines allow.
        Two = "2",
    }

    /// What a text matches when analysis leaves nothing of it.
    ZeroTerms {
        /// No document. This is the default.
        None = "none",
        /// Every document.
        All = "all",
    }
}

/// How a pattern's matching terms are searched and scored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rewrite {
    /// Every term, all with one score.
    ConstantScore,
    /// The same, as one clause for each term.
    ConstantScoreBoolean,
    /// One scored clause for each term.
    ScoringBoolean,
    /// This many of the best terms, each with its own score.
    TopTerms(u32),
    /// This many of the best terms, scored by their boost alone.
    TopTermsBoost(u32),
    /// This many of the best terms, scored as if they were equally frequent.
    TopTermsBlendedFreqs(u32),
}

impl From<Rewrite> for Json {
    fn from(rewrite: Rewrite) -> Self {
        match rewrite {
            Rewrite::ConstantScore => "constant_score".into(),
            Rewrite::ConstantScoreBoolean => "constant_score_boolean".into(),
            Rewrite::ScoringBoolean => "scoring_boolean".into(),
            Rewrite::TopTerms(size) => format!("top_terms_{size}").into(),
            Rewrite::TopTermsBoost(size) => format!("top_terms_boost_{size}").into(),
            Rewrite::TopTermsBlendedFreqs(size) => format!("top_terms_blended_freqs_{size}").into(),
        }
    }
}

/// How many of the optional clauses or terms must match. An integer converts into it, and a
/// negative number counts those that may be missing.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct MinimumMatch(String);

impl MinimumMatch {
    /// This share of them, rounded down. A negative share may be missing.
    pub fn percent(share: i32) -> Self {
        Self(format!("{share}%"))
    }

    /// A rule in the engine's syntax, such as `3<90%`.
    pub fn rule(rule: impl Into<String>) -> Self {
        Self(rule.into())
    }
}

macro_rules! counts {
    ($($integer:ty),*) => {$(
        impl From<$integer> for MinimumMatch {
            fn from(count: $integer) -> Self {
                Self(count.to_string())
            }
        }
    )*};
}

counts!(i32, u32, usize);

impl From<MinimumMatch> for Json {
    fn from(minimum: MinimumMatch) -> Self {
        minimum.0.into()
    }
}

/// Declares the `minimum_should_match` setter, which converts its argument.
macro_rules! minimum_should_match {
    () => {
        /// How many of the optional terms or clauses must match.
        pub fn minimum_should_match(
            mut self,
            minimum: impl Into<$crate::query::MinimumMatch>,
        ) -> Self {
            self.body.set("minimum_should_match", minimum.into());
            self
        }
    };
}
pub(super) use minimum_should_match;

/// Engines take whole numbers only, so the unit is the coarsest that loses nothing.
impl From<Duration> for Json {
    fn from(duration: Duration) -> Self {
        match duration.subsec_nanos() % 1_000_000 {
            0 => format!("{}ms", duration.as_millis()).into(),
            _ => format!("{}nanos", duration.as_nanos()).into(),
        }
    }
}
