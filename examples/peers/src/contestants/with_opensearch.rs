//! The `opensearch` crate with serde structs. It has no bulk helper, so batches are made as by hand.

use futures_util::{StreamExt, TryStreamExt, stream};
use opensearch::http::transport::Transport;
use opensearch::{BulkOperation, BulkParts, GetParts, IndexParts, OpenSearch, SearchParts};

use super::by_hand::{BulkReply, GetReply, SearchReply};
use super::{BATCH, Contestant, HITS, IN_FLIGHT, expect};
use crate::Outcome;
use crate::article::{INDEX, Plain, plain};

impl Contestant for OpenSearch {
    type Document = Plain;

    fn connect(url: &str, _shared: bool) -> Outcome<Self> {
        Ok(Self::new(Transport::single_node(url)?))
    }

    fn document(number: usize) -> Plain {
        plain(number)
    }

    async fn bulk(&self, documents: impl Iterator<Item = Plain> + Send + 'static) -> Outcome {
        let operation = |document: Plain| {
            let id = document.id.clone();
            BulkOperation::from(BulkOperation::index(document).id(id))
        };
        let send = async |batch| {
            let reply = self
                .bulk(BulkParts::Index(INDEX))
                .body(batch)
                .send()
                .await?;
            expect(
                !reply
                    .error_for_status_code()?
                    .json::<BulkReply>()
                    .await?
                    .errors,
            )
        };
        let batches = stream::iter(documents.map(operation)).chunks(BATCH);
        batches
            .map(send)
            .buffer_unordered(IN_FLIGHT)
            .try_collect()
            .await
    }

    async fn search(&self) -> Outcome<usize> {
        let reply = self
            .search(SearchParts::Index(&[INDEX]))
            .size(HITS as i64)
            .send()
            .await?;
        Ok(reply.json::<SearchReply>().await?.hits.hits.len())
    }

    async fn get(&self, id: &str) -> Outcome {
        let reply = self.get(GetParts::IndexId(INDEX, id)).send().await?;
        expect(reply.json::<GetReply>().await?._source.is_some())
    }

    async fn save(&self, document: Plain) -> Outcome {
        let reply = self
            .index(IndexParts::IndexId(INDEX, &document.id))
            .body(&document)
            .send()
            .await?;
        reply.error_for_status_code()?.bytes().await?;
        Ok(())
    }
}
