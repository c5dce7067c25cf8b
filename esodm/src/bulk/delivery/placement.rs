//! Looking up the stored documents of one request's items, for their [placement](crate::write::placement)
//! and for [erasure].

use std::collections::HashMap;

use super::Delivery;
use super::amendments::{address, amended};
use crate::Result;
use crate::client::IndexName;
use crate::write::placement::{self, Home, Landing};
use crate::write::{Action, Answers, Applied, Blame, Destination, Effect, Verdict, erasure};

/// By item, the index that has its document, where that is not left to the engine.
pub(super) type Homes = HashMap<usize, IndexName>;

impl Delivery<'_> {
    /// For each recipient, whether its name is known to stand for several indexes.
    pub(super) fn spanning(&self) -> Vec<bool> {
        let spans = |target: &Option<_>| target.as_ref().is_some_and(placement::must_look);
        self.targets.iter().map(spans).collect()
    }

    /// Looks for the documents of the recipients that span indexes or hide some. An error is one that may pass.
    pub(super) async fn find_homes(
        &mut self,
        chosen: &[usize],
        spanning: &[bool],
    ) -> Result<Homes> {
        let mut homes = Homes::new();
        for (recipient, target) in self.targets.iter().enumerate() {
            let target = match (
                target,
                &self.outcomes.batch.recipients[recipient].destination,
            ) {
                (Some(target), _)
                    if spanning[recipient]
                        || target.hides_by_id()
                        || !(target.is_known_unfiltered() || target.passes_for_own_alias()) =>
                {
                    target
                }
                (_, Destination::Member(schema, index)) => match self.unguarded(schema)? {
                    whole if whole.hides_by_id() => &whole.member(index.clone()),
                    _ => continue,
                },
                _ => continue,
            };
            let batch = &self.outcomes.batch;
            let mut items = chosen.to_vec();
            items.retain(|&at| batch.items[at].recipient == recipient && !self.outcomes.is_new(at));
            if items.is_empty() {
                continue;
            }
            let is_filtered = match target.filters_writes().await {
                Ok(is_filtered) if is_filtered || spanning[recipient] => is_filtered,
                Ok(_) => continue,
                Err(error) if error.may_pass() => return Err(error),
                Err(error) => {
                    self.outcomes.fail_all(&items, Blame::Request, &error);
                    continue;
                }
            };
            let addresses =
                Vec::from_iter(items.iter().map(|&at| address(batch, &self.amendments, at)));
            let writes = items
                .iter()
                .zip(&addresses)
                .map(|(&at, address)| amended(batch, &self.amendments, at, address));
            let writes = Vec::from_iter(writes);
            match placement::homes(target, &writes, is_filtered).await {
                Ok(found) => {
                    for (at, found) in items.into_iter().zip(found) {
                        let home = found.map(|(home, condition)| {
                            if let Some(condition) = condition {
                                let own = self.amendments.entry(at).or_default();
                                (own.action, own.guard) =
                                    (Some(condition.action), Some(condition.guard));
                                own.body = condition.body.or(own.body.take());
                            }
                            home
                        });
                        match home {
                            Ok(Home::ByName) => {}
                            Ok(Home::At(index, routing)) => {
                                homes.insert(at, index);
                                if routing.is_some() {
                                    self.amendments.entry(at).or_default().routing = routing;
                                }
                            }
                            Ok(Home::Hidden) => {
                                let absent = Applied {
                                    effect: Effect::NotFound,
                                    version: None,
                                    index: None,
                                };
                                self.outcomes.settle(at, Verdict::Applied(absent));
                            }
                            Err(error) => _ = self.outcomes.settle(at, placement::refusal(error)),
                        }
                    }
                }
                Err(error) if error.may_pass() => return Err(error),
                Err(error) => self.outcomes.fail_all(&items, Blame::Request, &error),
            }
        }
        Ok(homes)
    }

    /// Fails the saves that would erase fields, if the client asks for that. An error is one that may pass.
    pub(super) async fn refuse_erasures(&mut self, chosen: &[usize]) -> Result<()> {
        for (recipient, target) in self.targets.iter().enumerate() {
            let Some(target) = target
                .as_ref()
                .filter(|target| target.client().checks_fields())
            else {
                continue;
            };
            let batch = &self.outcomes.batch;
            let mut items = chosen.to_vec();
            items.retain(|&at| {
                let item = &batch.items[at];
                item.recipient == recipient
                    && item.action == Action::Index
                    && self.outcomes.is_open(at)
                    && !self.outcomes.is_new(at)
            });
            let addresses = Vec::from_iter(items.iter().map(|&at| batch.address(&batch.items[at])));
            let writes = items.iter().zip(&addresses);
            let writes =
                Vec::from_iter(writes.map(|(&at, address)| batch.items[at].header(address)));
            match erasure::check(target, &writes).await {
                Ok(found) => {
                    for (at, refusal) in items.into_iter().zip(found) {
                        refusal
                            .err()
                            .into_iter()
                            .for_each(|error| self.outcomes.fail(at, Blame::Document, error));
                    }
                }
                Err(error) if error.may_pass() => return Err(error),
                Err(error) => self.outcomes.fail_all(&items, Blame::Request, &error),
            }
        }
        Ok(())
    }

    /// The items whose verdicts do not stand. One that missed its home gets none, and is sent again.
    pub(super) async fn take_back_misplaced(
        &self,
        chosen: &[usize],
        spanning: &[bool],
        answers: &Answers,
    ) -> HashMap<usize, Option<Verdict>> {
        let (batch, mut changed) = (&self.outcomes.batch, HashMap::new());
        for (recipient, target) in self.targets.iter().enumerate() {
            let Some(target) = target.as_ref().filter(|_| !spanning[recipient]) else {
                continue;
            };
            let (mut doubtful, mut expected) = (Vec::new(), None);
            for (&at, verdict) in chosen.iter().zip(&answers.verdicts) {
                if batch.items[at].recipient != recipient || self.outcomes.is_new(at) {
                    continue;
                }
                match answers.index_of(verdict) {
                    index if index.is_none() || index == expected => {}
                    Some(index) if !placement::is_expected(target, index) => {
                        doubtful.push((at, index, verdict, address(batch, &self.amendments, at)));
                    }
                    index => expected = index,
                }
            }
            let landings = doubtful.iter().map(|(at, index, verdict, address)| {
                let applied = match verdict {
                    Verdict::Applied(applied) => Some(applied),
                    _ => None,
                };
                Landing {
                    write: batch.items[*at].header(address),
                    index,
                    effect: applied.map(|applied| applied.effect),
                    version: applied.and_then(|applied| applied.version),
                }
            });
            let items = doubtful.iter().map(|(at, ..)| *at);
            match placement::take_back(target, &Vec::from_iter(landings)).await {
                Ok(again) => changed.extend(
                    items
                        .zip(again)
                        .filter(|(_, again)| *again)
                        .map(|(at, _)| (at, None)),
                ),
                Err(error) => {
                    changed.extend(items.map(|at| (at, Some(Verdict::Unknown(error.clone())))))
                }
            }
        }
        changed
    }
}
