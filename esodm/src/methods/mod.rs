//! The `Document` trait, and the methods that name it. They only call the layers below.

mod bulk_writer;
mod document;

pub use document::Document;
