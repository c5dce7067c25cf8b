//! Calls that are in flight together travel as one request.

mod lanes;
mod reads;
mod writes;

use std::sync::Arc;

use lanes::Lanes;

use crate::Client;

#[derive(Clone, Default)]
struct Coalescing {
    reads: Arc<Lanes<reads::Reads>>,
    writes: Arc<Lanes<writes::Writes>>,
}

impl Client {
    /// A client whose concurrent saves, inserts, deletes and gets share bulk and multi-get requests.
    ///
    /// A call goes out at once unless two requests for its index are under way. Otherwise it joins
    /// a later request, which leaves when one of those ends, or after 50 ms. Each caller gets its
    /// own result, and only when the engine has answered.
    ///
    /// Calls share a request only if they use clones of one client. So make the clients of
    /// [`with_prefix`](Self::with_prefix) and the like once, not for each call.
    ///
    /// ```no_run
    /// # fn demo() -> esodm::Result<()> {
    /// let es = esodm::Client::from_env()?.with_coalescing();
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_coalescing(&self) -> Self {
        self.with_extension(Coalescing::default())
    }

    pub(super) fn coalesces(&self) -> bool {
        self.extension::<Coalescing>().is_some()
    }
}
