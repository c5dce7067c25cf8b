//! The model of the new release.

use esodm::prelude::*;

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(
    index = "books",
    revision = 2,
    settings(number_of_shards = 2, number_of_replicas = 0)
)]
pub struct Book {
    #[es(id)]
    pub id: i64,
    /// In cents, so a transform that runs twice or never shows.
    pub price: i64,
    pub currency: String,
    pub views: i64,
    /// The views that this release has counted. The old one must not erase it.
    pub new_views: Option<i64>,
    pub is_spam: bool,
}
