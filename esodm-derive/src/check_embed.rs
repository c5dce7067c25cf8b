//! The rules of `embed` that span several fields.

use crate::errors::{Errors, nearest};
use crate::model::{Container, Derive, Field};

/// Checks each `embed`, and finds the stored names of the fields that it is made from.
pub fn resolve(container: &mut Container, derive: Derive, errors: &mut Errors) {
    let is_struct = container.variants.iter().all(|one| one.ident.is_none());
    for variant in &mut container.variants {
        let mut has_one = false;
        for position in 0..variant.fields.len() {
            let field = &variant.fields[position];
            let Some(embedded) = &field.declared.embedded else {
                continue;
            };
            let serde = &field.serde;
            let fault = if derive != Derive::Document || !is_struct {
                Some("`embed` belongs on a field of a struct that derives `Document`")
            } else if std::mem::replace(&mut has_one, true) {
                Some("a document has one embedding; list all its texts in one `from(…)`")
            } else if serde.skipped || serde.serialize_with.is_some() {
                Some("esodm stores the embedding itself; remove the `skip` or `serialize_with`")
            } else if !serde.has_default {
                Some("a document may not be embedded yet; add `#[serde(default)]`")
            } else {
                None
            };
            if let Some(message) = fault {
                errors.at(embedded.span, message);
            }
            let stored_name = |(name, span): &(String, _)| {
                let found = source_named(name, &variant.fields);
                found.map_err(|message| errors.at(*span, message)).ok()
            };
            let names = embedded.from.iter().filter_map(stored_name).collect();
            if let Some(embedded) = &mut variant.fields[position].declared.embedded {
                embedded.stored_names = names;
            }
        }
    }
}

fn source_named(name: &str, fields: &[Field]) -> Result<String, String> {
    let Some(field) = fields.iter().find(|field| field.rust_name() == name) else {
        let names = Vec::from_iter(fields.iter().map(Field::rust_name));
        let help = nearest(name, names.iter().map(String::as_str))
            .map(|meant| format!("; did you mean `{meant}`?"));
        return Err(format!(
            "there is no field `{name}`{}",
            help.unwrap_or_default()
        ));
    };
    match field.serde.skipped || field.serde.flatten || field.declared.embedded.is_some() {
        true => Err(format!(
            "`{name}` is not stored as a text, so it cannot be embedded"
        )),
        false => Ok(field.serde.name.clone()),
    }
}
