//! What a document type is: its mapping, the types of its fields and its rules.

pub(crate) mod mapping;
pub(crate) mod types;
pub(crate) mod validation;
