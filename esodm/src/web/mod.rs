//! A search endpoint for any web framework: a query string in, and JSON out.
//!
//! ```no_run
//! # use esodm::prelude::*;
//! # #[derive(Serialize, Deserialize, Document)]
//! # #[es(index = "films")]
//! # struct Film { #[es(search(title))] title: String, genre: String, year: i32 }
//! use esodm::web::{Endpoint, Problem};
//!
//! # async fn demo(es: Client) -> esodm::serde_json::Result<()> {
//! let f = Film::fields();
//! let films = Endpoint::<Film>::new()
//!     .filter("year", f.year)
//!     .facet("genre", f.genre.facet())
//!     .sort("newest", f.year.desc());
//!
//! let (status, body) = match films.answer(&es, "q=dune&genre=Drama&year=2020..&sort=newest").await {
//!     Ok(reply) => (200, esodm::serde_json::to_string(&reply)?),
//!     Err(error) => {
//!         let problem = Problem::from(&error);
//!         (problem.status, esodm::serde_json::to_string(&problem)?)
//!     }
//! };
//! # Ok(()) }
//! ```
//!
//! With the feature `axum`, `Endpoint::route` is a handler, and [`Reply`], [`Problem`] and
//! [`Error`](crate::Error) are responses.

mod answer;
#[cfg(feature = "axum")]
mod axum;
mod endpoint;
mod filter;
mod openapi;
mod params;
mod problem;
mod reply;
mod request;

pub use endpoint::Endpoint;
pub use params::Params;
pub use problem::Problem;
pub use reply::{FacetChoice, FacetChoices, Reply, Shown};
