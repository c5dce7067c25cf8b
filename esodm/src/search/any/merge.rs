//! Putting the hits of several searches in one order.

use std::cmp::Ordering;
use std::collections::VecDeque;

use super::Parts;
use crate::query::{SortValue, hidden_keys};
use crate::search::results::hits::Summary;
use crate::search::{Hit, Hits, RawSource, Total};
use crate::{Result, json};

/// A hit, after the number of the search that found it.
pub(super) type Sourced = (usize, Hit<RawSource>);

/// A hit that waits for its turn.
pub(super) struct Ranked {
    values: Vec<SortValue>,
    pub(super) hit: Hit<RawSource>,
}

impl<E> Parts<E> {
    pub(super) fn ranked(&self, part: usize, hit: Hit<RawSource>) -> Result<Ranked> {
        let values = match self.specs[part].orders.is_empty() {
            true => vec![SortValue::Fraction(hit.score().unwrap_or(0.0).into())],
            false => {
                let values = hidden_keys::visible_values(json::items(hit.head.sort_text())?);
                let each = self.orders[part].iter().zip(values);
                each.map(|(order, value)| order.read(value)).collect()
            }
        };
        Ok(Ranked { values, hit })
    }

    /// The search whose next hit comes first. Of those that tie, it is the earliest.
    pub(super) fn first_of<'a>(
        &self,
        heads: impl Iterator<Item = Option<&'a Ranked>>,
    ) -> Option<usize> {
        let compare = |left: &Ranked, right: &Ranked| {
            let each = self.orders[0]
                .iter()
                .zip(left.values.iter().zip(&right.values));
            let mut each = each.map(|(order, (left, right))| order.compare(left, right));
            each.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        let heads = heads.enumerate();
        let heads = heads.filter_map(|(part, head)| Some((part, head?)));
        let first = heads.min_by(|(_, left), (_, right)| compare(left, right));
        first.map(|(part, _)| part)
    }

    /// Every hit in order, and the replies' summary.
    pub(super) fn merge(&self, replies: Vec<Hits<RawSource>>) -> Result<(Vec<Sourced>, Summary)> {
        let (mut summary, mut queues) = (Summary::new(Total::Exact(0), None), Vec::new());
        for (part, reply) in replies.into_iter().enumerate() {
            let own = reply.total();
            let sum = summary.total.value().saturating_add(own.value());
            summary.total = match summary.total.is_exact() && own.is_exact() {
                true => Total::Exact(sum),
                false => Total::AtLeast(sum),
            };
            summary.by_type.push((self.members[part].schema, own));
            // The engine leaves it out once ties are broken by a sort.
            let first = reply.first().and_then(Hit::score);
            let own_best = reply
                .max_score()
                .or(first.filter(|_| self.specs[part].orders.is_empty()));
            let best = summary.max_score.into_iter().chain(own_best);
            summary.max_score = best.reduce(f32::max);
            summary.absorb(reply.summary);
            let ranked = reply.hits.into_iter().map(|hit| self.ranked(part, hit));
            queues.push(ranked.collect::<Result<VecDeque<_>>>()?);
        }
        let mut merged = Vec::new();
        while let Some(part) = self.first_of(queues.iter().map(VecDeque::front)) {
            merged.extend(queues[part].pop_front().map(|next| (part, next.hit)));
        }
        Ok((merged, summary))
    }

    pub(super) fn decode(&self, (part, hit): Sourced) -> Result<Hit<E>> {
        self.members[part].decoder.convert_one(hit)
    }
}
