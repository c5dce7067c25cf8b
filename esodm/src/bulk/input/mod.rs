//! Iterators and streams as input, and what their items may be.

pub(crate) mod delete;
pub(crate) mod key;
pub(crate) mod save;
pub(crate) mod update;

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use futures_core::Stream;

use crate::bulk::batch_builder::BatchBuilder;
use crate::bulk::dispatcher::{Feed, Filled};

/// The requests in flight share the task, so a slow iterator must let them move on.
const LONGEST_TURN: Duration = Duration::from_millis(10);
const ITEMS_BETWEEN_CLOCK_READS: u64 = 16;

/// An iterator, a collection or a stream. The marker `M` is inferred.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an input for a bulk write",
    note = "pass a collection, an iterator or a stream that is `Send`"
)]
pub trait Input<'a, M> {
    /// What it yields.
    type Item: 'a;

    #[doc(hidden)]
    fn __feed(
        self,
        take: impl Fn(Self::Item, &mut BatchBuilder<'a>) + Send + 'a,
    ) -> Box<dyn Feed<'a> + 'a>;
}

/// Marks a [`Input`] that is iterated.
pub enum Iterated {}

/// Marks a [`Input`] that is a stream.
pub enum Streamed {}

impl<'a, I: IntoIterator<IntoIter: Send + 'a, Item: 'a>> Input<'a, Iterated> for I {
    type Item = I::Item;

    fn __feed(
        self,
        take: impl Fn(I::Item, &mut BatchBuilder<'a>) + Send + 'a,
    ) -> Box<dyn Feed<'a> + 'a> {
        let mut items = self.into_iter();
        Box::new(Pulled(
            move |_: &mut Context<'_>| Poll::Ready(items.next()),
            take,
        ))
    }
}

impl<'a, S: Stream<Item: 'a> + Send + 'a> Input<'a, Streamed> for S {
    type Item = S::Item;

    fn __feed(
        self,
        take: impl Fn(S::Item, &mut BatchBuilder<'a>) + Send + 'a,
    ) -> Box<dyn Feed<'a> + 'a> {
        let mut items: Pin<Box<S>> = Box::pin(self);
        Box::new(Pulled(
            move |cx: &mut Context<'_>| items.as_mut().poll_next(cx),
            take,
        ))
    }
}

/// How to get the next item, and what to do with it.
struct Pulled<Next, Take>(Next, Take);

impl<'a, T, Next, Take> Feed<'a> for Pulled<Next, Take>
where
    Next: FnMut(&mut Context<'_>) -> Poll<Option<T>> + Send,
    Take: Fn(T, &mut BatchBuilder<'a>) + Send,
{
    fn poll_fill(&mut self, cx: &mut Context<'_>, builder: &mut BatchBuilder<'a>) -> Poll<Filled> {
        let Self(next, take) = self;
        let started = Instant::now();
        while builder.has_room() {
            match ready!(next(cx)) {
                Some(item) => take(item, builder),
                None => return Poll::Ready(Filled::Ended),
            }
            if builder.position.is_multiple_of(ITEMS_BETWEEN_CLOCK_READS)
                && started.elapsed() > LONGEST_TURN
            {
                break;
            }
        }
        Poll::Ready(Filled::Enough)
    }
}
