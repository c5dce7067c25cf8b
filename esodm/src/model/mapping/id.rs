//! Types that can be a document's id or routing value.

use std::borrow::Cow;
use std::sync::Arc;

/// A type that can be a document's id or routing value: it turns into text and back.
///
/// Strings, integers and `Uuid` are ids, and so is a newtype of one that derives `FieldType`.
///
/// ```
/// use std::borrow::Cow;
///
/// struct Seat {
///     row: u8,
///     number: u8,
/// }
///
/// impl esodm::Id for Seat {
///     fn to_id(&self) -> Cow<'_, str> {
///         format!("{}-{}", self.row, self.number).into()
///     }
///
///     fn from_id(id: &str) -> Option<Self> {
///         let (row, number) = id.split_once('-')?;
///         Some(Self { row: row.parse().ok()?, number: number.parse().ok()? })
///     }
/// }
/// ```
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
parsed_ids!(uuid::Uuid, std::net::IpAddr, chrono::NaiveDate);
#[cfg(feature = "url")]
parsed_ids!(url::Url);
parsed_ids!(std::num::NonZeroU32, std::num::NonZeroU64);

/// A routing value or a parent's id: an [`Id`], a reference to one, or a `&str`. The marker `M` is
/// inferred.
///
/// It is spelled as [`Id::to_id`] spells it, so it agrees with a document's own field.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an id or a routing value",
    note = "use a string, an integer, a `Uuid` or a newtype of one, or implement `esodm::Id`"
)]
pub trait IdArg<M>: sealed::Text<M> {}

#[diagnostic::do_not_recommend]
impl<M, T: sealed::Text<M>> IdArg<M> for T {}

mod sealed {
    use super::Id;

    pub trait Text<M> {
        fn id_text(self) -> String;
    }

    pub enum Owned {}
    pub enum Borrowed {}

    impl<T: Id> Text<Owned> for T {
        fn id_text(self) -> String {
            self.to_id().into_owned()
        }
    }

    impl<T: Id> Text<Borrowed> for &T {
        fn id_text(self) -> String {
            self.to_id().into_owned()
        }
    }

    impl Text<Borrowed> for &str {
        fn id_text(self) -> String {
            self.to_owned()
        }
    }
}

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
