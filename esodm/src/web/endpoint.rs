//! Declaring what an endpoint offers.

use std::fmt;
use std::sync::Arc;

use super::filter::Filter;
use super::params::PLACES;
use super::{FacetChoice, FacetChoices, Shown};
use crate::aggregation::{Aggregation, Facet, FacetValues, IntoAggregation};
use crate::field::capability::{Exact, Textual};
use crate::model::mapping::{FieldType, Model, Node, embedded, overlap};
use crate::projection::Selection;
use crate::query::options::clone_fields;
use crate::request_json::Json;
use crate::search::{Decoder, Within};
use crate::{
    Error, ErrorKind, Field, IntoQuery, IntoSort, Projection, Query, Result, Search, Sort, json,
};

/// The parameters that every endpoint may have, beside those of the page.
const OWN_NAMES: [&str; 3] = ["q", "sort", "per_page"];

/// A search over `D` that strangers may drive with a query string. Only what is declared here can be
/// asked for or is returned. It holds no client, so make it once.
///
/// | Parameter | Takes |
/// |---|---|
/// | `q` | The text of a [`search_box`](crate::Document::search_box), if `D` has fields marked `search`, or of a [`hybrid`](Self::hybrid) or [`semantic`](Self::semantic) search |
/// | A [`filter`](Self::filter)'s or [`facet`](Self::facet)'s name | A value; it may be repeated |
/// | `sort` | The name of a [`sort`](Self::sort) |
/// | `page`, `per_page` | Numbers from 1. [`page_by_cursor`](Self::page_by_cursor) has `after` and `before` in place of `page` |
///
/// A hit's `doc` has the fields that are marked `search`, those that a filter, a facet of values or a sort
/// names, and those of [`show`](Self::show). A mistake in the declaration, such as a name that is used twice,
/// fails every [`answer`](Self::answer) as [`Config`](ErrorKind::Config).
#[must_use]
pub struct Endpoint<D, T = Shown> {
    pub(super) offer: Arc<Offer<D>>,
    /// Makes a search fetch `T`, given the fields that are named.
    pub(super) read: fn(Search<D>, &[&'static Node]) -> Search<D, T>,
}

pub(super) struct Offer<D> {
    pub(super) filters: Vec<Filter>,
    pub(super) facets: Vec<DeclaredFacet<D>>,
    pub(super) sorts: Vec<(String, Vec<Sort<D>>)>,
    pub(super) conditions: Vec<Query<D>>,
    pub(super) ties: Vec<Sort<D>>,
    /// The search for `q`, if that is by meaning.
    pub(super) by_meaning: Option<Arc<ByMeaning<D>>>,
    /// The fields that a hit may show.
    pub(super) named: Vec<&'static Node>,
    pub(super) returns: Returns,
    /// The fields that are highlighted whole, and not in fragments.
    pub(super) whole: Vec<&'static str>,
    /// The searched fields that others are copied to.
    pub(super) copied_to: Vec<&'static str>,
    pub(super) ignored: Vec<String>,
    pub(super) per_page: usize,
    pub(super) most_per_page: usize,
    pub(super) uses_cursors: bool,
    pub(super) corrects: bool,
    pub(super) refused: Option<Error>,
}

/// What a hit's `doc` is.
#[derive(Clone)]
pub(super) enum Returns {
    NamedFields,
    WholeDocuments,
    /// A projection of the fields at these paths.
    Selected(Vec<String>),
}

type ByMeaning<D> = dyn Fn(&str) -> Search<D> + Send + Sync;
type Counter<D> = dyn Fn(&[String]) -> Aggregation<D, FacetChoices> + Send + Sync;
type Reader = dyn Fn(&str) -> Result<Json> + Send + Sync;

/// A facet without the type of its values.
pub(super) struct DeclaredFacet<D> {
    pub(super) name: String,
    pub(super) field: Option<&'static Node>,
    pub(super) listed: Vec<String>,
    pub(super) query_of: Arc<Reader>,
    pub(super) selecting: Arc<Counter<D>>,
}

clone_fields!(DeclaredFacet<D> { name, field, listed, query_of, selecting });
clone_fields!(Offer<D> { filters, facets, sorts, conditions, ties, by_meaning, named, returns, whole, copied_to, ignored, per_page, most_per_page, uses_cursors, corrects, refused });
clone_fields!(Endpoint<D, T> { offer, read });

impl<D: Model> Endpoint<D> {
    /// An endpoint with `q` and pages of 20 hits, or up to 100 if asked.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// use esodm::web::Endpoint;
    ///
    /// // It answers query strings such as `q=dune&genre=Drama&sort=newest&page=2`.
    /// let f = Film::fields();
    /// let films = Endpoint::<Film>::new().facet("genre", f.genre.facet()).sort("newest", f.year.desc());
    /// ```
    pub fn new() -> Self {
        let searched = &D::__schema().searched;
        let offer = Offer {
            filters: Vec::new(),
            facets: Vec::new(),
            sorts: Vec::new(),
            conditions: Vec::new(),
            ties: Vec::new(),
            by_meaning: None,
            named: searched.iter().map(|field| field.node).collect(),
            returns: Returns::NamedFields,
            whole: (searched.iter().filter(|field| field.title.is_some()))
                .map(|field| field.node.path)
                .collect(),
            copied_to: (searched
                .iter()
                .filter(|field| D::__schema().root.has_copies_in(field.node)))
            .map(|field| field.node.path)
            .collect(),
            ignored: Vec::new(),
            per_page: 20,
            most_per_page: 100,
            uses_cursors: false,
            corrects: true,
            refused: None,
        };
        Self {
            offer: Arc::new(offer),
            read: named_fields,
        }
    }

    /// Returns one more field of each hit. An object is returned with all of its fields.
    pub fn show<S: Within<D>, V, K>(self, field: Field<S, V, K>) -> Self {
        self.edit(|offer| {
            if overlap::is_open(&field.node.property) {
                offer.refuse(
                    "`show` cannot name the keys of a flattened map; use `whole_documents`".into(),
                );
            }
            offer.named.push(field.node);
        })
    }

    /// Returns each hit as a [`Projection`], and highlights only the fields that it has.
    pub fn select<P: Projection<Document = D>>(self) -> Endpoint<D, P> {
        let mut selection = Selection::default();
        P::__select(&mut selection);
        let paths = selection
            .paths()
            .map(<[String]>::to_vec)
            .unwrap_or_default();
        Endpoint {
            offer: self
                .edit(|offer| offer.returns = Returns::Selected(paths))
                .offer,
            read: |search, _| search.select(),
        }
    }

    /// Returns each hit as a `D`, with every field that it has now or gains later.
    pub fn whole_documents(self) -> Endpoint<D, D> {
        Endpoint {
            offer: self
                .edit(|offer| offer.returns = Returns::WholeDocuments)
                .offer,
            read: |search, _| search,
        }
    }
}

fn named_fields<D>(search: Search<D>, fields: &[&'static Node]) -> Search<D, Shown> {
    let has_tenant = search.decoder().has_tenant_in_ids();
    let decoder = Decoder::new(has_tenant, |_, source| json::parse(source).map(Shown));
    // An empty list would fetch the whole source.
    let paths = Vec::from_iter(fields.iter().flat_map(|field| stored_paths(field)));
    let source = match paths.is_empty() {
        true => false.into(),
        false => paths.into(),
    };
    search.decode_with(decoder, source)
}

/// A flattened struct or a variant has no path of its own.
fn stored_paths(field: &Node) -> Vec<String> {
    match field.property.is_group() {
        true => field
            .members
            .iter()
            .flat_map(|member| stored_paths(member))
            .collect(),
        false => vec![field.segments.join(".")],
    }
}

impl<D: Model, T> Endpoint<D, T> {
    fn edit(mut self, change: impl FnOnce(&mut Offer<D>)) -> Self {
        change(Arc::make_mut(&mut self.offer));
        self
    }

    /// Answers `q` with a [`hybrid`](crate::Document::hybrid) search, so the client needs an embedder.
    ///
    /// A hit has its `passage` if every field that the embedding is made from is returned.
    pub fn hybrid(self) -> Self {
        self.hybrid_with(|search| search)
    }

    /// The same with options, as in `|search| search.rerank(20).fall_back_to_words()`.
    pub fn hybrid_with(
        self,
        options: impl Fn(Search<D>) -> Search<D> + Send + Sync + 'static,
    ) -> Self {
        self.by_meaning(move |text| options(Search::of_meaning(text, true)))
    }

    /// Like [`hybrid`](Self::hybrid), with a [`semantic`](crate::Document::semantic) search.
    pub fn semantic(self) -> Self {
        self.semantic_with(|search| search)
    }

    /// The same with options, as in `|search| search.min_similarity(0.3)`.
    pub fn semantic_with(
        self,
        options: impl Fn(Search<D>) -> Search<D> + Send + Sync + 'static,
    ) -> Self {
        self.by_meaning(move |text| options(Search::of_meaning(text, false)))
    }

    fn by_meaning(self, search: impl Fn(&str) -> Search<D> + Send + Sync + 'static) -> Self {
        const { embedded::require_one(&D::MAPPING) }
        self.edit(|offer| offer.by_meaning = Some(Arc::new(search)))
    }

    /// Lets a parameter narrow the hits to a value of this field, or to any of several if it is repeated.
    ///
    /// A number, date or address may also be a range, written as in Rust: `2000..2010` without its end,
    /// `2000..=2010` with it, `2000..` or `..2010`. Inside a nested field, any one object may match.
    pub fn filter<S: Within<D>, V: FieldType, K: Exact>(
        self,
        name: impl Into<String>,
        field: Field<S, V, K>,
    ) -> Self {
        self.edit(|offer| {
            let name = offer.claim(name.into());
            offer.named.push(field.node);
            offer.filters.push(Filter {
                name,
                node: field.node,
                read: field.param_reader(),
            });
        })
    }

    /// Counts a facet in every reply, and lets a parameter select its values.
    pub fn facet<F: 'static, K: Send + 'static>(
        self,
        name: impl Into<String>,
        facet: Facet<D, F, K>,
    ) -> Self {
        let choices = |values: FacetValues<K>| {
            let is_truncated = values.is_truncated();
            // A query string cannot select the empty text.
            let values = values.into_iter().filter(|value| !value.param.is_empty());
            let values = Vec::from_iter(values.map(|value| FacetChoice {
                value: value.param,
                count: value.count,
                is_selected: value.is_selected,
            }));
            FacetChoices {
                values,
                is_truncated,
            }
        };
        let (field, listed, reader) = (facet.field(), facet.listed_params(), facet.clone());
        self.edit(|offer| {
            let name = offer.claim(name.into());
            offer.named.extend(field);
            offer.facets.push(DeclaredFacet {
                name,
                field,
                listed,
                query_of: Arc::new(move |param| reader.query_of(param)),
                selecting: Arc::new(move |params| {
                    facet
                        .clone()
                        .select_params(params)
                        .into_aggregation()
                        .map(choices)
                }),
            });
        })
    }

    /// Offers an order as `sort=name`. A second call with the same name adds a key for the hits that tie.
    /// Without the parameter, the best match comes first.
    pub fn sort(self, name: impl Into<String>, sort: impl IntoSort<D>) -> Self {
        let (name, sort) = (name.into(), sort.into_sort());
        self.edit(|offer| {
            offer.named.extend(sort.field());
            match offer.sorts.iter_mut().find(|(known, _)| *known == name) {
                Some((_, keys)) => keys.push(sort),
                None => offer.sorts.push((name, vec![sort])),
            }
        })
    }

    /// Orders the hits that tie, in any order, by this key. With no text, every hit has the same score.
    pub fn break_ties(self, key: impl IntoSort<D>) -> Self {
        let key = key.into_sort();
        self.edit(|offer| {
            offer.named.extend(key.field());
            offer.ties.push(key);
        })
    }

    /// Adds a query to every search, as [`Search::query`] does: a condition, or a score for popularity.
    /// For a condition that depends on the caller, [`answer`](Self::answer) with a scope.
    pub fn query(self, query: impl IntoQuery<D>) -> Self {
        self.edit(|offer| offer.conditions.push(query.into_query()))
    }

    /// Highlights all of a field that is marked `search`, as a title is, and not its best fragments.
    pub fn highlight_whole<S: Within<D>, V, K: Textual>(self, field: Field<S, V, K>) -> Self {
        self.edit(|offer| offer.whole.push(field.path()))
    }

    /// How many hits a page has, and the most that `per_page` may ask for.
    pub fn per_page(self, usual: usize, most: usize) -> Self {
        self.edit(|offer| {
            if !(1..=most).contains(&usual) {
                offer.refuse(format!(
                    "`per_page({usual}, {most})` must have a first number from 1 to the second"
                ));
            }
            (offer.per_page, offer.most_per_page) = (usual, most);
        })
    }

    /// Reaches pages by `after` and `before`, to any depth, and not by number. A cursor shows its hit's
    /// sort values and the index's name to whoever decodes it.
    pub fn page_by_cursor(self) -> Self {
        self.edit(|offer| offer.uses_cursors = true)
    }

    /// Offers no `correction`, which saves from one to five requests on a first page.
    pub fn without_corrections(self) -> Self {
        self.edit(|offer| offer.corrects = false)
    }

    /// Lets a parameter pass that is for something else, such as `utm_source`. Links leave it out.
    pub fn ignore(self, name: impl Into<String>) -> Self {
        self.edit(|offer| {
            let name = offer.claim(name.into());
            offer.ignored.push(name);
        })
    }
}

impl<D> Offer<D> {
    fn refuse(&mut self, message: String) {
        self.refused.get_or_insert(
            Error::new(ErrorKind::Config, message).context("the endpoint is declared wrongly"),
        );
    }

    fn claim(&mut self, name: String) -> String {
        let mut taken = self
            .narrowing()
            .chain(self.ignored.iter().map(String::as_str))
            .chain(OWN_NAMES)
            .chain(PLACES);
        let is_taken = taken.any(|known| known == name);
        drop(taken);
        if is_taken {
            self.refuse(format!(
                "it has a parameter `{name}` already; choose another name"
            ));
        }
        name
    }

    /// The names of the filters and facets.
    pub(super) fn narrowing(&self) -> impl Iterator<Item = &str> {
        let facets = self.facets.iter().map(|facet| facet.name.as_str());
        self.filters
            .iter()
            .map(|filter| filter.name.as_str())
            .chain(facets)
    }

    pub(super) fn sort_names(&self) -> Vec<String> {
        self.sorts.iter().map(|(name, _)| name.clone()).collect()
    }
}

impl<D: Model> Default for Endpoint<D> {
    fn default() -> Self {
        Self::new()
    }
}

impl<D, T> fmt::Debug for Endpoint<D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("parameters", &Vec::from_iter(self.offer.narrowing()))
            .field("sorts", &self.offer.sort_names())
            .finish_non_exhaustive()
    }
}
