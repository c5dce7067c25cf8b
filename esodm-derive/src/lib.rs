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
mod manual_page;
mod model;
mod names;
mod parse;
mod projection;
mod test_attribute;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

use crate::errors::Errors;
use crate::model::Derive;

/// This derive also implements `Model`, `Object` and `FieldType`, and `Hooks` unless the type has `hooks`.
#[proc_macro_derive(Document, attributes(es))]
pub fn derive_document(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::Document)
}

/// This derive also implements `FieldType`, which lets the type be a field.
#[proc_macro_derive(Object, attributes(es))]
pub fn derive_object(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::Object)
}

/// For a type that this derive does not cover, implement the trait `FieldType` by hand.
#[proc_macro_derive(FieldType, attributes(es))]
pub fn derive_field_type(input: TokenStream) -> TokenStream {
    derive(&parse_macro_input!(input), Derive::FieldType)
}

/// This derive implements only the trait `Projection`, so the struct needs none of serde's derives.
#[proc_macro_derive(Projection, attributes(es))]
pub fn derive_projection(input: TokenStream) -> TokenStream {
    projection::derive(&parse_macro_input!(input)).into()
}

/// This derive reads each hit through its document type, so the enum needs none of serde's derives.
#[proc_macro_derive(AnyDocument, attributes(es))]
pub fn derive_any_document(input: TokenStream) -> TokenStream {
    any_document::derive(&parse_macro_input!(input)).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn manual_page(module: TokenStream) -> TokenStream {
    manual_page::expand(&parse_macro_input!(module)).into()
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
