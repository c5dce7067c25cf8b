//! Confining a query: its ids, its joins, its neighbours, and the stored documents that it reads.

use super::walk::{Entries, Walk, entry};
use crate::Result;
use crate::request_json::{Json, ReadByQuery, object};

/// The queries that look at one document at a time, and hold no other query that could do more.
const SELF_CONTAINED: &[&str] = &[
    "combined_fields",
    "common",
    "distance_feature",
    "exists",
    "field_masking_span",
    "fuzzy",
    "geo_bounding_box",
    "geo_distance",
    "geo_grid",
    "geo_polygon",
    "intervals",
    "match",
    "match_all",
    "match_bool_prefix",
    "match_none",
    "match_phrase",
    "match_phrase_prefix",
    "multi_match",
    "neural_sparse",
    "prefix",
    "query_string",
    "range",
    "rank_feature",
    "regexp",
    "script",
    "semantic",
    "simple_query_string",
    "span_containing",
    "span_field_masking",
    "span_first",
    "span_multi",
    "span_near",
    "span_not",
    "span_or",
    "span_term",
    "span_within",
    "sparse_vector",
    "terms_set",
    "text_expansion",
    "weighted_tokens",
    "wildcard",
];

/// The keys under which a compound query has others.
const PARTS: &[&str] = &[
    "filter", "must", "must_not", "negative", "positive", "queries", "query", "should",
];

const USE_LOOKUP: &str = "use a field's `lookup`";

impl Walk<'_> {
    /// Confines a query, or a list of them.
    pub(super) fn query(&mut self, query: &mut Json) -> Result<()> {
        self.objects(query, &mut |walk, entries| {
            (entries.iter_mut()).try_for_each(|(kind, body)| walk.clause(kind, body))
        })
    }

    fn clause(&mut self, kind: &mut std::borrow::Cow<'static, str>, body: &mut Json) -> Result<()> {
        let visit: fn(&mut Self, &mut Entries) -> Result<()> = match &**kind {
            "bool" | "boosting" | "constant_score" | "dis_max" | "function_score" | "nested"
            | "script_score" => Self::compound,
            "has_child" | "has_parent" => Self::join,
            "knn" | "neural" => Self::neighbours,
            "ids" if self.is_across_prefixed_ids() => {
                *kind = "terms".into();
                return self.objects(body, &mut Self::ids_of_any_tenant);
            }
            "ids" => |walk, body| walk.ids_under(body, "values"),
            "parent_id" => |walk, body| walk.ids_under(body, "id"),
            "term" => |walk, body| walk.ids_under(body, "_id"),
            "terms" => Self::terms,
            "geo_shape" | "shape" | "xy_shape" => Self::shapes,
            "more_like_this" => Self::examples,
            "percolate" => |walk, body| match entry(body, "id") {
                Some(_) => walk.refuse("percolating a stored document", "get it first"),
                None => Ok(()),
            },
            known if SELF_CONTAINED.contains(&known) => return Ok(()),
            other => {
                return self.refuse(format_args!("a `{other}` query"), "use the typed queries");
            }
        };
        self.objects(body, &mut { visit })
    }

    fn compound(&mut self, body: &mut Entries) -> Result<()> {
        for (key, part) in body {
            match &**key {
                "functions" => self.objects(part, &mut Self::compound)?,
                "inner_hits" => self.objects(part, &mut Self::hit_options)?,
                // Elasticsearch 7 also takes `mustNot`.
                key if PARTS.contains(&key) || key == "mustNot" => self.query(part)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// A relative outside the view neither counts nor comes along.
    fn join(&mut self, body: &mut Entries) -> Result<()> {
        self.compound(body)?;
        self.add_filter(body, "query");
        Ok(())
    }

    /// The filter must be inside, or the `k` neighbours would be chosen among all documents.
    pub(super) fn neighbours(&mut self, body: &mut Entries) -> Result<()> {
        // OpenSearch has the options under the field's name.
        if let [(_, options)] = &mut body[..] {
            return self.objects(options, &mut Self::neighbour_options);
        }
        self.neighbour_options(body)
    }

    fn neighbour_options(&mut self, options: &mut Entries) -> Result<()> {
        if let Some(builder) = entry(options, "query_vector_builder") {
            self.objects(builder, &mut |walk, kinds| match entry(kinds, "lookup") {
                Some(_) => walk.refuse("the vector of a stored document", "get it first"),
                None => Ok(()),
            })?;
        }
        self.compound(options)?;
        self.add_filter(options, "filter");
        Ok(())
    }

    fn terms(&mut self, body: &mut Entries) -> Result<()> {
        for (_, values) in body.iter_mut() {
            let is_lookup = match values {
                Json::Encoded(text) => text.trim_start().starts_with('{'),
                other => matches!(other, Json::Object(_)),
            };
            if is_lookup {
                self.refuse("a raw terms lookup", USE_LOOKUP)?;
            }
        }
        self.ids_under(body, "_id")
    }

    fn shapes(&mut self, body: &mut Entries) -> Result<()> {
        body.iter_mut().try_for_each(|(_, options)| {
            self.objects(
                options,
                &mut |walk, options| match entry(options, "indexed_shape") {
                    None | Some(Json::Late(_)) => Ok(()),
                    Some(_) => walk.refuse("a raw `indexed_shape`", USE_LOOKUP),
                },
            )
        })
    }

    fn examples(&mut self, body: &mut Entries) -> Result<()> {
        let lists = body.iter_mut().filter(|(key, _)| key.ends_with("like"));
        { lists }.try_for_each(|(_, list)| self.objects(list, &mut Self::example))
    }

    fn example(&mut self, example: &mut Entries) -> Result<()> {
        if entry(example, "_index").is_some() {
            return self.refuse("an example from another index", "get it first");
        }
        let mut text_of = |key| entry(example, key).map(|json| self.text(json)).transpose();
        let (id, routing) = (text_of("_id")?, text_of("routing")?);
        let routing = match id {
            Some(id) => {
                let (id, routing) = self.context.address(&ReadByQuery {
                    schema: self.view.schema,
                    id,
                    routing,
                    ignores_scopes: false,
                })?;
                example.retain(|(key, _)| key != "_id");
                example.push(("_id".into(), id.into()));
                routing
            }
            // The index requires a routing value even for a document that is sent whole.
            None if self.view.schema.root.has_tenant_in_ids => {
                let own = self.view.search_routing(&[]);
                own.or(routing).or_else(|| Some("any".to_owned()))
            }
            None => routing,
        };
        example.retain(|(key, _)| key != "routing");
        example.extend(routing.map(|routing| ("routing".into(), routing.into())));
        Ok(())
    }

    fn is_across_prefixed_ids(&self) -> bool {
        self.view.schema.root.has_tenant_in_ids && self.view.tenant().is_none()
    }

    /// Across tenants, only the id's own field has it without a prefix.
    fn ids_of_any_tenant(&mut self, body: &mut Entries) -> Result<()> {
        let field = self.view.schema.id.filter(|field| field.is_exact());
        let field = field.ok_or_else(|| self.view.needs_tenant("an id"))?;
        for (key, values) in body.iter_mut().filter(|(key, _)| key == "values") {
            self.open(values)?;
            if !matches!(values, Json::Array(_)) {
                *values = Json::Array(vec![values.clone()]);
            }
            *key = field.exact_path().into();
        }
        Ok(())
    }

    fn ids_under(&mut self, body: &mut Entries, key: &str) -> Result<()> {
        match entry(body, key).filter(|_| self.view.schema.root.has_tenant_in_ids) {
            Some(ids) => self.prefix(ids),
            None => Ok(()),
        }
    }

    /// Turns an id, a list of ids or a `{"value": id}` into its stored form.
    fn prefix(&mut self, ids: &mut Json) -> Result<()> {
        let tenant = self.view.tenant();
        let tenant = tenant.ok_or_else(|| self.view.needs_tenant("an id"))?;
        self.open(ids)?;
        let values = match ids {
            Json::Array(all) => &mut all[..],
            Json::Object(options) => {
                entry(options, "value").map_or(&mut [][..], std::slice::from_mut)
            }
            one => std::slice::from_mut(one),
        };
        for id in values {
            *id = [tenant.prefix.as_str(), &self.text(id)?].concat().into();
        }
        Ok(())
    }

    /// Confines the queries among the options of a list of hits.
    pub(super) fn hit_options(&mut self, options: &mut Entries) -> Result<()> {
        (options.iter_mut()).try_for_each(|(key, value)| self.hit_option(key, value))
    }

    pub(super) fn hit_option(&mut self, key: &str, value: &mut Json) -> Result<()> {
        match key {
            "sort" => self.objects(value, &mut |walk, keys| {
                let mut all = keys.iter_mut();
                all.try_for_each(|(_, options)| walk.objects(options, &mut Self::sort_options))
            }),
            "highlight" => self.objects(value, &mut Self::highlight),
            "explain" | "profile" => {
                self.is_explained |= self.text(value)? != "false";
                Ok(())
            }
            "collapse" | "inner_hits" => self.objects(value, &mut Self::hit_options),
            _ => Ok(()),
        }
    }

    fn sort_options(&mut self, options: &mut Entries) -> Result<()> {
        options
            .iter_mut()
            .try_for_each(|(key, value)| match &**key {
                "nested" => self.objects(value, &mut Self::sort_options),
                "filter" | "nested_filter" => self.query(value),
                _ => Ok(()),
            })
    }

    fn highlight(&mut self, options: &mut Entries) -> Result<()> {
        options
            .iter_mut()
            .try_for_each(|(key, value)| match &**key {
                "highlight_query" => self.query(value),
                "fields" => self.objects(value, &mut |walk, fields| {
                    let mut all = fields.iter_mut();
                    all.try_for_each(|(_, options)| walk.objects(options, &mut Self::highlight))
                }),
                _ => Ok(()),
            })
    }
}

pub(super) fn match_all() -> Json {
    object! { "match_all" => object! {} }
}
