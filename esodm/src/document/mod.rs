//! Operations on single documents.

mod methods;

pub use methods::Document;
