//! The faults, and the transport of one process, which plays them.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use esodm::bytes::Bytes;
use esodm::http::{Method, Request, Response, header};
use esodm::{Transport, TransportError, TransportFuture};
use serde::Deserialize;
use tokio::sync::watch;

use crate::checks::Checker;

/// Longer than a client's retries last.
const OUTAGE: Duration = Duration::from_secs(2);

/// What happens at one request of the first actor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// It waits while the second actor runs. Heartbeats go on.
    Pause,
    /// The whole process stops before it, heartbeats too, until the second actor has ended.
    Stall,
    /// The connection is refused.
    Refused,
    /// It is turned away with a 429.
    Busy,
    /// It is carried out, and the connection breaks.
    LostReply,
    /// It is carried out, and only the start of the reply's body arrives.
    CutShort,
    /// A proxy answers with an HTML 400, and does not pass it on.
    Html400,
    /// A proxy answers with its login page as a 200, and does not pass it on.
    Html200,
    /// It is carried out, and a proxy answers with an HTML 502.
    Html502,
    /// Connections are refused for seconds, from it on.
    Outage,
    /// It is carried out, its reply is lost, and an outage follows.
    Crash,
    /// It is carried out, and the actor's future is dropped before the reply.
    Dropped,
    /// The same, and the process sends nothing ever again.
    Killed,
}

impl Fault {
    /// Each group strikes every request. Which of a group's faults does so is drawn.
    pub const GROUPS: [&[Self]; 8] = [
        &[Self::Pause, Self::Pause, Self::Stall],
        &[Self::Refused, Self::Busy],
        &[Self::LostReply],
        &[Self::CutShort],
        &[Self::Html400, Self::Html200, Self::Html502],
        &[Self::Outage, Self::Crash],
        &[Self::Dropped],
        &[Self::Killed],
    ];

    /// Whether the second actor runs in the middle of the first, and not after it.
    pub fn overlaps(self) -> bool {
        matches!(self, Self::Pause | Self::Stall)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// Counted from 0, without heartbeats.
    At(usize),
    /// Every request but those on a point in time, which no write can affect.
    Every,
}

/// Which requests of a process may leave.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Gate {
    Open,
    HeartbeatsOnly,
    Closed,
}

#[derive(Default)]
struct Traffic {
    fault: Option<(Fault, Position)>,
    requests: usize,
    has_struck: bool,
    is_unwatched: bool,
    outage_ends: Option<Instant>,
    /// The engine's tasks that it started.
    tasks: Vec<String>,
}

/// The transport of one process.
pub struct Link {
    name: &'static str,
    checker: Arc<Checker>,
    traffic: Mutex<Traffic>,
    gate: watch::Sender<Gate>,
    in_flight: watch::Sender<usize>,
    /// How often it has met a write block or looked at another run's heartbeat.
    signs_of_waiting: watch::Sender<usize>,
}

type Outcome = Result<Response<Bytes>, TransportError>;

impl Link {
    pub fn new(name: &'static str, checker: &Arc<Checker>) -> Arc<Self> {
        Arc::new(Self {
            name,
            checker: checker.clone(),
            traffic: Mutex::default(),
            gate: watch::Sender::new(Gate::Open),
            in_flight: watch::Sender::new(0),
            signs_of_waiting: watch::Sender::new(0),
        })
    }

    pub fn play(&self, fault: Option<(Fault, Position)>) {
        self.traffic.lock().unwrap().fault = fault;
    }

    /// Leaves out the other client's search after each change.
    pub fn stop_watching(&self) {
        self.traffic.lock().unwrap().is_unwatched = true;
    }

    pub fn requests(&self) -> usize {
        self.traffic.lock().unwrap().requests
    }

    pub fn has_struck(&self) -> bool {
        self.traffic.lock().unwrap().has_struck
    }

    /// Returns when a fault holds the process up.
    pub async fn held(&self) {
        _ = self.gate.subscribe().wait_for(|&g| g != Gate::Open).await;
    }

    pub fn release(&self) {
        self.gate.send_replace(Gate::Open);
    }

    pub fn cut(&self) {
        self.gate.send_replace(Gate::Closed);
    }

    /// Returns when the process has been round a loop in which it waits for a migration.
    pub async fn waiting(&self) {
        self.signs_of_waiting.send_replace(0);
        let mut signs = self.signs_of_waiting.subscribe();
        _ = signs.wait_for(|&signs| signs >= 3).await;
    }

    /// Returns when the engine has finished all that the process has sent.
    pub async fn settled(&self) {
        _ = self.in_flight.subscribe().wait_for(|&n| n == 0).await;
        let tasks = std::mem::take(&mut self.traffic.lock().unwrap().tasks);
        for task in tasks {
            self.checker.foreign.await_task(&task).await;
        }
    }

    async fn carry(self: Arc<Self>, request: Request<Bytes>) -> Outcome {
        let is_heartbeat = !request.method().is_safe() && is_about_heartbeat(&request);
        self.pass_gate(is_heartbeat).await;
        let (label, fault) = self.count(&request, is_heartbeat);
        let journal = &self.checker.journal;
        if let Some(fault) = fault {
            journal.step(format_args!("{fault:?} at {label}"));
        }
        let refused = || Err(TransportError::not_sent("connection refused (injected)"));
        let lost = || Err(TransportError::reply_lost("connection reset (injected)"));
        let start_outage =
            || self.traffic.lock().unwrap().outage_ends = Some(Instant::now() + OUTAGE);
        let outage_ends = self.traffic.lock().unwrap().outage_ends;
        if outage_ends.is_some_and(|end| Instant::now() < end) {
            journal.request(format_args!("{label} -> refused"));
            return refused();
        }
        let forward = self.forward(request, label, is_heartbeat);
        let Some(fault) = fault else {
            return forward.await;
        };
        match fault {
            Fault::Pause => {
                self.hold(Gate::HeartbeatsOnly).await;
                forward.await
            }
            Fault::Stall => {
                self.hold(Gate::Closed).await;
                forward.await
            }
            Fault::Refused => refused(),
            Fault::Busy => Ok(reply(429, "application/json", BUSY)),
            Fault::LostReply => forward.await.and(lost()),
            Fault::CutShort => Ok(forward
                .await?
                .map(|body| body.slice(..20.min(body.len() / 2)))),
            Fault::Html400 => Ok(reply(400, "text/html", PAGE)),
            Fault::Html200 => Ok(reply(200, "text/html", PAGE)),
            Fault::Html502 => forward.await.and(Ok(reply(502, "text/html", PAGE))),
            Fault::Outage => {
                start_outage();
                refused()
            }
            Fault::Crash => {
                _ = forward.await;
                start_outage();
                lost()
            }
            Fault::Dropped | Fault::Killed => {
                let outcome = forward.await;
                self.hold(Gate::Closed).await;
                outcome
            }
        }
    }

    /// Names the request for the journal, and says which fault strikes it.
    fn count(&self, request: &Request<Bytes>, is_heartbeat: bool) -> (String, Option<Fault>) {
        let path = request.uri().path_and_query().map_or("", |p| p.as_str());
        let line = format!("{} {}", request.method(), self.checker.foreign.bare(path));
        if is_heartbeat {
            return (format!("{} {line}", self.name), None);
        }
        let mut traffic = self.traffic.lock().unwrap();
        let number = traffic.requests;
        traffic.requests += 1;
        let fault = traffic.fault.filter(|(_, position)| match *position {
            Position::At(chosen) => chosen == number,
            Position::Every => !uses_snapshot(request),
        });
        traffic.has_struck |= fault.is_some();
        let label = format!("{} #{number} {line}", self.name);
        (label, fault.map(|(fault, _)| fault))
    }

    async fn pass_gate(&self, is_heartbeat: bool) {
        let passes = |&g: &Gate| g == Gate::Open || is_heartbeat && g == Gate::HeartbeatsOnly;
        _ = self.gate.subscribe().wait_for(passes).await;
    }

    async fn hold(&self, gate: Gate) {
        self.gate.send_replace(gate);
        self.pass_gate(false).await;
    }

    /// Sends the request in a task of its own, so that it ends even if its caller is dropped.
    /// After a change, another client looks at the documents before the reply is handed over.
    async fn forward(
        self: &Arc<Self>,
        request: Request<Bytes>,
        label: String,
        is_heartbeat: bool,
    ) -> Outcome {
        let this = self.clone();
        self.in_flight.send_modify(|count| *count += 1);
        let exchange = tokio::spawn(async move {
            let is_unwatched = this.traffic.lock().unwrap().is_unwatched;
            let is_watched = !is_unwatched && !is_heartbeat && is_change(&request);
            let reads_heartbeat = !is_heartbeat && is_about_heartbeat(&request);
            let sent = this.checker.foreign.excerpt(request.body());
            let outcome = this.checker.foreign.forward(request).await;
            if let Ok(reply) = &outcome {
                let (status, body) = (reply.status(), reply.body());
                let got = this.checker.foreign.excerpt(body);
                let line = format!("{label} {sent} -> {} {got}", status.as_u16());
                this.checker.journal.request(line);
                this.note(body, reads_heartbeat);
                if is_watched && status.is_success() {
                    this.checker.between_requests(&label).await;
                }
            }
            this.in_flight.send_modify(|count| *count -= 1);
            outcome
        });
        exchange.await.map_err(TransportError::reply_lost)?
    }

    fn note(&self, body: &[u8], reads_heartbeat: bool) {
        #[derive(Deserialize)]
        struct Started {
            task: String,
        }
        let text = String::from_utf8_lossy(body);
        if reads_heartbeat || text.contains("cluster_block_exception") {
            self.signs_of_waiting.send_modify(|signs| *signs += 1);
        }
        if text.starts_with(r#"{"task":""#)
            && let Ok(Started { task }) = serde_json::from_slice(body)
        {
            self.traffic.lock().unwrap().tasks.push(task);
        }
    }
}

/// A [`Link`] as a client takes it.
pub struct LinkTransport(pub Arc<Link>);

impl Transport for LinkTransport {
    fn send(&self, request: Request<Bytes>) -> TransportFuture<'_> {
        Box::pin(self.0.clone().carry(request))
    }
}

const PAGE: &str = "<html><head><title>Proxy</title></head><body><h1>Proxy</h1></body></html>";
const BUSY: &str =
    r#"{"error":{"type":"rejected_execution_exception","reason":"injected"},"status":429}"#;

fn reply(status: u16, content_type: &str, body: &'static str) -> Response<Bytes> {
    let head = Response::builder().status(status);
    let head = head.header(header::CONTENT_TYPE, content_type);
    head.body(Bytes::from(body)).unwrap()
}

fn is_about_heartbeat(request: &Request<Bytes>) -> bool {
    request.uri().path().ends_with("/heartbeat")
}

fn uses_snapshot(request: &Request<Bytes>) -> bool {
    let names_one = |word: &[u8]| word == br#""pit":"#;
    let path = request.uri().path();
    request.body().windows(6).any(names_one)
        || request.method() == Method::DELETE
            && (path.ends_with("/_pit") || path.ends_with("/point_in_time"))
}

/// Whether it can change what a search finds.
fn is_change(request: &Request<Bytes>) -> bool {
    let reads = ["_search", "_mget", "_count", "_pit", "_simulate"];
    let path = request.uri().path();
    ![Method::GET, Method::HEAD].contains(request.method())
        && !reads.iter().any(|word| path.contains(word))
}
