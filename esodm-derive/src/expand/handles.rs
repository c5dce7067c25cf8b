//! The structs of field handles, and the `Object` impl that makes them.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Generics, Member, parse_quote};

use super::bounds::Bounds;
use super::{declared, local};
use crate::model::{Container, Declared, Field, Variant};
use crate::names::{identifier, snake_case};

/// One field of a struct of handles. They are listed in the order of the mapping's members.
struct Handle {
    ident: Ident,
    value: TokenStream,
    /// `None` where the type is trusted to give it.
    kind: Option<TokenStream>,
}

pub fn handles(container: &Container, bounds: &Bounds) -> TokenStream {
    let mut items = TokenStream::new();
    let mut root = Vec::new();
    for variant in &container.variants {
        let handles: Vec<Handle> = mapped(variant)
            .map(|field| of_field(field, variant, bounds, &mut items))
            .collect();
        match &variant.ident {
            Some(name) if has_named_fields(variant) => {
                root.push(of_variant(name, &handles, bounds, &mut items))
            }
            _ => root.extend(handles),
        }
    }
    if let Some(tag) = &container.tag {
        let mut ident = identifier(tag, Span::call_site());
        while root.iter().any(|handle| handle.ident == ident) {
            ident = format_ident!("{ident}_");
        }
        root.push(Handle {
            ident,
            value: quote!(::std::string::String),
            kind: None,
        });
    }
    let name = format_ident!("__{}Fields", container.ident);
    let (definition, ty, build) = structure(&name, &root, &bounds.generics, &bounds.this);
    let members = local("members");
    let object = bounds.implement(
        quote!(__esodm::Object),
        quote! {
            type Fields<__S: 'static> = #ty;
            fn __fields<__S: 'static>(#members: __es::Members) -> #ty { #build }
        },
    );
    quote!(#items #definition #object)
}

pub fn mapped(variant: &Variant) -> impl Iterator<Item = &Field> {
    variant.fields.iter().filter(|field| field.is_mapped())
}

pub fn has_named_fields(variant: &Variant) -> bool {
    mapped(variant).any(|field| matches!(field.member, Member::Named(_)))
}

fn variant_handle_name(variant: &Ident) -> Ident {
    identifier(&snake_case(&variant.unraw().to_string()), variant.span())
}

fn of_field(field: &Field, variant: &Variant, bounds: &Bounds, items: &mut TokenStream) -> Handle {
    let ident = match (&field.member, &variant.ident) {
        (Member::Named(ident), _) => ident.clone(),
        (Member::Unnamed(_), name) => name
            .as_ref()
            .map_or_else(|| local("content"), variant_handle_name),
    };
    let (ty, declared) = (&field.ty, &field.declared);
    let is_plain = !declared.names_a_type() && declared.parameters.is_empty();
    let is_own = is_plain && declared.subfields.is_empty() && bounds.is_trusted(ty);
    let kind = (!is_own).then(|| {
        // In a module of its own, the marker can bear the field's name, which errors then show.
        let module = format_ident!("__field{}", field.number);
        let marker = quote!(#module::#ident);
        if declared.is("nested") || has_subfield_handles(declared) {
            items.extend(quote!(#[doc(hidden)] pub mod #module { pub enum #ident {} }));
        }
        let kind = declared::kind(declared, &marker);
        let kind = kind.unwrap_or_else(|| bounds.own_kind(ty, ty.span()));
        with_subfields(kind, declared, &marker, field.number, items)
    });
    Handle {
        ident,
        value: quote!(#ty),
        kind,
    }
}

pub fn has_subfield_handles(declared: &Declared) -> bool {
    declared
        .subfields
        .iter()
        .any(|subfield| subfield.ident.is_some())
}

/// Wraps a kind so that its handle leads to its multi-fields, if it has any that are named.
pub fn with_subfields(
    kind: TokenStream,
    declared: &Declared,
    marker: &TokenStream,
    number: usize,
    items: &mut TokenStream,
) -> TokenStream {
    if !has_subfield_handles(declared) {
        return kind;
    }
    let handles: Vec<Handle> = declared
        .subfields
        .iter()
        .map(|subfield| Handle {
            ident: subfield
                .ident
                .clone()
                .unwrap_or_else(|| format_ident!("keyword")),
            value: if subfield.declared.is("token_count") {
                quote!(i32)
            } else {
                quote!(__T)
            },
            kind: declared::kind(&subfield.declared, marker)
                .or_else(|| Some(quote!(__esodm::kind::Raw))),
        })
        .collect();
    let name = format_ident!("__Subfields{number}");
    items.extend(children(
        &name,
        &handles,
        &parse_quote!(<__T: 'static>),
        &quote!(__T),
        marker,
    ));
    quote!(__esodm::kind::Multi<#kind, #marker>)
}

fn of_variant(
    variant: &Ident,
    handles: &[Handle],
    bounds: &Bounds,
    items: &mut TokenStream,
) -> Handle {
    let marker = format_ident!("__{variant}Variant");
    let name = format_ident!("__{variant}VariantFields");
    items.extend(quote!(#[doc(hidden)] pub enum #marker {}));
    items.extend(children(
        &name,
        handles,
        &bounds.generics,
        &bounds.this,
        &quote!(#marker),
    ));
    Handle {
        ident: variant_handle_name(variant),
        value: bounds.this.clone(),
        kind: Some(quote!(__esodm::kind::Multi<__esodm::kind::Object, #marker>)),
    }
}

/// A struct of handles that a handle on a `value`, whose kind names `marker`, derefs to.
fn children(
    name: &Ident,
    handles: &[Handle],
    generics: &Generics,
    value: &TokenStream,
    marker: &TokenStream,
) -> TokenStream {
    let (definition, ty, build) = structure(name, handles, generics, value);
    let scoped = scoped(generics);
    let (parameters, _, clause) = scoped.split_for_impl();
    let members = local("members");
    quote! {
        #definition
        impl #parameters __es::Subfields<__S, #value> for #marker #clause {
            type Handles = #ty;
            fn handles(#members: __es::Members) -> #ty { #build }
        }
    }
}

fn scoped(generics: &Generics) -> Generics {
    let mut scoped = generics.clone();
    scoped.params.insert(0, parse_quote!(__S: 'static));
    scoped
}

/// A struct's definition, its type, and the expression that makes it from `members`.
fn structure(
    name: &Ident,
    handles: &[Handle],
    generics: &Generics,
    owner: &TokenStream,
) -> (TokenStream, TokenStream, TokenStream) {
    let scoped = scoped(generics);
    let (parameters, arguments, clause) = scoped.split_for_impl();
    let members = local("members");
    let idents: Vec<&Ident> = handles.iter().map(|handle| &handle.ident).collect();
    let positions = (0..handles.len()).map(Literal::usize_unsuffixed);
    let types = handles.iter().map(|Handle { value, kind, .. }| match kind {
        Some(kind) => quote!(__esodm::Field<__S, #value, #kind>),
        None => quote!(__Handle<__S, #value>),
    });
    let (phantom, phantom_value) = (handles.is_empty() || !generics.params.is_empty())
        .then(|| {
            let phantom = quote!(::core::marker::PhantomData);
            (
                quote!(__phantom: #phantom<fn() -> (__S, #owner)>),
                quote!(__phantom: #phantom),
            )
        })
        .unzip();
    let definition = quote! {
        #[doc(hidden)]
        pub struct #name #parameters #clause { #(pub #idents: #types,)* #phantom }
    };
    (
        definition,
        quote!(#name #arguments),
        quote!(#name { #(#idents: __handle(#members, #positions),)* #phantom_value }),
    )
}
