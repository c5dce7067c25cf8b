//! A JSON serializer that follows the mapping. It writes what `serde_json` writes.

use std::fmt;

use serde::Serialize;

use super::checks;
use super::compound::{ListWriter, ObjectWriter};
use crate::json::{write_displayed, write_quoted};
use crate::model::mapping::writer::{EncodeError, Encoder, Output};
use crate::model::mapping::{Limit, Node};

type Written = Result<bool, EncodeError>;

impl<'a> Encoder<'a> {
    #[inline]
    pub(super) fn new(output: &'a mut Output, node: Option<&'static Node>) -> Self {
        Self {
            output,
            node,
            limit: node.map_or(&Limit::None, |node| &node.limit),
        }
    }

    #[inline]
    fn scalar(&mut self, value: &(impl Serialize + ?Sized)) -> Written {
        match serde_json::to_writer(&mut self.output.bytes, value) {
            Ok(()) => Ok(false),
            Err(error) => Err(serde::ser::Error::custom(error)),
        }
    }

    /// Opens `{"variant":`, the wrapper of an externally tagged variant.
    fn variant(mut self, variant: &str) -> Result<Self, EncodeError> {
        checks::open(b'{', self.output)?;
        self.scalar(variant)?;
        self.output.bytes.push(b':');
        Ok(Self::new(self.output, None))
    }
}

macro_rules! numbers {
    ($($method:ident($number:ty) $check:ident;)*) => {$(
        #[inline]
        fn $method(mut self, value: $number) -> Written {
            checks::$check(self.limit, value.into(), &mut self.output.violations);
            self.scalar(&value)
        }
    )*};
}

impl<'a> serde::Serializer for Encoder<'a> {
    type Ok = bool;
    type Error = EncodeError;
    type SerializeSeq = ListWriter<'a>;
    type SerializeTuple = ListWriter<'a>;
    type SerializeTupleStruct = ListWriter<'a>;
    type SerializeTupleVariant = ListWriter<'a>;
    type SerializeMap = ObjectWriter<'a>;
    type SerializeStruct = ObjectWriter<'a>;
    type SerializeStructVariant = ObjectWriter<'a>;

    numbers! {
        serialize_i8(i8) integer;
        serialize_i16(i16) integer;
        serialize_i32(i32) integer;
        serialize_i64(i64) integer;
        serialize_i128(i128) integer;
        serialize_u8(u8) integer;
        serialize_u16(u16) integer;
        serialize_u32(u32) integer;
        serialize_u64(u64) integer;
        serialize_f32(f32) float;
        serialize_f64(f64) float;
    }

    fn serialize_u128(mut self, value: u128) -> Written {
        let clamped = value.try_into().unwrap_or(i128::MAX);
        checks::integer(self.limit, clamped, &mut self.output.violations);
        self.scalar(&value)
    }

    #[inline]
    fn serialize_bool(mut self, value: bool) -> Written {
        checks::scalar(self.limit, &mut self.output.violations);
        self.scalar(&value)
    }

    fn serialize_char(self, value: char) -> Written {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, value: &str) -> Written {
        let (bytes, violations) = (&mut self.output.bytes, &mut self.output.violations);
        let start = bytes.len();
        write_quoted(value, bytes);
        checks::string(self.limit, &bytes[start..], violations);
        Ok(false)
    }

    #[inline]
    fn collect_str<T: fmt::Display + ?Sized>(self, value: &T) -> Written {
        let (bytes, violations) = (&mut self.output.bytes, &mut self.output.violations);
        let start = bytes.len();
        write_displayed(&value, bytes).map_err(serde::ser::Error::custom)?;
        checks::string(self.limit, &bytes[start..], violations);
        Ok(false)
    }

    fn serialize_bytes(mut self, value: &[u8]) -> Written {
        if self.output.levels_left == 0 {
            return Err(checks::too_deep(&mut self.output.violations));
        }
        self.scalar(value)
    }

    #[inline]
    fn serialize_none(self) -> Written {
        self.serialize_unit().map(|_| true)
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self).map(|_| false)
    }

    #[inline]
    fn serialize_unit(self) -> Written {
        self.output.bytes.extend_from_slice(b"null");
        Ok(false)
    }

    fn serialize_unit_struct(self, _name: &'static str) -> Written {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Written {
        self.serialize_str(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Written {
        self.serialize_some(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Written {
        let output = self.variant(variant)?.output;
        value.serialize(Encoder::new(output, None))?;
        checks::close(b"}", output);
        Ok(false)
    }

    #[inline]
    fn serialize_seq(self, _length: Option<usize>) -> Result<ListWriter<'a>, EncodeError> {
        ListWriter::open(self)
    }

    #[inline]
    fn serialize_tuple(self, _length: usize) -> Result<ListWriter<'a>, EncodeError> {
        ListWriter::open(self)
    }

    fn serialize_tuple_struct(
        self,
        _: &'static str,
        _: usize,
    ) -> Result<ListWriter<'a>, EncodeError> {
        ListWriter::open(self)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<ListWriter<'a>, EncodeError> {
        self.variant(variant).and_then(ListWriter::open)
    }

    #[inline]
    fn serialize_map(self, _length: Option<usize>) -> Result<ObjectWriter<'a>, EncodeError> {
        ObjectWriter::open(self)
    }

    #[inline]
    fn serialize_struct(
        self,
        name: &'static str,
        _: usize,
    ) -> Result<ObjectWriter<'a>, EncodeError> {
        if name.starts_with("$serde_json::private::") {
            return Ok(ObjectWriter::verbatim(self));
        }
        ObjectWriter::open(self)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<ObjectWriter<'a>, EncodeError> {
        self.variant(variant).and_then(ObjectWriter::open)
    }
}
