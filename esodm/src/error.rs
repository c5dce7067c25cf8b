//! The one error type.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

/// A `Result` whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for code that reacts to an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A document, value or argument breaks a rule, and nothing was written.
    Validation,
    /// The id exists already, or the document changed after it was read.
    Conflict,
    /// The document, or another resource that is not an index, does not exist.
    NotFound,
    /// The id is in more than one of the type's indexes, so it names no one document.
    AmbiguousId,
    /// The index or alias does not exist.
    IndexNotFound,
    /// A reply or a stored document cannot be read.
    Decode,
    /// Some shards failed or ran out of time, so the answer is incomplete.
    PartialResults,
    /// At least one operation of a bulk or by-query write failed.
    Bulk,
    /// No node could be reached, or the connection broke.
    Connection,
    /// The time allowed for the call ran out.
    Timeout,
    /// The connected engine lacks the feature.
    Unsupported,
    /// A write that is not safe to repeat was sent and its reply was lost.
    OutcomeUnknown,
    /// The credentials are missing, wrong or lack a privilege (HTTP 401 or 403).
    Unauthorized,
    /// The engine refused the request as it was written.
    BadRequest,
    /// The engine is too busy (HTTP 429), and retries did not help.
    Overloaded,
    /// The engine, or a proxy before it, failed (HTTP 5xx).
    Server,
    /// The index or cluster has a block that forbids the operation.
    Blocked,
    /// A stated limit was passed: reply size, JSON depth, request size or result window.
    LimitExceeded,
    /// The settings of the client, or of a bulk write, are wrong.
    Config,
    /// A cursor is garbled or belongs to another search.
    InvalidCursor,
    /// The snapshot that a stream was reading is gone.
    PointInTimeExpired,
    /// The live index differs from the model in a way that needs a migration.
    MappingMismatch,
    /// A migration could not start or was stopped.
    Migration,
    /// The program's own code failed, or a database or file that it named.
    External,
    /// The client's [embedder or reranker](crate::embed) failed, and nothing was written.
    Embedder,
    /// A search for [one](crate::Search::one) document matches several.
    SeveralMatches,
}

/// Why an esodm call failed. Match on [`kind`](Self::kind); print it for the cause and the way out.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { #[es(id)] isbn: String }
/// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
/// match book.insert(&es).await {
///     Ok(written) => println!("stored in {}", written.index()),
///     Err(error) if error.kind() == ErrorKind::Conflict => println!("it exists already"),
///     Err(error) => return Err(error),
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Error(Arc<Inner>);

#[derive(Clone)]
struct Inner {
    kind: ErrorKind,
    message: String,
    status: Option<u16>,
    server_type: Option<String>,
    reason: Option<String>,
    details: Vec<Arc<dyn Any + Send + Sync>>,
    source: Option<Cause>,
    /// The program's own error. Its text is in `message`, so `source` passes over it.
    external: Option<Cause>,
}

type Cause = Arc<dyn std::error::Error + Send + Sync>;

impl Error {
    /// Makes an error, for a hook, a transport or a test double.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Arc::new(Inner {
            kind,
            message: message.into(),
            status: None,
            server_type: None,
            reason: None,
            details: Vec::new(),
            source: None,
            external: None,
        }))
    }

    /// Wraps a failure of the program's own code as [`ErrorKind::External`], with its message.
    /// [`downcast_ref`](Self::downcast_ref) gives it back.
    pub fn external(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        let cause = Cause::from(cause.into());
        Self::new(ErrorKind::External, cause.to_string()).edit(|inner| inner.external = Some(cause))
    }

    /// The error that [`external`](Self::external) or [`with_source`](Self::with_source) was given,
    /// if it is an `E`. The `Err` of a bulk write's input is found this way too.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        let mut causes = self.0.external.iter().chain(&self.0.source);
        causes.find_map(|cause| cause.downcast_ref())
    }

    /// Attaches the underlying error, which [`source`](std::error::Error::source) then returns.
    #[must_use]
    pub fn with_source(self, source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        self.edit(|inner| inner.source = Some(Arc::from(source.into())))
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The HTTP status, if a server answered.
    pub fn status(&self) -> Option<u16> {
        self.0.status
    }

    /// The server's name for the error, such as `version_conflict_engine_exception`.
    pub fn server_type(&self) -> Option<&str> {
        self.0.server_type.as_deref()
    }

    /// The server's own explanation.
    pub fn reason(&self) -> Option<&str> {
        self.0.reason.as_deref()
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Validation, message)
    }

    pub(crate) fn decode(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Decode, message)
    }

    /// Puts the operation and its target first: `cannot save Book "dune": <message>`.
    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        self.edit(|inner| inner.message = format!("{context}: {}", inner.message))
    }

    /// Puts the way out last: `<message>; fetch it again`.
    pub(crate) fn hint(self, hint: impl fmt::Display) -> Self {
        self.edit(|inner| inner.message = format!("{}; {hint}", inner.message))
    }

    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        self.edit(|inner| inner.kind = kind)
    }

    pub(crate) fn with_reply(
        self,
        status: u16,
        server_type: Option<String>,
        reason: Option<String>,
    ) -> Self {
        self.edit(|inner| {
            inner.status = Some(status);
            inner.server_type = server_type;
            inner.reason = reason;
        })
    }

    /// Keeps what the server said about the error that this one replaces.
    pub(crate) fn with_reply_of(self, other: &Self) -> Self {
        let Inner {
            status,
            server_type,
            reason,
            ..
        } = &*other.0;
        self.with_reply(status.unwrap_or(400), server_type.clone(), reason.clone())
    }

    /// Attaches a typed report. Its module adds the accessor, so this one depends on none.
    pub(crate) fn with_detail(self, detail: impl Any + Send + Sync) -> Self {
        self.edit(|inner| inner.details.push(Arc::new(detail)))
    }

    pub(crate) fn detail<T: Any>(&self) -> Option<&T> {
        self.0
            .details
            .iter()
            .rev()
            .find_map(|detail| detail.downcast_ref())
    }

    fn causes(&self) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
        std::iter::successors(std::error::Error::source(self), |cause| cause.source())
    }

    fn edit(mut self, change: impl FnOnce(&mut Inner)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }
}

/// `{}` prints the message, and `{:#}` its causes after it on the same line.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if f.alternate() {
            self.causes().try_for_each(|cause| write!(f, ": {cause}"))?;
        }
        Ok(())
    }
}

/// Readable, because `main` and tests print the errors that they return this way.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)?;
        self.causes()
            .try_for_each(|cause| write!(f, "\n  caused by: {cause}"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let own = self.0.source.as_deref().map(|source| source as _);
        own.or_else(|| self.0.external.as_ref()?.source())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_one_pointer_wide() {
        assert_eq!(size_of::<Result<()>>(), size_of::<usize>());
    }

    #[test]
    fn an_external_error_keeps_its_type_and_its_causes() {
        let inner = Error::invalid("the row is broken").with_source(fmt::Error);
        let error = Error::external(inner).context("cannot save Book");
        assert_eq!(error.to_string(), "cannot save Book: the row is broken");
        let kind = error.downcast_ref().map(Error::kind);
        assert_eq!(kind, Some(ErrorKind::Validation));
        assert!(std::error::Error::source(&error).is_some_and(|cause| cause.is::<fmt::Error>()));
    }

    #[test]
    fn reads_as_operation_cause_and_way_out() {
        let error = Error::invalid("the id is empty");
        let worded = error.clone().context("cannot get Book").hint("pass an id");
        assert_eq!(
            worded.to_string(),
            "cannot get Book: the id is empty; pass an id"
        );
        let caused = error.with_source("it was trimmed");
        assert_eq!(caused.to_string(), "the id is empty");
        assert_eq!(format!("{caused:#}"), "the id is empty: it was trimmed");
    }
}
