//! Parses the words that describe a mapping: a type, its parameters and its multi-fields.

use serde_json::Value;
use syn::Result;

use super::item::Item;
use crate::errors::Errors;
use crate::grammar::{
    ENGINE_TYPES, EngineType, Form, MAPPING_WORDS, OWNED_PARAMETERS, PARAMETERS,
    REQUIRED_PARAMETERS,
};
use crate::model::{Declared, Subfield};

/// `other_words` are the further words of the place, for suggestions.
pub fn declared(mut items: Vec<Item>, other_words: &[&str], errors: &mut Errors) -> Declared {
    let mut declared = Declared::default();
    let position = |items: &[Item], name: &str| items.iter().position(|item| item.name == name);
    if position(&items, "text")
        .or(position(&items, "match_only_text"))
        .is_some()
        && let Some(keyword) = position(&items, "keyword")
    {
        declared
            .subfields
            .push(keyword_subfield(&items.remove(keyword), errors));
    }
    for item in &items {
        let outcome = word(item, &mut declared, other_words, errors);
        errors.keep(outcome);
    }
    if declared.turns_off("enabled") && !declared.names_a_type() {
        declared.raw_type = Some("object".into());
    }
    check_owned_parameters(&items, &declared, errors);
    check_required_parameters(&declared, errors);
    declared
}

fn word(
    item: &Item,
    declared: &mut Declared,
    other_words: &[&str],
    errors: &mut Errors,
) -> Result<()> {
    let name = item.name.as_str();
    if let Some(engine_type) = ENGINE_TYPES.iter().find(|known| known.word == name) {
        if item.is_list() {
            return Err(item.error(format!("write the parameters beside the type: `{name}, …`")));
        }
        item.flag()?;
        return set_type(item, declared, Some(engine_type), name);
    }
    if let Some(&(_, form)) = PARAMETERS.iter().find(|(known, _)| *known == name) {
        declared
            .parameters
            .insert(name.into(), parameter(item, form)?);
        let unbound = matches!(name, "enabled" | "meta")
            || OWNED_PARAMETERS.iter().any(|(owned, _)| *owned == name);
        declared.words.extend((!unbound).then(|| item.ident()));
        return Ok(());
    }
    match name {
        "type" => {
            let name = item.string()?.value();
            // Programs rely on this one's handle offering every operation.
            let typed = ENGINE_TYPES
                .iter()
                .filter(|known| known.name != "sparse_vector");
            set_type(
                item,
                declared,
                { typed }.find(|known| known.name == name),
                &name,
            )?;
        }
        // It is an object in all but its type's name.
        "passthrough" => {
            let object = ENGINE_TYPES.iter().find(|known| known.word == "object");
            set_type(item, declared, object, name)?;
            declared
                .parameters
                .extend([("type".into(), name.into()), ("priority".into(), 0.into())]);
            match item.is_list() {
                true => declared.parameters.extend(item.object()?),
                false => _ = item.flag()?,
            }
        }
        "alias" => {
            declared
                .parameters
                .insert("path".into(), item.string()?.value().into());
            set_type(item, declared, None, "alias")?;
        }
        "raw" => {
            let mut raw = item.object()?;
            if let Some(Value::String(name)) = raw.remove("type") {
                set_type(item, declared, None, &name)?;
            }
            declared.parameters.extend(raw);
        }
        "fields" => {
            for entry in item.list(errors) {
                add_subfield(&entry, declared, errors);
            }
            declared.words.push(item.ident());
        }
        "write_as" => {
            let form = item.string()?.value();
            if !matches!(form.as_str(), "object" | "array" | "string") {
                return Err(item.misfit("\"object\", \"array\" or \"string\""));
            }
            declared.write_as = Some(form);
            declared.words.push(item.ident());
        }
        _ => {
            let types = ENGINE_TYPES.iter().map(|known| known.word);
            let parameters = PARAMETERS.iter().map(|(known, _)| *known);
            let others = MAPPING_WORDS.iter().chain(other_words).copied();
            return Err(item.unknown("attribute", types.chain(parameters).chain(others)));
        }
    }
    Ok(())
}

fn set_type(
    item: &Item,
    declared: &mut Declared,
    known: Option<&'static EngineType>,
    name: &str,
) -> Result<()> {
    if let Some(first) = declared.type_name() {
        return Err(item.error(format!(
            "the field is already `{first}`; to index it as `{name}` too, add `fields(other({name}))`"
        )));
    }
    match known {
        Some(known) => declared.engine_type = Some((known, item.span)),
        None => declared.raw_type = Some(name.to_owned()),
    }
    Ok(())
}

fn parameter(item: &Item, form: Form) -> Result<Value> {
    match form {
        Form::Boolean => item.boolean().map(Value::from),
        Form::Text => item.string().map(|text| text.value().into()),
        Form::Number => Some(item.json()?)
            .filter(Value::is_number)
            .ok_or_else(|| item.misfit("a number")),
        Form::Any if item.name == "dynamic" => dynamic(item),
        Form::Any => item.json(),
        Form::Json => item.structured(),
    }
}

pub fn dynamic(item: &Item) -> Result<Value> {
    let mode = item.json()?;
    let named = [
        "strict",
        "runtime",
        "true",
        "false",
        "strict_allow_templates",
        "false_allow_templates",
    ];
    if mode.is_boolean() || named.iter().any(|name| mode == *name) {
        return Ok(mode);
    }
    Err(item.misfit("`true`, `false`, \"strict\" or \"runtime\""))
}

fn keyword_subfield(keyword: &Item, errors: &mut Errors) -> Subfield {
    let parameters = if keyword.is_flag() {
        Vec::new()
    } else {
        keyword.list(errors)
    };
    let mut declared = declared(parameters, &[], errors);
    let outcome = set_type(keyword, &mut declared, ENGINE_TYPES.first(), "keyword");
    errors.keep(outcome);
    Subfield {
        ident: None,
        name: "keyword".into(),
        declared,
    }
}

fn add_subfield(entry: &Item, parent: &mut Declared, errors: &mut Errors) {
    let (renames, words): (Vec<Item>, Vec<Item>) = entry
        .list(errors)
        .into_iter()
        .partition(|item| item.name == "rename");
    let rename = renames.first().and_then(|item| errors.keep(item.string()));
    let name = rename.map_or_else(|| entry.name.clone(), |name| name.value());
    let declared = declared(words, &["rename"], errors);
    if !declared.names_a_type() {
        if entry.is_list() {
            errors.at(
                entry.span,
                format!(
                    "a multi-field needs a type, as in `{}(keyword)`",
                    entry.name
                ),
            );
        }
    } else if parent.subfields.iter().any(|known| known.name == name) {
        errors.at(
            entry.span,
            format!("there is a multi-field `{name}` already; rename one"),
        );
    } else if !declared.subfields.is_empty() {
        errors.at(
            entry.span,
            "a multi-field cannot have its own; list them side by side",
        );
    } else {
        let ident = Some(entry.ident());
        parent.subfields.push(Subfield {
            ident,
            name,
            declared,
        });
    }
}

fn check_owned_parameters(items: &[Item], declared: &Declared, errors: &mut Errors) {
    for item in items {
        if let Some((name, owner)) = OWNED_PARAMETERS.iter().find(|(name, _)| *name == item.name)
            && !declared.is(owner)
        {
            errors.at(
                item.span,
                format!("`{name}` is a parameter of `{owner}`; write `#[es({owner}, {name} = …)]`"),
            );
        }
    }
}

fn check_required_parameters(declared: &Declared, errors: &mut Errors) {
    let Some((engine_type, span)) = declared.engine_type else {
        return;
    };
    for (owner, name, example) in REQUIRED_PARAMETERS {
        if engine_type.name == *owner && !declared.parameters.contains_key(*name) {
            errors.at(
                span,
                format!("`{owner}` needs `{name}`; write `#[es({owner}, {example})]`"),
            );
        }
    }
}
