//! Several searches in one request.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::results::decoder::{parse, raw_reply_text};
use super::send::SearchTarget;
use super::watch::Watch;
use super::{Hits, RawSource, Search, Spec};
use crate::client::{Access, Request, ServerError, with_entry_retries};
use crate::request_json::{Offline, object};
use crate::{Client, Error, Result};

/// What [`Client::multi_search`] takes: a search, or a tuple, array or `Vec` of them. It is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of searches",
    note = "pass a tuple of up to eight searches, or an array or `Vec` of searches of one type"
)]
pub trait Searches: sealed::Sealed + Send {
    /// The same shape, with a `Result<Hits<_>>` for each search.
    type Output;

    #[doc(hidden)]
    fn __list(&self, batch: &mut sealed::Batch);

    #[doc(hidden)]
    fn __read(self, answers: &mut sealed::Answers) -> Self::Output;
}

mod sealed {
    use super::{Arc, Hits, RawSource, Result, Spec};

    pub trait Sealed {}
    pub struct Batch(pub(super) Vec<Arc<Spec>>);
    pub struct Answers(pub(super) std::vec::IntoIter<Result<Hits<RawSource>>>);
}

impl<D, T> sealed::Sealed for Search<D, T> {}

impl<D, T> Searches for Search<D, T> {
    type Output = Result<Hits<T>>;

    fn __list(&self, batch: &mut sealed::Batch) {
        batch.0.push(self.shared_spec());
    }

    fn __read(self, answers: &mut sealed::Answers) -> Result<Hits<T>> {
        self.decoder
            .convert(answers.0.next().unwrap_or_else(|| Err(unanswered()))?)
    }
}

impl<S: Searches> sealed::Sealed for Vec<S> {}

impl<S: Searches> Searches for Vec<S> {
    type Output = Vec<S::Output>;

    fn __list(&self, batch: &mut sealed::Batch) {
        self.iter().for_each(|search| search.__list(batch));
    }

    fn __read(self, answers: &mut sealed::Answers) -> Self::Output {
        self.into_iter()
            .map(|search| search.__read(answers))
            .collect()
    }
}

impl<S: Searches, const N: usize> sealed::Sealed for [S; N] {}

impl<S: Searches, const N: usize> Searches for [S; N] {
    type Output = [S::Output; N];

    fn __list(&self, batch: &mut sealed::Batch) {
        self.iter().for_each(|search| search.__list(batch));
    }

    fn __read(self, answers: &mut sealed::Answers) -> Self::Output {
        self.map(|search| search.__read(answers))
    }
}

macro_rules! tuples {
    ($(($($item:ident $position:tt)*))*) => {$(
        impl<$($item: Searches),*> sealed::Sealed for ($($item,)*) {}

        impl<$($item: Searches),*> Searches for ($($item,)*) {
            type Output = ($($item::Output,)*);

            fn __list(&self, batch: &mut sealed::Batch) {
                $(self.$position.__list(batch);)*
            }

            fn __read(self, answers: &mut sealed::Answers) -> Self::Output {
                ($(self.$position.__read(answers),)*)
            }
        }
    )*};
}

tuples! {
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}

impl Client {
    /// Fetches several searches, of any document types, in one request for each cluster.
    ///
    /// Each search succeeds or fails by itself; the outer error is a request's that failed whole.
    ///
    /// # Errors
    /// The outer `Result` fails if a whole request does, as with [`Connection`](crate::ErrorKind::Connection)
    /// or [`Timeout`](crate::ErrorKind::Timeout). Each inner one has the errors of [`Search::fetch`].
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # async fn demo<Book: Document, Shop: Document>(es: Client) -> esodm::Result<()> {
    /// let (books, shops) = es.multi_search((Book::all().size(5), Shop::all())).await?;
    /// println!("{} books, {} shops", books?.total(), shops?.total());
    /// # Ok(()) }
    /// ```
    pub async fn multi_search<S: Searches>(&self, searches: S) -> Result<S::Output> {
        let mut batch = sealed::Batch(Vec::new());
        searches.__list(&mut batch);
        let watches = Vec::from_iter(batch.0.iter().map(|spec| spec.watch(self)));
        let answers = send_all(self, &batch.0).await?;
        for (watch, answer) in watches.into_iter().zip(&answers) {
            if let Ok(hits) = answer {
                Watch::report(watch, hits.total());
            }
        }
        Ok(searches.__read(&mut sealed::Answers(answers.into_iter())))
    }
}

/// One search of a request.
struct Entry<'a> {
    position: usize,
    spec: &'a Spec,
    target: SearchTarget,
    lines: String,
}

/// One answer for each search, in order.
pub(super) async fn send_all(
    es: &Client,
    specs: &[Arc<Spec>],
) -> Result<Vec<Result<Hits<RawSource>>>> {
    let mut answers: Vec<_> = specs.iter().map(|_| Err(unanswered())).collect();
    let mut by_cluster: Vec<Vec<Entry<'_>>> = Vec::new();
    for (position, spec) in specs.iter().enumerate() {
        if spec.is_ranked_first() {
            answers[position] = spec.run_ranked(es).await;
            continue;
        }
        match lines(es, spec).await {
            Err(error) => answers[position] = Err(spec.explain(error)),
            Ok((target, lines)) => {
                let batch = by_cluster
                    .iter_mut()
                    .find(|batch| batch[0].target.client().same_cluster(target.client()));
                let entry = Entry {
                    position,
                    spec,
                    target,
                    lines,
                };
                match batch {
                    Some(batch) => batch.push(entry),
                    None => by_cluster.push(vec![entry]),
                }
            }
        }
    }
    for batch in by_cluster {
        let (cluster, entries) = (batch[0].target.client(), Vec::from_iter(&batch));
        let found = with_entry_retries(cluster, &entries, |some| send_batch(es, some)).await?;
        for (entry, answer) in batch.iter().zip(found) {
            answers[entry.position] = finish(es, entry.spec, answer).await;
        }
    }
    Ok(answers)
}

/// Makes the further requests that a few searches need.
async fn finish(
    es: &Client,
    spec: &Spec,
    answer: Result<Hits<RawSource>>,
) -> Result<Hits<RawSource>> {
    match answer {
        Ok(hits) if !spec.has_suggesters() => Ok(hits),
        Ok(mut hits) => {
            Box::pin(spec.sift_suggestions(es, &mut hits.summary)).await?;
            Ok(hits)
        }
        Err(error) => {
            let limited = spec.after_long_text(&error).ok_or(error)?;
            Box::pin(limited.send(es)).await
        }
    }
}

/// Sends searches of one cluster. The reply may have too few answers.
async fn send_batch(es: &Client, batch: Vec<&Entry<'_>>) -> Result<Vec<Result<Hits<RawSource>>>> {
    #[derive(Deserialize)]
    struct MultiSearchReply<'a> {
        #[serde(borrow)]
        responses: Vec<&'a RawValue>,
    }
    let lines = String::from_iter(batch.iter().map(|entry| entry.lines.as_str()));
    let longest = batch
        .iter()
        .filter_map(|entry| entry.spec.request_timeout(es))
        .max();
    let request = Request::post("msearch")
        .path("_msearch")
        .ndjson(lines)
        .repeatable(true)
        .timeout(longest);
    let response = batch[0].target.client().send(request).await?;
    let answers = batch
        .iter()
        .zip(response.read::<MultiSearchReply<'_>>()?.responses);
    Ok(answers
        .map(|(entry, answer)| read_answer(entry.spec, &entry.target, answer.get()))
        .collect())
}

async fn lines(es: &Client, spec: &Spec) -> Result<(SearchTarget, String)> {
    let target = spec.target(es, Access::Read).await?;
    let header = match &spec.point_in_time {
        Some(point) => point.serves(&target).map(|()| object! {})?,
        None => object! { "index" => target.index().as_str() }
            .with_some("routing", target.routing(&spec.routing))
            .with_some("preference", spec.preference.as_ref()),
    };
    let body = spec.rendered(es, &target).await?;
    Ok((
        target,
        format!(
            "{}\n{}\n",
            header.render(&Offline)?,
            body.replace(['\n', '\r'], " ")
        ),
    ))
}

fn read_answer(spec: &Spec, target: &SearchTarget, answer: &str) -> Result<Hits<RawSource>> {
    #[derive(Deserialize)]
    struct AnswerStatus {
        error: Option<ServerError>,
        status: Option<u16>,
    }
    if let AnswerStatus {
        error: Some(error),
        status,
    } = parse(answer)?
    {
        return Err(spec.explain(target.explain(error.into_error(status))));
    }
    let mut hits = raw_reply_text(answer)?;
    spec.accept(&mut hits.summary)?;
    Ok(hits)
}

fn unanswered() -> Error {
    Error::decode("the reply to a multi-search has no answer for this search")
}
