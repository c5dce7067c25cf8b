//! An endpoint's description of itself, in OpenAPI 3.1.

use serde_json::{Map, Value, json};

use super::endpoint::{Offer, Returns};
use super::filter::{describe, variants};
use super::request::MOST_VALUES;
use super::{Endpoint, Problem};
use crate::model::mapping::description::Repr;
use crate::model::mapping::{Model, Node, ValueForm, flag};

impl<D: Model, T> Endpoint<D, T> {
    /// An OpenAPI 3.1 document with this endpoint as `GET path`.
    ///
    /// Its schemas are inline, so it merges with any other. With utoipa, read it by
    /// `serde_json::from_value::<utoipa::openapi::OpenApi>` and pass that to `merge`.
    pub fn openapi(&self, path: &str) -> Value {
        let (offer, name) = (&*self.offer, D::__schema().name);
        let problem = |description: &str| json!({ "description": description, "content": { Problem::CONTENT_TYPE: { "schema": problem() } } });
        let operation = json!({
            "summary": format!("Search {name}"),
            "parameters": offer.parameters(),
            "responses": {
                "200": { "description": "One page of hits", "content": { "application/json": { "schema": offer.reply() } } },
                "400": problem("A parameter is wrong"),
                "5XX": problem("The search failed"),
            },
        });
        json!({
            "openapi": "3.1.0",
            "info": { "title": format!("{name} search"), "version": D::__schema().revision().to_string() },
            "paths": { path: { "get": operation } },
        })
    }
}

impl<D: Model> Offer<D> {
    fn parameters(&self) -> Vec<Value> {
        let parameter = |name: &str, description: &str, schema: Value| json!({ "name": name, "in": "query", "required": false, "description": description, "schema": schema });
        let several =
            |items: Value| json!({ "type": "array", "items": items, "maxItems": MOST_VALUES });
        let single = self.single_names().into_iter().map(|name| {
            let (description, schema) = match name {
                "q" => ("The text to search for. \"A phrase\" must occur as it stands, and -word must not occur.", of_type("string")),
                "sort" => ("The order. Without it, the best match comes first.", one_of(&self.sort_names())),
                "page" => ("The page's number.", json!({ "type": "integer", "minimum": 1, "default": 1 })),
                "per_page" => ("How many hits a page has.", json!({ "type": "integer", "minimum": 1, "maximum": self.most_per_page, "default": self.per_page })),
                _ => ("A cursor, from `next` or `previous` of a reply.", of_type("string")),
            };
            parameter(name, description, schema)
        });
        let filters = self.filters.iter().map(|filter| {
            let description = format!(
                "Narrows the hits to any of its values. It takes {}.",
                filter.takes()
            );
            parameter(
                &filter.name,
                &description,
                several(one_of(&variants(filter.node))),
            )
        });
        let facets = self.facets.iter().map(|facet| {
            let (takes, items) = match facet.field {
                Some(field) => (describe(field), one_of(&variants(field))),
                None => ("one of the listed values", one_of(&facet.listed)),
            };
            parameter(
                &facet.name,
                &format!("Selects values of this facet. It takes {takes}."),
                several(items),
            )
        });
        single.chain(filters).chain(facets).collect()
    }

    fn reply(&self) -> Value {
        let segment = json!({ "type": "object", "properties": { "plain": of_type("string"), "matched": of_type("string") } });
        let doc = match self.returns {
            Returns::NamedFields => object_of(D::__schema().root, &self.named),
            // Serde decides their form, which the mapping does not know.
            Returns::WholeDocuments | Returns::Selected(_) => of_type("object"),
        };
        let mut hit = complete(json!({
            "id": of_type("string"),
            "score": or_null("number"),
            "doc": doc,
            "highlights": { "type": "object", "additionalProperties": list(list(segment)) },
        }));
        if self.shows_passages() {
            let mut passage = complete(
                json!({ "text": of_type("string"), "position": of_type("integer"), "similarity": of_type("number") }),
            );
            passage["properties"]["rerank_score"] = of_type("number");
            hit["properties"]["passage"] = passage;
        }
        let choice = complete(
            json!({ "value": of_type("string"), "count": of_type("integer"), "is_selected": of_type("boolean") }),
        );
        let choices =
            complete(json!({ "values": list(choice), "is_truncated": of_type("boolean") }));
        let facets = self
            .facets
            .iter()
            .map(|facet| (facet.name.clone(), choices.clone()));
        let mut reply = json!({
            "hits": list(hit),
            "total": of_type("integer"),
            "facets": complete(facets.collect()),
            "next": or_null("string"),
            "previous": or_null("string"),
            "correction": or_null("string"),
        });
        if !self.uses_cursors {
            (reply["page"], reply["pages"]) = (of_type("integer"), of_type("integer"));
        }
        let mut reply = complete(reply);
        if self.by_meaning.is_some() {
            reply["properties"]["fell_back"] = of_type("boolean");
        }
        reply
    }
}

fn problem() -> Value {
    let text = || of_type("string");
    let properties = json!({ "status": of_type("integer"), "title": text(), "detail": text(), "parameter": text(), "allowed": list(text()) });
    json!({ "type": "object", "properties": properties, "required": ["status", "title", "detail"] })
}

/// The stored form of an object, with only the fields that lead to or lie in a named one.
fn object_of(object: &'static Node, named: &[&'static Node]) -> Value {
    let is_shown = |node: &&&'static Node| {
        let stored = named
            .iter()
            .flat_map(|field| match field.property.is_group() {
                true => field.properties.clone(),
                false => vec![*field],
            });
        let meets = |field: &Node| {
            field.segments.starts_with(&node.segments) || node.segments.starts_with(&field.segments)
        };
        !node.has(flag::UNWRITTEN) && stored.into_iter().any(meets)
    };
    let fields = object.properties.iter().filter(is_shown);
    let properties =
        Map::from_iter(fields.map(|node| (node.name.to_owned(), value_of(node, named))));
    json!({ "type": "object", "properties": properties })
}

fn value_of(node: &'static Node, named: &[&'static Node]) -> Value {
    let has_own_form = node.property.writer.is_some() || node.parameters.contains_key("format");
    let kind = match (node.engine_type, node.value_form()) {
        _ if has_own_form => None,
        ("object" | "nested", _) => Some("object"),
        (_, Some(ValueForm::Date)) => Some("string"),
        _ => match node.mapping().repr {
            Repr::Text => Some("string"),
            Repr::Integer => Some("integer"),
            Repr::Float => Some("number"),
            Repr::Boolean => Some("boolean"),
            Repr::Struct | Repr::Map => Some("object"),
            Repr::Point | Repr::Unknown => None,
        },
    };
    let mut schema = match kind {
        Some("object") if !node.properties.is_empty() => object_of(node, named),
        Some(kind) => of_type(kind),
        None => {
            return json!({ "type": ["string", "number", "boolean", "object", "array", "null"] });
        }
    };
    let allow_null = |schema: &mut Value| schema["type"] = json!([schema["type"], "null"]);
    for _ in 0..node.depth {
        if node.mapping().optional_items {
            allow_null(&mut schema);
        }
        schema = list(schema);
    }
    if node.mapping().optional && !node.drops_none {
        allow_null(&mut schema);
    }
    schema
}

fn of_type(name: &str) -> Value {
    json!({ "type": name })
}

fn or_null(name: &str) -> Value {
    json!({ "type": [name, "null"] })
}

/// Any text, if no values are listed.
fn one_of(values: &[String]) -> Value {
    match values {
        [] => of_type("string"),
        _ => json!({ "type": "string", "enum": values }),
    }
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

/// An object that always has all of these properties.
fn complete(properties: Value) -> Value {
    let names = Vec::from_iter(properties.as_object().into_iter().flat_map(Map::keys));
    json!({ "type": "object", "properties": properties, "required": names })
}
