//! Raw JSON in a search's body, and how it meets what the setters build.

use serde::{Deserialize, Serialize};

use super::{Search, Spec};
use crate::json::{self, RawObject};
use crate::model::mapping::Model;
use crate::query::Order;
use crate::request_json::{Json, Offline};
use crate::{Error, Result};

impl<D: Model> Search<D> {
    /// A search from a raw body, as a value such as `json!({…})` or as JSON text.
    ///
    /// Its hits are typed, and every setter and way of running it still applies. Each key is
    /// taken as [`option`](Self::option) takes it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::{Search, serde_json::json};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Search::<Book>::raw(json!({ "query": { "match": { "title": "sea" } } }));
    /// let hits = search.filter(Book::fields().stock.gt(0)).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn raw(body: impl Serialize) -> Self {
        Self::new().absorb(&Json::raw(&body))
    }
}

impl<D, T> Search<D, T> {
    /// Sets any top-level key of the body, to a value such as `json!({…})`, `true` or `"text"`.
    ///
    /// Queries, sorts, rescores, aggregations, suggesters and fields add up with those of the
    /// setters. A raw `highlight`, `_source`, `timeout` or `pit` is refused beside the setter that
    /// it would undo.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Each shard stops after 1,000 matches.
    /// let hits = Book::all().option("terminate_after", 1000).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn option(self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.absorb(&Json::Object(vec![(
            name.into().into(),
            Json::data(&value),
        )]))
    }

    fn absorb(self, body: &Json) -> Self {
        self.edit(|spec| spec.absorb(body).unwrap_or_else(|error| spec.refuse(error)))
    }
}

impl Spec {
    /// Takes the keys of a raw body apart, so that paging, counting and setters can work with them.
    fn absorb(&mut self, body: &Json) -> Result<()> {
        #[derive(Deserialize)]
        struct Collapse {
            field: String,
        }
        let text = body.render(&Offline)?;
        for (key, value) in read::<RawObject<'_>>("the raw body", &text)? {
            let key = key.into_owned();
            let number = || read(&key, value.trim_matches('"'));
            match key.as_str() {
                "query" => self.queries.push(encoded(value)),
                "post_filter" => self.post_filters.push(encoded(value)),
                "size" => self.set_size(number()?),
                "from" => self.from = number()?,
                "sort" => {
                    self.sort.extend(items(value));
                    self.orders.push(Order::RAW);
                }
                "rescore" | "fields" | "docvalue_fields" => {
                    items(value).for_each(|item| self.append(key.clone(), item));
                }
                "aggs" | "aggregations" | "suggest" | "script_fields" | "runtime_mappings"
                | "derived" => {
                    let section = if key == "aggregations" { "aggs" } else { &key };
                    for (name, part) in read::<RawObject<'_>>(&key, value)? {
                        self.section(section.to_owned())
                            .set(name.into_owned(), encoded(part));
                    }
                }
                "collapse" => {
                    self.collapsed_on = Some(read::<Collapse>(&key, value)?.field);
                    self.set(key, encoded(value));
                }
                _ => self.set(key, encoded(value)),
            }
        }
        Ok(())
    }

    /// Refuses a raw key that would replace what a setter asked for.
    pub(super) fn check_raw_keys(&self) -> Result<()> {
        let setters = [
            ("highlight", "`highlight`", !self.highlights.is_empty()),
            ("_source", "a projection", self.source.is_some()),
            ("timeout", "`timeout`", self.timeout.is_some()),
            ("pit", "`at` or a stream", self.point_in_time.is_some()),
        ];
        match setters
            .iter()
            .find(|(key, _, is_set)| *is_set && self.has(key))
        {
            Some((key, setter, _)) => Err(Error::invalid(format!(
                "the raw `{key}` would undo {setter}; keep one of the two"
            ))),
            None => Ok(()),
        }
    }
}

fn read<'a, T: Deserialize<'a>>(what: &str, json: &'a str) -> Result<T> {
    serde_json::from_str(json)
        .map_err(|cause| Error::invalid(format!("{what} is not valid: {cause}")))
}

/// The engines take one item in place of a list.
fn items(list: &str) -> impl Iterator<Item = Json> {
    let items = json::items(list).unwrap_or_else(|_| vec![list]);
    items.into_iter().map(encoded)
}

fn encoded(json: &str) -> Json {
    Json::Encoded(json.to_owned().into())
}
