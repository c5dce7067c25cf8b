//! The first phase: tokens to a [`model`](crate::model). Mistakes are collected, and whatever is
//! sound is kept, so that one mistake causes one error.

mod declared;
mod embed;
mod item;
mod lifecycle;
mod options;
mod rules;
mod search;
mod serde_view;
mod tenancy;

use syn::{Attribute, DeriveInput};

pub use self::item::{Item, items};
pub use self::options::crate_path;
pub use self::rules::number;
use self::serde_view::{Tagging, View, ViewField, ViewVariant};
use crate::errors::Errors;
use crate::grammar::{FIELD_WORDS, RULES};
use crate::model::{Container, Content, Derive, Field, Leaf, ROLES, Role, Rule, Tenancy, Variant};

pub fn container(input: &DeriveInput, derive: Derive, errors: &mut Errors) -> Container {
    let mut container = Container {
        ident: input.ident.clone(),
        generics: input.generics.clone(),
        options: options::options(&input.attrs, derive, errors),
        tag: None,
        variants: Vec::new(),
    };
    let Some(view) = serde_view::view(input) else {
        return container;
    };
    if let Some(message) = unmappable(&view) {
        errors.on(&input.ident, message);
        return container;
    }
    if let Tagging::Internal(tag) = view.tagging {
        container.tag = Some(tag);
    }
    let mut numbers = 0..;
    for variant in view.variants.into_iter().filter(|variant| !variant.skipped) {
        for item in items(&variant.attributes, errors) {
            errors.at(
                item.span,
                "a variant takes no `es` attribute; put it on a field or on the enum",
            );
        }
        if variant.irregular {
            errors.on(&variant.ident, "an untagged variant, or one with its own serializer, has no mapping; remove that serde attribute");
            continue;
        }
        let is_newtype = !variant.has_named_fields;
        let fields = variant.fields.into_iter().zip(&mut numbers);
        container.variants.push(Variant {
            ident: view.is_enum.then_some(variant.ident),
            name: variant.name,
            fields: fields
                .map(|(one, number)| field(one, number, is_newtype, errors))
                .collect(),
        });
    }
    container
}

fn unmappable(view: &View) -> Option<&'static str> {
    let is_tuple = |variant: &ViewVariant| !variant.has_named_fields && !variant.fields.is_empty();
    if view.written_as.is_some() {
        Some(
            "`#[serde(into)]` writes another type than this one; derive on that type, or derive `FieldType`",
        )
    } else if view.is_enum
        && view
            .variants
            .iter()
            .all(|variant| variant.fields.is_empty())
        && view.tagging == Tagging::External
    {
        Some("an enum of plain variants is one value, not an object; derive `FieldType`")
    } else if view.is_enum && !matches!(view.tagging, Tagging::Internal(_)) {
        Some("only an internally tagged enum has one mapping; use `#[serde(tag = \"type\")]` alone")
    } else if view.transparent || !view.is_enum && view.variants.iter().any(is_tuple) {
        Some(
            "serde does not write this struct as an object; name its fields, or derive `FieldType` for a newtype",
        )
    } else {
        None
    }
}

fn field(view: ViewField, number: usize, is_newtype: bool, errors: &mut Errors) -> Field {
    let (rules, rest) = take_rules(&view.attributes, errors);
    let (mut roles, mut write_null, mut mapping) = (Vec::new(), false, Vec::new());
    let mut tenancy = Tenancy::default();
    for item in rest {
        if item.name == "tenant" {
            tenancy = tenancy::tenancy(&item, errors);
            roles.push((Role::Tenant, item.span));
        } else if let Some((_, role)) = ROLES.iter().find(|(name, _)| *name == item.name) {
            roles.extend(errors.keep(item.flag()).map(|span| (*role, span)));
        } else if item.name == "write_null" {
            write_null = errors.keep(item.boolean()).unwrap_or_default();
        } else {
            mapping.push(item);
        }
    }
    let mut serde = view.serde;
    serde.flatten |= is_newtype;
    if serde.flatten {
        for item in mapping.drain(..) {
            errors.at(
                item.span,
                "a flattened field has no mapping of its own; put this on the inner struct's field",
            );
        }
    }
    let embedded = embed::take_embed(&mut mapping, errors);
    let searched = search::take_search(&mut mapping, errors);
    let mut declared = declared::declared(mapping, FIELD_WORDS, errors);
    declared.searched = searched.filter(|searched| search::is_of_text(searched, &declared, errors));
    if embedded.is_some() {
        // As another document's field it is only kept. Its own document gives it a mapping.
        declared.parameters.insert("enabled".into(), false.into());
        declared.embedded = embedded;
    }
    Field {
        member: view.member,
        ty: view.ty,
        number,
        serde,
        declared,
        roles,
        tenancy,
        write_null,
        rules,
    }
}

/// Splits `validate(…)` from the other words.
fn take_rules(attributes: &[Attribute], errors: &mut Errors) -> (Vec<Rule>, Vec<Item>) {
    let (mut found, mut rest) = (Vec::new(), Vec::new());
    for item in items(attributes, errors) {
        match item.name.as_str() {
            "validate" => found.extend(rules::rules(&item, errors)),
            name if RULES.contains(&name) => errors.at(
                item.span,
                format!("`{name}` is a rule; put it inside `validate(…)`"),
            ),
            _ => rest.push(item),
        }
    }
    (found, rest)
}

pub fn leaf(input: &DeriveInput, errors: &mut Errors) -> Leaf {
    let view = serde_view::view(input);
    let mut attributes = input.attrs.clone();
    let inner = view
        .iter()
        .flat_map(|view| &view.variants)
        .flat_map(|variant| &variant.fields);
    attributes.extend(inner.flat_map(|field| field.attributes.clone()));
    let (rules, rest) = take_rules(&attributes, errors);
    let (krate, mapping): (Vec<Item>, Vec<Item>) =
        rest.into_iter().partition(|item| item.name == "crate");
    let declared = declared::declared(mapping, &["crate", "validate"], errors);
    let content = view
        .map_or(Ok(Content::Unknown), content)
        .unwrap_or_else(|message| {
            if !declared.names_a_type() {
                errors.on(&input.ident, message);
            }
            Content::Unknown
        });
    Leaf {
        ident: input.ident.clone(),
        generics: input.generics.clone(),
        krate: krate
            .first()
            .and_then(|item| errors.keep(options::crate_path(item))),
        declared,
        rules,
        content,
    }
}

fn content(mut view: View) -> Result<Content, &'static str> {
    if let Some(ty) = view.written_as {
        return Ok(Content::Converted(ty));
    }
    if view.is_enum {
        let is_plain = |variant: &ViewVariant| variant.fields.is_empty() && !variant.irregular;
        if view.tagging != Tagging::External || !view.variants.iter().all(is_plain) {
            return Err(
                "this enum is more than a name; derive `Object` with `#[serde(tag = \"type\")]`, or name the type that serde writes, as in `#[es(keyword)]`",
            );
        }
        let names = view
            .variants
            .into_iter()
            .map(|variant| (variant.ident, variant.name));
        return Ok(Content::Names(names.collect()));
    }
    let own = view.variants.remove(0);
    let is_sole = own.fields.len() == 1;
    let is_newtype = view.transparent || is_sole && !own.has_named_fields;
    match own
        .fields
        .into_iter()
        .find(|field| !field.serde.skipped)
        .filter(|_| is_newtype)
    {
        Some(field) if field.serde.serialize_with.is_some() => Err(
            "the field has its own serializer; name the type that it writes, as in `#[es(keyword)]`",
        ),
        Some(field) => Ok(Content::Wrapped {
            member: field.member,
            ty: field.ty,
            is_sole,
        }),
        None => Err(
            "`FieldType` is for newtypes and plain enums; derive `Object` for a struct with fields",
        ),
    }
}
