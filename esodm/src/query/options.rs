//! The macros that keep each family of queries a table.

/// Declares a public enum whose variants the engine spells as the given words.
macro_rules! choices {
    ($(
        $(#[$doc:meta])*
        $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }
    )*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            pub(crate) fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }
        }

        impl From<$name> for $crate::request_json::Json {
            fn from(choice: $name) -> Self {
                choice.as_str().into()
            }
        }
    )*};
}
pub(crate) use choices;

/// Declares setters that write to `self.body`, each under its own name unless it gives a key.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($value:ty) $(=> $key:literal)?;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, value: $value) -> Self {
            self.body.set([$($key,)? stringify!($name)][0], value);
            self
        }
    )*};
}
pub(crate) use setters;

/// Declares the option sets that `_with` methods hand to their closures.
macro_rules! option_sets {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone)]
        #[must_use]
        pub struct $name {
            body: $crate::request_json::Json,
        }

        impl $name {
            fn apply(body: $crate::request_json::Json, set: impl FnOnce(Self) -> Self) -> $crate::request_json::Json {
                set(Self { body }).body
            }
        }
    )*};
}
pub(super) use option_sets;

/// Implements `Clone` without asking it of the type's parameters, as the derive would.
macro_rules! clone_fields {
    ($name:ident<$($parameter:ident),*> { $($field:ident),* }) => {
        impl<$($parameter),*> Clone for $name<$($parameter),*> {
            fn clone(&self) -> Self {
                Self { $($field: Clone::clone(&self.$field)),* }
            }
        }
    };
}
pub(crate) use clone_fields;

/// Implements `Clone` and `Debug` without asking them of the scope, which is only a marker.
macro_rules! scoped {
    ($name:ident { $($field:ident),* }) => {
        $crate::query::options::clone_fields!($name<S> { $($field,)* scope });

        impl<S> std::fmt::Debug for $name<S> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name))$(.field(&self.$field))*.finish()
            }
        }
    };
}
pub(crate) use scoped;

/// Lets a builder with a `finish` method stand wherever a query can, operators included.
macro_rules! query_builders {
    ($($name:ident),*) => {$(
        impl<S> $crate::query::typed::Sealed for $name<S> {}

        #[diagnostic::do_not_recommend]
        impl<S> $crate::IntoQuery<S> for $name<S> {
            fn into_query(self) -> $crate::Query<S> {
                $crate::Query::from_clause(self.finish())
            }
        }

        impl<S> From<$name<S>> for $crate::Query<S> {
            fn from(builder: $name<S>) -> Self {
                Self::from_clause(builder.finish())
            }
        }

        $crate::query::options::operators!($name<S>);
    )*};
}
pub(super) use query_builders;

/// Implements `&`, `|` and `!` for something that converts into a query.
macro_rules! operators {
    ($operand:ty) => {
        $crate::query::options::operators!($operand, BitAnd, bitand, and);
        $crate::query::options::operators!($operand, BitOr, bitor, or);

        impl<S> std::ops::Not for $operand {
            type Output = $crate::Query<S>;

            fn not(self) -> Self::Output {
                $crate::Query::from_clause($crate::query::typed::erase::<S>(self).negate())
            }
        }
    };
    ($operand:ty, $operator:ident, $method:ident, $combine:ident) => {
        impl<S, Q: $crate::IntoQuery<S>> std::ops::$operator<Q> for $operand {
            type Output = $crate::Query<S>;

            fn $method(self, other: Q) -> Self::Output {
                let left = $crate::query::typed::erase::<S>(self);
                $crate::Query::from_clause(left.$combine(other.into_query().erase()))
            }
        }
    };
}
pub(super) use operators;
