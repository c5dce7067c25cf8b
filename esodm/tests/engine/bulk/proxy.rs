//! A loopback proxy that passes bulk requests to the engine, and spoils some of them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use esodm::Client;
use esodm::http::Method;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use super::stub::{Sent, item, parse};

pub const DELAY: Duration = Duration::from_millis(40);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    DroppedReply,
    CutReply,
    Reset,
    Delay,
    Busy,
    BusyItems,
    TooLarge,
    BadGatewayBefore,
    BadGatewayAfter,
}

pub const FAULTS: [Fault; 9] = [
    Fault::DroppedReply,
    Fault::CutReply,
    Fault::Reset,
    Fault::Delay,
    Fault::Busy,
    Fault::BusyItems,
    Fault::TooLarge,
    Fault::BadGatewayBefore,
    Fault::BadGatewayAfter,
];

pub struct Proxy {
    engine: Client,
    pub log: Mutex<Log>,
}

pub struct Log {
    random: fastrand::Rng,
    /// Faults and clean turns, shuffled, so that even a short run meets every fault.
    deck: Vec<Option<Fault>>,
    pub played: BTreeMap<Fault, usize>,
    /// How often each appended value reached the engine.
    pub appended: BTreeMap<String, usize>,
}

impl Proxy {
    /// Starts it and gives its URL.
    pub async fn start(engine: Client, seed: u64) -> (Arc<Self>, String) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let log = Mutex::new(Log {
            random: fastrand::Rng::with_seed(seed),
            deck: Vec::new(),
            played: BTreeMap::new(),
            appended: BTreeMap::new(),
        });
        let proxy = Arc::new(Self { engine, log });
        let serving = proxy.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serving.clone().serve(stream));
            }
        });
        (proxy, url)
    }

    /// Serves one connection until it ends or a fault ends it.
    async fn serve(self: Arc<Self>, stream: TcpStream) -> Option<()> {
        let mut stream = BufReader::new(stream);
        loop {
            let mut head = String::new();
            while stream.read_line(&mut head).await.ok()? > 2 {}
            let path = head.split(' ').nth(1)?;
            let length = head
                .lines()
                .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())?;
            let fault = self.draw();
            if fault == Some(Fault::Reset) {
                // Closing with the body unread resets the connection.
                return None;
            }
            let mut body = vec![0; length];
            stream.read_exact(&mut body).await.ok()?;
            let operations = parse(&body);
            if fault == Some(Fault::Delay) {
                tokio::time::sleep(DELAY).await;
            }
            let (status, body) = match fault {
                Some(Fault::Busy) => (429, String::new()),
                Some(Fault::TooLarge) if operations.len() > 1 => (413, String::new()),
                Some(Fault::BadGatewayBefore) => (502, String::new()),
                _ => (
                    200,
                    self.forward(path, &operations, fault == Some(Fault::BusyItems))
                        .await,
                ),
            };
            let status = if fault == Some(Fault::BadGatewayAfter) {
                502
            } else {
                status
            };
            let reply = format!(
                "HTTP/1.1 {status} X\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            );
            match fault {
                Some(Fault::DroppedReply) => return None,
                Some(Fault::CutReply) => {
                    return stream
                        .write_all(&reply.as_bytes()[..reply.len() - 5])
                        .await
                        .ok();
                }
                _ => stream.write_all(reply.as_bytes()).await.ok()?,
            }
        }
    }

    /// One request in three meets a fault.
    fn draw(&self) -> Option<Fault> {
        let log = &mut *self.log.lock().unwrap();
        if log.deck.is_empty() {
            log.deck.extend(
                FAULTS
                    .into_iter()
                    .flat_map(|fault| [Some(fault), None, None]),
            );
            log.random.shuffle(&mut log.deck);
        }
        log.deck
            .pop()?
            .inspect(|fault| *log.played.entry(*fault).or_default() += 1)
    }

    async fn forward(&self, path: &str, operations: &[Sent], rejects_some: bool) -> String {
        let mut body = String::new();
        let passes: Vec<bool> = {
            let log = &mut *self.log.lock().unwrap();
            let pass = |sent: &Sent| {
                if rejects_some && log.random.bool() {
                    return false;
                }
                let appended = sent.text.split('"').find(|text| text.starts_with("step-"));
                appended
                    .into_iter()
                    .for_each(|step| *log.appended.entry(step.into()).or_default() += 1);
                body += &sent.text;
                true
            };
            operations.iter().map(pass).collect()
        };
        let mut answers = Vec::new().into_iter();
        if !body.is_empty() {
            let reply = self
                .engine
                .request(Method::POST, path)
                .ndjson(body)
                .await
                .unwrap();
            answers = reply.json::<Value>().unwrap()["items"]
                .as_array()
                .unwrap()
                .clone()
                .into_iter();
        }
        let items = operations
            .iter()
            .zip(passes)
            .map(|(sent, passed)| match passed {
                true => answers.next().unwrap(),
                false => item(&sent.action, 429),
            });
        json!({"items": items.collect::<Vec<_>>()}).to_string()
    }
}
