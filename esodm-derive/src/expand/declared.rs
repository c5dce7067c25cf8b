//! A field's mapping as a `const` expression, and its kind as a type.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use serde_json::{Map, Value};
use syn::Type;
use syn::spanned::Spanned;

use super::document::optional;
use crate::model::{Declared, Field};

/// Where a field's mapping starts from, before its attributes.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// Its type, which must have one.
    Type,
    /// Its type if that has one, since the attributes say all that is needed.
    Probe,
    /// Only whether it is an option or a list.
    Outline,
}

impl Source {
    pub fn of(field: &Field) -> Self {
        if field.serde.serialize_with.is_some()
            && field.declared.names_a_type()
            && !field.declared.is_opaque()
        {
            return Self::Probe;
        }
        Self::of_declared(&field.declared)
    }

    pub fn of_declared(declared: &Declared) -> Self {
        if declared.is_opaque() {
            Self::Outline
        } else if declared.raw_type.is_some() && !declared.is("alias") {
            Self::Probe
        } else {
            Self::Type
        }
    }

    pub fn mapping(self, ty: &Type) -> TokenStream {
        match self {
            Self::Type => quote_spanned!(ty.span()=> <#ty as __esodm::FieldType>::MAPPING),
            Self::Probe => quote!(__es::Probe::<#ty>::MAPPING),
            Self::Outline => quote!(__es::Outline::<#ty>::MAPPING),
        }
    }
}

pub fn json(object: &Map<String, Value>) -> String {
    serde_json::to_string(object).unwrap_or_default()
}

/// The calls that lay the attributes over a mapping.
pub fn overrides(declared: &Declared) -> TokenStream {
    let mut calls = TokenStream::new();
    if let Some(name) = declared.type_name() {
        calls.extend(quote!(.__as(#name)));
    }
    if !declared.parameters.is_empty() {
        let parameters = json(&declared.parameters);
        calls.extend(quote!(.parameters(#parameters)));
    }
    if !declared.subfields.is_empty() {
        let subfields = declared.subfields.iter().map(|subfield| {
            let (name, overrides) = (&subfield.name, overrides(&subfield.declared));
            quote!(__es::Property::new(#name, &__esodm::Mapping::new("") #overrides))
        });
        calls.extend(quote!(.__subfields(&[#(#subfields),*])));
    }
    if let Some(searched) = &declared.searched {
        let is_title = searched.is_title;
        let (weight, language) = (
            optional(searched.weight),
            optional(searched.language.as_ref()),
        );
        calls.extend(quote!(.__searched(&__es::Searched { is_title: #is_title, weight: #weight, language: #language })));
    }
    if let Some(embedded) = &declared.embedded {
        let (from, vector) = (&embedded.stored_names, json(&embedded.vector));
        calls.extend(quote!(.__embedded(&__es::Embedded { from: &[#(#from),*], vector: #vector })));
    }
    calls
}

pub fn kind_named(kind: &str, span: Span) -> TokenStream {
    let kind = Ident::new(kind, span);
    quote_spanned!(span=> __esodm::kind::#kind)
}

/// The kind that the attributes decide, or `None` where the Rust type does. `marker` tells a
/// nested field from all others.
pub fn kind(declared: &Declared, marker: &TokenStream) -> Option<TokenStream> {
    let known = declared
        .engine_type
        .map(|(engine_type, _)| engine_type.kind);
    let has_keyword = declared
        .subfields
        .iter()
        .any(|subfield| subfield.ident.is_none());
    let name = match known {
        _ if declared.turns_off("enabled") => "Unindexed",
        Some("Text") if has_keyword => "TextKeyword",
        Some("Text") if declared.turns_off("index") => "Unindexed",
        Some("Nested") => return Some(quote!(__esodm::kind::Nested<#marker>)),
        Some("Object") => return None,
        Some(kind) => kind,
        None if declared.is("alias") => return None,
        None => declared.raw_type.as_ref().map(|_| "Raw")?,
    };
    Some(kind_named(name, Span::call_site()))
}
