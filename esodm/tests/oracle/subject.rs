//! Declares a model together with what the oracle must know of each field.

use std::fmt::Debug;

use esodm::{Document, Field, Patch, Search, kind};
use fastrand::Rng;

use crate::domain::Domain;
use crate::meaning::Row;
use crate::request::Name;
use crate::table::Table;
use crate::value::Holder;

/// A document or a nested object.
pub trait Drawn: Sized {
    /// `fit` narrows a field's values to those that the engine takes.
    fn draw(rng: &mut Rng, fit: &dyn Fn(Name, Domain) -> Domain) -> Self;
    fn row(&self) -> Row;
}

/// A document type that the oracle asks about.
pub trait Subject: Drawn + Document<Id = i32> + Debug + Clone + PartialEq {
    type OnlyId: Into<i32> + Send + 'static;

    fn table() -> Table<Self, Self>;
    fn id(&mut self) -> &mut i32;
    fn id_field() -> Field<Self, i32, kind::Integer>;

    /// The search with no source in its hits, which is much quicker.
    fn only_ids(search: Search<Self>) -> Search<Self, Self::OnlyId>;

    /// Takes over a field of the donor, and gives the patch that does the same.
    fn take(&mut self, field: Name, donor: &Self) -> Patch<Self>;

    /// Counts a visit, and gives the patch that does so, which needs a script.
    fn visit(&mut self) -> Patch<Self>;
}

pub fn draw<H: Holder>(rng: &mut Rng, domain: Domain) -> H {
    let (fewest, most) = H::COUNT;
    let count = if rng.u8(..5) == 0 {
        fewest
    } else {
        rng.usize(1..=most)
    };
    let mut values = Vec::new();
    while values.len() < count {
        // A list may repeat a value.
        let again = values.last().filter(|_| rng.u8(..6) == 0).cloned();
        values.push(again.unwrap_or_else(|| domain.draw(rng)));
    }
    H::holding(&values)
}

macro_rules! fields {
    (
        $(#[$attribute:meta])* $name:ident [$($extra:ident)*]
        { $($(#[$mapping:meta])* $field:ident: $type:ty = $domain:expr,)* }
        $($nested:ident: $object:ident)?
    ) => {
        impl $crate::subject::Drawn for $name {
            fn draw(rng: &mut fastrand::Rng, fit: &dyn Fn(&'static str, Domain) -> Domain) -> Self {
                Self {
                    $($extra: 0,)*
                    $($field: $crate::subject::draw(rng, fit(stringify!($field), $domain)),)*
                    $($nested: (0..rng.u8(..4)).map(|_| $object::draw(rng, fit)).collect(),)?
                }
            }

            fn row(&self) -> $crate::meaning::Row {
                use $crate::{meaning::Cell, value::Holder};
                let cells = vec![
                    $(Cell::new(stringify!($extra), Domain::Int(0, 100_000), &self.$extra.values()),)*
                    $(Cell::new(stringify!($field), $domain, &self.$field.values()),)*
                ];
                let nested = std::iter::empty()$(.chain(self.$nested.iter().map($object::row)))?;
                $crate::meaning::Row { cells, nested: nested.collect() }
            }
        }

        impl $name {
            fn handles<S: 'static, D: Document>(
                f: &'static <Self as esodm::Object>::Fields<S>,
                up: impl $crate::handle::Lift<S, D>,
            ) -> $crate::table::Table<S, D> {
                $crate::table::Table {
                    handles: vec![
                        $((stringify!($extra), Domain::Int(0, 100_000), Box::new((f.$extra.unchecked(), up))),)*
                        $((stringify!($field), $domain, Box::new((f.$field.unchecked(), up))),)*
                    ],
                    nested: None$(.or(Some(Box::new((f.$nested, {
                        let mut inner = None;
                        let _ = f.$nested.any(|fields| {
                            inner = Some($object::handles(fields, (up, f.$nested)));
                            esodm::Query::all()
                        });
                        inner.unwrap()
                    })) as _)))?,
                }
            }
        }
    };
}

macro_rules! object {
    ($name:ident { $($(#[$mapping:meta])* $field:ident: $type:ty = $domain:expr,)* } $($nested:ident: $object:ident)?) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
        pub struct $name {
            $($(#[$mapping])* $field: $type,)*
            $(#[es(nested)] $nested: Vec<$object>,)?
        }

        $crate::subject::fields!($name [] { $($field: $type = $domain,)* } $($nested: $object)?);
    };
}

macro_rules! subject {
    ($name:ident, $id:ident { $($(#[$mapping:meta])* $field:ident: $type:ty = $domain:expr,)* } $($nested:ident: $object:ident)?) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "oracle")]
        pub struct $name {
            #[es(id)]
            id: i32,
            visits: i32,
            $($(#[$mapping])* $field: $type,)*
            $(#[es(nested)] $nested: Vec<$object>,)?
        }

        $crate::subject::fields!($name [id visits] { $($field: $type = $domain,)* } $($nested: $object)?);

        #[derive(esodm::Projection)]
        #[es(document = $name)]
        pub struct $id {
            #[es(id)]
            id: i32,
        }

        impl From<$id> for i32 {
            fn from(hit: $id) -> Self {
                hit.id
            }
        }

        impl $crate::subject::Subject for $name {
            type OnlyId = $id;

            fn table() -> $crate::table::Table<Self, Self> {
                Self::handles(Self::fields(), $crate::table::Top)
            }

            fn id(&mut self) -> &mut i32 {
                &mut self.id
            }

            fn id_field() -> esodm::Field<Self, i32, esodm::kind::Integer> {
                Self::fields().id
            }

            fn only_ids(search: esodm::Search<Self>) -> esodm::Search<Self, $id> {
                search.select()
            }

            fn take(&mut self, field: &'static str, donor: &Self) -> esodm::Patch<Self> {
                match field {
                    $(stringify!($field) => {
                        self.$field.clone_from(&donor.$field);
                        Self::fields().$field.set(&donor.$field)
                    })*
                    _ => {
                        self.visits = donor.id;
                        Self::fields().visits.set(donor.id)
                    }
                }
            }

            fn visit(&mut self) -> esodm::Patch<Self> {
                self.visits += 1;
                Self::fields().visits.increment(1)
            }
        }
    };
}

pub(crate) use {fields, object, subject};
