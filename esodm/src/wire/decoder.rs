//! A deserializer wrapper that follows the mapping through a stored value.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fmt;

use serde::de::value::{BorrowedStrDeserializer, StrDeserializer};
use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, Visitor,
};
use serde_json::Value;
use serde_json::value::RawValue;

use super::{convert, lenient};
use crate::json::{self, DEEPEST, KeySeed, exact_float};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Conversion, Node, flag};

/// What one read shares at every depth.
#[derive(Default)]
pub(super) struct ReadState<'a> {
    /// `_id`, for a source that lacks its id field.
    pub(super) id: Option<(&'static Node, &'a str)>,
    /// Where the read failed; filled on the way back up.
    pub(super) failed_at: RefCell<String>,
    pub(super) depth: Cell<usize>,
}

impl ReadState<'_> {
    #[cold]
    fn fail_in(&self, step: fmt::Arguments<'_>) {
        self.failed_at.borrow_mut().insert_str(0, &step.to_string());
    }
}

/// A deserializer, visitor, seed or sequence, and the node that its value belongs to.
pub(super) struct Guided<'r, X> {
    pub(super) inner: X,
    pub(super) node: &'static Node,
    pub(super) reading: &'r ReadState<'r>,
}

impl<'r, X> Guided<'r, X> {
    #[inline]
    fn along<Y>(&self, inner: Y) -> Guided<'r, Y> {
        Guided {
            inner,
            node: self.node,
            reading: self.reading,
        }
    }
}

macro_rules! forward {
    ($($method:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            self.inner.$method($($argument,)* visitor)
        }
    )*};
}

macro_rules! descend {
    ($($method:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            let visitor = self.along(visitor);
            self.inner.$method($($argument,)* visitor)
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Guided<'_, D> {
    type Error = D::Error;

    forward! {
        deserialize_bool(); deserialize_char(); deserialize_f32();
        deserialize_i8(); deserialize_i16(); deserialize_i32(); deserialize_i64(); deserialize_i128();
        deserialize_u8(); deserialize_u16(); deserialize_u32(); deserialize_u64(); deserialize_u128();
        deserialize_str(); deserialize_string(); deserialize_bytes(); deserialize_byte_buf();
        deserialize_unit(); deserialize_unit_struct(name: &'static str);
        deserialize_identifier(); deserialize_ignored_any();
        deserialize_enum(name: &'static str, variants: &'static [&'static str]);
    }

    descend! {
    deserialize_option(); deserialize_seq(); deserialize_map(); deserialize_tuple(length: usize);
    deserialize_tuple_struct(name: &'static str, length: usize);
    }

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        let visitor = self.along(visitor);
        // Serde would take a list as the fields in order. To the engine it is a list of objects.
        if self.node.mapping().repr == Repr::Struct && self.node.property.reader.is_none() {
            return self.inner.deserialize_map(visitor);
        }
        self.inner.deserialize_struct(name, fields, visitor)
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        if name.starts_with("$serde_json::private::") {
            return self.inner.deserialize_newtype_struct(name, visitor);
        }
        let visitor = self.along(visitor);
        self.inner.deserialize_newtype_struct(name, visitor)
    }

    #[inline]
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        match exact_float(<&RawValue>::deserialize(self.inner)?.get()) {
            Some(number) => visitor.visit_f64(number),
            None => Err(Error::custom("expected a number")),
        }
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        let visitor = self.along(visitor);
        if !self.node.untyped {
            return self.inner.deserialize_any(visitor);
        }
        let json = <&RawValue>::deserialize(self.inner)?.get();
        match exact_float(json) {
            Some(number) if json.contains(['.', 'e', 'E']) => visitor.visit_f64(number),
            _ => {
                // Each new deserializer counts its depth from zero.
                let depth = self.reading.depth.get();
                if depth > DEEPEST + 1 {
                    return Err(Error::custom(json::too_deep()));
                }
                self.reading.depth.set(depth + 1);
                let read = serde_json::Deserializer::from_str(json).deserialize_any(visitor);
                self.reading.depth.set(depth);
                read.map_err(|error| Error::custom(without_position(&error)))
            }
        }
    }
}

/// A position inside a part of a reply would only mislead.
pub(super) fn without_position(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    message
        .strip_suffix(&position)
        .unwrap_or(&message)
        .to_owned()
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Guided<'_, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        let deserializer = self.along(deserializer);
        self.inner.deserialize(deserializer)
    }
}

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?);)*) => {$(
        #[inline]
        fn $method<E: Error>(self $(, $value: $type)?) -> Result<V::Value, E> {
            self.inner.$method($($value)?)
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Guided<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    visit! {
        visit_bool(value: bool); visit_i64(value: i64); visit_u64(value: u64); visit_f64(value: f64);
        visit_str(value: &str); visit_borrowed_str(value: &'de str); visit_string(value: String);
        visit_none(); visit_unit();
    }

    #[inline]
    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<V::Value, D::Error> {
        let deserializer = self.along(deserializer);
        self.inner.visit_some(deserializer)
    }

    #[inline]
    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> Result<V::Value, D::Error> {
        let deserializer = self.along(deserializer);
        self.inner.visit_newtype_struct(deserializer)
    }

    fn visit_enum<A: EnumAccess<'de>>(self, variant: A) -> Result<V::Value, A::Error> {
        self.inner.visit_enum(variant)
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        let items = self.along(ItemAccess { items, position: 0 });
        self.inner.visit_seq(items)
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<V::Value, A::Error> {
        let entries = self.along(EntryAccess {
            entries,
            next_child: 0,
            child: None,
            lacks_id: self.reading.id.filter(|_| self.node.path.is_empty()),
            supplying: None,
        });
        self.inner.visit_map(entries)
    }
}

struct ItemAccess<A> {
    items: A,
    position: usize,
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Guided<'_, ItemAccess<A>> {
    type Error = A::Error;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        let (seed, position) = (self.along(seed), self.inner.position);
        self.inner.position += 1;
        let item = self.inner.items.next_element_seed(seed);
        item.inspect_err(|_| self.reading.fail_in(format_args!("[{position}]")))
    }
}

struct EntryAccess<'r, A> {
    entries: A,
    next_child: usize,
    child: Option<&'static Node>,
    /// The id, until the source has shown that it has its own.
    lacks_id: Option<(&'static Node, &'r str)>,
    /// The id, once the source has ended without it.
    supplying: Option<&'r str>,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Guided<'_, EntryAccess<'_, A>> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        if self.node.properties.is_empty() {
            return self.inner.entries.next_key_seed(seed);
        }
        match self.next_key()? {
            Some(Cow::Borrowed(key)) => seed
                .deserialize(BorrowedStrDeserializer::new(key))
                .map(Some),
            Some(Cow::Owned(key)) => seed.deserialize(StrDeserializer::new(&key)).map(Some),
            None => Ok(None),
        }
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        let node = match self.inner.child {
            Some(child) => child,
            None if self.node.properties.is_empty() => self.node,
            None => Node::unmapped(),
        };
        let value = match self.inner.child {
            Some(child) if child.conversion.is_some() || self.inner.supplying.is_some() => self
                .replaced_value(child)
                .and_then(|value| seed.deserialize(value).map_err(Error::custom)),
            _ => self.inner.entries.next_value_seed(Guided {
                node,
                ..self.along(seed)
            }),
        };
        value.inspect_err(|_| {
            if let Some(child) = self.inner.child {
                self.reading.fail_in(format_args!(".{}", child.name));
            }
        })
    }
}

impl<'de, A: MapAccess<'de>> Guided<'_, EntryAccess<'_, A>> {
    #[inline]
    fn next_key(&mut self) -> Result<Option<Cow<'de, str>>, A::Error> {
        let state = &mut self.inner;
        if state.supplying.is_some() {
            return Ok(None);
        }
        let Some(key) = state.entries.next_key_seed(KeySeed)? else {
            return Ok(state.lacks_id.map(|(node, id)| {
                (state.child, state.supplying) = (Some(node), Some(id));
                Cow::Borrowed(node.name)
            }));
        };
        state.child = self.node.child(&key, &mut state.next_child);
        match state.child {
            Some(child) if child.has(flag::ID) => state.lacks_id = None,
            // Serde would skip it as unknown, and the value would be lost.
            None if lenient::dotted_child(self.node, &key).is_some()
                || lenient::opens_dotted(self.node, &key) =>
            {
                return Err(Error::custom("a dotted key needs expanding"));
            }
            _ => {}
        }
        Ok(Some(key))
    }

    fn replaced_value(&mut self, child: &'static Node) -> Result<Value, A::Error> {
        if let Some(id) = self.inner.supplying {
            let number = id
                .parse()
                .ok()
                .filter(|_| child.mapping().repr == Repr::Integer);
            return Ok(number.map_or_else(|| id.into(), Value::Number));
        }
        let json = self.inner.entries.next_value::<&RawValue>()?.get();
        let converted = child
            .conversion
            .map(|conversion| converted(child, conversion, child.depth, json));
        converted.unwrap_or(Ok(Value::Null)).map_err(Error::custom)
    }
}

/// Serde's form of a value that is stored in another.
pub(super) fn converted(
    node: &Node,
    conversion: Conversion,
    depth: u8,
    json: &str,
) -> Result<Value, String> {
    json::exact_value(&convert::load(node, conversion, depth, json)?)
}
