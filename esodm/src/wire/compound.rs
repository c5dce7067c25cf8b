//! The encoder's lists and objects.

use serde::Serialize;
use serde::ser::{self, Error as _};

use super::{checks, convert};
use crate::json::{nests_deeper_than, write_quoted};
use crate::model::mapping::writer::{EncodeError, Encoder, Output};
use crate::model::mapping::{Limit, Node};

type Step = Result<(), EncodeError>;
type Written = Result<bool, EncodeError>;

/// A list being written. Its items follow the list's own node.
#[derive(Debug)]
pub struct ListWriter<'a> {
    list: Encoder<'a>,
    length: usize,
}

impl<'a> ListWriter<'a> {
    #[inline]
    pub(super) fn open(list: Encoder<'a>) -> Result<Self, EncodeError> {
        checks::open(b'[', list.output)?;
        Ok(Self { list, length: 0 })
    }

    #[inline]
    fn item<T: Serialize + ?Sized>(&mut self, item: &T) -> Step {
        let Encoder {
            ref mut output,
            node,
            limit,
        } = self.list;
        if self.length > 0 {
            output.bytes.push(b',');
        }
        let earlier = output.violations.len();
        item.serialize(Encoder {
            output,
            node,
            limit,
        })?;
        output.violations.nest_item(earlier, self.length);
        self.length += 1;
        Ok(())
    }

    #[inline]
    fn close(self, closing: &[u8]) -> Written {
        let output = self.list.output;
        checks::list(self.list.limit, self.length, &mut output.violations);
        checks::close(closing, output);
        Ok(false)
    }
}

macro_rules! lists {
    ($($list:ident::$method:ident $closing:literal;)*) => {$(
        impl ser::$list for ListWriter<'_> {
            type Ok = bool;
            type Error = EncodeError;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Step {
                self.item(item)
            }

            #[inline]
            fn end(self) -> Written {
                self.close($closing)
            }
        }
    )*};
}

lists! {
    SerializeSeq::serialize_element b"]";
    SerializeTuple::serialize_element b"]";
    SerializeTupleStruct::serialize_field b"]";
    SerializeTupleVariant::serialize_field b"]}";
}

/// An object being written.
#[derive(Debug)]
pub struct ObjectWriter<'a> {
    output: &'a mut Output,
    node: Option<&'static Node>,
    /// The limit on values that have no node, as the bounds of a range have none.
    limit: &'static Limit,
    /// Where the first entry starts.
    start: usize,
    next_child: usize,
    /// Where the open entry starts, with its comma, and where its value does.
    entry: (usize, usize),
    child: Option<&'static Node>,
    /// This is `serde_json`'s wrapper around raw JSON text, not an object.
    verbatim: bool,
}

impl<'a> ObjectWriter<'a> {
    #[inline]
    pub(super) fn open(object: Encoder<'a>) -> Result<Self, EncodeError> {
        checks::open(b'{', object.output)?;
        Ok(Self {
            verbatim: false,
            ..Self::verbatim(object)
        })
    }

    #[inline]
    pub(super) fn verbatim(object: Encoder<'a>) -> Self {
        Self {
            start: object.output.bytes.len(),
            output: object.output,
            node: object.node,
            limit: match object.limit {
                Limit::Objects | Limit::Ip => &Limit::None,
                limit => limit,
            },
            next_child: 0,
            entry: (0, 0),
            child: None,
            verbatim: true,
        }
    }

    #[inline]
    fn begin_entry(&mut self) {
        self.entry.0 = self.output.bytes.len();
        if self.entry.0 > self.start {
            self.output.bytes.push(b',');
        }
    }

    #[inline]
    fn field_key(&mut self, name: &'static str) {
        self.begin_entry();
        self.child = self
            .node
            .and_then(|node| node.child(name, &mut self.next_child));
        match self.child {
            Some(child) => self.output.bytes.extend_from_slice(child.key.as_bytes()),
            None => self.unmapped_key(name),
        }
    }

    fn unmapped_key(&mut self, name: &str) {
        write_quoted(name, &mut self.output.bytes);
        self.output.bytes.push(b':');
    }

    /// Finishes a map's key, which was written from `start` on as any value is.
    fn map_key(&mut self, start: usize) -> Step {
        let bytes = &mut self.output.bytes;
        match bytes.get(start) {
            Some(b'"') => {}
            Some(b'-' | b'0'..=b'9' | b't' | b'f') => {
                bytes.insert(start, b'"');
                bytes.push(b'"');
            }
            _ => {
                return Err(EncodeError::custom(
                    "a map's key must be a string or a number",
                ));
            }
        }
        bytes.push(b':');
        let key = &bytes[start..];
        let children = self.node.map_or(&[][..], |node| &node.properties);
        self.child = children
            .iter()
            .copied()
            .find(|child| child.key.as_bytes() == key);
        Ok(())
    }

    #[inline]
    fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Step {
        self.entry.1 = self.output.bytes.len();
        let earlier = self.output.violations.len();
        let is_none = value
            .serialize(Encoder {
                output: self.output,
                node: self.child,
                limit: self.child.map_or(self.limit, |child| &child.limit),
            })
            .inspect_err(|_| self.name_field(earlier))?;
        let converts = self.child.is_some_and(|child| child.conversion.is_some());
        if is_none || converts || self.output.violations.len() > earlier {
            self.revise_entry(is_none, earlier);
        }
        Ok(())
    }

    #[cold]
    fn name_field(&mut self, earlier: usize) {
        let name = self.child.map_or("", |child| child.name);
        self.output.violations.nest(earlier, name);
    }

    fn revise_entry(&mut self, is_none: bool, earlier: usize) {
        let (entry, value) = self.entry;
        match self.child {
            Some(child) if is_none && child.drops_none => return self.output.bytes.truncate(entry),
            Some(child) if child.conversion.is_some() => {
                convert::store(child, child.depth, true, value, self.output);
            }
            _ => {}
        }
        if self.output.violations.len() > earlier {
            let key = &self.output.bytes[entry..value - 1];
            let key = key.strip_prefix(b",").unwrap_or(key);
            let name: String = serde_json::from_slice(key).unwrap_or_default();
            self.output.violations.nest(earlier, &name);
        }
    }

    /// Replaces the wrapper's one entry with the JSON text that it holds.
    #[cold]
    fn unwrap_verbatim(self) -> Written {
        let bytes = &mut self.output.bytes;
        let text: String =
            serde_json::from_slice(&bytes[self.entry.1..]).map_err(EncodeError::custom)?;
        if nests_deeper_than(text.as_bytes(), self.output.levels_left) {
            return Err(checks::too_deep(&mut self.output.violations));
        }
        bytes.truncate(self.start);
        // Line breaks can only lie between tokens, and would split a line of a bulk request.
        bytes.extend(text.bytes().filter(|byte| !matches!(byte, b'\n' | b'\r')));
        Ok(false)
    }

    #[inline]
    fn close(self, closing: &[u8]) -> Written {
        if self.verbatim {
            return self.unwrap_verbatim();
        }
        checks::close(closing, self.output);
        Ok(false)
    }
}

impl ser::SerializeMap for ObjectWriter<'_> {
    type Ok = bool;
    type Error = EncodeError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Step {
        self.begin_entry();
        let start = self.output.bytes.len();
        key.serialize(Encoder::new(self.output, None))?;
        self.map_key(start)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Step {
        self.value(value)
    }

    fn end(self) -> Written {
        self.close(b"}")
    }
}

macro_rules! structs {
    ($($object:ident $closing:literal;)*) => {$(
        impl ser::$object for ObjectWriter<'_> {
            type Ok = bool;
            type Error = EncodeError;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Step {
                self.field_key(name);
                self.value(value)
            }

            #[inline]
            fn end(self) -> Written {
                self.close($closing)
            }
        }
    )*};
}

structs! {
    SerializeStruct b"}";
    SerializeStructVariant b"}}";
}
