//! The erased aggregation, and the ways to put several together.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::facets::recount::Doubts;
use super::level::{AggregationPlan, Level};
use super::raw_result::ResultReader;
use crate::json::parse;
use crate::query::options::clone_fields;
use crate::request_json::Json;

type Attach<T> = dyn Fn(&mut Level) -> ResultReader<T> + Send + Sync;

/// Any aggregation over the fields of `S` whose result is a `T`.
///
/// Name this type to store an aggregation or return one. With [`map`](Self::map), aggregations of
/// different kinds can share a `Vec`.
#[must_use = "an aggregation does nothing until a search runs it"]
pub struct Aggregation<S, T> {
    attach: Arc<Attach<T>>,
    scope: PhantomData<fn() -> S>,
}

/// An aggregation over the fields of `S`, or several.
///
/// A tuple gives a tuple of results. So do a `Vec`, an `Option` and a `BTreeMap`, each in its own
/// shape. Implement it to give a set of aggregations a name.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an aggregation over `{S}`",
    label = "expected an aggregation over the fields of `{S}`",
    note = "start one from a handle, such as `f.author.terms()`, and put several in a tuple",
    note = "a nested field's children need `f.parent.nested(|child| …)`"
)]
pub trait IntoAggregation<S> {
    /// The result.
    type Output: Send + 'static;

    /// Erases the kind of aggregation.
    fn into_aggregation(self) -> Aggregation<S, Self::Output>;
}

impl<S, T> Aggregation<S, T> {
    pub(crate) fn new(
        attach: impl Fn(&mut Level) -> ResultReader<T> + Send + Sync + 'static,
    ) -> Self {
        Self {
            attach: Arc::new(attach),
            scope: PhantomData,
        }
    }

    /// Adds this aggregation to a level, and gives the reader of its result.
    pub(super) fn attach(&self, level: &mut Level) -> ResultReader<T> {
        (self.attach)(level)
    }

    /// The same without its scope, which then need not outlive the closures that hold it.
    pub(crate) fn unscoped(self) -> Aggregation<(), T> {
        Aggregation {
            attach: self.attach,
            scope: PhantomData,
        }
    }

    pub(crate) fn plan(&self) -> AggregationPlan<T> {
        self.plan_with(Doubts::default())
    }

    /// The request to send next, if the reply to this one left a facet's counts in doubt.
    pub(crate) fn recount(&self, answered: &AggregationPlan<T>) -> Option<AggregationPlan<T>> {
        let doubts = &answered.doubts;
        (!doubts.is_empty()).then(|| self.plan_with(doubts.clone()))
    }

    fn plan_with(&self, doubts: Doubts) -> AggregationPlan<T> {
        let mut top = Level::top(doubts.clone(), Vec::new());
        let mut read = self.attach(&mut top);
        if let Some(selected) = top.selections_to_share() {
            top = Level::top(doubts, selected);
            read = self.attach(&mut top);
        }
        AggregationPlan::new(top, read)
    }
}

impl<S, T: 'static> Aggregation<S, T> {
    /// Turns the result into another type.
    pub fn map<U: 'static>(
        self,
        convert: impl Fn(T) -> U + Send + Sync + 'static,
    ) -> Aggregation<S, U> {
        let (inner, convert) = (self.unscoped(), Arc::new(convert));
        Aggregation::new(move |level| {
            let (read, convert) = (inner.attach(level), Arc::clone(&convert));
            Box::new(move |reply| read(reply).map(&*convert))
        })
    }

    /// Puts this inside an aggregation that has one bucket. `enter` readies the level within.
    pub(crate) fn inside<Outer>(
        self,
        kind: &'static str,
        body: Json,
        enter: impl Fn(&mut Level, &mut Level) + Send + Sync + 'static,
    ) -> Aggregation<Outer, T> {
        let inner = self.unscoped();
        Aggregation::new(move |level| {
            let mut below = level.below(kind);
            enter(level, &mut below);
            let read = inner.attach(&mut below);
            let name = level.add_around(kind, body.clone(), below);
            Box::new(move |reply| read(&reply.child(&name)?))
        })
    }
}

clone_fields!(Aggregation<S, T> { attach, scope });

/// Shows the request's JSON.
impl<S, T> fmt::Debug for Aggregation<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Aggregation")
            .field(&self.plan().aggs.unwrap_or(Json::NULL))
            .finish()
    }
}

/// An aggregation in the engine's own JSON, such as `json!({"avg": {"field": "price"}})` or that
/// text. Its result is read as a `T`, which may be `serde_json::Value`.
pub fn raw<S, T: DeserializeOwned + 'static>(json: impl Serialize) -> Aggregation<S, T> {
    let json = Json::raw(&json);
    Aggregation::new(move |level| {
        let name = level.add_whole("raw", json.clone());
        Box::new(move |reply| parse(reply.require(&name)?))
    })
}

#[diagnostic::do_not_recommend]
impl<S, T: Send + 'static> IntoAggregation<S> for Aggregation<S, T> {
    type Output = T;

    fn into_aggregation(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoAggregation<S> for () {
    type Output = ();

    fn into_aggregation(self) -> Aggregation<S, ()> {
        Aggregation::new(|_| Box::new(|_| Ok(())))
    }
}

#[diagnostic::do_not_recommend]
impl<S, A: IntoAggregation<S>> IntoAggregation<S> for Vec<A> {
    type Output = Vec<A::Output>;

    fn into_aggregation(self) -> Aggregation<S, Self::Output> {
        let parts: Vec<_> = self
            .into_iter()
            .map(|part| part.into_aggregation().unscoped())
            .collect();
        Aggregation::new(move |level| {
            let readers: Vec<_> = parts.iter().map(|part| part.attach(level)).collect();
            Box::new(move |reply| readers.iter().map(|read| read(reply)).collect())
        })
    }
}

#[diagnostic::do_not_recommend]
impl<S, A: IntoAggregation<S>> IntoAggregation<S> for Option<A> {
    type Output = Option<A::Output>;

    fn into_aggregation(self) -> Aggregation<S, Self::Output> {
        Vec::from_iter(self)
            .into_aggregation()
            .map(|mut results| results.pop())
    }
}

#[diagnostic::do_not_recommend]
impl<S, K, A> IntoAggregation<S> for BTreeMap<K, A>
where
    K: Ord + Clone + Send + Sync + 'static,
    A: IntoAggregation<S>,
{
    type Output = BTreeMap<K, A::Output>;

    fn into_aggregation(self) -> Aggregation<S, Self::Output> {
        let (keys, parts): (Vec<K>, Vec<A>) = self.into_iter().unzip();
        parts
            .into_aggregation()
            .map(move |results| keys.iter().cloned().zip(results).collect())
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        tuples!(@one $first $($rest)*);
        tuples!($($rest)*);
    };
    (@one $($part:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<S, $($part: IntoAggregation<S>),*> IntoAggregation<S> for ($($part,)*) {
            type Output = ($($part::Output,)*);

            #[allow(non_snake_case)]
            fn into_aggregation(self) -> Aggregation<S, Self::Output> {
                let ($($part,)*) = self;
                $(let $part = $part.into_aggregation().unscoped();)*
                Aggregation::new(move |level| {
                    $(let $part = $part.attach(level);)*
                    Box::new(move |reply| Ok(($($part(reply)?,)*)))
                })
            }
        }
    };
}

tuples!(A B C D E F G H I J K L);
