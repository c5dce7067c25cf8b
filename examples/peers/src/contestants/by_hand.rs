//! The best plain code: reqwest, serde_json straight into a buffer, `filter_path`, one typed pass.

use std::io::Write;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Deserialize;

use super::{BATCH, Contestant, HITS, IN_FLIGHT, expect, share};
use crate::Outcome;
use crate::article::{INDEX, Plain, id, plain};
use crate::sample::{Sample, measure};

#[derive(Deserialize)]
pub struct BulkReply {
    pub errors: bool,
}

#[derive(Deserialize)]
pub struct GetReply {
    pub _source: Option<Plain>,
}

#[derive(Deserialize)]
pub struct SearchReply {
    pub hits: Hits,
}

#[derive(Deserialize)]
pub struct Hits {
    pub hits: Vec<Hit>,
}

#[derive(Deserialize)]
pub struct Hit {
    _id: String,
    _score: Option<f32>,
    _source: Plain,
}

pub struct ByHand {
    http: reqwest::Client,
    index: String,
}

impl ByHand {
    async fn send(&self, method: reqwest::Method, path: &str, body: Bytes) -> Outcome<Bytes> {
        let request = self.http.request(method, format!("{}/{path}", self.index));
        let request = if body.is_empty() {
            request
        } else {
            request
                .header("content-type", "application/json")
                .body(body)
        };
        Ok(request.send().await?.error_for_status()?.bytes().await?)
    }

    async fn get_bytes(&self, id: &str) -> Outcome<Bytes> {
        let request = self.http.get(format!("{}/_doc/{id}", self.index));
        Ok(request.send().await?.error_for_status()?.bytes().await?)
    }

    async fn send_batches(&self, batches: impl Iterator<Item = Bytes>) -> Outcome {
        let send = async |batch| {
            let reply = self
                .send(
                    reqwest::Method::POST,
                    "_bulk?filter_path=errors,items.*.error",
                    batch,
                )
                .await?;
            expect(!serde_json::from_slice::<BulkReply>(&reply)?.errors)
        };
        stream::iter(batches)
            .map(send)
            .buffer_unordered(IN_FLIGHT)
            .try_collect()
            .await
    }
}

/// Encodes into a few buffers in turn, each reused once its request has let go of it.
fn batches(mut documents: impl Iterator<Item = Plain>) -> impl Iterator<Item = Bytes> {
    let mut used: Vec<Bytes> = Vec::new();
    std::iter::from_fn(move || {
        let free = used.iter().position(Bytes::is_unique);
        let mut buffer =
            free.map_or_else(Vec::new, |position| Vec::from(used.swap_remove(position)));
        buffer.clear();
        for document in documents.by_ref().take(BATCH) {
            buffer.extend_from_slice(b"{\"index\":{\"_id\":");
            serde_json::to_writer(&mut buffer, &document.id).ok()?;
            buffer.write_all(b"}}\n").ok()?;
            serde_json::to_writer(&mut buffer, &document).ok()?;
            buffer.push(b'\n');
        }
        used.push(buffer.into());
        used.last().filter(|batch| !batch.is_empty()).cloned()
    })
}

impl Contestant for ByHand {
    type Document = Plain;

    fn connect(url: &str, _shared: bool) -> Outcome<Self> {
        let http = reqwest::Client::builder().no_proxy().build()?;
        Ok(Self {
            http,
            index: format!("{url}/{INDEX}"),
        })
    }

    fn document(number: usize) -> Plain {
        plain(number)
    }

    async fn bulk(&self, documents: impl Iterator<Item = Plain> + Send + 'static) -> Outcome {
        self.send_batches(batches(documents)).await
    }

    async fn search(&self) -> Outcome<usize> {
        let path = "_search?filter_path=hits.hits._id,hits.hits._score,hits.hits._source";
        let reply = self
            .send(
                reqwest::Method::POST,
                path,
                format!("{{\"size\":{HITS}}}").into(),
            )
            .await?;
        Ok(serde_json::from_slice::<SearchReply>(&reply)?
            .hits
            .hits
            .len())
    }

    async fn get(&self, id: &str) -> Outcome {
        let reply: GetReply = serde_json::from_slice(&self.get_bytes(id).await?)?;
        expect(reply._source.is_some())
    }

    async fn save(&self, document: Plain) -> Outcome {
        let body = serde_json::to_vec(&document)?.into();
        self.send(reqwest::Method::PUT, &format!("_doc/{}", document.id), body)
            .await
            .map(drop)
    }
}

/// The limit: nothing is left to do but send.
pub async fn encoded_beforehand(url: &str, count: usize) -> Outcome<Sample> {
    let encoded: Vec<Bytes> = batches((0..count).map(plain)).collect();
    measure(ByHand::connect(url, false)?.send_batches(encoded.into_iter())).await
}

/// The limit for gets: no reply is decoded.
pub async fn undecoded_gets(url: &str, count: usize) -> Outcome<Sample> {
    let client = ByHand::connect(url, false)?;
    let get = async |number| expect(!client.get_bytes(&id(number % HITS)).await?.is_empty());
    get(0).await?;
    measure(share(1, count, get)).await
}
