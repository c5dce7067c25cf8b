//! Reading every match from a snapshot, a batch at a time.

use super::order::{Position, TotalOrder};
use super::snapshot::SearchContext;
use crate::client::{Access, Response};
use crate::dialect::SCROLL;
use crate::search::send::SearchTarget;
use crate::search::spec::{Spec, millis};
use crate::search::{Decoder, Hit, PointInTime};
use crate::{Client, ErrorKind, Result};

pub(super) struct Scan {
    es: Client,
    spec: Spec,
    reader: Option<OpenScan>,
    batch_size: usize,
    /// Hits still to pass over, and still to give.
    skip: usize,
    left: usize,
    done: bool,
}

struct OpenScan {
    target: SearchTarget,
    order: TotalOrder,
    position: Option<Position>,
    snapshot: Snapshot,
}

enum Snapshot {
    PointInTime(PointInTime),
    /// The caller's point in time, which is theirs to release.
    Nothing,
    Scroll(Option<SearchContext>),
}

impl Scan {
    pub(crate) fn new(es: Client, mut spec: Spec) -> Self {
        let (skip, left) = (
            std::mem::take(&mut spec.from),
            spec.size.unwrap_or(usize::MAX),
        );
        let batch_size = spec.usable_batch_size();
        Self {
            es,
            spec,
            reader: None,
            batch_size,
            skip,
            left,
            done: left == 0,
        }
    }

    /// The next hits, or `None` at the end. The snapshot is released before the last batch or
    /// an error is returned.
    pub(crate) async fn next<T>(&mut self, decoder: &Decoder<T>) -> Option<Result<Vec<Hit<T>>>> {
        if self.done {
            return None;
        }
        let wanted = self.batch_size.min(self.left.saturating_add(self.skip));
        let batch = loop {
            let batch = match self.exchange(wanted).await {
                Ok(response) => self.read(&response, decoder, wanted),
                Err(error) => Err(self.spec.explain(error)),
            };
            let snapshot = self.reader.as_ref().map(|reader| &reader.snapshot);
            let can_repeat = !matches!(snapshot, Some(Snapshot::Scroll(Some(_))));
            let error = batch.as_ref().err().filter(|_| can_repeat);
            match error.and_then(|error| self.spec.after_long_text(error)) {
                Some(limited) => self.spec = limited,
                None => break batch,
            }
        };
        self.done |= batch.is_err();
        if self.done {
            self.release().await;
        }
        Some(batch)
    }

    fn read<T>(
        &mut self,
        response: &Response,
        decoder: &Decoder<T>,
        wanted: usize,
    ) -> Result<Vec<Hit<T>>> {
        let mut reply = decoder.read_reply(response)?;
        let Some(reader) = &mut self.reader else {
            self.done = true;
            return Ok(reply.hits);
        };
        if let (Snapshot::Scroll(Some(lease)), Some(id)) =
            (&reader.snapshot, reply.summary.context_id.clone())
        {
            lease.renew(id);
        }
        self.spec.accept(&mut reply.summary)?;
        let is_last = Some(reply.len()) < self.spec.size && !reply.is_partial();
        let mut hits = reply.hits;
        if !matches!(reader.snapshot, Snapshot::Scroll(_)) {
            let keep = if is_last { usize::MAX } else { wanted };
            reader
                .order
                .advance(&mut reader.position, &mut hits, keep)?;
        }
        self.done = is_last || hits.is_empty();
        let skipped = self.skip.min(hits.len());
        hits.drain(..skipped);
        hits.truncate(self.left);
        (self.skip, self.left) = (self.skip - skipped, self.left - hits.len());
        self.done |= self.left == 0;
        reader.order.hide_tiebreakers(&mut hits);
        Ok(hits)
    }

    async fn exchange(&mut self, wanted: usize) -> Result<Response> {
        let reader = match self.reader.take() {
            Some(reader) => reader,
            None => match Box::pin(self.open()).await {
                Ok(reader) => reader,
                Err(error) if error.kind() == ErrorKind::BadRequest => {
                    return Box::pin(self.reply_of_no_shards()).await.ok_or(error);
                }
                Err(error) => return Err(error),
            },
        };
        let OpenScan {
            target,
            order,
            position,
            snapshot,
        } = self.reader.insert(reader);
        match snapshot {
            Snapshot::Scroll(Some(lease)) => target.send(lease.scroll()?).await,
            Snapshot::Scroll(unopened) => {
                self.spec.size = Some(wanted);
                self.spec.expect_long_texts(target.client()).await?;
                let keep_alive = millis(self.spec.keep_alive);
                let request = self
                    .spec
                    .request(&self.es, target)
                    .await?
                    .param("scroll", &keep_alive);
                let (lease, response) =
                    SearchContext::acquire(target.clone(), &SCROLL, request, keep_alive).await?;
                *unopened = lease;
                Ok(response)
            }
            _ => {
                order.resume(&mut self.spec, position.as_ref(), wanted)?;
                target
                    .client()
                    .send(self.spec.request(&self.es, target).await?)
                    .await
            }
        }
    }

    async fn open(&mut self) -> Result<OpenScan> {
        let spec = &mut self.spec;
        spec.check_resumable("a stream")?;
        if spec.is_ranked_first() {
            *spec = spec.ranked_for_stream(&self.es).await?;
        }
        let target = spec.target(&self.es, Access::Read).await?;
        // A query that cannot be sent needs no snapshot.
        drop(spec.request(&self.es, &target).await?);
        let (api, snapshot) = match target.client().engine().await?.point_in_time() {
            Err(_) => (&SCROLL, Snapshot::Scroll(None)),
            Ok(api) if spec.point_in_time.is_some() => (api, Snapshot::Nothing),
            Ok(api) => {
                let point = PointInTime::open(spec, &target).await?;
                spec.point_in_time = Some(point.clone());
                (api, Snapshot::PointInTime(point))
            }
        };
        // A scroll refuses to stop counting.
        spec.set("track_total_hits", matches!(snapshot, Snapshot::Scroll(_)));
        let order = spec.order_by([api.tiebreaker.into()], api.tiebreaker_is_unique);
        Ok(OpenScan {
            target,
            order,
            position: None,
            snapshot,
        })
    }

    /// A pattern that matches no index has no hits, and not every engine can snapshot it.
    async fn reply_of_no_shards(&self) -> Option<Response> {
        let response = self.spec.without_hits().exchange(&self.es).await.ok()?;
        let shards = Decoder::raw().read_reply(&response).ok()?.summary.shards;
        (shards == 0).then_some(response)
    }

    /// The hits are good whether or not this works: the engine frees the context in time.
    async fn release(&mut self) {
        let _ = match self.reader.take().map(|reader| reader.snapshot) {
            Some(Snapshot::PointInTime(point)) => point.close().await,
            Some(Snapshot::Scroll(Some(lease))) => lease.release().await,
            _ => Ok(()),
        };
    }
}

impl Spec {
    /// Leaves room in the result window for the hits that a resumed search asks for again.
    pub(crate) fn usable_batch_size(&self) -> usize {
        self.batch_size.min(self.window() / 2).max(1)
    }
}
