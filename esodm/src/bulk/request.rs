//! Choosing the operations of one request, and building it.

use std::collections::HashSet;

use super::batch::Batch;
use super::line::write_opening;
use crate::client::Request;

/// What `"_index"` and `"require_alias"` add to a header, apart from the name.
const OPENING_BYTES: usize = 33;

/// The first of `pending` that fit in one request.
///
/// No two are about one document: the engine could reject the first and apply the second.
pub(super) fn choose(
    batch: &Batch,
    pending: &[usize],
    most_items: usize,
    most_bytes: usize,
) -> Vec<usize> {
    let mut seen = batch.keys.has_repeats().then(HashSet::new);
    let is_mixed = batch.places.len() > 1;
    let mut chosen = Vec::with_capacity(pending.len().min(most_items));
    let mut bytes = 0;
    for &at in pending {
        let item = &batch.items[at];
        if seen.as_mut().is_some_and(|seen| !seen.insert(item.key)) {
            continue;
        }
        bytes += item.size();
        if is_mixed {
            bytes += OPENING_BYTES + batch.places[item.place].index.as_str().len();
        }
        if chosen.len() == most_items || bytes > most_bytes && !chosen.is_empty() {
            break;
        }
        chosen.push(at);
    }
    chosen
}

/// The request for `chosen`, and the size of its body. `require_alias` has an entry for each place.
pub(super) fn build(batch: &Batch, chosen: &[usize], require_alias: &[bool]) -> (Request, usize) {
    let items = || chosen.iter().map(|&at| &batch.items[at]);
    let first = batch.items[chosen[0]].place;
    let is_mixed = batch.places.len() > 1 && items().any(|item| item.place != first);
    let body = if !is_mixed && chosen.len() == batch.items.len() {
        batch.lines.clone()
    } else {
        let mut body = Vec::with_capacity(items().map(|item| item.size()).sum());
        for item in items() {
            let mut lines = batch.lines_of(item);
            if is_mixed {
                let index = &batch.places[item.place].index;
                write_opening(item.action, index, require_alias[item.place], &mut body);
                lines = &lines[item.action.opening().len()..];
            }
            body.extend_from_slice(lines);
        }
        body.into()
    };
    let request = match is_mixed {
        true => Request::post("bulk").path("_bulk"),
        false => Request::post("bulk")
            .index(&batch.places[first].index)
            .path("_bulk")
            .param_opt("require_alias", require_alias[first].then_some(true)),
    };
    let bytes = body.len();
    (request.ndjson(body).no_retry(), bytes)
}
