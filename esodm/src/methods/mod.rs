//! The `Document` trait, and the traits and methods that name it. They only call the layers below.

mod any_document;
mod bulk_writer;
mod document;
mod projection;

pub use any_document::AnyDocument;
pub use document::Document;
pub use projection::Projection;
