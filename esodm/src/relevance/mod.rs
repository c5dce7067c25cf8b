//! Measuring how well a search ranks, as a test and as a gate before a migration's swap.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "films")]
//! # struct Film { #[es(search)] title: String }
//! use esodm::relevance::{Judgments, Metric};
//!
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! let judgments = Judgments::new()
//!     .query("spidermn", [("tt0145487", 2), ("tt0316654", 1)])
//!     .query("desert planet", [("tt1160419", 1)]);
//! let found = judgments.evaluate(|text| Film::search_box(text).fetch(&es)).await?;
//! found.assert_at_least(Metric::Ndcg(10), 0.9);
//! # Ok(()) }
//! ```
//!
//! Every figure is that of `trec_eval -c` for the same run.

mod comparison;
mod evaluation;
mod gate;
mod judgments;
mod metric;
mod run;
mod trec;

pub use comparison::{Comparison, QueryChange};
pub use evaluation::Evaluation;
pub use gate::Gate;
pub use judgments::Judgments;
pub use metric::Metric;
pub use run::{IntoRanking, Run};
