//! Confining aggregations. Most see only the matches; the few that read further are narrowed here.

use std::borrow::Cow;

use super::query::match_all;
use super::walk::{Entries, Walk, entry};
use crate::Result;
use crate::json::{self, RawObject};
use crate::request_json::{Json, Question, object};

/// The name of a filter that is put around inner aggregations, and taken out of the reply again.
const INSIDE: &str = "esodm_confined";

/// The most values that a field may have for its empty buckets to be listed.
const MOST_KEYS: usize = 10_000;

/// The aggregations that see only the documents of their bucket, and hold no query.
const OF_MATCHES: &[&str] = &[
    "auto_date_histogram",
    "avg",
    "avg_bucket",
    "boxplot",
    "bucket_script",
    "bucket_selector",
    "bucket_sort",
    "cardinality",
    "cartesian_bounds",
    "cartesian_centroid",
    "categorize_text",
    "composite",
    "cumulative_cardinality",
    "cumulative_sum",
    "date_histogram",
    "date_range",
    "derivative",
    "diversified_sampler",
    "extended_stats",
    "extended_stats_bucket",
    "geo_bounds",
    "geo_centroid",
    "geo_distance",
    "geo_line",
    "geohash_grid",
    "geohex_grid",
    "geotile_grid",
    "histogram",
    "ip_prefix",
    "ip_range",
    "matrix_stats",
    "max",
    "max_bucket",
    "median_absolute_deviation",
    "min",
    "min_bucket",
    "missing",
    "moving_avg",
    "moving_fn",
    "moving_percentiles",
    "normalize",
    "percentile_ranks",
    "percentiles",
    "percentiles_bucket",
    "random_sampler",
    "range",
    "rare_terms",
    "rate",
    "sampler",
    "scripted_metric",
    "serial_diff",
    "stats",
    "stats_bucket",
    "string_stats",
    "sum",
    "sum_bucket",
    "top_metrics",
    "value_count",
    "variable_width_histogram",
    "weighted_avg",
];

/// Where a level of aggregations stands.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) nested_path: Option<&'a str>,
    /// The keys of the search that a request for a field's values needs too.
    pub(super) shared_keys: &'a Entries,
}

fn is_inner(key: &str) -> bool {
    matches!(key, "aggs" | "aggregations")
}

impl Walk<'_> {
    /// Confines one `aggs` object. `wrapped` takes the names of those that were given a filter inside.
    pub(super) fn aggregations(
        &mut self,
        level: &mut Json,
        place: Place<'_>,
        wrapped: &mut Vec<String>,
    ) -> Result<()> {
        self.objects(level, &mut |walk, named| {
            for (name, whole) in named.iter_mut() {
                walk.objects(whole, &mut |walk, parts| {
                    if walk.aggregation(parts, place, wrapped)? {
                        wrapped.push(name.to_string());
                    }
                    Ok(())
                })?;
            }
            for (_, whole) in named.iter_mut().filter(|_| !wrapped.is_empty()) {
                walk.objects(whole, &mut |walk, parts| {
                    let mut bodies = parts.iter_mut().filter(|(key, _)| !is_inner(key));
                    bodies.try_for_each(|(_, body)| walk.lengthen_paths(body, wrapped))
                })?;
            }
            Ok(())
        })
    }

    /// Says whether it has put a filter around the inner aggregations.
    fn aggregation(
        &mut self,
        parts: &mut Entries,
        place: Place<'_>,
        wrapped: &mut Vec<String>,
    ) -> Result<bool> {
        let (mut leaves_matches, mut nested_path) = (false, place.nested_path.map(str::to_owned));
        for (kind, body) in parts.iter_mut() {
            match &**kind {
                "global" | "children" | "parent" => leaves_matches = true,
                "nested" | "reverse_nested" => {
                    self.open(body)?;
                    nested_path = body.get("path").map(|path| self.text(path)).transpose()?;
                }
                "filter" => self.query(body)?,
                "filters" | "adjacency_matrix" => self.objects(body, &mut Self::filters)?,
                "top_hits" => self.objects(body, &mut Self::hit_options)?,
                "terms" => self.objects(body, &mut |walk, body| walk.empty_buckets(body, place))?,
                "multi_terms" => self.objects(body, &mut Self::without_empty_buckets)?,
                "significant_terms" | "significant_text" => {
                    self.objects(body, &mut |walk, body| walk.background(body, place))?
                }
                known if is_inner(known) || known == "meta" || OF_MATCHES.contains(&known) => {}
                other => self.refuse(
                    format_args!("a `{other}` aggregation"),
                    "use the typed aggregations",
                )?,
            }
        }
        let below = Place {
            nested_path: nested_path.as_deref(),
            ..place
        };
        for (_, inner) in parts.iter_mut().filter(|(key, _)| is_inner(key)) {
            self.aggregations(inner, below, wrapped)?;
        }
        let Some(filter) = self.filter.clone().filter(|_| leaves_matches) else {
            return Ok(false);
        };
        let inner = parts.extract_if(.., |(key, _)| is_inner(key));
        let inside = Json::Object(inner.chain([("filter".into(), filter)]).collect());
        parts.push(("aggs".into(), object! { INSIDE => inside }));
        Ok(true)
    }

    fn filters(&mut self, body: &mut Entries) -> Result<()> {
        let Some(filters) = entry(body, "filters") else {
            return Ok(());
        };
        self.open(filters)?;
        match filters {
            Json::Object(named) => (named.iter_mut()).try_for_each(|(_, query)| self.query(query)),
            list => self.query(list),
        }
    }

    fn background(&mut self, body: &mut Entries, place: Place<'_>) -> Result<()> {
        self.without_empty_buckets(body)?;
        if let Some(own) = entry(body, "background_filter") {
            self.query(own)?;
        }
        // No query finds the nested objects of some documents.
        if place.nested_path.is_some() && self.filter.is_some() {
            return self.refuse(
                "the background of significant terms in nested objects",
                "copy the field to the document with `copy_to`",
            );
        }
        self.add_filter(body, "background_filter");
        Ok(())
    }

    fn lists_empty_buckets(&self, body: &mut Entries) -> Result<bool> {
        let least = entry(body, "min_doc_count").map(|least| self.text(least));
        let is_zero = |least: String| !least.parse().is_ok_and(|least: f64| least >= 1.0);
        Ok(self.filter.is_some() && least.transpose()?.is_some_and(is_zero))
    }

    fn without_empty_buckets(&mut self, body: &mut Entries) -> Result<()> {
        match self.lists_empty_buckets(body)? {
            true => self.refuse(
                "`min_doc_count(0)` on anything but the `terms` of a field",
                "leave it out",
            ),
            false => Ok(()),
        }
    }

    /// The engine makes empty buckets of the whole index's values, so the view's own are listed for it.
    fn empty_buckets(&mut self, body: &mut Entries, place: Place<'_>) -> Result<()> {
        if !self.lists_empty_buckets(body)? {
            return Ok(());
        }
        let field = entry(body, "field")
            .map(|path| self.text(path))
            .transpose()?;
        if field.is_none() || entry(body, "script").is_some() {
            return self.without_empty_buckets(body);
        }
        let mut stored = self.view.schema.root.descendants().into_iter();
        if stored
            .any(|node| Some(node.path) == field.as_deref() && node.engine_type == "unsigned_long")
        {
            self.context.engine().require_unsigned_term_lists()?;
        }
        let chooses_keys = |key: &str| matches!(key, "include" | "exclude");
        let mut asked = body.clone();
        asked.retain(|(key, _)| {
            chooses_keys(key) || matches!(&**key, "field" | "format" | "missing")
        });
        let mut keys = object! { "terms" => Json::Object(asked).with("size", MOST_KEYS) };
        if let Some(path) = place.nested_path {
            let inner = object! { "keys" => keys };
            keys = object! { "nested" => object! { "path" => path }, "aggs" => inner };
        }
        let search = Json::Object(place.shared_keys.clone())
            .with("query", self.filter.clone().unwrap_or_else(match_all))
            .with("size", 0)
            .with("aggs", object! { "keys" => keys });
        let question = Question::Keys(self.view.schema, search.render(self.context)?);
        let keys = self.context.answer(question).unwrap_or("[]");
        // An empty list would admit every number.
        if keys == "[]" {
            body.retain(|(key, _)| key != "min_doc_count");
        } else {
            body.retain(|(key, _)| !chooses_keys(key));
            body.push(("include".into(), Json::Encoded(keys.to_owned().into())));
        }
        Ok(())
    }

    /// Leads each order and each pipeline through the filters that were added on its way.
    fn lengthen_paths(&mut self, body: &mut Json, wrapped: &[String]) -> Result<()> {
        self.objects(body, &mut |walk, options| {
            if let Some(order) = entry(options, "order") {
                walk.objects(order, &mut |_, keys| {
                    (keys.iter_mut())
                        .for_each(|(path, _)| *path = lengthened(path, wrapped).into());
                    Ok(())
                })?;
            }
            let Some(paths) = entry(options, "buckets_path") else {
                return Ok(());
            };
            walk.open(paths)?;
            let paths = match paths {
                Json::Object(named) => named.iter_mut().map(|(_, path)| path).collect(),
                Json::Array(list) => list.iter_mut().collect(),
                one => vec![one],
            };
            for path in paths {
                *path = lengthened(&walk.text(path)?, wrapped).into();
            }
            Ok(())
        })
    }
}

fn lengthened(path: &str, wrapped: &[String]) -> String {
    let steps = path.split('>').map(|step| {
        let (name, rest) = step.split_at(step.find(['.', '[']).unwrap_or(step.len()));
        match wrapped.iter().any(|own| own == name) {
            true => Cow::Owned(format!("{name}>{INSIDE}{rest}")),
            false => Cow::Borrowed(step),
        }
    });
    Vec::from_iter(steps).join(">")
}

/// A reply's aggregations in the shape that was asked for, if confining changed that.
pub(crate) fn restore_aggregations(reply: &str) -> Result<Option<String>> {
    reply
        .contains(INSIDE)
        .then(|| restored(reply, 0))
        .transpose()
}

fn restored(reply: &str, depth: usize) -> Result<String> {
    if !reply.contains(INSIDE) || depth > 4 * json::DEEPEST {
        return Ok(reply.to_owned());
    }
    let part = |json| restored(json, depth + 1);
    match reply.as_bytes().first() {
        Some(b'[') => {
            let items = json::items(reply)?.into_iter().map(part);
            Ok(format!(
                "[{}]",
                items.collect::<Result<Vec<_>>>()?.join(",")
            ))
        }
        Some(b'{') => {
            let outer = json::parse::<RawObject<'_>>(reply)?;
            let inner = outer.get(INSIDE).map(RawObject::parse).transpose()?;
            let kept = (outer.iter()).filter(|(key, _)| inner.is_none() || *key == "meta");
            let entries = kept.chain(inner.iter().flat_map(RawObject::iter));
            let entries = entries.map(|(key, json)| {
                let json = if key == "_source" {
                    json.to_owned()
                } else {
                    part(json)?
                };
                Ok(format!("{}:{json}", json::quote(key)))
            });
            Ok(format!(
                "{{{}}}",
                entries.collect::<Result<Vec<_>>>()?.join(",")
            ))
        }
        _ => Ok(reply.to_owned()),
    }
}
