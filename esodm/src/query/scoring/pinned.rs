//! Documents that come first, whatever is searched for.

use crate::model::mapping::Model;
use crate::query::{IntoQuery, Query};
use crate::request_json::Json;
use crate::{Arg, Error};

/// As in Elasticsearch's own `pinned`.
const MOST_PINNED: usize = 100;

/// Far above any real score, with room to be summed. Steps of this size stay apart in an `f32`.
const STEP: f32 = 1e30;

impl<D: Model> Query<D> {
    /// Matches these documents and what `organic` matches. They score highest, in the order given,
    /// and there may be 100 of them. Unlike Elasticsearch's `pinned`, it runs on every engine.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let promoted = ["978-0", "978-1"];
    /// let search = Book::search(Query::pinned(promoted, f.title.matches("sea")));
    /// ```
    pub fn pinned(
        ids: impl IntoIterator<Item = impl Arg<D::Id>>,
        organic: impl IntoQuery<D>,
    ) -> Self {
        let ids = Vec::from_iter(ids.into_iter().take(MOST_PINNED + 1));
        if ids.len() > MOST_PINNED {
            return Self::from_json(Json::Invalid(Error::invalid(format!(
                "at most {MOST_PINNED} documents can be pinned"
            ))));
        }
        let pins = ids.into_iter().zip((1..=MOST_PINNED).rev());
        let pins = pins.map(|(id, rank)| Self::constant_score(Self::ids([id]), STEP * rank as f32));
        Self::dis_max(pins.chain([organic.into_query()])).into()
    }
}
