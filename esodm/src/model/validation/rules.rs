//! The rules of `#[es(validate(…))]`. Each reports at the value that it is given.

use std::any::Any;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::fmt::{Debug, Display};
use std::sync::Arc;

use super::Violations;
use crate::FieldType;

/// Runs checks on a field and puts its name before the paths that they report.
#[inline]
pub fn within(name: &str, violations: &mut Violations, check: impl FnOnce(&mut Violations)) {
    let earlier = violations.len();
    check(violations);
    violations.nest(earlier, name);
}

/// Runs the checks of a field's type.
#[inline]
pub fn field<T: FieldType>(name: &str, value: &T, violations: &mut Violations) {
    within(name, violations, |violations| T::check(value, violations));
}

/// Runs a field's rules on a value whose type was erased.
pub fn erased<T: 'static>(
    rules: fn(&T, bool, &mut Violations),
    value: &dyn Any,
    whole: bool,
    violations: &mut Violations,
) {
    if let Some(value) = value.downcast_ref() {
        rules(value, whole, violations);
    }
}

/// Looks inside an `Option`, since rules pass over `None`. The inherent method wins where it
/// applies, and [`NotOptional`] serves every other type.
#[derive(Debug)]
pub struct Peel<'a, T>(pub &'a T);

impl<'a, T> Peel<'a, Option<T>> {
    /// The value, if there is one.
    #[inline]
    pub fn present(self) -> Option<&'a T> {
        self.0.as_ref()
    }
}

/// See [`Peel`].
pub trait NotOptional<'a, T> {
    /// The value.
    fn present(self) -> Option<&'a T>;
}

impl<'a, T> NotOptional<'a, T> for Peel<'a, T> {
    #[inline]
    fn present(self) -> Option<&'a T> {
        Some(self.0)
    }
}

/// Has a length: characters for text, items for a collection.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no length",
    label = "`length` is for strings, lists and maps",
    note = "bound a number or a date with `range(min = …, max = …)`"
)]
pub trait Length {
    /// What is counted.
    const UNIT: &'static str;

    /// Cheap bounds on the length.
    fn estimate(&self) -> (usize, usize) {
        (self.length(), self.length())
    }

    /// The length.
    fn length(&self) -> usize;
}

macro_rules! lengths {
    (text: $($text:ty),*; $([$($generics:tt)*] $list:ty),*) => {
        $(#[diagnostic::do_not_recommend]
        impl Length for $text {
            const UNIT: &'static str = "character";

            #[inline]
            fn estimate(&self) -> (usize, usize) {
                (self.len().div_ceil(4), self.len())
            }

            fn length(&self) -> usize {
                self.chars().count()
            }
        })*
        $(#[diagnostic::do_not_recommend]
        impl<$($generics)*> Length for $list {
            const UNIT: &'static str = "item";

            fn length(&self) -> usize {
                self.len()
            }
        })*
    };
}

lengths! {
    text: String, Box<str>, Arc<str>, Cow<'static, str>;
    [T] Vec<T>, [T] VecDeque<T>, [T] Box<[T]>, [T] Arc<[T]>, [T] BTreeSet<T>, [T, S] HashSet<T, S>,
    [K, V] BTreeMap<K, V>, [K, V, S] HashMap<K, V, S>, [] serde_json::Map<String, serde_json::Value>
}

/// `length(min, max)`.
#[inline]
pub fn length<T: Length>(value: &T, min: usize, max: usize, violations: &mut Violations) {
    let (least, most) = value.estimate();
    if least < min || most > max {
        exact_length(value.length(), T::UNIT, min, max, violations);
    }
}

fn exact_length(length: usize, unit: &str, min: usize, max: usize, violations: &mut Violations) {
    let (side, bound) = match length {
        _ if length < min => ("least", min),
        _ if length > max => ("most", max),
        _ => return,
    };
    let plural = if bound == 1 { "" } else { "s" };
    violations.add(
        "",
        "length",
        format!("must have at {side} {bound} {unit}{plural}, not {length}"),
    );
}

/// Can bound a `T`.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be bounded by `{Self}`",
    label = "expected `{T}`",
    note = "use `length(…)` for the size of a string or list, and `each(range(…))` for a list's items"
)]
pub trait RangeBound<T> {
    /// How the value compares with this bound, and the bound as text if `passes` says no.
    fn broken_by(self, value: &T, passes: fn(Ordering) -> bool) -> Option<String>;
}

#[diagnostic::do_not_recommend]
impl<T: PartialOrd + Display> RangeBound<T> for T {
    #[inline]
    fn broken_by(self, value: &T, passes: fn(Ordering) -> bool) -> Option<String> {
        // NaN has no order; the encoder reports it.
        let fails = value.partial_cmp(&self).is_some_and(|order| !passes(order));
        fails.then(|| self.to_string())
    }
}

macro_rules! whole_bounds {
    ($($float:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl RangeBound<$float> for i64 {
            #[inline]
            fn broken_by(self, value: &$float, passes: fn(Ordering) -> bool) -> Option<String> {
                (self as $float).broken_by(value, passes)
            }
        }
    )*};
}

whole_bounds!(f32, f64);

/// One bound of `range(…)`: which orders pass, and how to word it.
pub type Side = (fn(Ordering) -> bool, &'static str);

/// `min`.
pub const MIN: Side = (Ordering::is_ge, "at least");
/// `max`.
pub const MAX: Side = (Ordering::is_le, "at most");
/// `exclusive_min`.
pub const EXCLUSIVE_MIN: Side = (Ordering::is_gt, "more than");
/// `exclusive_max`.
pub const EXCLUSIVE_MAX: Side = (Ordering::is_lt, "less than");

/// `range(…)`.
#[inline]
pub fn range<T>(value: &T, side: Side, bound: impl RangeBound<T>, violations: &mut Violations) {
    if let Some(bound) = bound.broken_by(value, side.0) {
        violations.add("", "range", format!("must be {} {bound}", side.1));
    }
}

/// `one_of(…)`.
pub fn one_of<T: PartialEq<C>, C: Debug>(value: &T, choices: &[C], violations: &mut Violations) {
    if !choices.iter().any(|choice| value == choice) {
        let choices: Vec<String> = choices.iter().map(|choice| format!("{choice:?}")).collect();
        violations.add(
            "",
            "one_of",
            format!("must be one of {}", choices.join(", ")),
        );
    }
}

/// May be missing.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is always present",
    label = "`required` is for options, strings and lists",
    note = "remove the rule"
)]
pub trait Required {
    /// Whether it is `None` or empty.
    fn is_missing(&self) -> bool;
}

#[diagnostic::do_not_recommend]
impl<T> Required for Option<T> {
    fn is_missing(&self) -> bool {
        self.is_none()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Length> Required for T {
    fn is_missing(&self) -> bool {
        self.estimate().1 == 0
    }
}

/// `required`.
pub fn required(value: &impl Required, violations: &mut Violations) {
    if value.is_missing() {
        violations.add("", "required", "is required");
    }
}

/// Has items.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list",
    label = "`each` is for lists and sets",
    note = "put these rules directly in `validate(…)`"
)]
pub trait List {
    /// What it holds.
    type Item;

    /// The items.
    fn items(&self) -> impl Iterator<Item = &Self::Item>;
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T $($generics)*> List for $list {
            type Item = T;

            fn items(&self) -> impl Iterator<Item = &T> {
                self.iter()
            }
        }
    )*};
}

lists! {
    [] Vec<T>, [] VecDeque<T>, [] Box<[T]>, [] Arc<[T]>, [] BTreeSet<T>, [, S] HashSet<T, S>,
    [, const N: usize] [T; N]
}

/// `each(…)`.
#[inline]
pub fn each<L: List>(
    list: &L,
    check: impl Fn(&L::Item, &mut Violations),
    violations: &mut Violations,
) {
    for (position, item) in list.items().enumerate() {
        let earlier = violations.len();
        check(item, violations);
        violations.nest_item(earlier, position);
    }
}

/// `custom = path`. An error that is itself a [`Violations`] keeps its paths and codes.
#[inline]
pub fn custom<E: Display + 'static>(outcome: Result<(), E>, violations: &mut Violations) {
    let Err(error) = outcome else {
        return;
    };
    match (&error as &dyn Any).downcast_ref::<Violations>() {
        Some(found) => violations.append(found),
        None => violations.add("", "custom", error.to_string()),
    }
}
