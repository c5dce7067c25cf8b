//! Values to stored JSON and back, in one pass that follows the mapping.
//!
//! Serde decides the wire. The mapping adds what serde cannot know: absent options are left out,
//! the id is supplied from `_id`, dates follow their `format`, and what the engine would reject
//! is reported. Documents that other tools wrote are mended on a second, slower path.

mod checks;
mod compound;
mod convert;
mod decoder;
mod encoder;
mod lenient;
mod read;
mod unknown;
mod write;

#[cfg(feature = "cli")]
pub(crate) use lenient::dotted_child;
#[cfg(feature = "cli")]
pub(crate) use read::finish_plain;
pub(crate) use read::{
    SourceSeed, Stored, Unreadable, check_document, decode_custom, decode_document, decode_field,
    decode_leaf, decode_plain, finish,
};
pub(crate) use unknown::{Versions, unknown_fields, with_unknown};
pub(crate) use write::{
    encode_document, encode_field, encode_instant, encode_leaf, encode_parameter, encode_plain,
    encode_plain_document, encode_unchecked, encode_wrapped_leaf, new_id, now, prepare,
};
