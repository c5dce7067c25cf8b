//! Which fields are stored in another form than serde writes.

use serde_json::{Map, Value};

use super::description::{Adapter, DateCodec, DateKind, Property, Repr, flag};

/// The step between serde's form of a leaf and the stored one.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Conversion {
    Date(DateCodec),
    /// A list of bytes is stored as base64.
    Bytes,
    /// A geo point or shape: the type's own adapter, then the form that the field asks for.
    Geo(Option<Adapter>),
}

impl Conversion {
    pub(super) fn of(property: &Property, parameters: &Map<String, Value>) -> Option<Self> {
        let mapping = property.mapping;
        // A field's own serializer has the last word.
        if property.writer.is_some() {
            return None;
        }
        let reshaped = property.flags & (flag::POINT_ARRAY | flag::POINT_STRING) != 0;
        match (mapping.engine_type, mapping.adapter) {
            ("date_range", Some(Adapter::Date(codec))) if codec.kind != DateKind::Day => {
                Some(Self::Date(codec))
            }
            ("date" | "date_range", Some(Adapter::Date(codec)))
                if codec.native && !parameters.contains_key("format") =>
            {
                None
            }
            ("date" | "date_range" | "date_nanos", Some(Adapter::Date(codec))) => {
                Some(Self::Date(codec))
            }
            ("binary", _) if mapping.repr == Repr::Integer && mapping.depth > 0 => {
                Some(Self::Bytes)
            }
            ("geo_point" | "geo_shape", adapter) if adapter.is_some() || reshaped => {
                Some(Self::Geo(adapter))
            }
            _ => None,
        }
    }
}
