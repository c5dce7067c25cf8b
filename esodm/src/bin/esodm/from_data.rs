//! Prints the structs that hold the documents of a file.

use std::collections::HashMap;

use esodm::__private::{FieldKind, FieldRole, InferredField, Profile, loose_name};

use crate::names::Names;
use crate::structs::{DERIVES, attribute, skipped};
use crate::types::ANY_JSON;

#[derive(Default)]
struct Printer {
    type_names: Names,
    objects: Vec<String>,
    /// Each printed struct's name by its fields, so that objects of one shape share a struct.
    printed: HashMap<String, String>,
}

pub fn render(name: &str, index: &str, profile: &Profile) -> String {
    let (mut printer, mut names) = (Printer::default(), Names::default());
    printer.type_names.unique(name, "");
    let fields = printer.fields(name, &profile.fields, &mut names);
    let mut metadata = String::new();
    if profile
        .fields
        .iter()
        .all(|field| field.role != FieldRole::Id)
    {
        metadata += &skipped("id", &names.field("id"), "Option<String>");
    }
    if profile.has_routing {
        metadata += &skipped("routing", &names.field("routing"), "Option<String>");
    }
    let language = if profile.is_english {
        ", language = \"english\""
    } else {
        ""
    };
    printer.objects.reverse();
    format!(
        "// The types, lists and options follow all {} documents of a file; others may differ.\n\nuse esodm::prelude::*;\n\n\
         #[derive({DERIVES}, Document)]\n#[es(index = {index:?}{language})]\npub struct {name} {{\n{metadata}{fields}}}\n{}",
        profile.documents,
        printer.objects.concat()
    )
}

impl Printer {
    fn fields(&mut self, owner: &str, fields: &[InferredField], names: &mut Names) -> String {
        fields
            .iter()
            .map(|field| self.field(owner, field, &names.field_in_any_script(&field.name)))
            .collect()
    }

    fn field(&mut self, owner: &str, field: &InferredField, ident: &str) -> String {
        let (mut words, leaf): (Vec<&str>, String) = match &field.kind {
            FieldKind::Boolean => (vec![], "bool".into()),
            FieldKind::Integer => (vec![], "i64".into()),
            FieldKind::Unsigned => (vec![], "u64".into()),
            FieldKind::Float => (vec![], "f64".into()),
            FieldKind::Day => (vec![], "chrono::NaiveDate".into()),
            FieldKind::Instant => (vec![], "chrono::DateTime<chrono::Utc>".into()),
            FieldKind::Address => (vec![], "std::net::IpAddr".into()),
            FieldKind::Point => (vec![], "GeoPoint".into()),
            FieldKind::Keyword if field.role != FieldRole::Title => (vec![], "String".into()),
            FieldKind::Keyword | FieldKind::Names => (vec!["text", "keyword"], "String".into()),
            FieldKind::Prose => (vec!["text"], "String".into()),
            FieldKind::Anything => (vec!["enabled = false"], ANY_JSON.into()),
            FieldKind::Object(fields) => {
                let name = self.type_names.structure(owner, &field.name);
                let fields = self.fields(&name, fields, &mut Names::default());
                let name = self.printed.entry(fields).or_insert_with_key(|fields| {
                    self.objects.push(format!(
                        "\n#[derive({DERIVES}, Object)]\npub struct {name} {{\n{fields}}}\n"
                    ));
                    name
                });
                (vec![], name.clone())
            }
        };
        match field.role {
            FieldRole::Id => words.push("id"),
            FieldRole::Title => words[0] = "search(title)",
            FieldRole::Searched => words[0] = "search",
            FieldRole::None => {}
        }
        let ty = if field.is_optional {
            format!("Option<{leaf}>")
        } else {
            leaf
        };
        let ty = if field.is_list {
            format!("Vec<{ty}>")
        } else {
            ty
        };
        let plain = ident.trim_start_matches("r#");
        let stored = match field.needs_exact_name {
            true => field.name.clone(),
            false if loose_name(plain) == loose_name(&field.name) => plain.to_owned(),
            false => Vec::from_iter(
                field
                    .name
                    .to_lowercase()
                    .split(|one: char| !one.is_alphanumeric())
                    .filter(|word| !word.is_empty()),
            )
            .join("_"),
        };
        let rename = Vec::from_iter((stored != plain).then(|| format!("rename = {stored:?}")));
        let doubt = field
            .doubt
            .as_ref()
            .map_or(String::new(), |doubt| format!("    // {doubt}\n"));
        let words = Vec::from_iter(words.into_iter().map(str::to_owned));
        format!(
            "{doubt}{}{}    pub {ident}: {ty},\n",
            attribute("es", &words),
            attribute("serde", &rename)
        )
    }
}
