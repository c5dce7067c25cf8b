//! The `const` description of a type's mapping, which the compiler builds.

use std::any::Any;

use chrono::{DateTime, FixedOffset};

use super::FieldType;
use super::embedded::Embedded;
use super::kind::Kind;
use super::searched::Searched;
use super::writer::Writer;
use crate::Violations;

/// How a Rust type is mapped: the value of [`FieldType::MAPPING`](crate::FieldType::MAPPING).
#[derive(Debug, Clone, Copy)]
pub struct Mapping {
    pub(crate) engine_type: &'static str,
    /// JSON objects; later ones override earlier ones.
    pub(crate) parameters: [&'static str; 4],
    pub(crate) repr: Repr,
    /// How many lists wrap the leaf values.
    pub(crate) depth: u8,
    /// The length of the innermost list if it is an array, or 0.
    pub(crate) length: u32,
    pub(crate) optional: bool,
    pub(crate) optional_items: bool,
    pub(crate) members: &'static [Property],
    pub(crate) subfields: &'static [Property],
    pub(crate) adapter: Option<Adapter>,
    pub(crate) guard: Guard,
    /// Serde buffers this value before reading it, as it does for a tagged enum.
    pub(crate) buffered: bool,
    /// Its values are an enum's variants. These are their names, unless serde's derive may not write them.
    pub(crate) variants: Option<&'static [&'static str]>,
    pub(crate) searched: Option<&'static Searched>,
    pub(crate) embedded: Option<&'static Embedded>,
}

/// What serde writes for one leaf, which tells how to mend what others wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repr {
    Text,
    Integer,
    Float,
    Boolean,
    Struct,
    Map,
    /// One value that may itself be a list of numbers.
    Point,
    Unknown,
}

/// Bridges a type whose serde form is not what the engine reads. All text here is JSON.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Adapter {
    Date(DateCodec),
    #[cfg_attr(not(feature = "geo-types"), expect(dead_code))]
    Json {
        write: fn(&str) -> Result<String, String>,
        read: fn(&str) -> Result<String, String>,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct DateCodec {
    /// The Rust type.
    pub(crate) name: &'static str,
    pub(crate) to_instant: fn(&str) -> Option<DateTime<FixedOffset>>,
    pub(crate) from_instant: fn(DateTime<FixedOffset>) -> Option<String>,
    /// The engine's default format reads serde's form as it is.
    pub(crate) native: bool,
    pub(crate) kind: DateKind,
}

/// What a date type stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DateKind {
    Instant,
    /// A date and a time with no zone.
    Zoneless,
    Day,
}

/// A field's rules in the form that a server-side script can enforce.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Guard {
    /// Inclusive bounds of `range`.
    pub range: (Option<f64>, Option<f64>),
    /// Inclusive bounds of `length`.
    pub length: (Option<f64>, Option<f64>),
    /// There are further rules on the whole value, which only Rust code can check.
    pub opaque: bool,
}

impl Guard {
    pub(crate) const NONE: Self = Self {
        range: (None, None),
        length: (None, None),
        opaque: false,
    };

    const fn is_none(&self) -> bool {
        matches!(
            (self.range, self.length, self.opaque),
            ((None, None), (None, None), false)
        )
    }
}

impl Mapping {
    /// A field of the engine type with this name, such as `"keyword"` or `"scaled_float"`.
    ///
    /// # Example
    /// ```
    /// use esodm::Mapping;
    ///
    /// const CENTS: Mapping = Mapping::new("scaled_float").parameters(r#"{"scaling_factor": 100}"#);
    /// ```
    pub const fn new(engine_type: &'static str) -> Self {
        Self {
            engine_type,
            parameters: [""; 4],
            repr: Repr::Unknown,
            depth: 0,
            length: 0,
            optional: false,
            optional_items: false,
            members: &[],
            subfields: &[],
            adapter: None,
            guard: Guard::NONE,
            buffered: false,
            variants: None,
            searched: None,
            embedded: None,
        }
    }

    /// Adds mapping parameters, given as a JSON object: `r#"{"scaling_factor": 100}"#`.
    #[must_use]
    pub const fn parameters(mut self, json: &'static str) -> Self {
        let mut layer = 0;
        while !self.parameters[layer].is_empty() {
            layer += 1;
            assert!(
                layer < self.parameters.len(),
                "more than four types add mapping parameters to one field; merge some of them"
            );
        }
        self.parameters[layer] = json;
        self
    }

    pub(crate) const fn of<K: Kind>() -> Self {
        Self::new(K::ENGINE_TYPE)
    }

    pub(crate) const fn written_as(mut self, repr: Repr) -> Self {
        self.repr = repr;
        self
    }

    pub(crate) const fn adapted(mut self, adapter: Adapter) -> Self {
        self.adapter = Some(adapter);
        self
    }

    pub(crate) const fn optional(mut self) -> Self {
        self.optional = true;
        self
    }

    pub(crate) const fn list(mut self, length: usize) -> Self {
        if self.depth == 0 {
            self.length = length as u32;
            // An item's bounds say nothing about the list.
            self.guard = Guard::NONE;
        }
        self.depth += 1;
        self.optional_items |= self.optional;
        self.optional = false;
        self
    }

    #[doc(hidden)]
    pub const fn __object(members: &'static [Property]) -> Self {
        let mut mapping = Self::new("object").written_as(Repr::Struct);
        mapping.members = members;
        mapping
    }

    #[doc(hidden)]
    pub const fn __variants(members: &'static [Property]) -> Self {
        let mut mapping = Self::__object(members);
        mapping.buffered = true;
        mapping
    }

    #[doc(hidden)]
    pub const fn __keyword() -> Self {
        Self::new("keyword").written_as(Repr::Text)
    }

    #[doc(hidden)]
    pub const fn __one_of(mut self, names: &'static [&'static str]) -> Self {
        self.variants = Some(names);
        self
    }

    /// Overrides the engine type. The old type's parameters would not fit the new one.
    #[doc(hidden)]
    pub const fn __as(mut self, engine_type: &'static str) -> Self {
        let holds_members = same(engine_type, "nested") || same(engine_type, "object");
        if !same(self.engine_type, engine_type) && (self.members.is_empty() || !holds_members) {
            self.parameters = [""; 4];
        }
        self.engine_type = engine_type;
        self
    }

    #[doc(hidden)]
    pub const fn __subfields(mut self, subfields: &'static [Property]) -> Self {
        self.subfields = subfields;
        self
    }

    #[doc(hidden)]
    pub const fn __searched(mut self, searched: &'static Searched) -> Self {
        self.searched = Some(searched);
        self
    }

    #[doc(hidden)]
    pub const fn __embedded(mut self, embedded: &'static Embedded) -> Self {
        self.embedded = Some(embedded);
        self
    }

    #[doc(hidden)]
    pub const fn __guard(mut self, guard: Guard) -> Self {
        let layered = !self.guard.is_none();
        self.guard = guard;
        self.guard.opaque |= layered;
        self
    }

    /// Whether a newtype around this type is itself the value that queries take.
    #[doc(hidden)]
    pub const fn __is_scalar(&self) -> bool {
        self.depth == 0 && !self.optional && !matches!(self.repr, Repr::Struct)
    }
}

pub(super) const fn same(left: &str, right: &str) -> bool {
    let (left, right) = (left.as_bytes(), right.as_bytes());
    let mut position = 0;
    while position < left.len() && position < right.len() && left[position] == right[position] {
        position += 1;
    }
    position == left.len() && position == right.len()
}

/// Runs the checks of a field's type on a value of it.
pub type Check = fn(&dyn Any, &mut Violations);

pub(crate) fn erased_check<T: FieldType>(value: &dyn Any, violations: &mut Violations) {
    if let Some(value) = value.downcast_ref() {
        T::check(value, violations);
    }
}

/// Runs a field's rules on a value of its declared type. With `false`, only those on list items.
pub type Rules = fn(&dyn Any, bool, &mut Violations);

/// A field's `deserialize_with`, from JSON to a value of its declared type.
pub type Reader = fn(&str) -> Result<Box<dyn Any>, serde_json::Error>;

/// One field of a struct, or one variant of a tagged enum.
#[derive(Debug, Clone, Copy)]
pub struct Property {
    pub(crate) name: &'static str,
    /// A reference, since the compiler's work on each field grows with this struct.
    pub(crate) mapping: &'static Mapping,
    pub(crate) flags: u16,
    /// The checks of the field's type.
    pub(crate) check: Option<Check>,
    pub(crate) rules: Option<Rules>,
    pub(crate) writer: Option<Writer>,
    pub(crate) reader: Option<Reader>,
}

/// What a field's attributes say beyond its mapping.
pub mod flag {
    /// Its fields are written into the parent.
    pub const FLATTEN: u16 = 1;
    /// A variant of a tagged enum, written into the parent like a flattened struct.
    pub const VARIANT: u16 = 1 << 1;
    /// `None` is written as null.
    pub const WRITE_NULL: u16 = 1 << 2;
    /// Serde has a default for it.
    pub const DEFAULT: u16 = 1 << 3;
    /// It is mapped but never written.
    pub const UNWRITTEN: u16 = 1 << 4;
    /// It holds the document's id.
    pub const ID: u16 = 1 << 5;
    /// It holds the routing value.
    pub const ROUTING: u16 = 1 << 6;
    /// Every write sets it to the time.
    pub const UPDATED_AT: u16 = 1 << 7;
    /// The first write sets it to the time.
    pub const CREATED_AT: u16 = 1 << 8;
    /// A geo point is stored as `[lon, lat]`.
    pub const POINT_ARRAY: u16 = 1 << 9;
    /// A geo point is stored as `"lat,lon"`.
    pub const POINT_STRING: u16 = 1 << 10;
    /// It holds the external version.
    pub const EXTERNAL_VERSION: u16 = 1 << 11;
    /// Serde does not read it.
    pub const UNREAD: u16 = 1 << 12;
    /// It holds the tenant.
    pub const TENANT: u16 = 1 << 13;
    /// The tenant is no part of `_id`.
    pub const KEEPS_IDS: u16 = 1 << 14;
    /// The tenant does not decide the shard.
    pub const UNROUTED: u16 = 1 << 15;
}

impl Property {
    /// A field with this stored name.
    pub const fn new(name: &'static str, mapping: &'static Mapping) -> Self {
        Self {
            name,
            mapping,
            flags: 0,
            check: None,
            rules: None,
            writer: None,
            reader: None,
        }
    }

    /// Has patches run the checks of the field's type.
    pub const fn check(mut self, check: Option<Check>) -> Self {
        self.check = check;
        self
    }

    /// Adds [`flag`]s.
    pub const fn flags(mut self, flags: u16) -> Self {
        self.flags |= flags;
        self
    }

    /// Makes it the variant whose tag has this value. The tag is its enum's last member.
    pub const fn variant(mut self, tag: &'static str) -> Self {
        self.name = tag;
        self.flags(flag::VARIANT)
    }

    /// Adds the field's rules.
    pub const fn rules(mut self, rules: Rules) -> Self {
        self.rules = Some(rules);
        self
    }

    /// Adds the field's `serialize_with`.
    pub const fn writer(mut self, writer: Writer) -> Self {
        self.writer = Some(writer);
        self
    }

    /// Adds the field's `deserialize_with`.
    pub const fn reader(mut self, reader: Reader) -> Self {
        self.reader = Some(reader);
        self
    }

    pub(crate) const fn is_group(&self) -> bool {
        self.flags & (flag::FLATTEN | flag::VARIANT) != 0
    }
}
