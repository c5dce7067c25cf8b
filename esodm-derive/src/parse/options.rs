//! Parses the attributes on a document or an object.

use syn::{Attribute, Path, Result};

use super::declared::dynamic;
use super::item::{Item, items};
use super::lifecycle::{retain, rollover};
use super::rules::rules;
use super::search::language;
use crate::errors::Errors;
use crate::grammar::{DOCUMENT_WORDS, OBJECT_WORDS};
use crate::model::{Derive, Options, Rule};

pub fn options(attributes: &[Attribute], derive: Derive, errors: &mut Errors) -> Options {
    let mut options = Options::default();
    let earlier = errors.count();
    for item in items(attributes, errors) {
        let outcome = word(&item, derive, &mut options, errors);
        errors.keep(outcome);
    }
    options.index_is_faulty = errors.count() > earlier;
    options
}

fn word(item: &Item, derive: Derive, options: &mut Options, errors: &mut Errors) -> Result<()> {
    let name = item.name.as_str();
    if derive != Derive::Document && DOCUMENT_WORDS.contains(&name) {
        return Err(item.error(format!(
            "`{name}` is for documents; derive `Document`, or remove it"
        )));
    }
    match name {
        "crate" => options.krate = Some(crate_path(item)?),
        "index" => options.index = Some(item.string()?),
        "index_with" => options.index_with = Some(item.function()?),
        "runtime_index" => options.runtime_index = Some(item.flag()?),
        "data_stream" => options.data_stream = Some(item.flag()?),
        "managed" => options.unmanaged = !item.boolean()?,
        "hooks" => options.hooks = item.boolean()?,
        "write_nulls" => options.write_nulls = item.boolean()?,
        "analysis" => options.analysis = Some(item.function()?),
        "language" => options.language = Some(language(item)?),
        "revision" => {
            let number = item
                .json()?
                .as_u64()
                .and_then(|number| number.try_into().ok());
            options.revision = Some(number.ok_or_else(|| item.misfit("a whole number from 0"))?);
        }
        "rollover" => options.rollover = Some(rollover(item, errors)?),
        "retain" => options.retain = Some(retain(item, errors)?),
        "settings" => options.settings = item.object()?,
        "raw" => options.parameters.extend(item.object()?),
        "dynamic" => drop(options.parameters.insert(name.into(), dynamic(item)?)),
        "dynamic_templates" => match item.structured()? {
            templates if templates.is_array() => {
                drop(options.parameters.insert(name.into(), templates))
            }
            _ => return Err(item.misfit("a JSON list")),
        },
        "validate" => {
            let rules = rules(item, errors);
            if !rules.iter().all(|rule| matches!(rule, Rule::Custom(_))) {
                return Err(item.error("a whole struct takes only `validate(custom = function)`; put other rules on its fields"));
            }
            options.rules.extend(rules);
        }
        _ => {
            return Err(item.unknown(
                "attribute",
                OBJECT_WORDS.iter().chain(DOCUMENT_WORDS).copied(),
            ));
        }
    }
    Ok(())
}

pub fn crate_path(item: &Item) -> Result<Path> {
    item.string()?.parse()
}
