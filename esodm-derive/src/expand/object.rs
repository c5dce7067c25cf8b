//! A struct's or tagged enum's `FieldType` impl: its mapping and its checks.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::bounds::Bounds;
use super::declared::{self, Source};
use super::handles::{has_named_fields, mapped};
use super::roles::{binding, each_variant};
use super::{local, rules};
use crate::model::{Container, Derive, Field, Role, Variant};

pub fn object(container: &Container, derive: Derive, bounds: &Bounds) -> TokenStream {
    let mapping = mapping(container, derive, bounds);
    let (value, violations) = (local("value"), local("violations"));
    let fields = each_variant(
        container,
        &value,
        |variant| {
            let checked: Vec<&Field> = variant
                .fields
                .iter()
                .filter(|field| is_checked(field))
                .collect();
            let mut checks = TokenStream::new();
            for field in &checked {
                let member = &field.member;
                let value = match variant.ident {
                    Some(_) => binding(field).into_token_stream(),
                    None => quote!(&#value.#member),
                };
                check(field, &value, bounds, &mut checks);
            }
            // A struct's fields are reached without a pattern, which is less to compile.
            let bound = variant.ident.as_ref().map(|_| checked);
            (bound.unwrap_or_default(), quote!({ #checks }))
        },
        quote!({}),
    );
    let whole = rules::checks(&container.options.rules, false);
    let field_type = bounds.implement(
        quote!(__esodm::FieldType),
        quote! {
            type Leaf = Self;
            type Kind = __esodm::kind::Object;
            const MAPPING: __esodm::Mapping = #mapping;

            #[inline]
            fn check(#value: &Self, #violations: &mut __esodm::Violations) {
                #fields
                #whole
            }
        },
    );
    let rule_functions = bounds.inherent(container.fields().filter_map(rule_function).collect());
    let overlaps = overlap_assertions(container, derive);
    quote!(#field_type #rule_functions #overlaps)
}

fn mapping(container: &Container, derive: Derive, bounds: &Bounds) -> TokenStream {
    let mut members: Vec<TokenStream> = Vec::new();
    for variant in &container.variants {
        members.extend(variant_members(container, variant, bounds));
    }
    let tags = Vec::from_iter(container.variants.iter().map(|variant| &variant.name));
    members.extend(
        container.tag.iter().map(
            |tag| quote!(__es::Property::new(#tag, &__esodm::Mapping::__keyword().__one_of(&[#(#tags),*]))),
        ),
    );
    let is_enum = container
        .variants
        .iter()
        .any(|variant| variant.ident.is_some());
    let constructor = if is_enum {
        quote!(__variants)
    } else {
        quote!(__object)
    };
    // A document's own parameters are the root's, and would not fit it as another's field.
    let parameters = &container.options.parameters;
    let parameters =
        (derive == Derive::Object && !parameters.is_empty()).then(|| declared::json(parameters));
    let parameters = parameters.iter();
    quote!(__esodm::Mapping::#constructor(&[#(#members),*]) #(.parameters(#parameters))*)
}

fn variant_members(container: &Container, variant: &Variant, bounds: &Bounds) -> Vec<TokenStream> {
    let properties: Vec<TokenStream> = mapped(variant)
        .map(|field| property(container, field, bounds))
        .collect();
    let name = &variant.name;
    match variant.ident {
        None => properties,
        Some(_) if has_named_fields(variant) => vec![quote! {
            __es::Property::new("", &__esodm::Mapping::__object(&[#(#properties),*])).variant(#name)
        }],
        Some(_) => properties
            .iter()
            .map(|inner| quote!(#inner.variant(#name)))
            .collect(),
    }
}

fn source(field: &Field, bounds: &Bounds) -> Source {
    match Source::of(field) {
        Source::Type if !bounds.is_trusted(&field.ty) => Source::Probe,
        source => source,
    }
}

fn property(container: &Container, field: &Field, bounds: &Bounds) -> TokenStream {
    let (name, ty, source) = (&field.serde.name, &field.ty, source(field, bounds));
    let (overrides, guard) = (
        declared::overrides(&field.declared),
        rules::guard(&field.rules),
    );
    let mut property = match source {
        Source::Type if overrides.is_empty() && guard.is_empty() => {
            quote!(__property::<#ty>(#name))
        }
        _ => {
            let base = source.mapping(ty);
            quote!(__es::Property::new(#name, &#base #overrides #guard).check(__es::Probe::<#ty>::CHECK))
        }
    };
    let flags = flags(container, field);
    if !flags.is_empty() {
        property.extend(quote!(.flags(#(__es::flag::#flags)|*)));
    }
    if !field.rules.is_empty() {
        let (value, whole, violations) = (local("value"), local("whole"), local("violations"));
        let function = rule_function_name(field);
        property.extend(quote! {
            .rules(|#value, #whole, #violations| __es::rule::erased(Self::#function, #value, #whole, #violations))
        });
    }
    if field.serde.flatten {
        return property;
    }
    if let Some(function) = &field.serde.serialize_with {
        let (value, encoder) = (local("value"), local("encoder"));
        property.extend(
            quote!(.writer(|#value, #encoder| #function(__es::downcast::<#ty>(#value)?, #encoder))),
        );
    }
    if let Some(function) = &field.serde.deserialize_with {
        let (value, json) = (local("value"), local("json"));
        property.extend(quote! {
            .reader(|#json| {
                let #value: #ty = #function(&mut __es::deserializer(#json))?;
                ::core::result::Result::Ok(::std::boxed::Box::new(#value))
            })
        });
    }
    property
}

fn flags(container: &Container, field: &Field) -> Vec<Ident> {
    let serde = &field.serde;
    let write_as = field.declared.write_as.as_deref();
    let has = |role| field.role(role).is_some();
    let all = [
        ("FLATTEN", serde.flatten),
        (
            "WRITE_NULL",
            field.write_null || container.options.write_nulls || serde.absent_differs,
        ),
        ("DEFAULT", serde.has_default || !serde.is_read),
        ("UNWRITTEN", serde.skipped),
        ("UNREAD", !serde.is_read),
        ("ID", has(Role::Id)),
        ("ROUTING", has(Role::Routing)),
        ("TENANT", has(Role::Tenant)),
        ("KEEPS_IDS", field.tenancy.keeps_ids),
        ("UNROUTED", field.tenancy.is_unrouted),
        ("EXTERNAL_VERSION", has(Role::ExternalVersion)),
        ("CREATED_AT", has(Role::CreatedAt)),
        ("UPDATED_AT", has(Role::UpdatedAt)),
        ("POINT_ARRAY", write_as == Some("array")),
        ("POINT_STRING", write_as == Some("string")),
    ];
    let set = all.into_iter().filter(|(_, is_set)| *is_set);
    set.map(|(name, _)| format_ident!("{name}")).collect()
}

fn is_checked(field: &Field) -> bool {
    !field.serde.skipped || !field.rules.is_empty()
}

fn check(field: &Field, value: &TokenStream, bounds: &Bounds, checks: &mut TokenStream) {
    let (ty, violations) = (&field.ty, local("violations"));
    let name = if field.serde.flatten {
        ""
    } else {
        &field.serde.name
    };
    if !field.rules.is_empty() {
        let function = rule_function_name(field);
        checks.extend(quote!(__es::rule::within(#name, #violations, |#violations| Self::#function(#value, true, #violations));));
    }
    checks.extend(match source(field, bounds) {
        _ if field.serde.skipped => TokenStream::new(),
        Source::Type => quote!(__check(#name, #value, #violations);),
        _ => quote!(__es::rule::within(#name, #violations, |#violations| __es::Probe::<#ty>::check(#value, #violations));),
    });
}

fn rule_function_name(field: &Field) -> Ident {
    format_ident!("__es_rules_{}", field.number)
}

fn rule_function(field: &Field) -> Option<TokenStream> {
    (!field.rules.is_empty()).then(|| {
        let (name, ty) = (rule_function_name(field), &field.ty);
        let (value, whole, violations) = (local("value"), local("whole"), local("violations"));
        let checks = rules::checks(&field.rules, true);
        quote! {
            #[inline]
            fn #name(#value: &#ty, #whole: bool, #violations: &mut __esodm::Violations) { #checks }
        }
    })
}

/// Flattened structs and variants are other items, so only the compiler can see all the names.
fn overlap_assertions(container: &Container, derive: Derive) -> Option<TokenStream> {
    let flattened = container.fields().find(|field| field.serde.flatten);
    let has_variants = container.variants.len() > 1;
    if container.is_generic() || flattened.is_none() && !has_variants {
        return None;
    }
    let ident = &container.ident;
    let span = flattened
        .filter(|_| !has_variants)
        .map_or(ident.span(), |field| field.member.span());
    let mapping = quote!(&<#ident as __esodm::FieldType>::MAPPING);
    let clash = if has_variants {
        "two variants map a field of one name differently, or it is the tag's; rename one, or map them alike"
    } else {
        "a flattened field has the same stored name as another field; rename one"
    };
    let is_strict =
        derive == Derive::Document && !container.options.parameters.contains_key("dynamic");
    let open_keys = is_strict.then(|| quote_spanned! {span=>
        ::core::assert!(
            !__es::has_open_keys(#mapping),
            "a strict mapping refuses a flattened map's keys; add `#[es(dynamic = true)]` or `#[es(dynamic = false)]`"
        );
    });
    Some(quote_spanned! {span=>
        const _: () = {
            ::core::assert!(!__es::has_clash(#mapping), #clash);
            #open_keys
        };
    })
}
