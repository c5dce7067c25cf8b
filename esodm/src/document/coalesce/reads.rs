//! Gets as entries of one multi-get.

use super::Coalescing;
use super::lanes::{Batch, Turn};
use crate::Result;
use crate::document::fetch::Fetched;
use crate::target::Target;
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted};

pub(super) struct Reads;

impl Batch for Reads {
    /// An id and its routing value.
    type Call = (String, Option<String>);
    /// `None` if the caller should ask by itself, to get its own answer or its own error.
    type Answer = Option<Result<Option<Found>>>;

    fn bytes((id, _): &Self::Call) -> usize {
        id.len()
    }

    async fn send(target: &Target, calls: &[Self::Call]) -> Vec<Self::Answer> {
        let keys = calls.iter().map(|(id, routing)| DocumentKey {
            index: None,
            id,
            routing: routing.as_deref(),
        });
        let reader = Reader {
            target,
            wanted: &Wanted::Whole,
        };
        match reader.multi_get(&keys.collect::<Vec<_>>()).await {
            Ok(entries) => entries
                .into_iter()
                .map(|entry| entry.ok().map(Ok))
                .collect(),
            Err(error) => calls
                .iter()
                .map(|_| error.may_pass().then(|| Err(error.clone())))
                .collect(),
        }
    }
}

impl Reader<'_> {
    pub(in crate::document) async fn get_shared(&self, key: DocumentKey<'_>) -> Result<Fetched> {
        let is_like_others = match self.wanted {
            Wanted::Whole => true,
            Wanted::WithUnknown => {
                let others = Reader {
                    wanted: &Wanted::Whole,
                    ..*self
                };
                self.target.schema().unread_passages() == others.target.schema().unread_passages()
                    && self.whole_source_params().await? == others.whole_source_params().await?
            }
            Wanted::Nothing | Wanted::Only(_) => false,
        };
        let (Some(Coalescing { reads, .. }), true) =
            (self.target.client().extension(), is_like_others)
        else {
            return self.get(key).await.map(Fetched::Reply);
        };
        let call = || (key.id.to_owned(), key.routing.map(str::to_owned));
        let _slot = match reads.enter(self.target, call).await {
            Turn::Shared(Some(Some(answer))) => return answer.map(Fetched::Entry),
            Turn::Shared(_) => None,
            Turn::Alone(slot) => Some(slot),
        };
        Box::pin(self.get(key)).await.map(Fetched::Reply)
    }
}
