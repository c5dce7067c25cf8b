//! Values on their way to and from the engine, spelled as their field spells them.

use chrono::{DateTime, Utc};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Field;
use crate::model::mapping::FieldType;
use crate::request_json::Json;
use crate::{Error, Result, Violations, wire};

impl<S, T, K> Field<S, T, K> {
    /// One value for a query. The field's rules do not apply: any value may be searched for.
    pub(crate) fn encode(self, leaf: T::Leaf) -> Json
    where
        T: FieldType,
    {
        Json::from_text(match self.node.property.writer {
            Some(_) => match T::__from_leaf(leaf) {
                Some(whole) => wire::encode_wrapped_leaf(self.node, &whole),
                None => Err(self.cannot_wrap()),
            },
            None => wire::encode_leaf(self.node, &leaf),
        })
    }

    /// One value from a reply, such as a bucket key, in any spelling that the engine uses.
    pub(crate) fn decode(self, json: &str) -> Result<T::Leaf>
    where
        T: FieldType,
    {
        match self.node.property.reader {
            Some(_) => {
                let whole = wire::decode_custom::<T>(self.node, json)?;
                T::__into_leaf(whole).ok_or_else(|| self.cannot_wrap())
            }
            None => wire::decode_leaf(self.node, json),
        }
    }

    /// A date that the engine gave as an instant, as bucket keys and sort values are.
    pub(crate) fn decode_instant(self, instant: DateTime<Utc>) -> Result<T::Leaf>
    where
        T: FieldType,
    {
        self.decode(&wire::encode_instant(self.node, instant)?)
    }

    /// The field's whole value for a write, checked against its rules and the engine's limits.
    /// With `whole` false the value holds items to append, so only rules on items apply.
    /// Gives `None` for a value that the source leaves out.
    pub(crate) fn encode_stored(self, value: &T, whole: bool) -> Result<Option<String>>
    where
        T: Serialize + 'static,
    {
        let mut violations = Violations::new();
        if let Some(rules) = self.node.property.rules {
            rules(value, whole, &mut violations);
        }
        if let Some(check) = self.node.property.check {
            check(value, &mut violations);
        }
        wire::encode_field(self.node, value, violations)
    }

    /// The field's whole value from a source, where `None` means that it is absent.
    pub(crate) fn decode_stored(self, json: Option<&str>) -> Result<T>
    where
        T: DeserializeOwned + 'static,
    {
        let json = json.unwrap_or("null");
        match self.node.property.reader {
            Some(_) => wire::decode_custom(self.node, json),
            None => wire::decode_field(self.node, json),
        }
    }

    fn cannot_wrap(self) -> Error {
        Error::invalid(format!(
            "`{}` has its own serializer, which cannot spell a single item; use a raw query",
            self.node.path
        ))
    }
}
