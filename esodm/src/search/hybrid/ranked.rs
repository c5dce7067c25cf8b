//! Ranking a search, and sending it with what that found.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::fusion::Fusion;
use super::identity::Identity;
use super::neighbours::QueryVector;
use super::options::check_window;
use super::{Meaning, Passage, RankedBy, Ranking};
use crate::client::Access;
use crate::embed::rerank;
use crate::model::mapping::Embeddings;
use crate::ordering::Order;
use crate::request_json::{Json, object};
use crate::search::results::hits::Summary;
use crate::search::{Hits, RawSource, Spec, Total};
use crate::target::Target;
use crate::{Client, Error, ErrorKind, Result};

/// What the searches before a search have found.
pub(super) struct Ranked {
    /// Best first. `None` if the search falls back to its words.
    scores: Option<Vec<(Identity, f32)>>,
    /// The best score by words, if the search also matches by those.
    best_of_words: Option<f32>,
    vector: Option<QueryVector>,
    passages: HashMap<Identity, Passage>,
    has_several_indexes: bool,
    summary: Summary,
}

/// A search on its way to be ranked.
struct Ranker<'a> {
    spec: &'a Spec,
    ranking: &'a Ranking,
    es: &'a Client,
    target: Target,
    /// Whether the result can say that it did without a model.
    can_tell: bool,
}

impl Spec {
    /// The future is boxed, as it sends further searches.
    pub(in crate::search) fn run_ranked<'a>(
        &'a self,
        es: &'a Client,
    ) -> BoxFuture<'a, Result<Hits<RawSource>>> {
        Box::pin(async move {
            let ranker = Ranker::new(self, es, self.size != Some(0)).await?;
            ranker.run().await
        })
    }

    /// The plain search that has the same hits.
    pub(in crate::search) fn ranked_for_stream<'a>(
        &'a self,
        es: &'a Client,
    ) -> BoxFuture<'a, Result<Self>> {
        Box::pin(async move {
            let ranker = Ranker::new(self, es, false).await?;
            Ok(ranker.plain(&ranker.rank().await?))
        })
    }

    /// Takes what the fused search says of where and how to search, and the fields that its filters may name.
    fn take_surroundings_of(&mut self, fused: &Self) {
        let outer = fused.beside_it_with_fields();
        for (name, definition) in outer.runtime_fields {
            if self.runtime_fields.iter().all(|(own, _)| *own != name) {
                self.runtime_fields.push((name, definition));
            }
        }
        let lacking = Vec::from_iter(outer.extra.into_iter().filter(|(key, _)| !self.has(key)));
        self.extra.extend(lacking);
        if self.routing.is_empty() {
            self.routing = outer.routing;
        }
        self.point_in_time = self.point_in_time.take().or(outer.point_in_time);
        self.preference = self.preference.take().or(outer.preference);
        self.timeout = self.timeout.or(outer.timeout);
        self.allows_partial |= outer.allows_partial;
    }

    /// Asks for ids and scores alone.
    fn bare(mut self) -> Self {
        (self.source, self.embeddings) = (Some(false.into()), Embeddings::default());
        self.highlights.clear();
        self.extra
            .retain(|(key, _)| !matches!(&**key, "_source" | "script_fields" | "aggs"));
        self.set("track_total_hits", false);
        self
    }
}

impl<'a> Ranker<'a> {
    async fn new(spec: &'a Spec, es: &'a Client, can_tell: bool) -> Result<Self> {
        let (Some(ranking), Some(schema)) = (&spec.ranking, spec.schema()) else {
            return Err(Error::invalid("only a search of a type can be ranked"));
        };
        let target = async {
            spec.checked()
                .and(es.target(schema, Access::Read, None).await)
        };
        Ok(Self {
            target: target.await.map_err(|error| spec.explain(error))?,
            can_tell,
            spec,
            ranking,
            es,
        })
    }

    async fn run(&self) -> Result<Hits<RawSource>> {
        if let RankedBy::Meaning(meaning) = &self.ranking.by
            && self.needs_only_neighbours(meaning)
        {
            return self.neighbours_alone(meaning).await;
        }
        let rank = || async { self.rank().await.map(Arc::new) };
        let ranked = match &self.ranking.once {
            Some(once) => once.get_or_try_init(rank).await?.clone(),
            None => rank().await?,
        };
        let mut hits = self.plain(&ranked).send(self.es).await?;
        let took = hits.summary.took + ranked.summary.took;
        hits.summary.absorb(ranked.summary.clone());
        hits.summary.took = took;
        if self.ranking.has_passages {
            self.add_passages(&ranked, &mut hits).await?;
        }
        Ok(hits)
    }

    /// Whether one request for the neighbours gives all that is asked for.
    fn needs_only_neighbours(&self, meaning: &Meaning) -> bool {
        let (spec, ranking) = (self.spec, self.ranking);
        let is_harmless = |key: &str| matches!(key, "track_total_hits" | "seq_no_primary_term");
        !meaning.uses_words
            && ranking.reranked == 0
            && ranking.min_similarity.is_none()
            && ranking.once.is_none()
            && spec.size != Some(0)
            && spec.sort.is_empty()
            && spec.post_filters.is_empty()
            && spec.highlights.is_empty()
            && spec.extra.iter().all(|(key, _)| is_harmless(key))
    }

    async fn neighbours_alone(&self, meaning: &Meaning) -> Result<Hits<RawSource>> {
        let k = self.explained(self.ranking.window(false))?;
        let mut spec = self.spec.clone();
        spec.ranking = None;
        let vector =
            match self.or_fall_back(QueryVector::of(meaning, self.es, &self.target).await)? {
                Ok(vector) => vector,
                Err(cause) => {
                    let mut hits = spec.send(self.es).await?;
                    hits.summary.model_failure = Some(cause);
                    return Ok(hits);
                }
            };
        spec.queries.remove(0);
        spec.size.get_or_insert(10);
        vector.aim(&mut spec, k, self.ranking.has_passages)?;
        let mut hits = spec.send(self.es).await?;
        self.explained(vector.check(&self.target, &hits).await)?;
        hits.iter_mut().try_for_each(|hit| hit.read_passage())?;
        Ok(hits)
    }

    fn explained<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| self.spec.explain(error))
    }

    /// The inner error is a model's failure that the search does without.
    fn or_fall_back<T>(&self, outcome: Result<T>) -> Result<Result<T>> {
        match outcome {
            Err(error)
                if self.ranking.falls_back
                    && self.can_tell
                    && error.kind() == ErrorKind::Embedder =>
            {
                tracing::warn!(target: "esodm", %error, "a search does without its model");
                Ok(Err(error))
            }
            outcome => self.explained(outcome).map(Ok),
        }
    }

    async fn rank(&self) -> Result<Ranked> {
        match &self.ranking.by {
            RankedBy::Meaning(meaning) => self.rank_by_meaning(meaning).await,
            RankedBy::Searches(fusion) => self.rank_by_searches(fusion).await,
            RankedBy::Nothing => Ok(Ranked::of_words(None)),
        }
    }

    async fn rank_by_searches(&self, fusion: &Fusion) -> Result<Ranked> {
        let mut fusion = fusion.clone();
        let window = fusion
            .rank_window_size
            .max(fusion.size)
            .max(self.ranking.wanted);
        for (search, _) in &mut fusion.searches {
            let mut spec = Spec::clone(search).bare();
            self.explained(check_window(*spec.size.get_or_insert(window)))?;
            spec.filters.extend(self.conditions());
            spec.take_surroundings_of(self.spec);
            if !self.can_tell {
                spec.never_fall_back();
            }
            *search = Arc::new(spec);
        }
        fusion.size = usize::MAX;
        Ok(self.ranked(fusion.fuse(fusion.rankings(self.es).await?)))
    }

    async fn rank_by_meaning(&self, meaning: &Meaning) -> Result<Ranked> {
        let (spec, ranking) = (self.spec, self.ranking);
        let window = self.explained(ranking.window(meaning.uses_words))?;
        let vector =
            match self.or_fall_back(QueryVector::of(meaning, self.es, &self.target).await)? {
                Ok(vector) => vector,
                Err(cause) => return Ok(Ranked::of_words(Some(cause))),
            };
        let mut closest = spec.beside_it_with_fields().bare();
        (closest.size, closest.filters) = (Some(window), self.conditions());
        let mut words = closest.clone();
        let typed = spec.search_box.as_ref().filter(|_| meaning.uses_words);
        closest
            .filters
            .extend(typed.and_then(|typed| typed.conditions()));
        vector.aim(&mut closest, window, false)?;
        let mut searches = vec![(Arc::new(closest), ranking.meaning_weight)];
        if meaning.uses_words {
            (words.queries, words.filters) = (spec.queries.clone(), spec.filters.clone());
            // Ties at the window's edge must fall the same way for every page.
            words.order_by_stored_values();
            words.set("track_scores", true);
            searches.insert(0, (Arc::new(words), 1.0));
        }
        let fusion = Fusion {
            size: usize::MAX,
            ties_ranks: true,
            ..Fusion::new(searches)
        };
        let mut rankings = fusion.rankings(self.es).await?;
        let best_of_words = rankings[0].first().and_then(|best| best.score());
        let closest = &mut rankings[fusion.searches.len() - 1];
        self.explained(vector.check(&self.target, closest).await)?;
        let least = ranking.min_similarity.map(Passage::score_of);
        closest.hits.retain(|hit| hit.score() >= least);

        let mut ranked = self.ranked(match meaning.uses_words {
            true => fusion.fuse(rankings),
            false => rankings.swap_remove(0),
        });
        ranked.best_of_words = best_of_words.filter(|_| meaning.uses_words);
        if ranking.reranked > 0 && spec.size != Some(0) {
            self.rerank(&mut ranked, meaning, &vector).await?;
        }
        ranked.vector = Some(vector);
        Ok(ranked)
    }

    /// What narrows the search, apart from its text.
    fn conditions(&self) -> Vec<Json> {
        [&self.spec.queries[1..], &self.spec.filters].concat()
    }

    fn ranked(&self, hits: Hits<RawSource>) -> Ranked {
        let has_several_indexes = self.target.is_templated()
            || self.target.is_known_to_span()
            || hits
                .windows(2)
                .any(|pair| pair[0].index() != pair[1].index());
        let identity = |hit| Identity::of(hit).unless_sole(has_several_indexes);
        let passages =
            (hits.iter()).filter_map(|hit| Some((identity(hit), hit.passage()?.clone())));
        let scores = hits
            .iter()
            .map(|hit| (identity(hit), hit.score().unwrap_or(0.0)));
        Ranked {
            scores: Some(scores.collect()),
            passages: passages.collect(),
            has_several_indexes,
            summary: hits.summary.clone(),
            ..Ranked::of_words(None)
        }
    }

    async fn rerank(
        &self,
        ranked: &mut Ranked,
        meaning: &Meaning,
        vector: &QueryVector,
    ) -> Result<()> {
        let all = ranked.scores.get_or_insert_default();
        let mut first = Vec::from_iter(
            all.iter()
                .take(self.ranking.reranked)
                .map(|(hit, _)| hit.clone()),
        );
        let from = (self.spec, self.es, &self.target);
        ranked.passages = vector
            .passages(from, &first, ranked.has_several_indexes)
            .await?;
        let passages = &mut ranked.passages;
        let (read, texts): (Vec<_>, Vec<_>) = (first.iter())
            .filter_map(|hit| Some((hit, passages.get(hit)?.text.as_str())))
            .unzip();
        let scores = match self.or_fall_back(rerank(self.es, &meaning.text, &texts).await)? {
            Ok(scores) => scores,
            Err(cause) => {
                ranked.summary.model_failure = Some(cause);
                return Ok(());
            }
        };
        for (hit, score) in read.into_iter().zip(scores) {
            passages
                .entry(hit.clone())
                .and_modify(|passage| passage.rerank_score = Some(score));
        }
        let score_of = |hit: &Identity| {
            let score = passages.get(hit).and_then(|own| own.rerank_score);
            score.unwrap_or(f32::MIN)
        };
        first.order_by(|one, other| score_of(other).total_cmp(&score_of(one)));
        // Each place's score must be above the next one's, or the engine would order those that tie.
        let mut below = all.get(first.len()).map_or(0.0, |(_, score)| *score);
        for (place, hit) in all[..first.len()].iter_mut().zip(first).rev() {
            below = place.1.max(below.next_up());
            *place = (hit, below);
        }
        Ok(())
    }

    /// The search with the ranked documents and their scores in place of its text.
    fn plain(&self, ranked: &Ranked) -> Spec {
        let mut spec = self.spec.clone();
        spec.ranking = None;
        let Some(scores) = &ranked.scores else {
            return spec;
        };
        // A document that is not ranked scores 0, and every other one more.
        let least = scores.last().map_or(1.0, |(_, score)| score.max(1e-9));
        let weigh = |(hit, score): &(Identity, f32)| {
            object! { "filter" => hit.query(&self.target), "weight" => score.max(least) }
        };
        let functions = scores.iter().map(weigh).chain([object! { "weight" => 0 }]);
        let ids = Json::array(scores.iter().map(|(hit, _)| hit.own_id(&self.target)));
        let scored = object! { "function_score" => object! {
            "query" => object! { "ids" => object! { "values" => ids } },
            "functions" => Json::array(functions),
            "score_mode" => "first",
            "boost_mode" => "replace",
            "min_score" => least / 2.0,
        } };
        let query = match ranked.best_of_words {
            // The other matches by words follow in their own order.
            Some(best) => {
                let boost = least / 2.0 / best.max(1.0);
                let words = object! { "bool" => object! { "must" => spec.queries[0].clone(), "boost" => boost } };
                object! { "dis_max" => object! { "queries" => vec![scored, words] } }
            }
            None if spec.highlights.is_empty() => scored,
            None => {
                let unscored = |query| object! { "constant_score" => object! { "filter" => query, "boost" => 0 } };
                let shown = Json::array(self.highlighted().into_iter().map(unscored));
                object! { "bool" => object! { "must" => scored, "should" => shown } }
            }
        };
        (spec.queries, spec.filters) = (vec![query], self.conditions());
        spec
    }

    /// The queries whose words a highlight marks.
    fn highlighted(&self) -> Vec<Json> {
        match &self.ranking.by {
            RankedBy::Searches(fusion) => {
                let each = fusion.searches.iter().flat_map(|(spec, _)| &spec.queries);
                each.cloned().collect()
            }
            _ => self.spec.queries[..1].to_vec(),
        }
    }

    async fn add_passages(&self, ranked: &Ranked, hits: &mut Hits<RawSource>) -> Result<()> {
        let has_several = ranked.has_several_indexes;
        let all = Vec::from_iter(
            hits.iter()
                .map(|hit| Identity::of(hit).unless_sole(has_several)),
        );
        let lacking = Vec::from_iter(
            all.iter()
                .filter(|hit| !ranked.passages.contains_key(hit))
                .cloned(),
        );
        let mut found = match &ranked.vector {
            Some(vector) => {
                vector
                    .passages((self.spec, self.es, &self.target), &lacking, has_several)
                    .await?
            }
            None => HashMap::new(),
        };
        for (hit, identity) in hits.iter_mut().zip(&all) {
            if let Some(passage) = found
                .remove(identity)
                .or_else(|| ranked.passages.get(identity).cloned())
            {
                hit.head.extras.get_or_insert_default().passage = Some(passage);
            }
        }
        Ok(())
    }
}

impl Ranked {
    fn of_words(model_failure: Option<Error>) -> Self {
        Self {
            scores: None,
            best_of_words: None,
            vector: None,
            passages: HashMap::new(),
            has_several_indexes: false,
            summary: Summary {
                model_failure,
                ..Summary::new(Total::Exact(0), None)
            },
        }
    }
}
