//! What a field's `serialize_with` is handed. `wire` makes it a serializer.

use std::any::Any;
use std::fmt;

use super::{Limit, Node};
use crate::Violations;

/// A field's `serialize_with`, on a value of its declared type.
pub type Writer = fn(&dyn Any, Encoder<'_>) -> Result<bool, EncodeError>;

/// A failure of a value's own `Serialize`.
#[derive(Debug)]
pub struct EncodeError(Box<str>);

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for EncodeError {}

impl serde::ser::Error for EncodeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string().into())
    }
}

#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) bytes: Vec<u8>,
    pub(crate) violations: Violations,
    /// How many more lists and objects may open before the document is too deep to read.
    pub(crate) levels_left: usize,
}

impl Output {
    pub(crate) fn new(bytes: Vec<u8>, levels_left: usize) -> Self {
        Self {
            bytes,
            violations: Violations::new(),
            levels_left,
        }
    }
}

/// Writes one value. Its result says whether the value was a plain `None`.
#[derive(Debug)]
pub struct Encoder<'a> {
    pub(crate) output: &'a mut Output,
    /// `None` below the mapping, as inside a schemaless field.
    pub(crate) node: Option<&'static Node>,
    pub(crate) limit: &'static Limit,
}
