//! The `FieldType` derive: plain enums and newtypes.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Member, Type};

use super::bounds::Bounds;
use super::declared::{self, Source};
use super::handles::with_subfields;
use super::{enclose, local, rules};
use crate::model::{Content, Leaf};

pub fn leaf(leaf: &Leaf) -> TokenStream {
    let mut bounds = Bounds::new(&leaf.ident, &leaf.generics);
    let source = Source::of_declared(&leaf.declared);
    let text: Type = syn::parse_quote!(::std::string::String);
    let (ty, source) = match &leaf.content {
        Content::Wrapped { ty, .. } | Content::Converted(ty) => (ty, source),
        Content::Names(_) if !leaf.declared.names_a_type() => (&text, source),
        // Serde's derive may not be what writes it, as with an enum of numbers.
        Content::Names(_) | Content::Unknown => (&text, Source::Outline),
    };
    bounds.declared(&leaf.declared, ty, source);

    let mut items = TokenStream::new();
    let marker = quote!(__Marker);
    let kind = declared::kind(&leaf.declared, &marker)
        .unwrap_or_else(|| quote!(<#ty as __esodm::FieldType>::Kind));
    let kind = with_subfields(kind, &leaf.declared, &marker, 0, &mut items);
    let (base, overrides, guard) = (
        source.mapping(ty),
        declared::overrides(&leaf.declared),
        rules::guard(&leaf.rules),
    );
    let variants = match &leaf.content {
        Content::Names(names) if !leaf.declared.names_a_type() => {
            let names = names.iter().map(|(_, name)| name);
            Some(quote!(.__one_of(&[#(#names),*])))
        }
        Content::Names(_) => Some(quote!(.__one_of(&[]))),
        _ => None,
    };
    let (value, violations) = (local("value"), local("violations"));
    let rules = rules::checks(&leaf.rules, false);
    let (leaf_type, check, id) = match &leaf.content {
        Content::Wrapped {
            member,
            ty,
            is_sole,
        } => (
            newtype_leaf(
                member,
                ty,
                *is_sole && source == Source::Type && leaf.generics.params.is_empty(),
            ),
            quote!(let #value = &#value.#member; __es::Probe::<#ty>::check(#value, #violations);),
            is_sole.then(|| newtype_id(member, ty, &bounds)),
        ),
        Content::Names(names) if !leaf.declared.names_a_type() => (
            quote!(
                type Leaf = Self;
            ),
            TokenStream::new(),
            Some(enum_id(names, &bounds)),
        ),
        _ => (
            quote!(
                type Leaf = Self;
            ),
            TokenStream::new(),
            None,
        ),
    };
    let field_type = bounds.implement(
        quote!(__esodm::FieldType),
        quote! {
            #leaf_type
            type Kind = #kind;
            const MAPPING: __esodm::Mapping = #base #overrides #guard #variants;

            #[inline]
            fn check(#value: &Self, #violations: &mut __esodm::Violations) { #check #rules }
        },
    );
    let assertions = bounds.assertions();
    enclose(
        leaf.krate.as_ref(),
        quote!(#[doc(hidden)] pub enum #marker {} #assertions #items #field_type #id),
    )
}

/// Queries on a newtype of a list take an item, and on a newtype of one value the newtype.
fn newtype_leaf(member: &Member, ty: &Type, can_look_inside: bool) -> TokenStream {
    if !can_look_inside {
        return quote!(
            type Leaf = Self;
        );
    }
    let (value, option) = (local("value"), quote!(::core::option::Option));
    quote! {
        type Leaf = <__es::IsScalar<{ <#ty as __esodm::FieldType>::MAPPING.__is_scalar() }>
            as __es::NewtypeLeaf<Self, #ty>>::Leaf;

        fn __from_leaf(#value: <Self as __esodm::FieldType>::Leaf) -> #option<Self> {
            __es::newtype_from_leaf(#value, |#value: #ty| Self { #member: #value })
        }

        fn __into_leaf(#value: Self) -> #option<<Self as __esodm::FieldType>::Leaf> {
            __es::newtype_into_leaf(#value, |#value: Self| #value.#member)
        }
    }
}

fn id_methods(to_id: TokenStream, from_id: TokenStream) -> TokenStream {
    let text = local("text");
    quote! {
        fn to_id(&self) -> ::std::borrow::Cow<'_, str> { #to_id }
        fn from_id(#text: &str) -> ::core::option::Option<Self> { #from_id }
    }
}

/// The binder makes a bound that does not hold switch the impl off rather than fail.
fn newtype_id(member: &Member, ty: &Type, bounds: &Bounds) -> TokenStream {
    let (text, value) = (local("text"), local("value"));
    let mut generics = bounds.generics.clone();
    generics
        .make_where_clause()
        .predicates
        .push(syn::parse_quote!(for<'__any> #ty: __esodm::Id));
    let (parameters, _, clause) = generics.split_for_impl();
    let methods = id_methods(
        quote!(__esodm::Id::to_id(&self.#member)),
        quote!(<#ty as __esodm::Id>::from_id(#text).map(|#value| Self { #member: #value })),
    );
    let this = &bounds.this;
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #parameters __esodm::Id for #this #clause { #methods }
    }
}

fn enum_id(names: &[(Ident, String)], bounds: &Bounds) -> TokenStream {
    let (variants, names): (Vec<_>, Vec<_>) = names.iter().cloned().unzip();
    let (text, option) = (local("text"), quote!(::core::option::Option));
    let methods = id_methods(
        quote!(::std::borrow::Cow::Borrowed(match *self { #(Self::#variants {} => #names,)* })),
        quote!(match #text { #(#names => #option::Some(Self::#variants {}),)* _ => #option::None }),
    );
    bounds.implement(quote!(__esodm::Id), methods)
}
