//! The second phase: rules that span several attributes or fields, one function each. What depends
//! on a field's type is left to trait bounds in the expansion.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Generics, Ident, Type};

use crate::errors::{Errors, nearest};
use crate::grammar::METADATA_FIELDS;
use crate::model::{Container, Derive, Field, ROLES, Role};

pub fn container(container: &mut Container, derive: Derive, errors: &mut Errors) {
    finite(container, errors);
    for variant in &mut container.variants {
        one_field_a_role(&mut variant.fields, errors);
        distinct_names(&variant.fields, container.tag.as_deref(), errors);
    }
    for field in container
        .variants
        .iter_mut()
        .flat_map(|variant| &mut variant.fields)
    {
        version_is_skipped(field, errors);
        alias_is_skipped(field, errors);
        timestamp_is_stored(field, errors);
        reads_what_it_writes(field, errors);
        tenant_is_stored(field, errors);
    }
    every_variant_has_the_tenant(container, errors);
    crate::check_embed::resolve(container, derive, errors);
    if derive == Derive::Document {
        index_is_named(container, errors);
        index_name_is_valid(container, errors);
        no_metadata_names(container, errors);
        data_stream_has_timestamp(container, errors);
        paths_lead_to_fields(container, errors);
        lifecycle_has_one_name(container, errors);
    }
}

fn lifecycle_has_one_name(container: &Container, errors: &mut Errors) {
    let options = &container.options;
    let Some(limits) = options.rollover.or(options.retain) else {
        return;
    };
    let message = match options.rollover {
        _ if options.index_with.is_some() => {
            "any index of a pattern may still take writes, so none rolls over or expires; use `data_stream`, or one name"
        }
        _ if options.unmanaged => "esodm never changes an index with `managed = false`",
        None if !options.index_is_faulty => {
            "`retain` deletes only indexes that have rolled over; add `rollover(max_age = \"1d\")`"
        }
        _ => return,
    };
    errors.at(limits.span, message);
}

/// Whether an item owns its data, as everything that is read from a reply must.
pub fn owns_its_data(generics: &Generics, errors: &mut Errors) -> bool {
    let borrowed = generics.lifetimes().next();
    if let Some(lifetime) = borrowed {
        errors.on(
            lifetime,
            "a stored type cannot borrow; use `String` and other owned types",
        );
    }
    borrowed.is_none()
}

/// Whether a type names `ident` other than as the end of a longer path.
pub fn mentions(tokens: TokenStream, ident: &Ident) -> bool {
    let mut after_colon = false;
    tokens.into_iter().any(|token| {
        let in_path = std::mem::replace(
            &mut after_colon,
            matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':'),
        );
        match token {
            TokenTree::Ident(found) => found == *ident && !in_path,
            TokenTree::Group(group) => mentions(group.stream(), ident),
            _ => false,
        }
    })
}

/// Whether a type holds the container inside the standard wrappers. Any other wrapper, such as
/// `Ref`, may well store something else.
fn holds(ty: &Type, container: &Ident) -> bool {
    const WRAPPERS: [&str; 7] = [
        "Option", "Vec", "VecDeque", "Box", "Arc", "BTreeSet", "HashSet",
    ];
    let Type::Path(path) = ty else {
        return matches!(ty, Type::Group(group) if holds(&group.elem, container));
    };
    let Some(last) = path.path.segments.last() else {
        return false;
    };
    if last.ident == *container {
        return mentions(path.to_token_stream(), container);
    }
    let syn::PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return false;
    };
    let is_inner = |argument: &syn::GenericArgument| matches!(argument, syn::GenericArgument::Type(inner) if holds(inner, container));
    WRAPPERS.iter().any(|wrapper| last.ident == wrapper) && arguments.args.iter().any(is_inner)
}

/// The compiler would report a cycle too, in words that do not say the fix.
fn finite(container: &mut Container, errors: &mut Errors) {
    for field in container
        .variants
        .iter_mut()
        .flat_map(|variant| &mut variant.fields)
    {
        if field.is_mapped() && !field.declared.is_opaque() && holds(&field.ty, &container.ident) {
            let message = format!(
                "`{}` holds itself, and a mapping is finite; mark this field `#[es(schemaless)]` or `#[es(enabled = false)]`",
                container.ident
            );
            errors.on(&field.member, message);
            field.declared = crate::model::Declared::default();
            field.declared.raw_type = Some("flattened".into());
        }
    }
}

fn one_field_a_role(fields: &mut [Field], errors: &mut Errors) {
    for (name, role) in ROLES {
        let mut holders = fields.iter_mut().filter(|field| field.role(role).is_some());
        let Some(first) = holders.next().map(|field| field.member.to_token_stream()) else {
            continue;
        };
        for field in holders {
            let span = field
                .role(role)
                .unwrap_or_else(proc_macro2::Span::call_site);
            errors.at(
                span,
                format!("`{first}` is marked `{name}` already; only one field can be"),
            );
            field.roles.retain(|(held, _)| *held != role);
        }
    }
}

fn distinct_names(fields: &[Field], tag: Option<&str>, errors: &mut Errors) {
    let mut taken: Vec<&str> = tag.into_iter().collect();
    for field in fields
        .iter()
        .filter(|field| field.is_mapped() && !field.serde.flatten)
    {
        let name = field.serde.name.as_str();
        if taken.contains(&name) {
            errors.on(
                &field.member,
                format!("two fields are stored as `{name}`; rename one"),
            );
        } else if name.split('.').any(|part| part.trim().is_empty()) {
            errors.on(
                &field.member,
                format!("the engine refuses the field name `{name}`; no part of one can be empty"),
            );
        }
        taken.push(name);
    }
}

fn version_is_skipped(field: &mut Field, errors: &mut Errors) {
    if let Some(span) = field.role(Role::Version).filter(|_| !field.serde.skipped) {
        errors.at(span, "the lock token is not part of the source; add `#[serde(skip)]` (the engine's `version` type is `type = \"version\"`)");
        field.roles.retain(|(role, _)| *role != Role::Version);
    }
}

fn alias_is_skipped(field: &Field, errors: &mut Errors) {
    if field.declared.is("alias") && !field.serde.skipped {
        errors.on(
            &field.member,
            "an alias cannot be written to; add `#[serde(skip)]`",
        );
    }
}

fn timestamp_is_stored(field: &Field, errors: &mut Errors) {
    if let Some(span) = field.role(Role::CreatedAt).or(field.role(Role::UpdatedAt))
        && field.serde.skipped
    {
        errors.at(
            span,
            "a skipped timestamp would never be stored; remove `#[serde(skip)]`",
        );
    }
}

fn tenant_is_stored(field: &mut Field, errors: &mut Errors) {
    let is_unstored = field.serde.skipped || !field.serde.is_read || field.serde.flatten;
    if let Some(span) = field.role(Role::Tenant).filter(|_| is_unstored) {
        errors.at(
            span,
            "searches filter by the tenant, so serde must write and read it as one value; remove the `skip` or `flatten`",
        );
        field.roles.retain(|(role, _)| *role != Role::Tenant);
    }
}

/// The first variant's field stands for all, since they share one mapping.
fn every_variant_has_the_tenant(container: &Container, errors: &mut Errors) {
    let is_tenant = |field: &&Field| field.role(Role::Tenant).is_some();
    let Some(first) = container.fields().find(is_tenant) else {
        return;
    };
    for variant in &container.variants {
        let may_be_it = |field: &Field| {
            field.serde.flatten || is_tenant(&field) && field.serde.name == first.serde.name
        };
        if let Some(ident) = &variant.ident
            && !variant.fields.iter().any(may_be_it)
        {
            let name = &first.serde.name;
            let message = format!("every variant needs a field `{name}` that is marked `tenant`");
            errors.on(ident, message);
        }
    }
}

fn reads_what_it_writes(field: &Field, errors: &mut Errors) {
    if field.serde.names_differ && !field.serde.flatten {
        let name = &field.serde.name;
        let message = format!(
            "this field is written as `{name}` and read under another name; add `#[serde(alias = \"{name}\")]`"
        );
        errors.on(&field.member, message);
    }
}

fn index_is_named(container: &Container, errors: &mut Errors) {
    let options = &container.options;
    match (&options.index, options.runtime_index) {
        (Some(_), Some(span)) => errors.at(
            span,
            "`runtime_index` is for a document with no `index`; remove one of them",
        ),
        (None, None) if !options.index_is_faulty => {
            let name = crate::names::snake_case(&container.ident.to_string());
            errors.on(
                &container.ident,
                format!("a document needs an index; add `#[es(index = \"{name}\")]`"),
            );
        }
        _ => {}
    }
    let Some(function) = &options.index_with else {
        return;
    };
    if options.data_stream.is_some() {
        errors.on(
            function,
            "a data stream has one name; remove `index_with` or `data_stream`",
        );
    } else if !options
        .index
        .as_ref()
        .is_some_and(|index| index.value().contains('*'))
    {
        errors.on(
            function,
            "computed names need a pattern that they all match, as in `index = \"visits-*\"`",
        );
    }
}

fn index_name_is_valid(container: &Container, errors: &mut Errors) {
    let options = &container.options;
    let Some(index) = &options.index else {
        return;
    };
    let name = index.value();
    let is_forbidden = |letter: char| {
        letter.is_whitespace() || letter.is_control() || "\\/?\"<>|,#:+".contains(letter)
    };
    let fault = if name != name.to_lowercase() {
        format!("must be lowercase: `{}`", name.to_lowercase())
    } else if let Some(letter) = name.chars().find(|letter| is_forbidden(*letter)) {
        format!("cannot contain {letter:?}; use `-` or `_`")
    } else if name.starts_with(['-', '_', '*']) || matches!(name.as_str(), "" | "." | "..") {
        "must start with a letter or a digit".to_owned()
    } else if name.len() > 255 {
        "can have at most 255 bytes".to_owned()
    } else if name.contains('*') && options.index_with.is_none() && !options.unmanaged {
        "with `*` needs `index_with = function` to name each document's index, or `managed = false`"
            .to_owned()
    } else {
        return;
    };
    errors.on(index, format!("an index name {fault}"));
}

fn no_metadata_names(container: &Container, errors: &mut Errors) {
    for field in container.fields().filter(|field| field.is_mapped()) {
        let name = field.serde.name.as_str();
        if METADATA_FIELDS.contains(&name) {
            let message = format!(
                "the engine keeps `{name}` for itself; rename the field (one marked `#[es(id)]` is also stored as `_id`)"
            );
            errors.on(&field.member, message);
        }
    }
}

fn data_stream_has_timestamp(container: &Container, errors: &mut Errors) {
    let may_be_it = |field: &Field| field.serde.flatten || field.serde.name == "@timestamp";
    if let Some(span) = container
        .options
        .data_stream
        .filter(|_| !container.fields().any(may_be_it))
    {
        errors.at(
            span,
            "a data stream needs a date field with `#[serde(rename = \"@timestamp\")]`",
        );
    }
}

/// Checks the first step of `copy_to` and `alias` paths, where all of the root's fields are in sight.
fn paths_lead_to_fields(container: &Container, errors: &mut Errors) {
    if container.fields().any(|field| field.serde.flatten)
        || !container.options.parameters.is_empty()
    {
        return;
    }
    let mapped = || container.fields().filter(|field| field.is_mapped());
    let names: Vec<&str> = mapped().map(|field| field.serde.name.as_str()).collect();
    for field in mapped() {
        let targets = ["copy_to", "path"]
            .iter()
            .filter_map(|name| field.declared.parameters.get(*name));
        let paths = targets.flat_map(|target| {
            target
                .as_array()
                .map_or(std::slice::from_ref(target), Vec::as_slice)
        });
        for path in paths.filter_map(|path| path.as_str()) {
            let leads_to = |name: &&str| {
                path.strip_prefix(*name)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            if !names.iter().any(leads_to) {
                let help = match nearest(path, names.iter().copied()) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => "declare it with a type and `#[serde(skip)]`".to_owned(),
                };
                errors.on(
                    &field.member,
                    format!("there is no field `{path}` to point to; {help}"),
                );
            }
        }
    }
}
