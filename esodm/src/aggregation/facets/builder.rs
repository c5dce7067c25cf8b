//! Facets: the values that a user can narrow a search by, each with its count.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use serde::Serialize;

use crate::aggregation::bucketing::buckets::list_of;
use crate::aggregation::bucketing::filters::filters_of;
use crate::aggregation::bucketing::grouping::{Grouping, KeyReader};
use crate::aggregation::facets::recount::Doubt;
use crate::aggregation::facets::selection::{Objects, Selection, conditions, on_objects};
use crate::aggregation::level::{Level, all_of};
use crate::aggregation::raw_result::ResultReader;
use crate::aggregation::{
    Aggregation, BucketOrder, Buckets, IntoAggregation, MultiBucket, count, family,
};
use crate::field::capability::Nesting;
use crate::model::mapping::Model;
use crate::ordering::Order;
use crate::query::options::clone_fields;
use crate::request_json::{Json, object};
use crate::{Arg, Error, ErrorKind, Field, Result};

/// Keeps the selections of a few facets within the engine's limit of 1,024 clauses.
const MOST_SELECTED: usize = 200;

/// One value of a facet.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FacetValue<K> {
    /// The value.
    pub key: K,
    /// The value as text for a link or a form, which [`Facet::select_params`] takes back.
    pub param: String,
    /// How many documents have it, of those that the search and the other facets leave.
    pub count: u64,
    /// Whether the user has selected it.
    pub is_selected: bool,
}

/// A facet's values. Every selected one is here, even if nothing has it. It derefs to a slice.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FacetValues<K> {
    values: Vec<FacetValue<K>>,
    is_truncated: bool,
}

impl<K> FacetValues<K> {
    /// Whether the facet's `size` left values out.
    pub fn is_truncated(&self) -> bool {
        self.is_truncated
    }
}

list_of!(FacetValues<K>.values: FacetValue<K>);

/// A value that can be selected.
#[derive(Debug, Clone)]
pub(super) struct Selectable {
    pub(super) param: String,
    pub(crate) query: Json,
}

/// How one kind of facet spells its values.
pub(super) trait ParamCodec<K>: Send + Sync {
    fn param(&self, key: K) -> Result<String>;

    fn key(&self, param: &str) -> Result<K>;

    /// The choice that a user's text stands for, under its usual spelling.
    fn choice(&self, param: &str, time_zone: Option<&str>) -> Result<Selectable>;

    /// Whether a bucket may hold other documents than its choice selects.
    fn needs_recount(&self, _time_zone: Option<&str>) -> bool {
        false
    }
}

/// Where a facet's values come from.
#[derive(Clone)]
pub(super) enum ValueOrigin {
    /// They are buckets, whose keys are read as params.
    Found(Box<MultiBucket<(), family::Terms, String>>),
    Listed(Vec<Selectable>),
}

/// An aggregation that counts the values of `S` to choose from, and narrows the hits to those
/// that are chosen.
///
/// A hit has any selected value of every facet. A facet is counted under the selections of the
/// others and not its own, so a user sees what choosing one more value would add.
///
/// `F` is its [`family`], which decides the setters on offer, and `K` is the type of its values.
///
/// ```no_run
/// # use esodm::prelude::*;
/// # #[derive(Serialize, Deserialize, Document)]
/// # #[es(index = "books")]
/// # struct Book { author: String }
/// use esodm::aggregation::{Facet, family};
///
/// fn authors(chosen: &[String]) -> Facet<Book, family::Terms, String> {
///     Book::fields().author.facet().size(20).select_params(chosen)
/// }
///
/// # async fn demo(es: Client, chosen: Vec<String>) -> esodm::Result<()> {
/// let (hits, authors) = Book::all().fetch_with(&es, authors(&chosen)).await?;
/// # Ok(()) }
/// ```
#[must_use = "a facet does nothing until a search runs it"]
pub struct Facet<S, F, K> {
    pub(super) state: FacetState,
    vocabulary: Arc<dyn ParamCodec<K>>,
    marker: PhantomData<fn(F) -> S>,
}

#[derive(Clone)]
pub(super) struct FacetState {
    values: ValueOrigin,
    objects: Objects,
    selected: Vec<Result<String>>,
    requires_all: bool,
    pub(crate) time_zone: Option<String>,
    pub(super) orders_by_key: bool,
}

impl<S, F, K> Facet<S, F, K> {
    pub(super) fn new(
        values: ValueOrigin,
        nested_paths: &[&'static str],
        vocabulary: impl ParamCodec<K> + 'static,
    ) -> Self {
        let state = FacetState {
            values,
            objects: Objects {
                paths: nested_paths.to_vec(),
                are_any: false,
            },
            selected: Vec::new(),
            requires_all: false,
            time_zone: None,
            orders_by_key: false,
        };
        Self {
            state,
            vocabulary: Arc::new(vocabulary),
            marker: PhantomData,
        }
    }

    pub(super) fn edit(mut self, change: impl FnOnce(&mut Grouping)) -> Self {
        if let ValueOrigin::Found(buckets) = &mut self.state.values {
            change(&mut buckets.grouping);
        }
        self
    }

    /// Selects values. An empty list, or `None`, selects nothing and narrows nothing.
    pub fn select(mut self, values: impl IntoIterator<Item = impl Arg<K>>) -> Self {
        let params = values
            .into_iter()
            .map(|value| self.vocabulary.param(value.into_value()));
        self.state.selected.extend(params.take(MOST_SELECTED + 1));
        self
    }

    /// Selects values by their [`param`](FacetValue::param), as they come from a query string.
    ///
    /// Text that is not a value of this facet fails the search as [`ErrorKind::Validation`], and
    /// more than 200 values as [`ErrorKind::LimitExceeded`]. No request is sent.
    pub fn select_params(mut self, params: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let params = params
            .into_iter()
            .map(|param| Ok(param.as_ref().to_owned()));
        self.state.selected.extend(params.take(MOST_SELECTED + 1));
        self
    }

    /// Makes a hit need every selected value, not any. The facet is then counted under its own
    /// selection too, so a user sees what choosing one more value would leave.
    pub fn require_all(mut self) -> Self {
        self.state.requires_all = true;
        self
    }

    /// Lets any object of a nested field meet this facet's selection, and not only the one that meets the
    /// other facets on that field. It suits a list of name and value pairs, which has an object for each name.
    pub fn on_any_object(mut self) -> Self {
        self.state.objects.are_any = true;
        self
    }

    /// The selected values, each once.
    fn choices(&self) -> Result<Vec<Selectable>> {
        if self.state.selected.len() > MOST_SELECTED {
            let message = format!("a facet takes at most {MOST_SELECTED} selected values");
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        let mut choices: Vec<Selectable> = Vec::new();
        for param in &self.state.selected {
            let choice = self
                .vocabulary
                .choice(&param.clone()?, self.state.time_zone.as_deref())?;
            if choices.iter().all(|known| known.param != choice.param) {
                choices.push(choice);
            }
        }
        Ok(choices)
    }
}

#[cfg(feature = "web")]
impl<S, F, K> Facet<S, F, K> {
    /// The field whose values it offers, unless it lists them.
    pub(crate) fn field(&self) -> Option<&'static crate::model::mapping::Node> {
        match &self.state.values {
            ValueOrigin::Found(buckets) => buckets.grouping.fields.first().copied(),
            ValueOrigin::Listed(_) => None,
        }
    }

    pub(crate) fn listed_params(&self) -> Vec<String> {
        match &self.state.values {
            ValueOrigin::Found(_) => Vec::new(),
            ValueOrigin::Listed(all) => all.iter().map(|one| one.param.clone()).collect(),
        }
    }

    /// The query that a param selects by.
    pub(crate) fn query_of(&self, param: &str) -> Result<Json> {
        let choice = self
            .vocabulary
            .choice(param, self.state.time_zone.as_deref());
        choice.map(|choice| choice.query)
    }
}

impl FacetState {
    fn selection(&self, choices: &[Selectable]) -> Option<Selection> {
        (!choices.is_empty()).then(|| Selection {
            objects: self.objects.clone(),
            queries: choices.iter().map(|choice| choice.query.clone()).collect(),
            requires_all: self.requires_all,
        })
    }

    /// The count of documents for each of these choices. `peers` are the selections that the same object must meet.
    fn count_each(
        &self,
        choices: &[Selectable],
        peers: &[Selection],
    ) -> Aggregation<(), Buckets<String>> {
        let query = |choice: &Selectable| {
            if self.objects.paths.is_empty() {
                return choice.query.clone();
            }
            let own = self.selection(std::slice::from_ref(choice));
            all_of(conditions(peers.iter().chain(&own)))
        };
        let grouping = filters_of(choices.iter().map(query));
        let params = choices.iter().map(|choice| choice.param.clone()).collect();
        MultiBucket::<_, family::Filters, _>::of_labels(grouping, params).into_aggregation()
    }

    /// The values to offer, and exact counts of the `counted` ones, which may not be among those.
    fn counts(
        &self,
        counted: &[Selectable],
        peers: &[Selection],
        doubt: Doubt,
    ) -> Aggregation<(), (Buckets<String>, Buckets<String>)> {
        let mut buckets = match &self.values {
            ValueOrigin::Listed(all) => {
                return (self.count_each(all, peers), self.count_each(&[], peers))
                    .into_aggregation();
            }
            ValueOrigin::Found(buckets) => MultiBucket::clone(buckets),
        };
        if self.orders_by_key {
            buckets = buckets.order(BucketOrder::key_asc());
        }
        if let Some(size) = buckets.grouping.size.filter(|_| !self.orders_by_key) {
            // Long lists from the shards make a second request rare.
            let shard_size = size.saturating_mul(2).saturating_add(200);
            buckets = buckets
                .set("shard_size", shard_size.min(i32::MAX as usize))
                .set("show_term_doc_count_error", true);
        }
        let key = buckets.key;
        buckets.key = Arc::new(move |json, bucket| {
            let param = key(json, bucket)?;
            let error = bucket.get("doc_count_error_upper_bound");
            doubt.note(&param, error.is_some_and(|error| error != "0"));
            Ok(param)
        });
        let offered = match self.objects.paths.is_empty() {
            true => buckets.into_aggregation(),
            false => self.in_documents(buckets, peers),
        };
        (offered, self.count_each(counted, peers)).into_aggregation()
    }

    fn attach(
        &self,
        level: &mut Level,
        selected: &[Selectable],
        peers: &[Selection],
        mut counts: Aggregation<(), (Buckets<String>, Buckets<String>)>,
    ) -> ResultReader<(Buckets<String>, Buckets<String>)> {
        let selection = self.selection(selected);
        if let Some(own) = selection.as_ref().filter(|own| own.requires_all) {
            let required = all_of(conditions(peers.iter().chain([own])));
            counts = counts.inside("filter", required, |_, _| {});
        }
        narrowed(level, selection, &counts)
    }

    /// Buckets of the nested objects that meet the `peers`, counted by the documents that hold them.
    fn in_documents(
        &self,
        buckets: MultiBucket<(), family::Terms, String>,
        peers: &[Selection],
    ) -> Aggregation<(), Buckets<String>> {
        let by_count = buckets.grouping.kind == "terms" && !self.orders_by_key;
        let documents =
            count::<()>()
                .into_aggregation()
                .inside("reverse_nested", object! {}, |_, _| {});
        let mut buckets = buckets.with(documents);
        if by_count {
            // The first aggregation of a level has this name.
            buckets = buckets.set("order", object! { "reverse_nested_0" => "desc" });
        }
        let (mut inner, paths) = (
            buckets.into_aggregation().map(Buckets::counted_by_inner),
            &self.objects.paths,
        );
        for (depth, &path) in paths.iter().enumerate().rev() {
            let met = on_objects(peers, &paths[..=depth], paths.get(depth + 1).copied());
            if !met.is_empty() {
                inner = inner.inside("filter", all_of(met), |_, _| {});
            }
            inner = inner.inside("nested", object! { "path" => path }, move |_, below| {
                below.nested_path = Some(path)
            });
        }
        inner
    }
}

/// Puts aggregations under the selections of the other facets of the level.
fn narrowed<S, T: 'static>(
    level: &mut Level,
    selection: Option<Selection>,
    inner: &Aggregation<S, T>,
) -> ResultReader<T> {
    let mut below = level.below("filter");
    let read = inner.attach(&mut below);
    let name = level.add_facet(selection, below);
    Box::new(move |reply| read(&reply.child(&name)?))
}

/// Runs aggregations over the documents that the selections of the facets beside it leave, which
/// are the hits. Any other aggregation sees all that the search matches.
pub fn selected<D: Model, A: IntoAggregation<D>>(inner: A) -> Aggregation<D, A::Output> {
    let inner = inner.into_aggregation();
    Aggregation::new(move |level| narrowed(level, None, &inner))
}

#[diagnostic::do_not_recommend]
impl<D: Model, F: 'static, K: Send + 'static> IntoAggregation<D> for Facet<D, F, K> {
    type Output = FacetValues<K>;

    fn into_aggregation(self) -> Aggregation<D, FacetValues<K>> {
        Aggregation::new(move |level| {
            // A bad selection becomes a query that cannot be rendered, wherever it is used.
            let invalid = |error| {
                vec![Selectable {
                    param: String::new(),
                    query: Json::Invalid(error),
                }]
            };
            let selected = self.choices().unwrap_or_else(invalid);
            let zone = self.state.time_zone.as_deref();
            let peers = level.other_selections();
            let peers = peers.filter(|other| other.objects.are_shared_with(&self.state.objects));
            let peers = Vec::from_iter(peers.cloned());
            // A bucket holds the documents with any one of several required values.
            let overcounts = peers.iter().any(Selection::requires_several);
            let (doubt, doubtful) = level.doubt(overcounts || self.vocabulary.needs_recount(zone));
            let recounted = doubtful
                .iter()
                .filter_map(|param| self.vocabulary.choice(param, zone).ok());
            let counted = Vec::from_iter(selected.iter().cloned().chain(recounted));
            let counts = self.state.counts(&counted, &peers, doubt);
            let read = self.state.attach(level, &selected, &peers, counts);
            let drops_empty = overcounts && matches!(self.state.values, ValueOrigin::Found(_));
            let is_by_count = matches!(&self.state.values, ValueOrigin::Found(buckets) if buckets.grouping.kind == "terms")
                && !self.state.orders_by_key;
            let vocabulary = Arc::clone(&self.vocabulary);
            Box::new(move |reply| {
                let (offered, counted) = read(reply)?;
                let is_truncated = offered.is_truncated();
                let mut counts: Vec<(String, u64)> = offered
                    .into_iter()
                    .map(|value| (value.key, value.count))
                    .collect();
                let offered = counts.len();
                for (position, value) in counted.into_iter().enumerate() {
                    match counts.iter_mut().find(|(param, _)| *param == value.key) {
                        Some((_, count)) => *count = value.count,
                        None if position < selected.len() => counts.push((value.key, value.count)),
                        None => {}
                    }
                }
                if is_by_count {
                    counts[..offered].order_by_key(|(_, count)| std::cmp::Reverse(*count));
                }
                let is_selected = |param: &str| selected.iter().any(|choice| choice.param == param);
                counts.retain(|(param, count)| !drops_empty || *count > 0 || is_selected(param));
                let value = |(param, count): (String, u64)| {
                    let is_selected = is_selected(&param);
                    Ok(FacetValue {
                        key: vocabulary.key(&param)?,
                        param,
                        count,
                        is_selected,
                    })
                };
                Ok(FacetValues {
                    values: counts.into_iter().map(value).collect::<Result<_>>()?,
                    is_truncated,
                })
            })
        })
    }
}

impl<S, T, K> Field<S, T, K> {
    /// A facet on a field of these nested objects. It counts and selects whole documents.
    ///
    /// One object must meet all the facets on one nested field, so red and size M mean a variant that is both.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Shop);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Shop::fields();
    /// // The hits are the shops that have a review with five stars.
    /// let stars = f.reviews.nested_facet(|review| review.stars.facet()).select([5]);
    /// let (shops, stars) = Shop::all().fetch_with(&es, stars).await?;
    /// # Ok(()) }
    /// ```
    pub fn nested_facet<F, V>(
        self,
        facet: impl FnOnce(&'static K::Fields) -> Facet<K::Scope, F, V>,
    ) -> Facet<S, F, V>
    where
        K: Nesting<S, T>,
    {
        let Facet {
            mut state,
            vocabulary,
            ..
        } = facet(K::__fields(self));
        if state.objects.paths.is_empty() {
            state.objects.paths = [&self.node.nested_paths[..], &[self.node.path]].concat();
        }
        Facet {
            state,
            vocabulary,
            marker: PhantomData,
        }
    }
}

impl ValueOrigin {
    pub(super) fn found(grouping: Grouping, param: KeyReader<String>) -> Self {
        Self::Found(Box::new(MultiBucket::new(grouping, move |key, bucket| {
            param(key, bucket)
        })))
    }
}

clone_fields!(Facet<S, F, K> { state, vocabulary, marker });

impl<S, F, K> fmt::Debug for Facet<S, F, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Facet")
            .field("selected", &self.state.selected)
            .finish_non_exhaustive()
    }
}
