//! The documents inside what engines and services write: `_bulk` bodies, search replies and wrapped lists.

use std::collections::VecDeque;
use std::iter::Peekable;

use super::Entry;
use crate::json::{self, RawObject, quote};
use crate::model::mapping::Node;
use crate::records::{Record, Records};
use crate::{Error, Result};

const ACTIONS: [&str; 4] = ["index", "create", "update", "delete"];

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Unknown,
    Documents,
    Bulk,
    /// Each record holds a list of documents.
    Lists,
}

pub(super) struct JsonEntries {
    records: Peekable<Records>,
    root: Option<&'static Node>,
    form: Form,
    waiting: VecDeque<Record>,
}

impl JsonEntries {
    pub(super) fn new(records: Records, root: Option<&'static Node>) -> Self {
        Self {
            records: records.peekable(),
            root,
            form: Form::Unknown,
            waiting: VecDeque::new(),
        }
    }

    /// Whether a key may be a document's own, which then is no container.
    fn holds_objects(&self, key: &str) -> bool {
        let field = self.root.and_then(|root| root.child(key, &mut 0));
        field.is_some_and(|field| field.value_form().is_none() && field.engine_type != "text")
    }

    fn action_in<'a>(&self, record: &'a Record) -> Option<(&'static str, RawObject<'a>)> {
        let object: RawObject<'a> = json::parse(record.text().ok()?).ok()?;
        let [(key, details)] = Vec::from_iter(object.iter().take(2))[..] else {
            return None;
        };
        let action = ACTIONS.into_iter().find(|action| *action == key)?;
        let details: RawObject<'a> = json::parse(details).ok()?;
        let is_certain = details.get("_id").or(details.get("_index")).is_some();
        (is_certain || !self.holds_objects(action)).then_some((action, details))
    }

    /// The documents of a search reply, of a GeoJSON collection, or of an object that only wraps them.
    fn list_in<'a>(&mut self, record: &'a Record) -> Option<Vec<&'a str>> {
        let object: RawObject<'a> = json::parse(record.text().ok()?).ok()?;
        let hits = |reply: &RawObject<'a>| {
            json::items(
                json::parse::<RawObject<'a>>(reply.get("hits")?)
                    .ok()?
                    .get("hits")?,
            )
            .ok()
        };
        if let Some(hits) = hits(&object).filter(|_| !self.holds_objects("hits")) {
            return Some(hits);
        }
        if object.get("type") == Some("\"FeatureCollection\"") && !self.holds_objects("features") {
            return json::items(object.get("features")?).ok();
        }
        if let Some(replies) = object
            .get("responses")
            .and_then(|list| json::items(list).ok())
            && let Some(each) = (replies.iter().map(|reply| hits(&json::parse(reply).ok()?)))
                .collect::<Option<Vec<_>>>()
            && !self.holds_objects("responses")
        {
            return Some(each.concat());
        }
        let lists = object.iter().filter_map(|(_, json)| json::items(json).ok());
        let mut lists =
            lists.filter(|list| list.first().is_some_and(|first| first.starts_with('{')));
        let (list, None) = (lists.next()?, lists.next()) else {
            return None;
        };
        let first: RawObject<'a> = json::parse(list[0]).ok()?;
        let is_of_document = |key: &str| match self.root {
            Some(root) => root.child(key, &mut 0).is_some(),
            None => first.get(key).is_some(),
        };
        let is_wrapper = !object
            .iter()
            .any(|(key, _)| key == "_source" || is_of_document(key));
        (is_wrapper && self.form == Form::Unknown && self.records.peek().is_none()).then_some(list)
    }

    /// An action and its source become one search hit.
    fn bulk_entry(&mut self, line: Record) -> Result<Entry> {
        let refused = |mut entry: Entry, why: String| {
            entry.cells = Err(Error::invalid(why));
            Ok(entry)
        };
        let Some((action, details)) = self.action_in(&line) else {
            return refused(
                Entry::of(line),
                "this is no action such as `{\"index\":{}}`, and follows none".into(),
            );
        };
        let text = |keys: &[&str]| {
            keys.iter()
                .find_map(|key| json::scalar_text(details.get(key)?))
        };
        let (id, routing) = (
            text(&["_id"]).unwrap_or_default(),
            text(&["routing", "_routing"]),
        );
        let routing = routing.map_or(String::new(), |routing| {
            format!("\"_routing\":{},", quote(&routing))
        });
        let head = format!("{{\"_id\":{},{routing}\"_source\":", quote(&id));
        let pipeline = details.get("pipeline").is_some();
        let source = match (action, self.records.peek()) {
            ("delete", _) | (_, None) => None,
            (_, Some(Ok(next))) if next.bytes().len() < 2000 => {
                let next = next.with_bytes(next.bytes().to_vec());
                match self.action_in(&next) {
                    Some(_) => None,
                    None => self.records.next().transpose()?,
                }
            }
            _ => self.records.next().transpose()?,
        };
        let mut original = line.on_one_line();
        original.extend(source.iter().flat_map(Record::on_one_line));
        let has_source = source.is_some();
        let source = source.unwrap_or(line);
        let mut entry =
            Entry::of(source.with_bytes([head.as_bytes(), source.bytes(), b"}"].concat()));
        entry.original = Some(original);
        match action {
            "update" | "delete" => refused(
                entry,
                format!(
                    "`import` saves whole documents, and this is an action to {action} one; send it to the engine itself"
                ),
            ),
            _ if pipeline => refused(
                entry,
                "`import` runs no action's `pipeline`; remove that, or send it to the engine itself".into(),
            ),
            _ if !has_source => refused(entry, "the action has no document after it".into()),
            _ => Ok(entry),
        }
    }
}

impl Iterator for JsonEntries {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(record) = self.waiting.pop_front() {
                return Some(Ok(Entry::of(record)));
            }
            let record = match self.records.next()? {
                Ok(record) => record,
                Err(error) => return Some(Err(error)),
            };
            if self.form == Form::Bulk
                || self.form == Form::Unknown && self.action_in(&record).is_some()
            {
                self.form = Form::Bulk;
                return Some(self.bulk_entry(record));
            }
            if self.form != Form::Documents
                && let Some(list) = self.list_in(&record)
            {
                (self.form, self.waiting) = (Form::Lists, record.parts(&list).into());
                continue;
            }
            if self.form == Form::Unknown {
                self.form = Form::Documents;
            }
            return Some(Ok(Entry::of(record)));
        }
    }
}
