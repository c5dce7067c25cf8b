//! A transport that hands each bulk request to the test, which answers when and how it likes.

use std::time::Duration;

use esodm::bytes::Bytes;
use esodm::http::{Request, Response};
use esodm::{Client, Transport, TransportError, TransportFuture};
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use crate::deadline::eventually;

type Reply = Result<Response<Bytes>, TransportError>;

/// One operation of a request.
pub struct Sent {
    pub action: String,
    pub id: String,
    /// Its lines as they were sent.
    pub text: String,
}

pub fn parse(body: &[u8]) -> Vec<Sent> {
    let mut lines = str::from_utf8(body).unwrap().split_inclusive('\n');
    let mut operations = Vec::new();
    while let Some(header) = lines.next() {
        let fields: serde_json::Map<String, Value> = serde_json::from_str(header).unwrap();
        let (action, fields) = fields.into_iter().next().unwrap();
        let body = if action == "delete" {
            ""
        } else {
            lines.next().unwrap()
        };
        operations.push(Sent {
            action,
            id: fields["_id"].as_str().unwrap().into(),
            text: [header, body].concat(),
        });
    }
    operations
}

/// The engine's answer to one operation.
pub fn item(action: &str, status: u16) -> Value {
    let (name, reason) = match status {
        403 => (
            "cluster_block_exception",
            "index [counters-1] blocked by: [FORBIDDEN/8/index write (api)];",
        ),
        409 => ("version_conflict_engine_exception", "version conflict"),
        429 => ("es_rejected_execution_exception", "the queue is full"),
        503 => (
            "unavailable_shards_exception",
            "primary shard is not active",
        ),
        _ => return json!({action: {"status": status}}),
    };
    json!({action: {"status": status, "error": {"type": name, "reason": reason}}})
}

pub struct Call {
    pub operations: Vec<Sent>,
    pub bytes: usize,
    reply: oneshot::Sender<Reply>,
}

impl Call {
    pub fn ids(&self) -> Vec<&str> {
        self.operations.iter().map(|sent| &*sent.id).collect()
    }

    #[track_caller]
    pub fn answer(self, statuses: &[u16]) {
        assert_eq!(statuses.len(), self.operations.len(), "{:?}", self.ids());
        let items = self
            .operations
            .iter()
            .zip(statuses)
            .map(|(sent, &status)| item(&sent.action, status));
        let body = json!({"items": items.collect::<Vec<_>>()});
        self.reply(200, &body.to_string());
    }

    pub fn accept(self) {
        let statuses = vec![201; self.operations.len()];
        self.answer(&statuses);
    }

    pub fn reply(self, status: u16, body: &str) {
        self.send(
            Response::builder()
                .status(status)
                .body(body.to_owned().into())
                .unwrap(),
        );
    }

    pub fn send(self, response: Response<Bytes>) {
        _ = self.reply.send(Ok(response));
    }

    pub fn lose_reply(self) {
        _ = self
            .reply
            .send(Err(TransportError::reply_lost("connection reset")));
    }

    pub fn refuse_connection(self) {
        _ = self
            .reply
            .send(Err(TransportError::not_sent("connection refused")));
    }
}

struct Handover(mpsc::UnboundedSender<Call>);

impl Transport for Handover {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        let (reply, answer) = oneshot::channel();
        _ = self.0.send(Call {
            operations: parse(request.body()),
            bytes: request.body().len(),
            reply,
        });
        Box::pin(async {
            answer
                .await
                .unwrap_or_else(|_| Err(TransportError::reply_lost("unanswered")))
        })
    }
}

pub struct Stub(mpsc::UnboundedReceiver<Call>);

impl Stub {
    pub fn start() -> (Client, Self) {
        let (calls, received) = mpsc::unbounded_channel();
        let quick = Duration::from_millis(1);
        let builder = Client::builder()
            .url("http://stub.test")
            .transport(Handover(calls));
        (
            builder.retry_backoff(quick, quick).build().unwrap(),
            Self(received),
        )
    }

    pub async fn next(&mut self) -> Call {
        eventually("the next request", self.0.recv()).await.unwrap()
    }

    /// The next request, which must be for exactly these ids.
    pub async fn expect(&mut self, ids: &[&str]) -> Call {
        let call = self.next().await;
        assert_eq!(call.ids(), ids);
        call
    }

    /// Lets the other tasks of a single-threaded runtime do all they can; none may send a request.
    pub async fn expect_none(&mut self) {
        for _ in 0..1000 {
            tokio::task::yield_now().await;
        }
        assert!(self.0.is_empty(), "a request was sent");
    }

    /// Answers every further request this way.
    pub fn serve(mut self, mut answer: impl FnMut(Call) + Send + 'static) {
        tokio::spawn(async move {
            while let Some(call) = self.0.recv().await {
                answer(call);
            }
        });
    }
}

pub fn spawn<F: IntoFuture<Output: Send + 'static, IntoFuture: Send + 'static>>(
    work: F,
) -> JoinHandle<F::Output> {
    tokio::spawn(work.into_future())
}
