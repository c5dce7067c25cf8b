//! The seam between the client and an HTTP stack.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;

use bytes::Bytes;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// What [`Transport::send`] returns: `Box::pin(async move { … })`.
pub type TransportFuture<'a> =
    Pin<Box<dyn Future<Output = Result<http::Response<Bytes>, TransportError>> + Send + 'a>>;

/// Carries one HTTP request to one node. Implement it to bring another HTTP stack, or scripted replies.
///
/// The client chooses the node, adds credentials, compresses, retries and keeps the time. A transport
/// must do none of that, and must not follow redirects.
///
/// ```
/// use esodm::{Transport, TransportFuture, bytes::Bytes, http};
///
/// struct AlwaysEmpty;
///
/// impl Transport for AlwaysEmpty {
///     fn send(&self, _: http::Request<Bytes>) -> TransportFuture<'_> {
///         Box::pin(async { Ok(http::Response::new(Bytes::from("{}"))) })
///     }
/// }
/// ```
pub trait Transport: Send + Sync + 'static {
    /// Sends the request, whose URI is absolute, and reads the whole reply. Any status is `Ok`.
    fn send(&self, request: http::Request<Bytes>) -> TransportFuture<'_>;
}

impl<T: Transport + ?Sized> Transport for Arc<T> {
    fn send(&self, request: http::Request<Bytes>) -> TransportFuture<'_> {
        (**self).send(request)
    }
}

/// Why a [`Transport`] has no reply. The constructor decides whether a write may be sent again.
#[derive(Debug)]
pub struct TransportError {
    pub(in crate::client) stage: Stage,
    pub(in crate::client) cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::client) enum Stage {
    NotSent,
    ReplyLost,
    ReplyTooLarge,
}

impl TransportError {
    /// No byte of the request left this process, so any request may be sent again.
    pub fn not_sent(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self {
            stage: Stage::NotSent,
            cause: cause.into(),
        }
    }

    /// The node may have received the request. Use this when in doubt.
    pub fn reply_lost(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self {
            stage: Stage::ReplyLost,
            cause: cause.into(),
        }
    }

    pub(in crate::client) fn reply_too_large() -> Self {
        Self {
            stage: Stage::ReplyTooLarge,
            cause: "the reply is too large".into(),
        }
    }

    /// Whether the node may have received the request.
    pub fn may_have_arrived(&self) -> bool {
        self.stage != Stage::NotSent
    }
}

impl fmt::Display for TransportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // HTTP stacks put the useful words ("connection refused") at the end of the chain.
        let mut root: &dyn std::error::Error = &*self.cause;
        while let Some(cause) = root.source() {
            root = cause;
        }
        fmt::Display::fmt(root, f)
    }
}

impl std::error::Error for TransportError {}
