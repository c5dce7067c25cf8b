//! Which field is the id, which the title, and which are searched.

use std::collections::HashSet;

use super::values::Values;
use super::{FieldKind, FieldRole, InferredField};
use crate::files::columns::loose_name;
use crate::files::spelling::cells;
use crate::fingerprint::fingerprint;

/// The likeliest first. A column that only happens to differ in each row would have later rows replace others.
const IDS: [&str; 8] = ["id", "uuid", "guid", "isbn", "sku", "key", "slug", "code"];
const TITLES: [&str; 5] = ["title", "name", "headline", "subject", "label"];
const LONGEST_ID: usize = 512;

/// The fields that are named as ids, with the fingerprints of their values while no two are alike.
pub(super) struct Ids {
    names: Vec<String>,
    keys: HashSet<String>,
    candidates: Vec<(String, Option<HashSet<u64>>)>,
}

impl Ids {
    pub(super) fn new(type_name: &str) -> Self {
        let mut names = Vec::from(IDS.map(str::to_owned));
        names.insert(1, loose_name(type_name) + "id");
        Self {
            names,
            keys: HashSet::new(),
            candidates: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, key: &str, value: Option<&str>) {
        // An id is in the first document.
        if self.keys.len() < 1000 && !self.keys.contains(key) {
            self.keys.insert(key.to_owned());
            if self.names.contains(&loose_name(key)) {
                self.candidates.push((key.to_owned(), Some(HashSet::new())));
            }
        }
        if let Some((_, seen)) = self.candidates.iter_mut().find(|(name, _)| name == key) {
            let value = value
                .map(cells::text)
                .filter(|value| (1..=LONGEST_ID).contains(&value.len()));
            seen.take_if(|seen| value.is_none_or(|value| !seen.insert(fingerprint(value.bytes()))));
        }
    }

    pub(super) fn sole(&self, documents: u64) -> Option<&str> {
        let whole = self.candidates.iter().filter(|(_, seen)| {
            seen.as_ref()
                .is_some_and(|seen| seen.len() as u64 == documents)
        });
        let rank = |key: &&str| self.names.iter().position(|name| *name == loose_name(key));
        whole.map(|(key, _)| &**key).min_by_key(rank)
    }
}

pub(super) fn assign(fields: &mut [InferredField], root: &Values, id: Option<&str>) {
    for field in fields.iter_mut() {
        let is_id = Some(&*field.name) == id && !field.is_list && !field.is_optional;
        match field.kind {
            FieldKind::Keyword | FieldKind::Names if is_id => {
                (field.role, field.kind) = (FieldRole::Id, FieldKind::Keyword)
            }
            FieldKind::Integer | FieldKind::Unsigned if is_id => field.role = FieldRole::Id,
            FieldKind::Names | FieldKind::Prose => field.role = FieldRole::Searched,
            _ => {}
        }
    }
    let rank = |field: &InferredField| {
        let (name, texts) = (loose_name(&field.name), &root.at(&field.name)?.texts);
        let is_text = matches!(
            field.kind,
            FieldKind::Keyword | FieldKind::Names | FieldKind::Prose
        );
        let is_short = is_text
            && !field.is_list
            && field.role != FieldRole::Id
            && texts.count > 0
            && texts.mean_words() <= 20.0;
        let exact = TITLES.iter().position(|title| name == *title);
        let ending = || {
            TITLES
                .iter()
                .position(|title| name.ends_with(title) && texts.are_mostly_distinct())
        };
        exact
            .or_else(|| Some(TITLES.len() + ending()?))
            .filter(|_| is_short)
    };
    let ranked = fields
        .iter_mut()
        .filter_map(|field| Some((rank(field)?, field)));
    if let Some((_, title)) = ranked.min_by_key(|(rank, _)| *rank) {
        title.role = FieldRole::Title;
    }
}
