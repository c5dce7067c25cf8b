//! Confining the whole body of a search, or of a write by query.

use super::aggregation::Place;
use super::query::match_all;
use super::walk::{Entries, Walk, entry, narrow};
use super::{Bounds, refusal};
use crate::Result;
use crate::request_json::{Json, RenderContext};

/// The keys that hold no query and choose no documents beyond the matches. Those who send a `pit` or a
/// `suggest` have checked it.
const HARMLESS: &[&str] = &[
    "_source",
    "docvalue_fields",
    "fields",
    "from",
    "include_named_queries_score",
    "indices_boost",
    "min_score",
    "pit",
    "script",
    "script_fields",
    "search_after",
    "seq_no_primary_term",
    "size",
    "slice",
    "stats",
    "stored_fields",
    "suggest",
    "terminate_after",
    "timeout",
    "track_scores",
    "track_total_hits",
    "version",
];

const RUNTIME_FIELDS: [&str; 2] = ["runtime_mappings", "derived"];

/// Signs of a query that the engine rewrites into words of the whole index.
const EXPANDING: [&str; 6] = [
    r#""fuzzy""#,
    r#""fuzziness""#,
    r#"phrase_prefix""#,
    r#"query_string""#,
    r#""rewrite""#,
    r#""span_multi""#,
];

impl Bounds {
    /// The same request, of the view's documents alone.
    pub(crate) fn confine(&self, mut body: Json, context: &dyn RenderContext) -> Result<String> {
        let (mut walk, filter) = self.walk(context)?;
        walk.objects(&mut body, &mut |walk, body| {
            walk.body(body)?;
            walk.narrow_matches(body, filter.clone());
            Ok(())
        })?;
        let text = body.render(context)?;
        if walk.is_explained {
            self.check_explained(&text)?;
        }
        Ok(text)
    }

    /// Refuses to explain a request if that would quote other tenants' words.
    fn check_explained(&self, request: &str) -> Result<()> {
        match self.view.tenant().is_some() && EXPANDING.iter().any(|sign| request.contains(sign)) {
            true => Err(refusal(
                "the explanation of a fuzzy, prefix or query-string search, which quotes words of the whole index,",
                "explain it with `across_tenants`",
            )),
            false => Ok(()),
        }
    }

    /// A query with its parts confined, which is not narrowed itself.
    pub(crate) fn confine_parts(self, query: Json) -> Json {
        Json::late(move |context| {
            let mut query = query.clone();
            self.walk(context)?.0.query(&mut query)?;
            Ok(query)
        })
    }

    /// The same for a query that is to be explained.
    pub(crate) fn confine_explained(self, query: Json) -> Json {
        let query = self.clone().confine_parts(query);
        Json::late(move |context| {
            let text = query.render(context)?;
            self.check_explained(&text)?;
            Ok(Json::Encoded(text.into()))
        })
    }
}

impl Walk<'_> {
    fn body(&mut self, body: &mut Entries) -> Result<()> {
        let is_shared = |key: &str| key == "pit" || RUNTIME_FIELDS.contains(&key);
        let shared = body.iter().filter(|(key, _)| is_shared(key));
        let place = Place {
            nested_path: None,
            shared_keys: &shared.cloned().collect(),
        };
        for (key, value) in body {
            match &**key {
                "query" | "post_filter" => self.query(value)?,
                "knn" => self.objects(value, &mut Self::neighbours)?,
                "aggs" | "aggregations" => self.aggregations(value, place, &mut Vec::new())?,
                "rescore" => self.objects(value, &mut Self::rescore)?,
                "sort" | "highlight" | "collapse" | "explain" | "profile" => {
                    self.hit_option(key, value)?
                }
                key if RUNTIME_FIELDS.contains(&key) => {
                    self.objects(value, &mut Self::runtime_fields)?
                }
                key if HARMLESS.contains(&key) => {}
                other => {
                    self.refuse(format_args!("a raw `{other}`"), "use the search's setters")?
                }
            }
        }
        Ok(())
    }

    fn narrow_matches(&self, body: &mut Entries, filter: Option<Json>) {
        let has_neighbours = entry(body, "knn").is_some();
        // The engine fetches a collapsed group by the query and the post filter, and forgets `knn`.
        if has_neighbours && entry(body, "collapse").is_some() {
            self.add_filter(body, "post_filter");
        }
        let Some(filter) = filter else {
            return;
        };
        // A query beside `knn` adds its own matches.
        if entry(body, "query").is_none() && !has_neighbours {
            body.push(("query".into(), match_all()));
        }
        if let Some(query) = entry(body, "query") {
            narrow(query, filter);
        }
    }

    fn rescore(&mut self, step: &mut Entries) -> Result<()> {
        step.iter_mut().try_for_each(|(key, value)| match &**key {
            "query" => self.objects(value, &mut |walk, options| {
                entry(options, "rescore_query").map_or(Ok(()), |query| walk.query(query))
            }),
            "window_size" | "script" => Ok(()),
            other => self.refuse(format_args!("a `{other}` rescorer"), "use `rescore`"),
        })
    }

    /// One that takes the name of a stored field would decide what the filter matches.
    fn runtime_fields(&mut self, fields: &mut Entries) -> Result<()> {
        let filter = self.filter.as_ref().map(|own| own.render(self.context));
        let filter = filter.transpose()?.unwrap_or_default();
        let stored = self.view.schema.root.descendants();
        for (name, definition) in fields {
            let covers = |path: &str| {
                let rest = path.strip_prefix(&**name);
                rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '"']))
            };
            let mut named = filter.split('"').chain(stored.iter().map(|node| node.path));
            if !filter.is_empty() && (name.starts_with('_') || named.any(covers)) {
                let what = format_args!("the runtime field `{name}`, which hides a stored one,");
                self.refuse(what, "give it another name")?;
            }
            self.objects(
                definition,
                &mut |walk, options| match entry(options, "target_index") {
                    Some(_) => walk.refuse("a `lookup` runtime field", "load a `Ref`"),
                    None => Ok(()),
                },
            )?;
        }
        Ok(())
    }
}
