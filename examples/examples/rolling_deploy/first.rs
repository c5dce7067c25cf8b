//! The model of the old release.

use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(
    index = "books",
    revision = 1,
    settings(number_of_shards = 2, number_of_replicas = 0)
)]
pub struct OldBook {
    #[es(id)]
    pub id: i64,
    /// In euros.
    pub price: i64,
    pub views: i64,
    pub is_spam: bool,
}

impl OldBook {
    pub fn new(id: i64) -> Self {
        Self {
            id,
            price: id,
            views: 0,
            is_spam: false,
        }
    }
}
