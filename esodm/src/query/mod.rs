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
mod exact;
mod full_text;
pub(crate) mod hidden_keys;
pub(crate) mod highlight;
mod joining;
pub(crate) mod options;
mod order;
mod percolate;
mod scoring;
mod sort;
mod sort_key;
mod typed;

pub use arguments::{Fuzziness, MinimumMatch, Operator, Rewrite, ZeroTerms};
pub(crate) use clause::Clause;
pub use compound::{Bool, DisMax};
pub use date_math::{DateMath, DateUnit};
pub use distance::{Distance, DistanceType, DistanceUnit};
pub use exact::geo::{GeoDistanceOptions, Shape};
pub use exact::key::KeyField;
pub use exact::lookup::Lookup;
pub use exact::pattern::{
    FuzzyOptions, PatternOptions, RegexpOptions, escape_regexp, escape_wildcard,
};
pub use exact::range::DateRangeOptions;
pub(crate) use exact::{comparison, dates, presence};
pub use full_text::intervals::Intervals;
pub use full_text::more_like_this::MoreLikeThis;
pub use full_text::multi_field::{CombinedFields, MultiMatch, MultiMatchType};
pub use full_text::one_field::{
    BoolPrefixOptions, MatchOptions, PhraseOptions, PhrasePrefixOptions,
};
pub use full_text::span::Span;
pub use full_text::syntax::{QueryString, SimpleQueryString, escape_query_string};
pub use highlight::{Highlight, Highlighter};
pub use joining::inner_hits::InnerHitsOptions;
pub use joining::nested::{NestedOptions, ScoreMode};
pub use joining::parent_child::{HasChildOptions, HasParentOptions};
pub(crate) use order::{Order, SortValue};
pub use percolate::StoredQuery;
pub use scoring::function_score::{
    BoostMode, Curve, DecayOptions, FunctionScore, FunctionScoreMode, Modifier, ScoreFunction,
    ValueFactorOptions,
};
pub use scoring::rank::RankFeatureOptions;
pub use sort::{IntoSort, Sort, SortMode};
pub(crate) use typed::only_on;
pub use typed::{IntoQuery, Query};
