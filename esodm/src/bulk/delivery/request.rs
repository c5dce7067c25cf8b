//! Choosing the operations of one request, and building it.

use std::collections::HashSet;

use super::amendments::{self, Amendments};
use super::batch::Batch;
use super::placement::Homes;
use crate::write::{Action, BulkRequest, write_opening};

/// What `"_index"` and `"require_alias"` add to a header, apart from the name.
const OPENING_BYTES: usize = 33;

/// The first of `pending` that fit in one request.
///
/// No two are about one document: the engine could reject the first and apply the second.
pub(crate) fn choose(
    batch: &Batch,
    pending: &[usize],
    most_items: usize,
    most_bytes: usize,
) -> Vec<usize> {
    let mut seen = batch.keys.has_repeats().then(HashSet::new);
    let is_mixed = batch.recipients.len() > 1;
    let mut chosen = Vec::with_capacity(pending.len().min(most_items));
    let mut bytes = 0;
    for &at in pending {
        let item = &batch.items[at];
        if seen.as_mut().is_some_and(|seen| !seen.insert(item.key)) {
            continue;
        }
        bytes += item.size();
        if is_mixed {
            bytes += OPENING_BYTES + batch.recipients[item.recipient].index.as_str().len();
        }
        if chosen.len() == most_items || bytes > most_bytes && !chosen.is_empty() {
            break;
        }
        chosen.push(at);
    }
    chosen
}

/// Leaves the items for a later request that their amendments have made too large for this one.
pub(super) fn trim(
    batch: &Batch,
    chosen: &mut Vec<usize>,
    amendments: &Amendments,
    most_bytes: usize,
) {
    let mut bytes = 0;
    let too_far = chosen.iter().position(|at| {
        let amended = amendments.get(at).and_then(|own| own.body.as_ref());
        bytes += amended.map_or(batch.items[*at].size(), Vec::len);
        bytes > most_bytes
    });
    chosen.truncate(too_far.map_or(usize::MAX, |count| count.max(1)));
}

/// The request for `chosen`. `require_alias` has an entry for each recipient.
pub(super) fn build<'a>(
    batch: &'a Batch,
    chosen: &[usize],
    homes: &Homes,
    amendments: &Amendments,
    require_alias: &[bool],
) -> BulkRequest<'a> {
    let items = || chosen.iter().map(|&at| &batch.items[at]);
    let first = batch.items[chosen[0]].recipient;
    let is_mixed = !homes.is_empty()
        || !amendments.is_empty()
        || batch.recipients.len() > 1 && items().any(|item| item.recipient != first);
    let lines = if !is_mixed && chosen.len() == batch.items.len() {
        batch.lines.clone()
    } else {
        let mut body = Vec::with_capacity(items().map(|item| item.size()).sum());
        for (at, item) in chosen.iter().zip(items()) {
            let mut lines = batch.lines_of(item);
            if is_mixed {
                let by_name = (
                    &batch.recipients[item.recipient].index,
                    require_alias[item.recipient],
                );
                let (index, is_alias) = homes.get(at).map_or(by_name, |home| (home, false));
                let amended = amendments.get(at).and_then(|own| own.action);
                write_opening(amended.unwrap_or(item.action), index, is_alias, &mut body);
                lines = &lines[item.action.opening().len()..];
            }
            if !amendments.contains_key(at) {
                body.extend_from_slice(lines);
                continue;
            }
            let address = amendments::address(batch, amendments, *at);
            let (header, own_body) = amendments::amended(batch, amendments, *at, &address);
            header.write_rest(&mut body);
            if item.action != Action::Delete {
                body.extend_from_slice(own_body);
                body.push(b'\n');
            }
        }
        body.into()
    };
    BulkRequest {
        index: (!is_mixed).then(|| &batch.recipients[first].index),
        require_alias: !is_mixed && require_alias[first],
        lines,
        count: chosen.len(),
        ..BulkRequest::default()
    }
}
