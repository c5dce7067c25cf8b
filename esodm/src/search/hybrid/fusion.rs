//! Several rankings fused into one, in the client.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::identity::Identity;
use crate::json;
use crate::ordering::Order;
use crate::search::multi::send_all;
use crate::search::results::hits::Summary;
use crate::search::results::inner_hits::GROUP;
use crate::search::{Hit, Hits, RawSource, Spec, Total};
use crate::{Client, Error, Result};

/// How many hits are taken from each ranking, unless that is set.
pub(super) const USUAL_WINDOW: usize = 100;

#[derive(Clone)]
pub(in crate::search) struct Fusion {
    pub(super) searches: Vec<(Arc<Spec>, f32)>,
    pub(super) rank_constant: u32,
    pub(super) rank_window_size: usize,
    pub(super) size: usize,
    /// Hits of one score have one rank, so that the other searches order them.
    pub(super) ties_ranks: bool,
}

impl Fusion {
    pub(super) fn new(searches: Vec<(Arc<Spec>, f32)>) -> Self {
        Self {
            searches,
            rank_constant: 60,
            rank_window_size: USUAL_WINDOW,
            size: 10,
            ties_ranks: false,
        }
    }

    /// The hits of each search.
    pub(super) async fn rankings(&self, es: &Client) -> Result<Vec<Hits<RawSource>>> {
        if let Some((_, weight)) = self
            .searches
            .iter()
            .find(|(_, weight)| !(weight.is_finite() && *weight >= 0.0))
        {
            return Err(Error::invalid(format!(
                "a search's weight must be finite and not negative, and is {weight}"
            )));
        }
        let collapsed_on = self.collapsed_on();
        let windowed = |(spec, _): &(Arc<Spec>, f32)| {
            let mut spec = Spec::clone(spec);
            spec.set_size(spec.size.unwrap_or(self.rank_window_size.max(self.size)));
            for &path in &collapsed_on {
                if spec.collapsed_on.as_deref() != Some(path) {
                    spec.append("docvalue_fields", path.into());
                }
            }
            Arc::new(spec)
        };
        let specs: Vec<Arc<Spec>> = self.searches.iter().map(windowed).collect();
        send_all(es, &specs).await?.into_iter().collect()
    }

    /// The paths that any of the searches collapses on.
    fn collapsed_on(&self) -> Vec<&str> {
        let mut paths = Vec::new();
        for (spec, _) in &self.searches {
            let path = spec.collapsed_on.as_deref();
            paths.extend(path.filter(|path| !paths.contains(path)));
        }
        paths
    }

    fn share(&self, weight: f32, rank: u32) -> f64 {
        f64::from(weight) / (f64::from(self.rank_constant) + f64::from(rank))
    }

    /// A group scores in each search by its rank among that search's groups.
    fn group_scores(&self, rankings: &[Hits<RawSource>], path: &str) -> HashMap<String, f64> {
        let mut scores = HashMap::new();
        for (ranking, (_, weight)) in rankings.iter().zip(&self.searches) {
            let mut seen = HashSet::new();
            let groups = ranking.iter().map(|hit| group_of(hit, path));
            for (rank, group) in (1_u32..).zip(groups.filter(|group| seen.insert(group.clone()))) {
                *scores.entry(group).or_default() += self.share(*weight, rank);
            }
        }
        scores
    }

    pub(super) fn fuse(&self, rankings: Vec<Hits<RawSource>>) -> Hits<RawSource> {
        let collapsed_on = self.collapsed_on();
        let group_scores = (collapsed_on.first()).map(|path| self.group_scores(&rankings, path));
        let mut summary = Summary::new(Total::Exact(0), None);
        let (mut fused, mut places) = (Vec::<(f64, Hit<RawSource>)>::new(), HashMap::new());
        let (mut is_whole, mut largest) = (true, 0);
        for (ranking, (_, weight)) in rankings.into_iter().zip(&self.searches) {
            is_whole &= ranking.total() == ranking.len() as u64;
            largest = ranking.total().value().max(largest);
            summary.absorb(ranking.summary);
            let (mut rank, mut last_score) = (1, None);
            for (place, hit) in (1_u32..).zip(ranking.hits) {
                if !self.ties_ranks || hit.score() != last_score {
                    (rank, last_score) = (place, hit.score());
                }
                let share = self.share(*weight, rank);
                let target = *places.entry(Identity::of(&hit)).or_insert(fused.len());
                match fused.get_mut(target) {
                    Some((score, known)) => {
                        *score += share;
                        known.head.absorb(hit.head);
                    }
                    None => fused.push((share, hit)),
                }
            }
        }
        let found = fused.len() as u64;
        summary.total = if is_whole {
            Total::Exact(found)
        } else {
            Total::AtLeast(found.max(largest))
        };
        fused.order_by(|(a, _), (b, _)| b.total_cmp(a));
        if let Some(scores) = group_scores {
            for (score, hit) in &mut fused {
                *score = scores[&group_of(hit, collapsed_on[0])];
            }
            // The sort is stable, so the best document of each group stays its first.
            fused.order_by(|(a, _), (b, _)| b.total_cmp(a));
            fused = collapsed_on
                .iter()
                .fold(fused, |hits, path| first_of_each(hits, path));
        }
        summary.max_score = fused.first().map(|(score, _)| *score as f32);
        let scored = |(score, mut hit): (f64, Hit<RawSource>)| {
            hit.head.score = Some(score as f32);
            hit
        };
        Hits {
            hits: fused.into_iter().take(self.size).map(scored).collect(),
            summary,
        }
    }
}

/// The JSON of the value that a hit is collapsed on. Documents without one are a group too.
fn group_of(hit: &Hit<RawSource>, path: &str) -> String {
    let values = hit.extras().and_then(|extras| extras.fields.get(path));
    let first = values.and_then(|values| json::items(values.get()).ok()?.first().copied());
    first.unwrap_or("null").to_owned()
}

/// The first hit of each group, with the group's inner hits from whichever search brought them.
fn first_of_each(hits: Vec<(f64, Hit<RawSource>)>, path: &str) -> Vec<(f64, Hit<RawSource>)> {
    let (mut firsts, mut places) = (Vec::<(f64, Hit<RawSource>)>::new(), HashMap::new());
    for (score, hit) in hits {
        let place = *places.entry(group_of(&hit, path)).or_insert(firsts.len());
        let Some((_, first)) = firsts.get_mut(place) else {
            firsts.push((score, hit));
            continue;
        };
        if let Some(group) = hit
            .head
            .extras
            .and_then(|mut extras| extras.inner_hits.remove(GROUP))
        {
            let own = &mut first.head.extras.get_or_insert_default().inner_hits;
            own.entry(GROUP.to_owned()).or_insert(group);
        }
    }
    firsts
}

impl crate::search::results::hit::HitMetadata {
    /// Keeps the highlights and the like of every search that found the document.
    fn absorb(&mut self, other: Self) {
        let Some(other) = other.extras else { return };
        let own = self.extras.get_or_insert_default();
        own.highlight.extend(other.highlight);
        own.passage = own.passage.take().or(other.passage);
        own.fields.extend(other.fields);
        own.inner_hits.extend(other.inner_hits);
        own.matched_queries.extend(other.matched_queries);
        own.matched_queries.order();
        own.matched_queries.dedup();
    }
}
