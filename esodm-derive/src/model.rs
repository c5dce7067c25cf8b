//! What the derives know about an item once it is parsed. Spans are kept for later errors.

use proc_macro2::Span;
use serde_json::{Map, Value};
use syn::{Expr, ExprPath, Generics, Ident, LitStr, Member, Path, Type};

use crate::grammar::EngineType;

#[derive(Clone, Copy, PartialEq)]
pub enum Derive {
    Document,
    Object,
    FieldType,
}

/// A struct or a tagged enum.
pub struct Container {
    pub ident: Ident,
    pub generics: Generics,
    pub options: Options,
    /// The key that serde writes the type's or variant's name under.
    pub tag: Option<String>,
    /// A struct is one variant with no name.
    pub variants: Vec<Variant>,
}

impl Container {
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.variants.iter().flat_map(|variant| &variant.fields)
    }

    pub fn is_generic(&self) -> bool {
        !self.generics.params.is_empty()
    }
}

/// The attributes on a container.
#[derive(Default)]
pub struct Options {
    pub krate: Option<Path>,
    pub index: Option<LitStr>,
    /// A mistake was reported among these attributes, and it may have been the index.
    pub index_is_faulty: bool,
    pub index_with: Option<Expr>,
    pub runtime_index: Option<Span>,
    pub data_stream: Option<Span>,
    pub unmanaged: bool,
    pub hooks: bool,
    pub write_nulls: bool,
    pub analysis: Option<Expr>,
    pub language: Option<String>,
    pub revision: Option<u32>,
    pub rollover: Option<Limits>,
    pub retain: Option<Limits>,
    pub settings: Map<String, Value>,
    pub parameters: Map<String, Value>,
    pub rules: Vec<Rule>,
}

/// The limits of `rollover` or `retain`.
#[derive(Clone, Copy)]
pub struct Limits {
    pub span: Span,
    pub seconds: Option<u64>,
    pub bytes: Option<u64>,
    /// Documents for a rollover, and indexes for retention.
    pub count: Option<u64>,
}

pub struct Variant {
    pub ident: Option<Ident>,
    /// The value of the tag.
    pub name: String,
    /// A newtype variant has one field, which is flattened.
    pub fields: Vec<Field>,
}

pub struct Field {
    pub member: Member,
    pub ty: Type,
    /// Unique in the container; it names the field's generated items.
    pub number: usize,
    pub serde: SerdeField,
    pub declared: Declared,
    pub roles: Vec<(Role, Span)>,
    pub tenancy: Tenancy,
    pub write_null: bool,
    pub rules: Vec<Rule>,
}

/// The options of `tenant(…)`.
#[derive(Default, Clone, Copy)]
pub struct Tenancy {
    pub keeps_ids: bool,
    pub is_unrouted: bool,
}

impl Field {
    pub fn rust_name(&self) -> String {
        match &self.member {
            Member::Named(ident) => syn::ext::IdentExt::unraw(ident).to_string(),
            Member::Unnamed(index) => index.index.to_string(),
        }
    }

    pub fn role(&self, wanted: Role) -> Option<Span> {
        let found = self.roles.iter().find(|(role, _)| *role == wanted);
        found.map(|(_, span)| *span)
    }

    /// A skipped field is mapped only when it asks to be, as a `copy_to` target or an alias does.
    pub fn is_mapped(&self) -> bool {
        !self.serde.skipped || self.declared.names_a_type()
    }
}

/// What serde does with a field.
#[derive(Default, Clone)]
pub struct SerdeField {
    pub name: String,
    /// The name that it is written under is not one that it is read from.
    pub names_differ: bool,
    /// It is neither written nor read.
    pub skipped: bool,
    pub is_read: bool,
    pub flatten: bool,
    pub has_default: bool,
    /// An absent value might not read back as `None`.
    pub absent_differs: bool,
    pub serialize_with: Option<ExprPath>,
    pub deserialize_with: Option<ExprPath>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Id,
    Routing,
    Tenant,
    Version,
    ExternalVersion,
    CreatedAt,
    UpdatedAt,
}

pub const ROLES: [(&str, Role); 7] = [
    ("id", Role::Id),
    ("routing", Role::Routing),
    ("tenant", Role::Tenant),
    ("version", Role::Version),
    ("external_version", Role::ExternalVersion),
    ("created_at", Role::CreatedAt),
    ("updated_at", Role::UpdatedAt),
];

/// The mapping that attributes ask for, over what the Rust type gives.
#[derive(Default)]
pub struct Declared {
    pub engine_type: Option<(&'static EngineType, Span)>,
    /// A type that has no word, or that came in raw JSON.
    pub raw_type: Option<String>,
    pub parameters: Map<String, Value>,
    /// The words that only some kinds of field take.
    pub words: Vec<Ident>,
    pub subfields: Vec<Subfield>,
    pub write_as: Option<String>,
    pub searched: Option<Searched>,
    pub embedded: Option<Embedded>,
}

/// The options of `embed(…)`.
pub struct Embedded {
    pub span: Span,
    /// The fields that it is made from, as Rust names them.
    pub from: Vec<(String, Span)>,
    pub stored_names: Vec<String>,
    /// The mapping parameters of its vectors.
    pub vector: Map<String, Value>,
}

/// The options of `search(…)`.
pub struct Searched {
    pub span: Span,
    pub is_title: bool,
    pub weight: Option<f32>,
    pub language: Option<String>,
}

impl Declared {
    pub fn type_name(&self) -> Option<&str> {
        let known = self.engine_type.map(|(engine_type, _)| engine_type.name);
        known.or(self.raw_type.as_deref())
    }

    pub fn names_a_type(&self) -> bool {
        self.type_name().is_some()
    }

    pub fn is(&self, name: &str) -> bool {
        self.type_name() == Some(name)
    }

    pub fn turns_off(&self, parameter: &str) -> bool {
        self.parameters.get(parameter) == Some(&Value::Bool(false))
    }

    /// The engine does not look at the value's fields, so its type needs no mapping.
    pub fn is_opaque(&self) -> bool {
        self.is("flattened") || self.turns_off("enabled")
    }
}

pub struct Subfield {
    /// `None` for the keyword of `text, keyword`, which the parent's handle reaches by itself.
    pub ident: Option<Ident>,
    pub name: String,
    pub declared: Declared,
}

pub enum Rule {
    Length {
        span: Span,
        min: Option<Expr>,
        max: Option<Expr>,
    },
    /// Each bound with its name, such as `min`.
    Range(Vec<(Ident, Expr)>),
    OneOf(Span, Vec<Expr>),
    Regex(LitStr),
    /// `email` or `url`.
    Form(Ident),
    Required(Span),
    Each(Span, Vec<Rule>),
    Custom(Expr),
}

/// An item that derives `FieldType`.
pub struct Leaf {
    pub ident: Ident,
    pub generics: Generics,
    pub krate: Option<Path>,
    pub declared: Declared,
    pub rules: Vec<Rule>,
    pub content: Content,
}

pub enum Content {
    /// Unit variants and their stored names.
    Names(Vec<(Ident, String)>),
    /// A newtype; `is_sole` if it has no other, skipped fields.
    Wrapped {
        member: Member,
        ty: Type,
        is_sole: bool,
    },
    /// Serde writes it as this other type.
    Converted(Type),
    /// Only the attributes say what it is.
    Unknown,
}
