//! The one error type.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

/// A `Result` whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for code that reacts to an [`Error`].
///
/// # What any request can fail with
/// Every call that sends a request can fail with [`Connection`](Self::Connection),
/// [`Timeout`](Self::Timeout), [`Overloaded`](Self::Overloaded) or [`Server`](Self::Server), after the client
/// has made the retries that are safe. The engine can refuse it with [`Unauthorized`](Self::Unauthorized),
/// [`BadRequest`](Self::BadRequest) or [`Blocked`](Self::Blocked), and its reply can give
/// [`Decode`](Self::Decode) or [`LimitExceeded`](Self::LimitExceeded). A write that is not safe to repeat
/// gives [`OutcomeUnknown`](Self::OutcomeUnknown) if its reply is lost.
///
/// Before anything is sent, an invalid index name, id or routing value is [`Validation`](Self::Validation). A
/// [tenant's client](crate::Client::for_tenant) refuses most calls that manage the cluster with
/// [`Unsupported`](Self::Unsupported). The `Errors` section of each call adds what is particular to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A document, value or argument breaks a rule, and nothing was written.
    ///
    /// Correct the input. For a document or a patch, [`violations`](Error::violations) lists each broken
    /// rule.
    Validation,
    /// The id exists already, or the document changed after it was read.
    ///
    /// Read the document again and repeat the change, or let [`modify`](crate::Document::modify) do both.
    Conflict,
    /// The document, or another resource that is not an index, does not exist.
    ///
    /// Check the id or the name. To create a document that an update does not find, add an
    /// [`upsert`](crate::document::Update::upsert).
    NotFound,
    /// The id is in more than one of the type's indexes, so it names no one document.
    ///
    /// Name the index with [`with_index`](crate::Client::with_index), and delete the copy that is not wanted.
    AmbiguousId,
    /// The index or alias does not exist.
    ///
    /// Call [`init`](crate::Document::init) or [`migrate`](crate::Document::migrate) first, or check the
    /// client's [prefix](crate::Client::prefix).
    IndexNotFound,
    /// A reply or a stored document cannot be read.
    ///
    /// If stored documents do not fit the type, [`plan`](crate::Document::plan) counts them by field. Change
    /// the type, or migrate them with a transform.
    Decode,
    /// Some shards failed or ran out of time, so the answer is incomplete.
    ///
    /// Look at the cluster's [health](crate::Client::health) and try again. A search can accept such an
    /// answer with [`allow_partial_results`](crate::Search::allow_partial_results).
    PartialResults,
    /// At least one operation of a bulk or by-query write failed.
    ///
    /// The operations that succeeded stay applied. For a bulk write, [`bulk_report`](Error::bulk_report)
    /// lists the failures, and [`resend`](crate::Client::resend) sends them again.
    Bulk,
    /// No node could be reached, or the connection broke.
    ///
    /// Check the URL, the certificates and the network, or try again later. Printing the error with `{:#}`
    /// shows the cause.
    Connection,
    /// The time allowed for the call ran out.
    ///
    /// Try again, ask for less, or allow more time with [`with_timeout`](crate::Client::with_timeout). The
    /// engine may still finish the work.
    Timeout,
    /// The connected engine lacks the feature, or the call cannot be kept within the client's tenant or
    /// scope.
    ///
    /// Repeating it does not help. The message says what is missing or what to use instead.
    Unsupported,
    /// A write may or may not have been applied, as when its reply was lost and it is not safe to repeat.
    ///
    /// Read the document or the setting back before you send it again.
    OutcomeUnknown,
    /// The credentials are missing, wrong or lack a privilege (HTTP 401 or 403).
    ///
    /// Check the credentials. [`missing_privilege`](Error::missing_privilege) names the privilege, and a
    /// [`Role`](crate::security::Role) lists all that a program needs.
    Unauthorized,
    /// The engine refused the request as it was written.
    ///
    /// Change the request; [`reason`](Error::reason) has the engine's explanation.
    BadRequest,
    /// The engine is too busy (HTTP 429), and retries did not help.
    ///
    /// Wait before you try again, for [`retry_after`](Error::retry_after) if the server gave a time, and send
    /// less at once.
    Overloaded,
    /// The engine, or a proxy before it, failed (HTTP 5xx).
    ///
    /// Try again later. If it goes on, look at [`reason`](Error::reason) and at the server's log.
    Server,
    /// The index or cluster has a block that forbids the operation.
    ///
    /// Remove the cause, such as a full disk or a block that was set by hand. If a migration holds writes for
    /// longer than [the client waits](crate::Client::with_write_block_wait), try again after it.
    Blocked,
    /// A stated limit was passed: reply size, JSON depth, request size or result window.
    ///
    /// Ask for less or raise the limit. To go past the result window, use
    /// [`paginate_after`](crate::Search::paginate_after) or [`stream`](crate::Search::stream).
    LimitExceeded,
    /// The settings of the client or of a call are wrong, or a type with tenants was used without choosing
    /// one.
    ///
    /// Correct the setting that the message names, or use [`for_tenant`](crate::Client::for_tenant).
    /// Repeating the call does not help.
    Config,
    /// A cursor is garbled or belongs to another search.
    ///
    /// Start again from the first page. A cursor works only with the sort and the tenant that it was made
    /// for.
    InvalidCursor,
    /// The snapshot that a stream was reading is gone.
    ///
    /// Read again from the start. A slow reader needs a longer [`keep_alive`](crate::Search::keep_alive).
    PointInTimeExpired,
    /// The live index differs from the model in a way that needs a migration.
    ///
    /// Run [`migrate`](crate::Document::migrate); after `init`, [`plan`](Error::plan) has the differences.
    /// With [field checks](crate::Client::with_field_checks), it can also mean that the program is older than
    /// the index.
    MappingMismatch,
    /// A migration could not start or was stopped.
    ///
    /// Remove the cause that the message gives, and run it again. [`rejections`](Error::rejections) names any
    /// documents that did not fit.
    Migration,
    /// The program's own code failed, or a database or file that it named.
    ///
    /// [`downcast_ref`](Error::downcast_ref) gives the original error, if there was one.
    External,
    /// The client's [embedder or reranker](crate::embed) failed, and nothing was written.
    ///
    /// Check the model or its server, and repeat the call.
    Embedder,
    /// A search for [one](crate::Search::one) document matches several.
    ///
    /// Narrow the query, or take the [`first`](crate::Search::first) match.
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
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let error = esodm::Error::new(ErrorKind::Validation, "the book is sold out");
    /// assert_eq!(error.kind(), ErrorKind::Validation);
    /// assert_eq!(error.to_string(), "the book is sold out");
    /// ```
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
