//! Changing the items that must read their document first: a [grandchild's](lineage), and those of a
//! type that has an [embedding] or [excludes](excluded) fields from `_source`.

use std::collections::HashMap;

use super::Delivery;
use super::batch::Batch;
use crate::client::Access;
use crate::model::mapping::Schema;
use crate::target::Target;
use crate::write::excluded::{self, Kept, Rewrite};
use crate::write::{
    Action, Address, Blame, Destination, Guard, Header, Verdict, Whole, embedding, lineage,
    placement,
};
use crate::{ErrorKind, Result};

/// What one request has in place of an item's own parts.
#[derive(Default)]
pub(super) struct Amendment {
    pub(super) action: Option<Action>,
    pub(super) routing: Option<String>,
    pub(super) guard: Option<Guard>,
    pub(super) body: Option<Vec<u8>>,
}

/// By item.
pub(super) type Amendments = HashMap<usize, Amendment>;

/// An item's id, and the routing value that it is sent with.
pub(super) fn address(batch: &Batch, amendments: &Amendments, at: usize) -> Address {
    let mut address = batch.address(&batch.items[at]);
    let routing = amendments.get(&at).and_then(|own| own.routing.clone());
    address.routing = routing.or(address.routing);
    address
}

/// An item as it is sent.
pub(super) fn amended<'a>(
    batch: &'a Batch,
    amendments: &'a Amendments,
    at: usize,
    address: &'a Address,
) -> Whole<'a> {
    let (item, own) = (&batch.items[at], amendments.get(&at));
    let header = Header {
        action: own.and_then(|own| own.action).unwrap_or(item.action),
        guard: own.and_then(|own| own.guard).unwrap_or(item.guard),
        ..item.header(address)
    };
    let body = own.and_then(|own| own.body.as_deref());
    (header, body.unwrap_or(batch.body_of(item)))
}

impl Delivery<'_> {
    /// The target of a type whose items name their own indexes.
    pub(super) fn unguarded(&self, schema: &'static Schema) -> Result<Target> {
        let es = &self.shared.settings.client;
        Target::at(es.locate(schema, Access::Write, None)?, schema)
    }

    /// An error is one that may pass.
    pub(super) async fn amend(&mut self, chosen: &[usize]) -> Result<()> {
        self.amendments.clear();
        for recipient in 0..self.targets.len() {
            let batch = &self.outcomes.batch;
            let target = match (
                &batch.recipients[recipient].destination,
                &self.targets[recipient],
            ) {
                (Destination::Typed(schema, _), Some(target)) if schema.reads_before_writes() => {
                    target.clone()
                }
                (Destination::Member(schema, _), _) if schema.reads_before_writes() => {
                    self.unguarded(schema)?
                }
                _ => continue,
            };
            let mut items = chosen.to_vec();
            items.retain(|&at| batch.items[at].recipient == recipient);
            let amended = async {
                self.route_grandchildren(&target, recipient, &items).await?;
                self.embed(&target, &items).await?;
                self.keep_excluded(&target, &items).await
            };
            match Box::pin(amended).await {
                Err(error) if !error.may_pass() => {
                    self.outcomes.fail_all(&items, Blame::Request, &error)
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    async fn route_grandchildren(
        &mut self,
        target: &Target,
        recipient: usize,
        items: &[usize],
    ) -> Result<()> {
        let (Some(lineage), Some(_)) = (&target.schema().lineage, &self.targets[recipient]) else {
            return Ok(());
        };
        let batch = &self.outcomes.batch;
        let addresses = Vec::from_iter(batch.items.iter().map(|item| batch.address(item)));
        let whole = |at: usize| {
            (
                batch.items[at].header(&addresses[at]),
                batch.body_of(&batch.items[at]),
            )
        };
        let writes = Vec::from_iter(items.iter().copied().map(whole));
        let beside = (0..batch.items.len()).filter(|&at| batch.items[at].recipient == recipient);
        let beside = Vec::from_iter(beside.map(whole));
        let routes = lineage::routes(target, lineage, &writes, &beside).await?;
        for (&at, route) in items.iter().zip(routes) {
            match route {
                Ok(None) => {}
                Ok(routing) => self.amendments.entry(at).or_default().routing = routing,
                Err(error) => self.outcomes.fail(at, Blame::Document, error),
            }
        }
        Ok(())
    }

    async fn embed(&mut self, target: &Target, items: &[usize]) -> Result<()> {
        if target.schema().embedded.is_none() {
            return Ok(());
        }
        let items = self.addressed(items, |_| true);
        let mut known = std::mem::take(&mut self.embeddings);
        let writes = (items.iter()).map(|item| (self.rewrite(item), self.outcomes.is_new(item.0)));
        let filled = embedding::fill(target, &Vec::from_iter(writes), &mut known).await;
        self.embeddings = known;
        self.replace_parts(&items, filled?);
        Ok(())
    }

    async fn keep_excluded(&mut self, target: &Target, items: &[usize]) -> Result<()> {
        let items = self.addressed(items, |at| {
            let is_complete =
                self.shared.settings.has_complete_documents || self.outcomes.is_new(at);
            self.outcomes.batch.items[at].action == Action::Update || !is_complete
        });
        let writes = Vec::from_iter(items.iter().map(|item| self.rewrite(item)));
        let kept = excluded::keep(target, &writes).await?;
        self.replace_parts(&items, kept);
        Ok(())
    }

    /// Those of these items that are open and wanted.
    fn addressed(
        &self,
        items: &[usize],
        is_wanted: impl Fn(usize) -> bool,
    ) -> Vec<(usize, Address)> {
        let items = (items.iter()).filter(|&&at| self.outcomes.is_open(at) && is_wanted(at));
        let addressed = |&at: &usize| (at, address(&self.outcomes.batch, &self.amendments, at));
        items.map(addressed).collect()
    }

    fn rewrite<'a>(&'a self, (at, address): &'a (usize, Address)) -> Rewrite<'a> {
        let batch = &self.outcomes.batch;
        let (header, body) = amended(batch, &self.amendments, *at, address);
        let recipient = batch.items[*at].recipient;
        let is_member = self.targets[recipient].is_none();
        Rewrite {
            header,
            index: is_member.then(|| batch.recipients[recipient].index.as_str()),
            body,
            before: None,
        }
    }

    fn replace_parts(&mut self, items: &[(usize, Address)], parts: Vec<Result<Kept>>) {
        for (&(at, _), kept) in items.iter().zip(parts) {
            match kept {
                Ok(kept) if kept.body.is_none() => {}
                Ok(kept) => {
                    let own = self.amendments.entry(at).or_default();
                    own.action = kept.action.or(own.action);
                    (own.body, own.guard) = (kept.body, kept.guard.or(own.guard));
                }
                Err(error) => self.outcomes.fail(at, Blame::Document, error),
            }
        }
    }

    /// Whether the item failed only on a guard that it was given here, and has a retry left.
    pub(super) fn was_overtaken(&mut self, at: usize, verdict: &Verdict) -> bool {
        let (Some(Amendment { guard: Some(_), .. }), Verdict::Refused(_, error)) =
            (self.amendments.get(&at), verdict)
        else {
            return false;
        };
        let most = placement::most_looks(self.outcomes.batch.items[at].guard);
        let retries = self.overtaken.entry(at).or_default();
        *retries += 1;
        *retries <= most && matches!(error.kind(), ErrorKind::Conflict | ErrorKind::NotFound)
    }
}
