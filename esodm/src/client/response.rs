//! A reply, and reading it within the depth limit.

use std::fmt;
use std::marker::PhantomData;

use bytes::Bytes;
use http::HeaderMap;
use serde::Deserialize;
use serde::de::{DeserializeSeed, IgnoredAny};
use serde_json::de::StrRead;

use super::names::excerpt;
use crate::{Error, ErrorKind, Result, json};

/// The depth at which `serde_json` stops by itself, so this limit costs no pass of its own.
pub(super) const DEFAULT_MAX_DEPTH: usize = json::DEEPEST;

/// A node's reply.
#[derive(Clone)]
pub struct Response {
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
    pub(super) max_depth: usize,
    pub(super) follows_lost_attempt: bool,
}

impl Response {
    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body, decompressed.
    pub fn bytes(&self) -> &Bytes {
        &self.body
    }

    /// The body as text.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the body is not UTF-8.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(&self.body).map_err(|cause| self.unreadable(&cause))
    }

    /// The body as `T`.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if the body is not JSON or does not fit `T`; the message names
    /// the place. [`LimitExceeded`](crate::ErrorKind::LimitExceeded) if it nests deeper than
    /// [`max_json_depth`](crate::ClientBuilder::max_json_depth).
    pub fn json<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        self.read().map_err(|error| {
            // Tracking the path is slow, so only a failed read is done again with it.
            let Ok(mut reader) = self.reader() else {
                return error;
            };
            match serde_path_to_error::deserialize::<_, T>(&mut reader) {
                Err(found) if error.kind() == ErrorKind::Decode && found.inner().is_data() => {
                    self.unreadable(&found)
                }
                _ => error,
            }
        })
    }

    /// The same for the library's own types, which are not worth compiling twice to name a place.
    pub(crate) fn read<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        self.json_seed(PhantomData::<T>)
    }

    pub(crate) fn json_seed<'a, S: DeserializeSeed<'a>>(&'a self, seed: S) -> Result<S::Value> {
        let mut reader = self.reader()?;
        seed.deserialize(&mut reader)
            .and_then(|value| reader.end().map(|()| value))
            .map_err(|cause| self.explain(&cause))
    }

    /// Whether an earlier attempt may have been applied, and so have caused this reply.
    pub(crate) fn follows_lost_attempt(&self) -> bool {
        self.follows_lost_attempt
    }

    /// Whether the body is one whole JSON value, unlike a cut reply or a proxy's page.
    pub(super) fn is_json(&self) -> bool {
        serde_json::from_slice::<IgnoredAny>(&self.body).is_ok()
    }

    /// A parser over the body that keeps to the depth limit.
    pub(crate) fn reader(&self) -> Result<serde_json::Deserializer<StrRead<'_>>> {
        let mut reader = serde_json::Deserializer::from_str(self.text()?);
        if self.max_depth != DEFAULT_MAX_DEPTH {
            self.check_depth()?;
            reader.disable_recursion_limit();
        }
        Ok(reader)
    }

    /// Words a parser's failure, as a passed limit if it is one.
    #[cold]
    pub(crate) fn explain(&self, cause: &serde_json::Error) -> Error {
        match self.check_depth() {
            Err(too_deep) => too_deep,
            Ok(()) if cause.is_data() => self.unreadable(cause),
            Ok(()) => self.unreadable(&format_args!("it is not JSON ({cause})")),
        }
    }

    #[cold]
    pub(super) fn unreadable(&self, cause: &dyn fmt::Display) -> Error {
        let cause = excerpt(&cause.to_string(), 500);
        Error::decode(format!("cannot read the reply: {cause}")).with_reply(self.status, None, None)
    }

    fn check_depth(&self) -> Result<()> {
        let limit = self.max_depth;
        if !json::nests_deeper_than(&self.body, limit) {
            return Ok(());
        }
        let message = format!(
            "the reply nests deeper than {limit} levels; raise `max_json_depth` to read it"
        );
        Err(Error::new(ErrorKind::LimitExceeded, message))
    }
}

/// Headers can hold session cookies and bodies hold documents, so neither is shown.
impl fmt::Debug for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Response")
            .field("status", &self.status)
            .field("body_bytes", &self.body.len())
            .finish_non_exhaustive()
    }
}
