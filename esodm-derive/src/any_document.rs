//! `#[derive(AnyDocument)]`: the list of an enum's document types.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Fields, GenericArgument, Ident, PathArguments, Type};

use crate::errors::Errors;
use crate::expand::enclose;
use crate::parse::{crate_path, items};

struct Member<'a> {
    variant: &'a Ident,
    document: &'a Type,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    let (mut errors, mut krate) = (Errors::default(), None);
    for item in items(&input.attrs, &mut errors) {
        match item.name.as_str() {
            "crate" => krate = errors.keep(crate_path(&item)),
            _ => _ = errors.keep::<()>(Err(item.unknown("attribute", ["crate"]))),
        }
    }
    let members = members(input, &mut errors);
    let mut output = enclose(krate.as_ref(), expand(input, &members));
    output.extend(errors.into_tokens());
    output
}

fn members<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Vec<Member<'a>> {
    let variants = match &input.data {
        Data::Enum(data) if !data.variants.is_empty() => &data.variants,
        _ => {
            let message = "`AnyDocument` is for an enum with a variant for each document type, as in `Book(Book)`";
            errors.on(&input.ident, message);
            return Vec::new();
        }
    };
    let mut members: Vec<Member<'_>> = Vec::new();
    for variant in variants {
        let document = match &variant.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => unboxed(&fields.unnamed[0].ty),
            _ => {
                let message = "a variant holds one document and nothing else, as in `Book(Book)`";
                errors.on(&variant.ident, message);
                continue;
            }
        };
        let spelt = |ty: &Type| ty.to_token_stream().to_string();
        let is_same = |known: &&Member<'_>| spelt(known.document) == spelt(document);
        match members.iter().find(is_same) {
            Some(Member { variant: first, .. }) => errors.on(
                document,
                format!("`{first}` holds this type already, and a hit can be only one variant"),
            ),
            None => members.push(Member {
                variant: &variant.ident,
                document,
            }),
        }
    }
    members
}

fn unboxed(ty: &Type) -> &Type {
    if let Type::Path(path) = ty
        && let Some(last) = path.path.segments.last().filter(|last| last.ident == "Box")
        && let PathArguments::AngleBracketed(arguments) = &last.arguments
        && let Some(GenericArgument::Type(inner)) = arguments.args.first()
    {
        return inner;
    }
    ty
}

fn expand(input: &DeriveInput, members: &[Member<'_>]) -> TokenStream {
    let name = &input.ident;
    let (generics, arguments, conditions) = input.generics.split_for_impl();
    let listed = members.iter().map(|Member { variant, document }| {
        quote_spanned! {document.span()=>
            __es::Member::of::<#document>(|document| Self::#variant(::core::convert::From::from(document)))
        }
    });
    let documents = members.iter().map(|member| member.document);
    quote! {
        impl #generics __esodm::AnyDocument for #name #arguments #conditions {
            fn __members() -> ::std::vec::Vec<__es::Member<Self>> {
                ::std::vec![#(#listed),*]
            }
        }
        #(impl #generics __esodm::search::Includes<#documents> for #name #arguments #conditions {})*
    }
}
