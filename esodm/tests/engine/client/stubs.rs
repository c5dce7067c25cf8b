//! Stand-ins that play faults: a scripted transport and a loopback server.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::bytes::Bytes;
use esodm::http::{Method, Request, Response};
use esodm::{Client, ClientBuilder, RawRequest, Transport, TransportError, TransportFuture};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

pub type Reply = Result<Response<Bytes>, TransportError>;
type Answer = dyn Fn(usize, &Request<Bytes>) -> Reply + Send + Sync;

/// Answers by the request and its number, and keeps what it was sent.
#[derive(Clone)]
pub struct Script {
    answer: Arc<Answer>,
    seen: Arc<Mutex<Vec<Request<Bytes>>>>,
}

impl Script {
    pub fn new(answer: impl Fn(usize, &Request<Bytes>) -> Reply + Send + Sync + 'static) -> Self {
        Self {
            answer: Arc::new(answer),
            seen: Arc::default(),
        }
    }

    pub fn always(status: u16, body: impl Into<Bytes>) -> Self {
        let body = body.into();
        Self::new(move |_, _| reply(status, body.clone()))
    }

    /// A builder without nodes, whose retries are quick.
    pub fn builder(&self) -> ClientBuilder {
        let quick = Duration::from_millis(1);
        Client::builder()
            .transport(self.clone())
            .retry_backoff(quick, quick)
    }

    pub fn client(&self) -> Client {
        self.builder().url("http://a.test").build().unwrap()
    }

    pub fn requests(&self) -> Vec<Request<Bytes>> {
        self.seen.lock().unwrap().clone()
    }

    pub fn urls(&self) -> Vec<String> {
        self.requests()
            .iter()
            .map(|request| request.uri().to_string())
            .collect()
    }

    /// The first letter of each request's host.
    pub fn hosts(&self) -> String {
        self.requests()
            .iter()
            .map(|request| &request.uri().host().unwrap()[..1])
            .collect()
    }
}

impl Transport for Script {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        let mut seen = self.seen.lock().unwrap();
        let reply = (self.answer)(seen.len(), &request);
        seen.push(request);
        Box::pin(async { reply })
    }
}

pub fn reply(status: u16, body: impl Into<Bytes>) -> Reply {
    Ok(Response::builder()
        .status(status)
        .body(body.into())
        .unwrap())
}

pub fn engine_error(status: u16, name: &str, reason: &str) -> Reply {
    reply(
        status,
        serde_json::json!({"error": {"type": name, "reason": reason}, "status": status})
            .to_string(),
    )
}

pub fn read(es: &Client) -> RawRequest {
    es.request(Method::GET, "/")
}

/// A request that is not safe to repeat.
pub fn increment(es: &Client) -> RawRequest {
    es.request(Method::POST, "/counters/_update/1").body("{}")
}

/// What the loopback server does once it has read a request.
pub enum Act {
    Send(Vec<u8>),
    SendAndStall(Vec<u8>),
    Close,
}

impl Act {
    pub fn reply(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Self {
        let body = body.as_ref();
        let head = format!(
            "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n",
            body.len()
        );
        Self::Send([head.as_bytes(), body].concat())
    }
}

/// A loopback server that takes one request on each connection.
pub struct Server {
    pub address: String,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Server {
    pub async fn start(act: impl Fn(usize, &[u8]) -> Act + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let server = Self {
            address: listener.local_addr().unwrap().to_string(),
            heads: Arc::default(),
        };
        let heads = server.heads.clone();
        tokio::spawn(async move {
            let mut stalled = Vec::new();
            for number in 0.. {
                let mut stream = BufReader::new(listener.accept().await.unwrap().0);
                let mut head = String::new();
                while stream.read_line(&mut head).await.unwrap_or(0) > 2 {}
                let length = head
                    .lines()
                    .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
                let mut body = vec![0; length.unwrap_or(0)];
                stream.read_exact(&mut body).await.unwrap();
                heads.lock().unwrap().push(head);
                match act(number, &body) {
                    Act::Send(bytes) => _ = stream.write_all(&bytes).await,
                    Act::SendAndStall(bytes) => {
                        _ = stream.write_all(&bytes).await;
                        stalled.push(stream);
                    }
                    Act::Close => {}
                }
            }
        });
        server
    }

    pub fn builder(&self) -> ClientBuilder {
        Client::builder()
            .url(format!("http://{}", self.address))
            .max_retries(0)
    }

    pub fn client(&self) -> Client {
        self.builder().build().unwrap()
    }

    /// The request line and headers of each request.
    pub fn heads(&self) -> Vec<String> {
        self.heads.lock().unwrap().clone()
    }
}
