//! The `Roles` impl, which reaches the fields marked `id`, `routing`, `version` and the like.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::bounds::Bounds;
use super::local;
use crate::model::{Container, Field, Role, Variant};

/// The variable that [`each_variant`] binds a field to.
pub fn binding(field: &Field) -> Ident {
    local(&format!("field{}", field.number))
}

/// A `match` on `subject`. `arm` gives the fields to bind and the arm's body.
pub fn each_variant<'a>(
    container: &'a Container,
    subject: &impl ToTokens,
    arm: impl Fn(&'a Variant) -> (Vec<&'a Field>, TokenStream),
    otherwise: TokenStream,
) -> TokenStream {
    let arms = container.variants.iter().map(|variant| {
        let (fields, body) = arm(variant);
        let name = variant.ident.iter();
        let members = fields.iter().map(|field| &field.member);
        let bindings = fields.iter().map(|field| binding(field));
        quote!(Self #(::#name)* { #(#members: #bindings,)* .. } => #body,)
    });
    quote!(match #subject { #(#arms)* _ => #otherwise })
}

/// `<T as Trait>`, placed so that a type that lacks the trait is blamed.
fn qualified(field: &Field, name: &str) -> TokenStream {
    let ty = &field.ty;
    let name = Ident::new(name, ty.span());
    quote_spanned!(ty.span()=> <#ty as __es::#name>)
}

fn is_flattened(field: &Field) -> bool {
    field.serde.flatten && !field.serde.skipped
}

pub fn roles(container: &Container, bounds: &Bounds) -> TokenStream {
    let text = quote!(::std::borrow::Cow<'_, str>);
    let id_text = |field: &Field, role| {
        field.role(role)?;
        let (id_field, value) = (qualified(field, "IdField"), binding(field));
        Some(quote!(#id_field::get(#value)))
    };
    let id = getter(container, "__id", &text, |field| id_text(field, Role::Id));
    let has_routing = container
        .fields()
        .any(|field| field.role(Role::Routing).is_some());
    let routing = getter(container, "__routing", &text, |field| {
        let is_routed_by_parent = field.declared.is("join") && !has_routing;
        let parent = is_routed_by_parent.then(|| {
            let value = binding(field);
            quote!(__es::join_parent(#value))
        });
        id_text(field, Role::Routing).or(parent)
    });
    let tenant = getter(container, "__tenant", &text, |field| {
        field.role(Role::Tenant)?;
        let (tenant, value) = (qualified(field, "TenantField"), binding(field));
        Some(quote!(::core::option::Option::Some(#tenant::get(#value))))
    });
    let spell_tenant = spell_tenant(container);
    let version = getter(container, "__version", &quote!(__esodm::Version), |field| {
        field.role(Role::Version)?;
        let (version, value) = (qualified(field, "VersionField"), binding(field));
        Some(quote!(#version::get(#value)))
    });
    let external = getter(container, "__external_version", &quote!(u64), |field| {
        field.role(Role::ExternalVersion)?;
        let (version, value) = (qualified(field, "ExternalVersion"), binding(field));
        Some(quote!(::core::option::Option::Some(#version::get(#value))))
    });
    let fill = setter(container, "__fill", &quote!(__es::Metadata<'_>), fill);
    let stamp = setter(
        container,
        "__stamp",
        &quote!(__esodm::chrono::DateTime<__esodm::chrono::Utc>),
        stamp,
    );
    let id_type = id_type(container, "__Id");
    let presence = [
        ("__HAS_ID", Role::Id),
        ("__HAS_VERSION", Role::Version),
        ("__HAS_ROUTING", Role::Routing),
        ("__HAS_TENANT", Role::Tenant),
    ]
    .map(|(name, role)| presence(container, name, role));
    bounds.implement(
        quote!(__es::Roles),
        quote!(#id_type #(#presence)* #id #routing #tenant #spell_tenant #version #external #fill #stamp),
    )
}

/// `type NAME = …;`, all at the id's type, so that the compiler reports a wrong one once.
pub fn id_type(container: &Container, name: &str) -> TokenStream {
    let given_by = |field: &Field, owner, item| {
        let span = field.ty.span();
        let (name, item) = (Ident::new(name, span), Ident::new(item, span));
        let owner = qualified(field, owner);
        quote_spanned!(span=> type #name = #owner::#item;)
    };
    let is_id = |field: &&Field| field.role(Role::Id).is_some();
    if let Some(field) = container.fields().find(is_id) {
        given_by(field, "IdField", "Id")
    } else if let Some(field) = container.fields().find(|field| is_flattened(field)) {
        given_by(field, "Roles", "__Id")
    } else {
        let name = format_ident!("{name}");
        quote!(type #name = ::std::string::String;)
    }
}

/// Reads a tenant as the type of the tenant field, which may lie in a flattened struct.
fn spell_tenant(container: &Container) -> Option<TokenStream> {
    let (node, text) = (local("node"), local("text"));
    let is_tenant = |field: &&Field| field.role(Role::Tenant).is_some();
    let body = match container.fields().find(is_tenant) {
        Some(field) => {
            let tenant = qualified(field, "TenantField");
            quote!(#tenant::spell(#node, #text))
        }
        None => {
            container.fields().find(|field| is_flattened(field))?;
            let flattened = container.fields().filter(|field| is_flattened(field));
            let roles = flattened.map(|field| qualified(field, "Roles"));
            quote!(::core::option::Option::None #(.or(#roles::__spell_tenant(#node, #text)))*)
        }
    };
    let string = quote!(::std::string::String);
    Some(quote! {
        fn __spell_tenant(#node: &'static __es::Node, #text: __es::TenantText<'_>)
            -> ::core::option::Option<(#string, #string)> { #body }
    })
}

fn presence(container: &Container, name: &str, role: Role) -> Option<TokenStream> {
    let name = Ident::new(name, proc_macro2::Span::call_site());
    let is_own = container.fields().any(|field| field.role(role).is_some());
    let flattened = container.fields().filter(|field| is_flattened(field));
    let inner: Vec<TokenStream> = flattened.map(|field| qualified(field, "Roles")).collect();
    (is_own || !inner.is_empty()).then(|| quote!(const #name: bool = #is_own #(|| #inner::#name)*;))
}

/// A method that gives the value of the field that `own` picks, or else a flattened struct's.
fn getter(
    container: &Container,
    name: &str,
    returns: &TokenStream,
    own: impl Fn(&Field) -> Option<TokenStream>,
) -> Option<TokenStream> {
    container
        .fields()
        .find(|field| is_flattened(field) || own(field).is_some())?;
    let name = Ident::new(name, proc_macro2::Span::call_site());
    let none = quote!(::core::option::Option::None);
    let body = each_variant(
        container,
        &quote!(self),
        |Variant { fields, .. }| {
            let mine = fields.iter().find_map(|field| Some((field, own(field)?)));
            let mut bound: Vec<&Field> =
                fields.iter().filter(|field| is_flattened(field)).collect();
            let roles = bound.iter().map(|field| qualified(field, "Roles"));
            let values = bound.iter().map(|field| binding(field));
            let inner = quote!(#none #(.or(#roles::#name(#values)))*);
            match mine {
                None => (bound, inner),
                // A join's parent only stands in for a routing field, wherever that lies.
                Some((field, value)) if field.declared.is("join") => {
                    bound.push(field);
                    (bound, quote!(#inner.or(#value)))
                }
                Some((field, value)) => (vec![field], value),
            }
        },
        none.clone(),
    );
    Some(quote!(#[inline] fn #name(&self) -> ::core::option::Option<#returns> { #body }))
}

/// A method that hands its argument to the fields that `own` picks, and to flattened structs.
fn setter(
    container: &Container,
    name: &str,
    takes: &TokenStream,
    own: fn(&Field) -> TokenStream,
) -> Option<TokenStream> {
    let (name, argument) = (
        Ident::new(name, proc_macro2::Span::call_site()),
        local("argument"),
    );
    let statements = |field: &Field| {
        if is_flattened(field) {
            let (roles, value) = (qualified(field, "Roles"), binding(field));
            quote!(#roles::#name(#value, #argument);)
        } else if field.roles.is_empty() && !field.declared.is("join") {
            TokenStream::new()
        } else {
            own(field)
        }
    };
    container
        .fields()
        .find(|field| !statements(field).is_empty())?;
    let body = each_variant(
        container,
        &quote!(self),
        |variant| {
            let fields: Vec<&Field> = variant
                .fields
                .iter()
                .filter(|field| !statements(field).is_empty())
                .collect();
            let all = fields.iter().map(|field| statements(field));
            (fields.clone(), quote!({ #(#all)* }))
        },
        quote!({}),
    );
    Some(quote!(#[inline] fn #name(&mut self, #argument: #takes) { #body }))
}

fn fill(field: &Field) -> TokenStream {
    let (value, metadata, stored) = (binding(field), local("argument"), field.serde.is_read);
    let (id_field, version) = (
        qualified(field, "IdField"),
        qualified(field, "VersionField"),
    );
    let statement = |(role, _): &(Role, _)| match role {
        Role::Id => quote!(#id_field::fill(#value, #metadata.id, #stored);),
        Role::Routing => quote!(#id_field::fill(#value, #metadata.routing, #stored);),
        Role::Version => quote!(#version::fill(#value, #metadata);),
        _ => TokenStream::new(),
    };
    let join = (field.declared.is("join")).then(|| quote!(__es::fill_join(#value, #metadata);));
    field.roles.iter().map(statement).chain(join).collect()
}

fn stamp(field: &Field) -> TokenStream {
    let (value, now, timestamp) = (
        binding(field),
        local("argument"),
        qualified(field, "Timestamp"),
    );
    let statement = |(role, _): &(Role, _)| match role {
        Role::CreatedAt => quote!(#timestamp::stamp(#value, #now, true);),
        Role::UpdatedAt => quote!(#timestamp::stamp(#value, #now, false);),
        _ => TokenStream::new(),
    };
    field.roles.iter().map(statement).collect()
}
