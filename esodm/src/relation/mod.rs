//! References from one document to another.

mod load;
mod reference;

pub use load::{LoadAll, Loaded};
pub use reference::Ref;
