//! Nearest neighbours of a vector.

use crate::dialect::{Neighbours, VectorSearch};
use crate::model::mapping::{Node, kind};
use crate::request_json::{Json, object};
use crate::search::spec::{Spec, prepend};
use crate::search::{Search, Within};
use crate::{Error, ErrorKind, Field, Result};

/// Both engines refuse more neighbours or candidates than this.
const MOST_NEIGHBOURS: usize = 10_000;

#[derive(Clone)]
pub(crate) struct Nearest {
    node: &'static Node,
    vector: Json,
    pub(crate) k: usize,
    candidates: Option<usize>,
    /// The request for the closest nested objects of each hit.
    pub(crate) inner_hits: Option<Json>,
    /// What a tenant, a scope or an alias will add to its filter.
    pub(crate) bounds: Vec<Json>,
}

impl Nearest {
    pub(in crate::search) fn new(node: &'static Node, vector: &[f32], k: usize) -> Result<Self> {
        let dims = node.parameters.get("dims").and_then(|dims| dims.as_u64());
        let packs_bits = node
            .parameters
            .get("element_type")
            .is_some_and(|element| element == "bit");
        if let Some(dims) = dims.filter(|dims| *dims != vector.len() as u64 && !packs_bits) {
            let (path, given) = (node.path, vector.len());
            return Err(Error::invalid(format!(
                "`{path}` has {dims} dimensions, and the query vector has {given}"
            )));
        }
        if k == 0 {
            return Err(Error::invalid("`k` must be at least 1"));
        }
        check_limit("k", k)?;
        Ok(Self {
            node,
            vector: Json::data(vector),
            k,
            candidates: None,
            inner_hits: None,
            bounds: Vec::new(),
        })
    }

    pub(crate) fn is_nested(&self) -> bool {
        !self.node.nested_paths.is_empty()
    }

    /// The size that keeps hits within the first `k`: an engine may find `k` in every shard.
    pub(crate) fn limit(&self, from: usize, size: Option<usize>) -> usize {
        self.k.saturating_sub(from).min(size.unwrap_or(usize::MAX))
    }

    /// Completes a body. Every clause of the search narrows the candidates.
    pub(crate) fn body(&self, spec: &Spec, rest: Json) -> Json {
        if !spec.sort.is_empty() {
            return Json::Invalid(Error::invalid(
                "`nearest` ranks by similarity, so the search cannot have a sort",
            ));
        }
        let clauses: Vec<Json> = spec.queries.iter().chain(&spec.filters).cloned().collect();
        let conditions = match self.is_nested() {
            true => [&clauses[..], &self.bounds].concat(),
            false => Vec::new(),
        };
        let neighbours = Neighbours {
            node: self.node,
            vector: self.vector.clone(),
            k: self.k,
            inner_hits: self.inner_hits.clone(),
            candidates: self.candidates.map(|candidates| candidates.max(self.k)),
            filter: (!clauses.is_empty())
                .then(|| object! { "bool" => object! { "filter" => clauses } }),
        };
        Json::late(move |context| {
            let conditions = conditions.iter().map(|query| query.render(context));
            let conditions = conditions.collect::<Result<Vec<_>>>()?;
            let VectorSearch { key, value } =
                context.engine().vector_search(&neighbours, &conditions)?;
            Ok(prepend(key, value, rest.clone()))
        })
    }
}

fn check_limit(name: &str, value: usize) -> Result<()> {
    if value <= MOST_NEIGHBOURS {
        return Ok(());
    }
    let message = format!("`{name}` is {value}, and the engines allow {MOST_NEIGHBOURS} at most");
    Err(Error::new(ErrorKind::LimitExceeded, message))
}

impl<D, T> Search<D, T> {
    /// Finds the `k` documents whose vectors are closest to this one, closest first.
    ///
    /// The search's filters and queries narrow the candidates beforehand, so there are `k` hits
    /// whenever `k` documents match. They do not score: to rank by text too, use
    /// [`Hybrid`](crate::search::Hybrid). A vector in a nested field ranks a document by its closest object.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "photos")]
    /// # struct Photo { year: i32, #[es(dense_vector, dims = 3)] colour: Vec<f32> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Photo::fields();
    /// let similar = Photo::filter(f.year.gte(2020)).nearest(f.colour, [0.9, 0.4, 0.1], 5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn nearest<S: Within<D>, V>(
        self,
        field: Field<S, V, kind::Vector>,
        vector: impl AsRef<[f32]>,
        k: usize,
    ) -> Self {
        self.edit(|spec| match Nearest::new(field.node, vector.as_ref(), k) {
            Ok(_) if spec.nearest.is_some() || spec.ranking.is_some() => {
                spec.refuse(Error::invalid(
                    "a search has one `nearest`; combine several with `Hybrid`",
                ));
            }
            Ok(nearest) => spec.nearest = Some(nearest),
            Err(error) => spec.refuse(error),
        })
    }

    /// How many candidates each shard weighs for the preceding [`nearest`](Self::nearest).
    /// More are slower and miss fewer neighbours.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "photos")]
    /// # struct Photo { year: i32, #[es(dense_vector, dims = 3)] colour: Vec<f32> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let similar = Photo::all().nearest(Photo::fields().colour, [0.9, 0.4, 0.1], 10);
    /// let hits = similar.num_candidates(500).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn num_candidates(self, candidates: usize) -> Self {
        self.edit(
            |spec| match (&mut spec.nearest, check_limit("num_candidates", candidates)) {
                (Some(nearest), Ok(())) => nearest.candidates = Some(candidates),
                (None, _) => spec.refuse(Error::invalid("`num_candidates` must follow `nearest`")),
                (_, Err(error)) => spec.refuse(error),
            },
        )
    }
}
