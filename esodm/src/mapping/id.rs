//! Types that can be a document's id or routing value.

use std::borrow::Cow;
use std::sync::Arc;

/// A type that can be a document's id or routing value: it turns into text and back.
///
/// Strings, integers and `Uuid` are ids, and so is a newtype of one that derives `FieldType`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an id or a routing value",
    note = "use a string, an integer, a `Uuid` or a newtype of one, or implement `esodm::Id`"
)]
pub trait Id: Sized + Send + Sync + 'static {
    /// The text that the engine stores as `_id`.
    fn to_id(&self) -> Cow<'_, str>;

    /// Reads `_id`, or gives `None` if it is not one of these.
    fn from_id(id: &str) -> Option<Self>;
}

macro_rules! text_ids {
    ($($text:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Id for $text {
            #[inline]
            fn to_id(&self) -> Cow<'_, str> {
                Cow::Borrowed(self)
            }

            fn from_id(id: &str) -> Option<Self> {
                Some(id.to_owned().into())
            }
        }
    )*};
}

macro_rules! parsed_ids {
    ($($parsed:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Id for $parsed {
            fn to_id(&self) -> Cow<'_, str> {
                Cow::Owned(self.to_string())
            }

            fn from_id(id: &str) -> Option<Self> {
                id.parse().ok()
            }
        }
    )*};
}

text_ids!(String, Box<str>, Arc<str>, Cow<'static, str>);
parsed_ids!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
parsed_ids!(uuid::Uuid, std::net::IpAddr, url::Url, chrono::NaiveDate);
parsed_ids!(std::num::NonZeroU32, std::num::NonZeroU64);

/// An [`Id`] or an optional one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an id or a routing value",
    note = "use a string, an integer, a `Uuid` or a newtype of one, or implement `esodm::Id`"
)]
pub trait IdField {
    /// The type without its `Option`.
    type Id: Id;

    /// The text, unless the field is `None`.
    fn get(field: &Self) -> Option<Cow<'_, str>>;

    /// Takes the engine's value if the field has none. One that serde skips never has.
    fn fill(field: &mut Self, text: Option<&str>, stored: bool);
}

#[diagnostic::do_not_recommend]
impl<T: Id> IdField for T {
    type Id = T;

    #[inline]
    fn get(field: &Self) -> Option<Cow<'_, str>> {
        Some(field.to_id())
    }

    #[inline]
    fn fill(field: &mut Self, text: Option<&str>, stored: bool) {
        if !stored && let Some(id) = text.and_then(T::from_id) {
            *field = id;
        }
    }
}

#[diagnostic::do_not_recommend]
impl<T: Id> IdField for Option<T> {
    type Id = T;

    #[inline]
    fn get(field: &Self) -> Option<Cow<'_, str>> {
        field.as_ref().map(T::to_id)
    }

    #[inline]
    fn fill(field: &mut Self, text: Option<&str>, _stored: bool) {
        if field.is_none() {
            *field = text.and_then(T::from_id);
        }
    }
}
