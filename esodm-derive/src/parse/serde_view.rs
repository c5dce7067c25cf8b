//! Reads serde's attributes as serde does. No other module names `serde_derive_internals`.

use proc_macro2::Span;
use serde_derive_internals::ast::{self, Data, Style};
use serde_derive_internals::attr::{self, TagType};
use serde_derive_internals::{Ctxt, Derive, replace_receiver};
use syn::{Attribute, DeriveInput, Ident, Member, Type};

use crate::model::SerdeField;

/// How serde writes an item.
pub struct View {
    pub tagging: Tagging,
    pub transparent: bool,
    /// The type of `#[serde(into)]`.
    pub written_as: Option<Type>,
    pub is_enum: bool,
    pub variants: Vec<ViewVariant>,
}

#[derive(PartialEq)]
pub enum Tagging {
    External,
    Internal(String),
    Other,
}

pub struct ViewVariant {
    pub ident: Ident,
    pub name: String,
    pub has_named_fields: bool,
    pub skipped: bool,
    /// It is untagged or has its own serializer.
    pub irregular: bool,
    pub attributes: Vec<Attribute>,
    pub fields: Vec<ViewField>,
}

pub struct ViewField {
    pub member: Member,
    pub ty: Type,
    pub attributes: Vec<Attribute>,
    pub serde: SerdeField,
}

/// `None` for a union.
pub fn view(input: &DeriveInput) -> Option<View> {
    let mut input = input.clone();
    replace_receiver(&mut input);
    let context = Ctxt::new();
    let private = Ident::new("__private", Span::call_site());
    let container = ast::Container::from_ast(&context, &input, Derive::Serialize, &private);
    // Serde's own derive reports its mistakes; saying them twice would not help.
    let _ = context.check();
    let container = container?;
    let attrs = &container.attrs;
    let defaulted = !attrs.default().is_none();
    let fields =
        |fields: &[ast::Field<'_>]| fields.iter().map(|one| field(one, defaulted)).collect();
    let variants = match &container.data {
        Data::Struct(style, own) => vec![ViewVariant {
            ident: container.ident.clone(),
            name: String::new(),
            has_named_fields: matches!(style, Style::Struct),
            skipped: false,
            irregular: false,
            attributes: Vec::new(),
            fields: fields(own),
        }],
        Data::Enum(variants) => variants
            .iter()
            .map(|variant| ViewVariant {
                ident: variant.ident.clone(),
                name: variant.attrs.name().serialize_name().value.clone(),
                has_named_fields: matches!(variant.style, Style::Struct),
                skipped: variant.attrs.skip_serializing() && variant.attrs.skip_deserializing(),
                irregular: variant.attrs.untagged() || variant.attrs.serialize_with().is_some(),
                attributes: variant.original.attrs.clone(),
                fields: fields(&variant.fields),
            })
            .collect(),
    };
    Some(View {
        tagging: match attrs.tag() {
            TagType::External => Tagging::External,
            TagType::Internal { tag } => Tagging::Internal(tag.clone()),
            _ => Tagging::Other,
        },
        transparent: attrs.transparent(),
        written_as: attrs.type_into().cloned(),
        is_enum: matches!(container.data, Data::Enum(_)),
        variants,
    })
}

fn field(field: &ast::Field<'_>, container_default: bool) -> ViewField {
    let attrs = &field.attrs;
    let name = &attrs.name().serialize_name().value;
    let is_read = !attrs.skip_deserializing();
    let reads_name = attrs.aliases().iter().any(|alias| alias.value == *name);
    let absent_differs = match attrs.default() {
        attr::Default::Default => false,
        attr::Default::Path(_) => true,
        attr::Default::None => container_default || attrs.deserialize_with().is_some(),
    };
    ViewField {
        member: field.member.clone(),
        ty: field.ty.clone(),
        attributes: field.original.attrs.clone(),
        serde: SerdeField {
            name: name.clone(),
            names_differ: is_read && !attrs.skip_serializing() && !reads_name,
            skipped: attrs.skip_serializing() && !is_read,
            is_read,
            flatten: attrs.flatten(),
            has_default: container_default || !attrs.default().is_none(),
            absent_differs,
            serialize_with: attrs.serialize_with().cloned(),
            deserialize_with: attrs.deserialize_with().cloned(),
        },
    }
}
