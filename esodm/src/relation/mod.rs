//! References from one document to another.
//!
//! # Example
//! ```
//! # esodm::__example!(Book);
//! # async fn demo(es: Client) -> esodm::Result<()> {
//! #[derive(Serialize, Deserialize, Document)]
//! #[es(index = "loans")]
//! struct Loan { book: Ref<Book> }
//!
//! let loan = Loan { book: Ref::new("9780441013593") };
//! let book: Option<Book> = loan.book.load(&es).await?;
//! # Ok(()) }
//! ```

mod load;
mod reference;

pub use load::{LoadAll, Loaded};
pub use reference::Ref;
