//! Queries and sorts, and their options.
//!
//! Most queries start from a [`Field`](crate::Field) handle, such as `f.year.gte(2000)`, and the
//! rest from [`Query`]. A method whose name ends in `_with` takes a closure that
//! sets the engine's options, so the types here rarely need naming.
//!
//! ```
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "books")]
//! # struct Book { #[es(text)] title: String, year: i32 }
//! use esodm::query::Fuzziness;
//!
//! let f = Book::fields();
//! let title = f.title.matches_with("earthsee", |m| m.fuzziness(Fuzziness::Auto));
//! let search = Book::search(title & f.year.in_range(1960..1980)).sort(f.year.desc());
//! ```

mod algebra;
mod arguments;
mod clause;
mod compound;
mod date_math;
mod distance;
mod function_score;
mod geo;
pub(crate) mod highlight;
mod inner_hits;
mod intervals;
mod join;
mod key;
mod lookup;
mod more_like_this;
mod multi_field;
mod nested;
pub(crate) mod options;
mod pattern;
mod percolate;
mod range;
mod rank;
mod sort;
mod span;
mod syntax;
mod term;
mod text;
mod typed;

pub use arguments::{Fuzziness, MinimumMatch, Operator, Rewrite, ZeroTerms};
pub(crate) use clause::Clause;
pub use compound::{Bool, DisMax};
pub use date_math::{DateMath, DateUnit};
pub use distance::{Distance, DistanceType, DistanceUnit};
pub use function_score::{
    BoostMode, Curve, DecayOptions, FunctionScore, FunctionScoreMode, Modifier, ScoreFunction,
    ValueFactorOptions,
};
pub use geo::{GeoDistanceOptions, Shape};
pub use highlight::{Highlight, Highlighter};
pub use inner_hits::InnerHitsOptions;
pub use intervals::Intervals;
pub use join::{HasChildOptions, HasParentOptions};
pub use key::KeyField;
pub use lookup::Lookup;
pub use more_like_this::MoreLikeThis;
pub use multi_field::{CombinedFields, MultiMatch, MultiMatchType};
pub use nested::{NestedOptions, ScoreMode};
pub use pattern::{FuzzyOptions, PatternOptions, RegexpOptions, escape_regexp, escape_wildcard};
pub use percolate::StoredQuery;
pub use range::DateRangeOptions;
pub use rank::RankFeatureOptions;
pub use sort::{IntoSort, Sort, SortMode};
pub use span::Span;
pub use syntax::{QueryString, SimpleQueryString, escape_query_string};
pub use text::{BoolPrefixOptions, MatchOptions, PhraseOptions, PhrasePrefixOptions};
pub(crate) use typed::only_on;
pub use typed::{IntoQuery, Query};
