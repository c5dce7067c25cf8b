//! Gets as entries of one multi-get.

use super::Coalescing;
use super::lanes::{Batch, Turn};
use crate::client::Target;
use crate::document::fetch::{Fetched, Found, Key, Reader, Wanted};
use crate::model::mapping::Schema;
use crate::{ErrorKind, Result};

pub(super) struct Reads;

impl Batch for Reads {
    /// An id and its routing value.
    type Call = (String, Option<String>);
    /// `None` if the caller should ask by itself, to get its own answer or its own error.
    type Answer = Option<Result<Option<Found>>>;

    fn bytes((id, _): &Self::Call) -> usize {
        id.len()
    }

    async fn send(
        target: &Target,
        schema: &'static Schema,
        calls: &[Self::Call],
    ) -> Vec<Self::Answer> {
        let keys = calls.iter().map(|(id, routing)| Key {
            index: None,
            id,
            routing: routing.as_deref(),
        });
        let reader = Reader {
            target,
            schema,
            wanted: &Wanted::Whole,
        };
        match reader.multi_get(&keys.collect::<Vec<_>>()).await {
            Ok(entries) => entries
                .into_iter()
                .map(|entry| entry.ok().map(Ok))
                .collect(),
            Err(error) => {
                let is_everyones = matches!(
                    error.kind(),
                    ErrorKind::Connection | ErrorKind::Timeout | ErrorKind::Overloaded
                );
                calls
                    .iter()
                    .map(|_| is_everyones.then(|| Err(error.clone())))
                    .collect()
            }
        }
    }
}

impl Reader<'_> {
    pub(in crate::document) async fn get_shared(&self, key: Key<'_>) -> Result<Fetched> {
        let (Some(Coalescing { reads, .. }), Wanted::Whole) =
            (self.target.client().extension(), self.wanted)
        else {
            return self.get(key).await;
        };
        let call = || (key.id.to_owned(), key.routing.map(str::to_owned));
        let _slot = match reads.enter(self.target, self.schema, call).await {
            Turn::Shared(Some(Some(answer))) => return answer.map(Fetched::Entry),
            Turn::Shared(_) => None,
            Turn::Alone(slot) => Some(slot),
        };
        Box::pin(self.get(key)).await
    }
}
