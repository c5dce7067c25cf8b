//! Prints a mapping as structs.

use std::collections::HashMap;

use esodm::{Error, Result};
use serde_json::{Value, json};

use crate::attributes::{self, engine_type, json_literal};
use crate::names::Names;
use crate::sample::{Sample, Seen};
use crate::source::{Object, Source};
use crate::types::{ANY_JSON, raw_rust_type, rust_type};

pub const DERIVES: &str = "Debug, Clone, PartialEq, Serialize, Deserialize";

struct Printer {
    root: Object,
    type_names: Names,
    /// Each printed struct's name by its fields, so that objects of one shape share a struct.
    printed: HashMap<String, String>,
    objects: Vec<String>,
}

pub fn render(name: &str, source: Source) -> Result<String> {
    let Source {
        index,
        mut mapping,
        settings,
        documents,
    } = source;
    let properties = take_properties(&mut mapping);
    let sample = Sample::of(documents);
    let mut printer = Printer {
        root: properties.clone(),
        type_names: Names::default(),
        printed: HashMap::new(),
        objects: Vec::new(),
    };
    printer.type_names.unique(name, "");

    let mut names = Names::default();
    let fields = printer.fields(name, &properties, &sample, &mut names)?;
    let mut metadata = skipped("id", &names.field("id"), "Option<String>");
    if mapping
        .get("_routing")
        .is_some_and(|routing| routing["required"] == true)
    {
        metadata += &skipped("routing", &names.field("routing"), "Option<String>");
    }
    let evidence = match sample.len() {
        0 => "No documents were sampled, so every field is an `Option`. Make the lists `Vec`s."
            .to_owned(),
        count => format!("Lists and options follow {count} sampled documents; others may differ."),
    };
    let options = root_options(&index, mapping, settings).join(",\n    ");
    printer.objects.reverse();
    Ok(format!(
        "// {evidence}\n\nuse esodm::prelude::*;\n\n#[derive({DERIVES}, Document)]\n#[es(\n    {options}\n)]\n\
         pub struct {name} {{\n{metadata}{fields}}}\n{}",
        printer.objects.concat()
    ))
}

fn root_options(index: &str, mut mapping: Object, settings: Object) -> Vec<String> {
    let mut options = vec![format!("index = {index:?}")];
    if index.contains('*') {
        options.push("managed = false".into());
    }
    // The engine's default is the opposite of esodm's.
    if mapping.entry("dynamic").or_insert(true.into()) == "strict" {
        mapping.remove("dynamic");
    }
    if let Some(templates) = mapping.remove("dynamic_templates") {
        options.push(format!("dynamic_templates = {}", json_literal(&templates)));
    }
    options.extend(attributes::parameters(mapping, &["dynamic"]));
    if !settings.is_empty() {
        options.push(format!("settings = {}", json_literal(&settings.into())));
    }
    options
}

pub fn attribute(name: &str, words: &[String]) -> String {
    match words {
        [] => String::new(),
        _ => format!("    #[{name}({})]\n", words.join(", ")),
    }
}

pub fn skipped(word: &str, ident: &str, ty: &str) -> String {
    format!("    #[es({word})]\n    #[serde(skip)]\n    pub {ident}: {ty},\n")
}

/// An object's fields, with dotted names expanded as the engine expands them.
fn take_properties(definition: &mut Object) -> Object {
    let Some(Value::Object(given)) = definition.remove("properties") else {
        return Object::new();
    };
    let keeps_dots = definition
        .get("subobjects")
        .is_some_and(|flag| flag == false || flag == "false");
    let (dotted, mut properties): (Object, Object) = given
        .into_iter()
        .partition(|(name, _)| name.contains('.') && !keeps_dots);
    for (name, inner) in dotted {
        let (head, rest) = name.split_once('.').unwrap_or((&name, ""));
        let parent = properties.entry(head).or_insert(json!({})).as_object_mut();
        let siblings = parent.and_then(|parent| {
            parent
                .entry("properties")
                .or_insert(json!({}))
                .as_object_mut()
        });
        match siblings {
            Some(siblings) => drop(siblings.insert(rest.into(), inner)),
            None => drop(properties.insert(name, inner)),
        }
    }
    properties
}

impl Printer {
    fn fields(
        &mut self,
        owner: &str,
        properties: &Object,
        sample: &Sample,
        names: &mut Names,
    ) -> Result<String> {
        let mut code = String::new();
        for (stored, definition) in properties {
            let definition = definition.as_object().cloned().ok_or_else(|| {
                Error::external(format!(
                    "the field `{stored}` of {owner} is defined as {definition}, not as an object"
                ))
            })?;
            code += &self.field(owner, stored, &names.field(stored), definition, sample)?;
        }
        if sample.has_keys_beyond(properties) {
            let ident = names.field("unmapped");
            code += &format!(
                "    #[serde(flatten)]\n    pub {ident}: esodm::serde_json::Map<String, {ANY_JSON}>,\n"
            );
        }
        Ok(code)
    }

    fn field(
        &mut self,
        owner: &str,
        stored: &str,
        ident: &str,
        mut definition: Object,
        sample: &Sample,
    ) -> Result<String> {
        let kind = engine_type(&definition).to_owned();
        let seen = sample.field(
            stored,
            match kind.as_str() {
                "geo_point" => |list| list.first().is_some_and(Value::is_number),
                "dense_vector" | "knn_vector" => |_| true,
                _ => |_| false,
            },
        );
        let mut serde = Vec::new();
        if ident.trim_start_matches("r#") != stored {
            serde.push(format!("rename = {stored:?}"));
        }
        let (words, ty) = match kind.as_str() {
            "alias" => {
                serde.push("skip".into());
                let path = definition
                    .get("path")
                    .and_then(Value::as_str)
                    .unwrap_or_default();
                (
                    vec![format!("alias = {path:?}")],
                    format!("std::marker::PhantomData<{}>", self.type_at(path)),
                )
            }
            "object" | "nested" => {
                definition.remove("type");
                let (word, inner) = self.object(owner, stored, &kind, &mut definition, &seen)?;
                let words = word
                    .into_iter()
                    .chain(attributes::parameters(definition, &["dynamic", "enabled"]));
                (words.collect(), wrapped(&inner, &seen, kind == "nested"))
            }
            _ => {
                let leaf = rust_type(&kind).map_or_else(|| raw_rust_type(&kind), |rust| rust.name);
                // Such a field's source may hold anything at all.
                let is_loose = definition
                    .get("ignore_malformed")
                    .is_some_and(|flag| flag == true);
                if is_loose {
                    (
                        vec![format!("raw = {}", json_literal(&definition.into()))],
                        wrapped(ANY_JSON, &seen, false),
                    )
                } else {
                    (
                        attributes::leaf(&definition, false),
                        wrapped(leaf, &seen, false),
                    )
                }
            }
        };
        Ok(format!(
            "{}{}    pub {ident}: {ty},\n",
            attribute("es", &words),
            attribute("serde", &serde)
        ))
    }

    /// The word for an object's type, if it needs one, and the Rust type that holds it.
    fn object(
        &mut self,
        owner: &str,
        stored: &str,
        kind: &str,
        definition: &mut Object,
        seen: &Seen,
    ) -> Result<(Option<String>, String)> {
        let has_fields = definition
            .get("properties")
            .and_then(Value::as_object)
            .is_some_and(|fields| !fields.is_empty());
        if !has_fields || definition.get("enabled").is_some_and(|flag| flag == false) {
            definition.insert("type".into(), kind.into());
            return Ok((None, ANY_JSON.into()));
        }
        let properties = take_properties(definition);
        let name = self.type_names.structure(owner, stored);
        let fields = self.fields(&name, &properties, &seen.inner, &mut Names::default())?;
        let name = self.printed.entry(fields).or_insert_with_key(|fields| {
            self.objects.push(format!(
                "\n#[derive({DERIVES}, Object)]\npub struct {name} {{\n{fields}}}\n"
            ));
            name
        });
        Ok(((kind == "nested").then(|| kind.to_owned()), name.clone()))
    }

    /// The Rust type of the field that an alias points to.
    fn type_at(&self, path: &str) -> &'static str {
        let mut steps = path.split('.');
        let first = steps.next().and_then(|name| self.root.get(name));
        let target = steps.fold(first, |field, name| field?["properties"].get(name));
        let rust = target
            .and_then(Value::as_object)
            .and_then(|target| rust_type(engine_type(target)));
        rust.map_or("String", |rust| rust.name)
    }
}

fn wrapped(leaf: &str, seen: &Seen, is_nested: bool) -> String {
    if leaf != ANY_JSON && (seen.is_list || is_nested) {
        format!("Vec<{leaf}>")
    } else if seen.is_always_there {
        leaf.to_owned()
    } else {
        format!("Option<{leaf}>")
    }
}
