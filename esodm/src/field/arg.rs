//! Arguments that stand for a field's value.

use std::collections::{BTreeSet, HashSet};
use std::hash::Hash;

/// Something that can stand for a `T`: a `T`, a `&T`, a `&str` for a `String`, a value for an
/// `Option` of it, or an array for a list.
///
/// Implement it to let your own types take shorthands, such as `&str` for a newtype.
#[diagnostic::on_unimplemented(
    message = "this field holds `{T}`, not `{Self}`",
    label = "expected `{T}`"
)]
pub trait Arg<T> {
    /// The value that this stands for.
    fn into_value(self) -> T;
}

macro_rules! args {
    ($([$($generics:tt)*] $from:ty => $to:ty, |$value:ident| $convert:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Arg<$to> for $from {
            #[inline]
            fn into_value(self) -> $to {
                let $value = self;
                $convert
            }
        }
    )*};
}

args! {
    [T] T => T, |value| value;
    [T: Clone] &T => T, |value| value.clone();
    [T] T => Option<T>, |value| Some(value);
    [T: Clone] &T => Option<T>, |value| Some(value.clone());
    [] &str => String, |text| text.to_owned();
    [] &&str => String, |text| (*text).to_owned();
    [] &str => Option<String>, |text| Some(text.to_owned());
    [] &str => Box<str>, |text| text.into();
    [] &str => std::sync::Arc<str>, |text| text.into();
    [] &str => std::borrow::Cow<'static, str>, |text| text.to_owned().into();
    [] Vec<&str> => Vec<String>, |texts| values(texts);
    [T: Clone] &[T] => Vec<T>, |items| items.to_vec();
    [T, A: Arg<T>, const N: usize] [A; N] => Vec<T>, |items| values(items);
    [T, A: Arg<T>, const N: usize] [A; N] => Option<Vec<T>>, |items| Some(values(items));
    [T: Ord, A: Arg<T>, const N: usize] [A; N] => BTreeSet<T>, |items| values(items);
    [T: Hash + Eq, A: Arg<T>, const N: usize] [A; N] => HashSet<T>, |items| values(items);
}

fn values<T, List: FromIterator<T>>(items: impl IntoIterator<Item = impl Arg<T>>) -> List {
    items.into_iter().map(Arg::into_value).collect()
}
