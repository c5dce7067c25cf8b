//! Bytes that travel as base64.

use base64::Engine as _;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::mapping::description::Repr;
use crate::model::mapping::{FieldType, Mapping, kind};

/// Bytes for a `binary` field. Serde writes them as base64.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Binary(pub Vec<u8>);

impl Binary {
    pub(crate) fn from_base64(text: &str) -> Option<Self> {
        BASE64_STANDARD_NO_PAD
            .decode(text.trim_end_matches('='))
            .ok()
            .map(Self)
    }
}

impl From<Vec<u8>> for Binary {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl Serialize for Binary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Binary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_base64(&String::deserialize(deserializer)?)
            .ok_or_else(|| serde::de::Error::custom("expected base64"))
    }
}

#[diagnostic::do_not_recommend]
impl FieldType for Binary {
    type Leaf = Self;
    type Kind = kind::Binary;
    const MAPPING: Mapping = Mapping::new("binary").written_as(Repr::Text);
}
