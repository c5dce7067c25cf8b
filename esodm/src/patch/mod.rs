//! Changes to single fields of a stored document.
//!
//! A [`Field`](crate::Field) handle makes a [`Patch`]; the traits here say which fields take which.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! let f = Book::fields();
//! let sale = [f.price.set(4.99), f.stock.increment(20), f.tags.append("sale")];
//! Book::update(&es, "978-0", sale).await?; // All three apply, or none does.
//! # Ok(()) }
//! ```

mod arithmetic;
mod change;
mod changes;
mod keeping;
mod methods;
mod partial;
mod script;
mod shapes;

use std::fmt;
use std::marker::PhantomData;

use change::Change;
pub(crate) use changes::{CONFLICT_RETRIES, Changes, with_upsert, without_upsert};
pub(crate) use keeping::{body_keeping, replaces, script_replaces, source_with, value_set_by};
pub(crate) use script::explain;
pub use shapes::{Clearable, List, Mergeable, Root};

use crate::Result;

/// A change to one field of a `D`, made by its handle.
///
/// The value is checked against the field's rules here, and a violation is reported by the call
/// that takes the patch.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { price: Option<f64>, sold: u32, tags: Vec<String> }
/// # async fn demo(es: Client) -> esodm::Result<()> {
/// let f = Book::fields();
/// Book::update(&es, "dune", [f.price.clear(), f.sold.increment(1), f.tags.append("sale")]).await?;
/// # Ok(()) }
/// ```
#[must_use = "a patch does nothing until it is passed to `update`"]
pub struct Patch<D> {
    change: Result<Change>,
    document: PhantomData<fn() -> D>,
}

impl<D> Patch<D> {
    fn new(change: Result<Change>) -> Self {
        Self {
            change,
            document: PhantomData,
        }
    }
}

impl<D> Clone for Patch<D> {
    fn clone(&self) -> Self {
        Self::new(self.change.clone())
    }
}

/// Values may be private, so only the operation and the path are shown.
impl<D> fmt::Debug for Patch<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.change {
            Ok(change) => write!(f, "Patch({} {})", change.action.name(), change.node.path),
            Err(error) => write!(f, "Patch(invalid: {error})"),
        }
    }
}
