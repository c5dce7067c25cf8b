//! One ranked list of the documents of several types.
//!
//! Each type has a search of its own, and their hits are merged here. So each keeps its fields, its
//! tenant and scopes, its routing and its cluster.

mod merge;
mod reading;

use std::fmt;
use std::sync::Arc;

use super::spec::{Spec, Subject};
use super::{Decoder, Search};
use crate::model::mapping::{Model, Schema};
use crate::query::Order;
use crate::query::options::clone_fields;
use crate::{Error, IntoSort, Result, wire};

/// An [`AnyDocument`](trait@crate::AnyDocument) enum that has a variant for `D`. The derive implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no variant for `{D}`",
    note = "add a variant that holds a `{D}`"
)]
pub trait Includes<D> {}

/// One variant of such an enum.
pub struct Member<E> {
    schema: &'static Schema,
    decoder: Decoder<E>,
}

impl<E: 'static> Member<E> {
    /// The variant that `wrap` makes.
    pub fn of<D: Model>(wrap: fn(D) -> E) -> Self {
        let schema = D::__schema();
        let decoder = Decoder::new(schema.root.has_tenant_in_ids, move |stored, source| {
            wire::decode_document(stored, source).map(wrap)
        });
        Self { schema, decoder }
    }
}

clone_fields!(Member<E> { schema, decoder });

impl<E> fmt::Debug for Member<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.schema.name)
    }
}

type Sorter = Arc<dyn Fn(&mut Spec) + Send + Sync>;

/// A search of several document types, whose hits are the enum `E`.
///
/// Start one with [`AnyDocument::search`](crate::AnyDocument::search) or
/// [`all`](crate::AnyDocument::all). Hits come best first unless it has a [`sort`](Self::sort), and those
/// that tie come in the order of the enum's variants.
#[must_use = "a search does nothing until it is run, as by `fetch`"]
pub struct AnySearch<E> {
    members: Vec<Member<E>>,
    /// For each member, its search if it takes part.
    specs: Vec<Option<Arc<Spec>>>,
    sorts: Vec<(&'static Schema, Sorter)>,
    size: usize,
}

/// The searches of one run, each ready to be sent.
struct Parts<E> {
    members: Vec<Member<E>>,
    specs: Vec<Spec>,
    /// For each search, what its sort values are.
    orders: Vec<Vec<Order>>,
}

impl<E> AnySearch<E> {
    pub(crate) fn of_none(members: Vec<Member<E>>) -> Self {
        Self {
            specs: vec![None; members.len()],
            members,
            sorts: Vec::new(),
            size: 10,
        }
    }

    pub(crate) fn of_all(members: Vec<Member<E>>) -> Self {
        let all = |member: &Member<E>| Some(Arc::new(Spec::new(Subject::Model(member.schema))));
        Self {
            specs: members.iter().map(all).collect(),
            ..Self::of_none(members)
        }
    }

    /// Searches the `D`s with this search, in place of any earlier one. Its queries, filters,
    /// highlights, sorts and `nearest` apply.
    pub fn with<D: Model>(mut self, search: Search<D>) -> Self
    where
        E: Includes<D>,
    {
        let each = self.members.iter().zip(&mut self.specs);
        for (_, spec) in each.filter(|(member, _)| member.schema == D::__schema()) {
            *spec = Some(search.shared_spec());
        }
        self
    }

    /// Sorts one type by one more key. Give each type its own, as in
    /// `.sort(book.added.desc()).sort(note.created.desc())`.
    ///
    /// The fields may have different names. The keys must agree in number, in direction and in what
    /// they compare: numbers, dates, text, booleans, distances or scores.
    pub fn sort<D: Model>(mut self, sort: impl IntoSort<D>) -> Self
    where
        E: Includes<D>,
    {
        let sort = sort.into_sort();
        let add: Sorter = Arc::new(move |spec| spec.add_sort(sort.clone()));
        self.sorts.push((D::__schema(), add));
        self
    }

    /// How many hits [`fetch`](Self::fetch) gives: 10 unless set.
    pub fn size(mut self, size: usize) -> Self {
        self.size = size;
        self
    }

    fn parts(&self) -> Result<Parts<E>> {
        let (mut members, mut specs) = (Vec::new(), Vec::new());
        for (member, spec) in self.members.iter().zip(&self.specs) {
            let Some(mut spec) = spec.as_deref().cloned() else {
                continue;
            };
            let own = self.sorts.iter().filter(|(of, _)| *of == member.schema);
            own.for_each(|(_, add)| add(&mut spec));
            spec.check_as_part().map_err(|error| spec.explain(error))?;
            members.push(member.clone());
            specs.push(spec);
        }
        let order_of = |spec: &Spec| match spec.orders.is_empty() {
            true => vec![Order::BEST_FIRST],
            false => spec.orders.clone(),
        };
        let orders = Vec::from_iter(specs.iter().map(order_of));
        for (spec, own) in specs.iter().zip(&orders) {
            let mut pairs = own.iter().zip(&orders[0]);
            if own.len() != orders[0].len() || !pairs.all(|(own, first)| own.agrees_with(first)) {
                return Err(Error::invalid(format!(
                    "the sort of {} cannot be merged with that of {}; give each type typed keys that \
                     agree in number, in direction and in what they compare",
                    spec.name(),
                    specs[0].name()
                )));
            }
        }
        let is_by_score = (orders.first())
            .is_some_and(|first| first.iter().any(|key| key.agrees_with(&Order::BEST_FIRST)));
        let unlike = |spec: &&Spec| spec.kind_of_scores() != specs[0].kind_of_scores();
        if let Some(other) = specs.iter().find(unlike).filter(|_| is_by_score) {
            return Err(Error::invalid(format!(
                "the scores of {} cannot be compared with those of {}; search all with `hybrid`, all with \
                 `semantic` or all by words, or give them a sort",
                other.name(),
                specs[0].name()
            )));
        }
        Ok(Parts {
            members,
            specs,
            orders,
        })
    }
}

impl Spec {
    /// Refuses what has no meaning in a merged list, and would be passed over.
    fn check_as_part(&self) -> Result<()> {
        let set = [("size", self.size.is_some()), ("from", self.from > 0)];
        let set = set
            .into_iter()
            .find_map(|(name, is_set)| is_set.then_some(name));
        let others = ["collapse", "suggest", "aggs", "search_after"];
        match set.or_else(|| others.into_iter().find(|key| self.has(key))) {
            Some(name) => Err(Error::invalid(format!(
                "one of several types cannot have `{name}`; leave it out, or search that type alone"
            ))),
            None => self.checked(),
        }
    }
}

clone_fields!(AnySearch<E> { members, specs, sorts, size });

impl<E> fmt::Debug for AnySearch<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let specs = self.specs.iter().flatten();
        f.write_str("AnySearch")?;
        f.debug_map()
            .entries(specs.map(|spec| (spec.name(), spec.body())))
            .finish()
    }
}
