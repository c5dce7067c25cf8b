//! The derive macros of esodm. Depend on that crate, which exports them.
//!
//! Each derive parses its input into a model, checks it, and expands it. The expansion follows
//! even a faulty model, so that using the type adds no second error.

mod any_document;
mod check;
mod check_embed;
mod errors;
mod expand;
mod grammar;
mod model;
mod names;
mod parse;
mod projection;
mod test_attribute;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

use crate::errors::Errors;
use crate::model::Derive;

/// Makes a struct or an internally tagged enum a document: a root that is stored in an index.
///
/// | `#[es(…)]` on | Takes |
/// |---|---|
/// | The type | `index`, `index_with`, `runtime_index`, `data_stream`, `managed`, `settings`, `analysis`, `dynamic`, `dynamic_templates`, `write_nulls`, `hooks`, `raw`, `validate`, `crate` |
/// | A field, for its role | `id`, `routing`, `tenant`, `version`, `external_version`, `created_at`, `updated_at`, `write_null` |
/// | A field, for its mapping | An engine type such as `text` or `nested`, its parameters by the engine's names, `fields`, `raw` |
/// | A field, in `validate(…)` | `length`, `range`, `one_of`, `regex`, `email`, `url`, `required`, `each`, `custom` |
///
/// The manual's `docs/models.md` and `docs/validation.md` explain each.
#[proc_macro_derive(Document, attributes(es))]
pub fn derive_document(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::Document)
}

/// Maps a struct or an internally tagged enum that lies inside a document.
#[proc_macro_derive(Object, attributes(es))]
pub fn derive_object(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::Object)
}

/// Maps an enum of plain variants as a keyword, or a newtype as what it wraps.
///
/// The type takes the attributes of a field: an engine type, its parameters, and `validate(…)`.
#[proc_macro_derive(FieldType, attributes(es))]
pub fn derive_field_type(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::FieldType)
}

/// Makes a struct a projection: some fields of the document that `#[es(document = …)]` names.
///
/// A field may take `path = a.b`, `default`, `script = "…"`, `id` or `version`.
#[proc_macro_derive(Projection, attributes(es))]
pub fn derive_projection(input: TokenStream) -> TokenStream {
    projection::derive(&parse_macro_input!(input)).into()
}

/// Makes an enum of documents searchable as one ranked list. Each variant holds one document type,
/// or a `Box` of it.
#[proc_macro_derive(AnyDocument, attributes(es))]
pub fn derive_any_document(input: TokenStream) -> TokenStream {
    any_document::derive(&parse_macro_input!(input)).into()
}

fn derive(input: &DeriveInput, derive: Derive) -> TokenStream {
    let mut errors = Errors::default();
    let mut output = if !check::owns_its_data(&input.generics, &mut errors) {
        proc_macro2::TokenStream::new()
    } else if derive == Derive::FieldType {
        expand::leaf(&parse::leaf(input, &mut errors))
    } else {
        let mut container = parse::container(input, derive, &mut errors);
        check::container(&mut container, derive, &mut errors);
        expand::container(&container, derive)
    };
    output.extend(errors.into_tokens());
    output.into()
}

#[allow(missing_docs, reason = "documented where esodm-testkit exports it")]
#[proc_macro_attribute]
pub fn test(
    arguments: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    test_attribute::expand(arguments.into(), item.into()).into()
}
