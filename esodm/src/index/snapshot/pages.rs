//! Cutting a snapshot into pages, and finding where two snapshots differ, in bounded memory.

use std::collections::BTreeMap;
use std::ops::Range;

use futures_util::TryStreamExt;
use futures_util::future::try_join;
use futures_util::stream::try_unfold;

use crate::Result;
use crate::index::snapshot::Snapshot;

/// Each closer look cuts a span into this many.
const FAN_OUT: i64 = 16;

/// The most buckets that one shard is asked for.
const MOST_BUCKETS: i64 = 4096;

/// Pages in flight, so that reading one overlaps with writing another.
pub(crate) const PAGES_AT_ONCE: usize = 3;

/// The narrowest width that covers the numbers below `end` in one histogram.
fn first_width(end: i64) -> i64 {
    let widths = std::iter::successors(Some(1_i64), |width| width.checked_mul(FAN_OUT));
    widths
        .into_iter()
        .find(|width| end / width < MOST_BUCKETS)
        .unwrap_or(i64::MAX)
}

/// Sequence numbers from `start`, and how many documents have them.
#[derive(Clone, Copy)]
struct Span {
    start: i64,
    width: i64,
    documents: u64,
}

impl Span {
    fn range(self) -> Range<i64> {
        self.start..self.start + self.width
    }
}

impl Snapshot {
    /// Calls `visit`, in order and for `at_once` at a time, with ranges of about a page that cover the
    /// numbers from `from`.
    pub(crate) async fn for_each_page<Visit: Future<Output = Result<()>>>(
        &self,
        from: i64,
        at_once: usize,
        visit: impl Fn(Range<i64>) -> Visit,
    ) -> Result<()> {
        self.for_each_slice(from, self.page, at_once, visit).await
    }

    /// The same with ranges of about `size` documents.
    pub(crate) async fn for_each_slice<Visit: Future<Output = Result<()>>>(
        &self,
        from: i64,
        size: u64,
        at_once: usize,
        visit: impl Fn(Range<i64>) -> Visit,
    ) -> Result<()> {
        let end = self.extent().end;
        let next = |mut spans: Vec<Span>| async move {
            while let Some(first) = spans.pop() {
                if first.documents > size && first.width > 1 {
                    let range = first.start.max(from)..first.range().end;
                    spans.extend(self.spans(range, first.width / FAN_OUT).await?);
                    continue;
                }
                let (mut range, mut documents) = (first.range(), first.documents);
                while let Some(next) = spans.pop_if(|next| documents + next.documents <= size) {
                    documents += next.documents;
                    range.end = next.range().end;
                }
                return Ok(Some((range.start.max(from)..range.end, spans)));
            }
            Ok(None)
        };
        let pages = try_unfold(self.spans(from..end, first_width(end)).await?, next);
        pages.try_for_each_concurrent(at_once, visit).await
    }

    /// In reverse order, as a stack.
    async fn spans(&self, range: Range<i64>, width: i64) -> Result<Vec<Span>> {
        let buckets = self.histogram(&[range], width).await?.into_iter().rev();
        Ok(buckets
            .map(|(start, documents)| Span {
                start,
                width,
                documents,
            })
            .collect())
    }
}

/// Finds the sequence numbers at which two snapshots of one index may differ.
///
/// Only numbers that a shard gave out between the two can have gained a document. Any other can
/// only have lost one, so there an equal count proves that nothing changed.
pub(crate) struct Suspects<'a> {
    snapshots: [&'a Snapshot; 2],
    given_out: Vec<Range<i64>>,
    /// A stack. The narrowest spans are on top.
    spans: Vec<Span>,
}

impl<'a> Suspects<'a> {
    pub(crate) async fn between(earlier: &'a Snapshot, later: &'a Snapshot) -> Result<Self> {
        let shards = earlier
            .positions
            .settled
            .iter()
            .zip(&later.positions.highest);
        let given_out = shards.map(|(settled, highest)| settled + 1..highest + 1);
        let mut suspects = Self {
            snapshots: [earlier, later],
            given_out: given_out.filter(|range| !range.is_empty()).collect(),
            spans: Vec::new(),
        };
        // A delete takes a number too.
        if !suspects.given_out.is_empty() {
            let all = 0..later.extent().end.max(earlier.extent().end);
            suspects.look(first_width(all.end), vec![all]).await?;
        }
        Ok(suspects)
    }

    /// The next numbers, which hold about a page of documents.
    pub(crate) async fn next(&mut self) -> Result<Option<Vec<i64>>> {
        while let Some(width) = self
            .spans
            .last()
            .map(|span| span.width)
            .filter(|&width| width > 1)
        {
            let alike = std::iter::from_fn(|| self.spans.pop_if(|span| span.width == width));
            let ranges = alike
                .take((MOST_BUCKETS / FAN_OUT) as usize)
                .map(Span::range)
                .collect();
            self.look(width / FAN_OUT, ranges).await?;
        }
        let page = self.snapshots[0].page.min(self.snapshots[1].page);
        let (mut numbers, mut documents) = (Vec::new(), 0);
        while let Some(span) = self.spans.pop_if(|span| {
            span.width == 1 && (documents == 0 || documents + span.documents <= page)
        }) {
            documents += span.documents;
            numbers.push(span.start);
        }
        Ok(Some(numbers).filter(|numbers| !numbers.is_empty()))
    }

    async fn look(&mut self, width: i64, ranges: Vec<Range<i64>>) -> Result<()> {
        let [earlier, later] = self.snapshots;
        let histograms = try_join(
            earlier.histogram(&ranges, width),
            later.histogram(&ranges, width),
        )
        .await?;
        let mut counts = BTreeMap::<i64, [u64; 2]>::new();
        for (side, histogram) in <[_; 2]>::from(histograms).into_iter().enumerate() {
            for (start, documents) in histogram {
                counts.entry(start).or_default()[side] = documents;
            }
        }
        for (start, [before, after]) in counts.into_iter().rev() {
            let overlaps = |range: &Range<i64>| range.start < start + width && start < range.end;
            if before != after || self.given_out.iter().any(overlaps) {
                self.spans.push(Span {
                    start,
                    width,
                    documents: before.max(after),
                });
            }
        }
        Ok(())
    }
}
