//! Sending a request: attempts, the clock, and what a failure means.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::HeaderValue;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use tokio::time::Instant;
use tracing::Instrument;

use super::network::connections::{ConnectionWait, none_came_free};
use super::network::gzip;
use super::network::transport::{Stage, TransportError};
use super::retry::{Failure, MayPass, Outage, backoff};
use super::setup::credentials::carries_credential;
use super::{Client, Node, Request, Response};
use crate::model::mapping::early_seconds;
use crate::{Error, ErrorKind, Result};

/// How far a call has come. It outlives the attempts when the clock cuts them off.
pub(super) struct Progress {
    pub(super) started: Instant,
    pub(super) node: Arc<Node>,
    pub(super) attempts: u32,
    timeout: Duration,
    in_flight_since: Option<Instant>,
    wait: ConnectionWait,
    lost_an_attempt: bool,
}

impl Client {
    pub(crate) async fn send(&self, request: Request) -> Result<Response> {
        self.send_ref(&request).await
    }

    pub(crate) async fn send_ref(&self, request: &Request) -> Result<Response> {
        request.checked()?;
        self.check_request()?;
        if self.cluster().sniffer.has_work_before_request() {
            Box::pin(self.sniff_before_request()).await;
        }
        if early_seconds::has_marks(&request.body) {
            return self.send_spelt_out(request).await;
        }
        let (mut outage, mut was_lost) = (Outage::default(), false);
        loop {
            let error = match self.call(request).await {
                Ok(mut response) => {
                    response.follows_lost_attempt |= was_lost;
                    return Ok(response);
                }
                Err(error) => error,
            };
            was_lost |= error.follows_lost_attempt();
            let may_retry = request.retries && error.may_pass();
            match may_retry.then(|| outage.next_delay(self)).flatten() {
                Some(delay) => tokio::time::sleep(delay).await,
                None => return Err(error.after_lost_attempt(was_lost)),
            }
        }
    }

    fn send_spelt_out<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Response>> {
        Box::pin(async move {
            let forward = self.engine().await?.counts_fractions_forward();
            let mut request = request.clone();
            request.body = early_seconds::spell_out(&request.body, forward).into();
            self.send(request).await
        })
    }

    /// All attempts at one request, under one timeout and in one span.
    pub(super) async fn call(&self, request: &Request) -> Result<Response> {
        let mut progress = Progress {
            node: self.cluster().pool.pick(),
            started: Instant::now(),
            attempts: 0,
            timeout: request.timeout.unwrap_or(self.policy.timeout),
            in_flight_since: None,
            wait: ConnectionWait::default(),
            lost_an_attempt: false,
        };
        let span = self.span(request);
        let timeout = progress.timeout;
        let outcome = {
            // It is large, and each wrapper would copy it.
            let attempts = pin!(self.attempts(request, &mut progress));
            tokio::time::timeout(timeout, attempts.instrument(span.clone())).await
        };
        let outcome = outcome
            .unwrap_or_else(|_| Err(self.timed_out(request, &progress).with_detail(MayPass)));

        let outcome = outcome.map_err(|error| error.after_lost_attempt(progress.lost_an_attempt));
        self.forget_indexes_after(request);
        self.report(&span, request, &progress, &outcome);
        outcome
    }

    async fn attempts(&self, request: &Request, progress: &mut Progress) -> Result<Response> {
        let cluster = self.cluster();
        let compressed = match cluster.gzip && request.body.len() >= gzip::SMALLEST_COMPRESSED {
            true => Some(gzip::compress(&request.body)?),
            false => None,
        };
        let (mut retries, mut failovers) = (0, 0);
        loop {
            let mut outgoing = self.outgoing(request, &progress.node, compressed.as_ref())?;
            cluster.credentials.authorize(&mut outgoing).await?;
            tracing::trace!(target: "esodm::curl", "{}", request.curl(progress.node.url()));
            let sent = Instant::now();
            progress.attempts = progress.attempts.saturating_add(1);
            progress.in_flight_since = Some(sent);
            let (quota, transport) = (&progress.node.quota, &self.link().transport);
            let reply = progress
                .wait
                .send(quota, transport, outgoing, request.urgent)
                .await;
            progress.in_flight_since = None;

            let (failure, error) = match self.judge(request, reply, progress) {
                Ok(response) => {
                    progress.node.answered();
                    cluster.memory.note_answer();
                    return Ok(response);
                }
                Err((Failure::Final, error)) => (Failure::Final, error),
                Err((failure, error)) => (failure, error.with_detail(MayPass)),
            };
            if matches!(failure, Failure::Unreachable | Failure::Lost)
                && error.server_type().is_none()
            {
                cluster.pool.failed(&progress.node, sent);
                self.sniff_after_failure();
            } else {
                progress.node.answered();
            }
            if failure == Failure::Lost && !request.repeatable {
                return Err(outcome_unknown(error));
            }
            progress.lost_an_attempt |= failure == Failure::Lost;
            if failure == Failure::Final || !request.retries {
                return Err(error);
            }

            // Passing over a node that is down uses up no retry, however many are down.
            if failure == Failure::Unreachable
                && failovers < cluster.pool.size()
                && cluster.pool.has_awake_node()
            {
                failovers += 1;
            } else {
                let policy = cluster.retry;
                let delay = backoff(retries, policy.first_delay, policy.longest_delay)
                    .saturating_add(error.retry_after().unwrap_or_default());
                let left = progress.timeout.saturating_sub(progress.started.elapsed());
                if retries == policy.max_retries || delay >= left {
                    return Err(error);
                }
                retries += 1;
                tracing::debug!(target: "esodm", %error, ?delay, "retrying");
                tokio::time::sleep(delay).await;
            }
            progress.node = cluster.pool.pick();
        }
    }

    fn outgoing(
        &self,
        request: &Request,
        node: &Node,
        compressed: Option<&Bytes>,
    ) -> Result<http::Request<Bytes>> {
        let mut outgoing = http::Request::new(compressed.unwrap_or(&request.body).clone());
        *outgoing.method_mut() = request.method.clone();
        *outgoing.uri_mut() = request.url(node.url()).try_into().map_err(|cause| {
            Error::invalid(format!(
                "cannot make a URL for `{}`: {cause}",
                request.operation
            ))
        })?;
        let headers = outgoing.headers_mut();
        *headers = self.cluster().headers.clone();
        for (name, value) in &self.policy.headers {
            if self.routed.is_none() || !carries_credential(name) {
                headers.insert(name, value.clone());
            }
        }
        if !request.body.is_empty() {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static(request.content_type));
        } else if request.method == http::Method::POST || request.method == http::Method::PUT {
            // Some proxies answer 411 without it.
            headers.insert(http::header::CONTENT_LENGTH, HeaderValue::from_static("0"));
        }
        if compressed.is_some() {
            headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        }
        Ok(outgoing)
    }

    fn judge(
        &self,
        request: &Request,
        reply: Result<http::Response<Bytes>, TransportError>,
        progress: &Progress,
    ) -> Result<Response, (Failure, Error)> {
        let cluster = self.cluster();
        let broken = |cause| self.transport_failure(request, &progress.node, cause);
        let (mut head, mut body) = reply.map_err(broken)?.into_parts();
        if !body.is_empty()
            && head
                .headers
                .remove(CONTENT_ENCODING)
                .is_some_and(|coding| coding == "gzip")
        {
            body = gzip::inflate(&body, cluster.max_reply_bytes)
                .map_err(|cause| broken(TransportError::reply_lost(cause)))?;
        }
        if body.len() > cluster.max_reply_bytes {
            return Err(broken(TransportError::reply_too_large()));
        }
        let status = head.status.as_u16();
        let response = Response {
            status,
            headers: head.headers,
            body,
            max_depth: cluster.max_json_depth,
            follows_lost_attempt: progress.lost_an_attempt,
        };
        if head.status.is_success() {
            return match self.needs_whole_reply(request) && !response.is_json() {
                true => Err((
                    Failure::Lost,
                    response.unreadable(&"it is cut short or is not JSON"),
                )),
                false => Ok(response),
            };
        }
        let is_accepted = request.accepted_errors.contains(&status)
            || request.accepted == Some(status)
                && response.server_error().is_none()
                && (response.body.is_empty() || response.is_json());
        if is_accepted {
            return Ok(response);
        }
        let error = cluster.credentials.redact(response.clone()).error();
        Err((Failure::of_reply(&response, &error), error))
    }

    /// Whether a reply that is not JSON counts as lost. For a plain read, decoding it says so soon
    /// enough, and a caller that retries by itself judges its own replies.
    fn needs_whole_reply(&self, request: &Request) -> bool {
        let matters = request.is_write || !request.repeatable || self.policy.rides_out_outages;
        let has_json_reply =
            request.operation != super::raw::OPERATION && request.method != http::Method::HEAD;
        matters && has_json_reply && request.retries
    }

    #[cold]
    fn transport_failure(
        &self,
        request: &Request,
        node: &Node,
        cause: TransportError,
    ) -> (Failure, Error) {
        let url = node.url();
        let connection = |message| Error::new(ErrorKind::Connection, message);
        match cause.stage {
            Stage::NotSent => {
                let cause = cause.to_string();
                let hint = match cause.contains("certificate") {
                    true => {
                        "check the client's `ca_certificate` or `certificate_fingerprint`, and its `client_certificate`"
                    }
                    false => "check the URL, and that the node is running",
                };
                (
                    Failure::Unreachable,
                    connection(format!("cannot reach {url}: {cause}; {hint}")),
                )
            }
            Stage::ReplyLost => (
                Failure::Lost,
                connection(format!("the connection to {url} broke: {cause}")),
            ),
            Stage::ReplyTooLarge => {
                let message = format!(
                    "the reply is larger than {} bytes; ask for less at once, or raise `max_reply_bytes`",
                    self.cluster().max_reply_bytes
                );
                let error = Error::new(ErrorKind::LimitExceeded, message);
                (
                    Failure::Final,
                    if request.repeatable {
                        error.after_lost_attempt(true)
                    } else {
                        outcome_unknown(error)
                    },
                )
            }
        }
    }

    #[cold]
    fn timed_out(&self, request: &Request, progress: &Progress) -> Error {
        let message = format!(
            "{} did not answer within {:?}; allow more with `with_timeout`",
            progress.node.url(),
            progress.timeout
        );
        let error = Error::new(ErrorKind::Timeout, message);
        let Some(began) = progress.in_flight_since else {
            return error;
        };
        let Some(sent) = progress.wait.sent_at(began) else {
            return none_came_free(progress.node.url(), progress.timeout);
        };
        // A request that spent most of its time in the queue says nothing about the node.
        if sent.elapsed() >= sent - began {
            self.cluster().pool.failed(&progress.node, sent);
        }
        if request.repeatable {
            error.after_lost_attempt(true)
        } else {
            outcome_unknown(error)
        }
    }
}

pub(crate) fn outcome_unknown(error: Error) -> Error {
    if error.kind() == ErrorKind::OutcomeUnknown {
        return error;
    }
    error
        .with_kind(ErrorKind::OutcomeUnknown)
        .hint("the outcome is unknown: the write may have been applied, so read it back before repeating it")
}
