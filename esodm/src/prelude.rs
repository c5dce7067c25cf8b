//! What most programs need: `use esodm::prelude::*;`.

#[doc(no_inline)]
pub use {
    chrono,
    serde::{Deserialize, Serialize},
};

pub use crate::{
    Client, Document, ErrorKind, FieldType, GeoPoint, Object, Patch, Projection, Query, Ref,
    Version,
};
