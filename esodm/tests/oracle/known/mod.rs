//! Requests on which an engine, asked plainly, gives a wrong answer or fails.

mod dates;
mod sorts;
mod values;

use esodm::{Document, Query, Result};
use esodm_testkit::TestClient;

/// The ids of the matches, in their own order.
async fn found<D: Document>(es: &TestClient, query: Query<D>) -> Result<String> {
    let hits = D::filter(query).size(100).fetch(es).await?;
    let mut ids = Vec::from_iter(hits.iter().map(|hit| hit.id()));
    ids.sort_unstable();
    Ok(ids.concat())
}
