//! References from one document to another. [`Ref`] has an example.

mod load;
mod reference;

pub use load::{LoadAll, Loaded};
pub use reference::Ref;
