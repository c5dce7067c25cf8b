//! The mappings of strings, numbers and other single values.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::NonZero;
use std::sync::Arc;

use crate::model::mapping::description::Repr;
use crate::model::mapping::{FieldType, Mapping, kind};

macro_rules! scalars {
    ($($kind:ident $engine_type:literal $repr:ident: $($rust:ty),*;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl FieldType for $rust {
            type Leaf = Self;
            type Kind = kind::$kind;
            const MAPPING: Mapping = Mapping::new($engine_type).written_as(Repr::$repr);
        }
    )*)*};
}

scalars! {
    Keyword "keyword" Text: String, char, uuid::Uuid, chrono::NaiveTime;
    Boolean "boolean" Boolean: bool;
    Integer "byte" Integer: i8, NonZero<i8>;
    Integer "short" Integer: i16, u8, NonZero<i16>, NonZero<u8>;
    Integer "integer" Integer: i32, u16, NonZero<i32>, NonZero<u16>;
    Integer "long" Integer: i64, u32, isize, NonZero<i64>, NonZero<u32>, NonZero<isize>;
    Integer "unsigned_long" Integer: u64, usize, NonZero<u64>, NonZero<usize>;
    Float "float" Float: f32;
    Float "double" Float: f64;
    Ip "ip" Text: IpAddr, Ipv4Addr, Ipv6Addr;
    Schemaless "flattened" Unknown: serde_json::Value;
    Schemaless "flattened" Map: serde_json::Map<String, serde_json::Value>;
}

#[cfg(feature = "url")]
scalars! {
    Keyword "keyword" Text: url::Url;
}

#[cfg(feature = "rust_decimal")]
scalars! {
    Float "double" Text: rust_decimal::Decimal;
}

macro_rules! strings {
    ($($text:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl FieldType for $text {
            type Leaf = String;
            type Kind = kind::Keyword;
            const MAPPING: Mapping = String::MAPPING;

            fn __from_leaf(leaf: String) -> Option<Self> {
                Some(leaf.into())
            }

            fn __into_leaf(text: Self) -> Option<String> {
                Some(text.to_string())
            }
        }
    )*};
}

strings!(Box<str>, Arc<str>, Cow<'static, str>);
