//! Telling a client's listener what people have searched for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Search, Spec, Total};
use crate::Client;

/// The rest of a longer text is not kept.
const MOST_CHARACTERS: usize = 200;

/// A client's extension. It gets the client, the names of the types, the text, the number of matches and the time taken.
#[derive(Clone)]
pub(crate) struct Listener(pub(crate) Arc<Listen>);

type Listen = dyn Fn(&Client, Vec<String>, &str, u64, Duration) + Send + Sync;

/// A search on its way that someone is to hear of.
pub(super) struct Watch<'a> {
    listener: &'a Listener,
    es: &'a Client,
    types: Vec<String>,
    text: Arc<str>,
    started: Instant,
}

impl Watch<'_> {
    pub(super) fn report(watch: Option<Self>, total: Total) {
        if let Some(watch) = watch {
            (watch.listener.0)(
                watch.es,
                watch.types,
                &watch.text,
                total.value(),
                watch.started.elapsed(),
            );
        }
    }

    /// One watch for the parts of a search of several types, which then have none of their own.
    pub(super) fn of_parts<'a>(specs: &mut [Spec], es: &'a Client) -> Option<Watch<'a>> {
        let watch = specs.iter().find_map(|spec| spec.watch(es));
        specs.iter_mut().for_each(|spec| spec.logged_text = None);
        let names = || specs.iter().map(|spec| spec.name().to_owned()).collect();
        watch.map(|watch| Watch {
            types: names(),
            ..watch
        })
    }
}

impl Spec {
    /// `None` for a later page, which is the same search again.
    pub(super) fn watch<'a>(&self, es: &'a Client) -> Option<Watch<'a>> {
        let (text, listener) = (self.logged_text.as_ref()?, es.extension::<Listener>()?);
        (self.from == 0 && !self.has("search_after")).then(|| Watch {
            listener,
            es,
            types: vec![self.name().to_owned()],
            text: text.clone(),
            started: Instant::now(),
        })
    }

    pub(super) fn log_as(&mut self, text: &str) {
        let text = text.trim();
        let end = text
            .char_indices()
            .nth(MOST_CHARACTERS)
            .map_or(text.len(), |(end, _)| end);
        self.logged_text = (end > 0).then(|| text[..end].into());
    }
}

impl<D, T> Search<D, T> {
    /// The text under which a client's search log records this search. An empty one keeps it out of the log.
    ///
    /// A search box, and a search by meaning, have their own text already.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, typed: &str) -> esodm::Result<()> {
    /// let hits = Book::search(Book::fields().title.matches(typed)).log_as(typed).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn log_as(self, text: impl AsRef<str>) -> Self {
        self.edit(|spec| spec.log_as(text.as_ref()))
    }
}
