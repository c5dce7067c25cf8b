//! What most programs need: `use esodm::prelude::*;`.
//!
//! # Example
//! ```
//! use esodm::prelude::*;
//!
//! #[derive(Serialize, Deserialize, Document)]
//! #[es(index = "books")]
//! struct Book { year: i32 }
//!
//! let recent: Query<Book> = Book::fields().year.gte(2000);
//! ```

#[doc(no_inline)]
pub use {
    chrono,
    serde::{Deserialize, Serialize},
};

pub use crate::{
    Client, Document, ErrorKind, FieldType, GeoPoint, Object, Patch, Projection, Query, Ref,
    Version,
};
