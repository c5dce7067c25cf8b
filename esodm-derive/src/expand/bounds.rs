//! What the compiler must prove about field types. For a concrete type that is an assertion at the
//! attribute; for one that names a type parameter it is a `where` clause.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{GenericArgument, Generics, PathArguments, Type, parse_quote};

use super::declared::{self, Source};
use crate::check::mentions;
use crate::model::{Container, Declared, Embedded, Field, Role};

pub struct Bounds {
    /// The item's generics, with the added `where` clauses.
    pub generics: Generics,
    /// The item's type, with its parameters.
    pub this: TokenStream,
    assertions: Vec<TokenStream>,
}

impl Bounds {
    pub fn new(ident: &Ident, generics: &Generics) -> Self {
        let (_, arguments, _) = generics.split_for_impl();
        let this = quote!(#ident #arguments);
        let mut bounds = Self {
            generics: generics.clone(),
            this: this.clone(),
            assertions: Vec::new(),
        };
        for parameter in generics.type_params().map(|parameter| &parameter.ident) {
            bounds.require(quote!(#parameter: 'static));
        }
        if !generics.params.is_empty() {
            bounds.require(quote! {
                #this: __es::serde::Serialize + __es::serde::de::DeserializeOwned
                    + ::core::marker::Send + ::core::marker::Sync
            });
        }
        bounds
    }

    fn require(&mut self, predicate: TokenStream) {
        self.generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(#predicate));
    }

    pub fn is_generic(&self, ty: &Type) -> bool {
        let mut parameters = self.generics.type_params();
        parameters.any(|parameter| mentions(ty.to_token_stream(), &parameter.ident))
    }

    /// Whether a type can be named as a `FieldType` outright. A missing impl would be reported at
    /// every use, so a type that may lack it is probed, and asserted once. That costs compile
    /// time, which types that surely have it are spared.
    pub fn is_trusted(&self, ty: &Type) -> bool {
        self.is_generic(ty) || is_familiar(ty)
    }

    /// The kind that a type has by itself.
    pub fn own_kind(&self, ty: &Type, span: Span) -> TokenStream {
        if self.is_trusted(ty) {
            return quote_spanned!(span=> <#ty as __esodm::FieldType>::Kind);
        }
        quote_spanned!(span=> <__es::IsMapped<{ __es::Probe::<#ty>::IS_MAPPED }> as __es::KindOf<#ty>>::Kind)
    }

    /// `impl<…> Trait for This where … { items }`.
    pub fn implement(&self, name: TokenStream, items: TokenStream) -> TokenStream {
        let (parameters, _, clause) = self.generics.split_for_impl();
        let this = &self.this;
        quote! {
            #[automatically_derived]
            impl #parameters #name for #this #clause { #items }
        }
    }

    pub fn inherent(&self, items: TokenStream) -> TokenStream {
        let (parameters, _, clause) = self.generics.split_for_impl();
        let this = &self.this;
        if items.is_empty() {
            items
        } else {
            quote!(impl #parameters #this #clause { #items })
        }
    }

    pub fn assertions(&self) -> TokenStream {
        let assertions = &self.assertions;
        let (parameters, _, clause) = self.generics.split_for_impl();
        let has_any = (!assertions.is_empty()).then_some(());
        has_any
            .map(|()| quote!(fn __assertions #parameters () #clause { #(#assertions;)* }))
            .into_token_stream()
    }

    fn prove(&mut self, ty: &Type, predicate: TokenStream, assertion: TokenStream) {
        if self.is_generic(ty) {
            self.require(predicate);
        } else {
            self.assertions.push(assertion);
        }
    }

    pub fn require_if_generic(&mut self, ty: &Type, bound: TokenStream) {
        if self.is_generic(ty) {
            self.require(quote!(#ty: #bound));
        }
    }

    /// The declared type fits the Rust type, and each parameter fits the resulting kind.
    pub fn declared(&mut self, declared: &Declared, ty: &Type, source: Source) {
        if source == Source::Type {
            self.require_if_generic(ty, quote!(__esodm::FieldType));
            if !self.is_trusted(ty) {
                self.assertions
                    .push(quote_spanned!(ty.span()=> __es::mapped::<#ty>()));
            }
            if let Some((engine_type, span)) = declared.engine_type {
                let (own, kind) = (
                    self.own_kind(ty, span),
                    declared::kind_named(engine_type.kind, span),
                );
                if engine_type.kind == "Nested" {
                    self.prove(
                        ty,
                        quote!(#own: __es::Nests<#ty>),
                        quote_spanned!(span=> __es::nests::<#own, #ty>()),
                    );
                } else {
                    let assertion = quote_spanned!(span=> __es::maps_as::<#own, #kind, #ty>());
                    self.prove(ty, quote!(#own: __es::MapsAs<#kind, #ty>), assertion);
                }
            }
        }
        for word in declared
            .words
            .iter()
            .filter(|_| declared.raw_type.is_none())
        {
            let span = word.span();
            let kind = match declared.engine_type.map(|(engine_type, _)| engine_type) {
                None => self.own_kind(ty, span),
                Some(engine_type) if engine_type.kind == "Nested" => {
                    declared::kind_named("Object", span)
                }
                Some(engine_type) if engine_type.name == "token_count" => continue,
                Some(engine_type) => declared::kind_named(engine_type.kind, span),
            };
            let parameter = quote_spanned!(span=> __es::parameter::#word);
            let assertion = quote_spanned!(span=> __es::takes::<#kind, #parameter>());
            self.prove(ty, quote!(#kind: __es::Takes<#parameter>), assertion);
        }
        for subfield in &declared.subfields {
            self.declared(&subfield.declared, ty, Source::Probe);
        }
    }

    /// The field is an `Embedding`, and those that it is made from read as text.
    fn embedded(&mut self, field: &Field, embedded: &Embedded, container: &Container) {
        let ty = &field.ty;
        let assertion = quote_spanned!(ty.span()=> __es::is_embedding::<#ty>());
        self.prove(ty, quote!(#ty: __es::IsEmbedding), assertion);
        for (name, span) in &embedded.from {
            let is_it =
                |source: &&Field| source.rust_name() == *name && Source::of(source) == Source::Type;
            if let Some(Field { ty, .. }) = container.fields().find(is_it) {
                let own = self.own_kind(ty, *span);
                let assertion = quote_spanned!(*span=> __es::reads_as_text::<#own, #ty>());
                self.prove(ty, quote!(#own: __es::ReadsAsText<#ty>), assertion);
            }
        }
    }

    fn field(&mut self, field: &Field) {
        let ty = &field.ty;
        if field.role(Role::Id).or(field.role(Role::Routing)).is_some() {
            self.require_if_generic(ty, quote!(__es::IdField));
        }
        if field.role(Role::Tenant).is_some() {
            self.require_if_generic(ty, quote!(__es::TenantField));
        }
        if !field.is_mapped() {
            return;
        }
        if field.serde.flatten {
            self.require_if_generic(ty, quote!(__es::Roles));
        }
        self.declared(&field.declared, ty, Source::of(field));
        if let Some(function) = &field.serde.serialize_with
            && !field.declared.names_a_type()
            && !field.declared.parameters.contains_key("format")
            && !self.is_generic(ty)
        {
            let span = function.span();
            let own = self.own_kind(ty, span);
            self.assertions
                .push(quote_spanned!(span=> __es::survives_serializer::<#own>()));
        }
    }
}

fn is_familiar(ty: &Type) -> bool {
    const FAMILIAR: &[&str] = &[
        "String",
        "Option",
        "Vec",
        "bool",
        "f32",
        "f64",
        "i8",
        "i16",
        "i32",
        "i64",
        "u8",
        "u16",
        "u32",
        "u64",
        "chrono",
        "DateTime",
        "NaiveDate",
        "Utc",
        "GeoPoint",
    ];
    let Type::Path(syn::TypePath {
        qself: None, path, ..
    }) = ty
    else {
        return false;
    };
    path.segments.iter().all(|segment| {
        let has_familiar_arguments = match &segment.arguments {
            PathArguments::AngleBracketed(list) => list
                .args
                .iter()
                .all(|argument| matches!(argument, GenericArgument::Type(ty) if is_familiar(ty))),
            arguments => arguments.is_none(),
        };
        has_familiar_arguments && FAMILIAR.contains(&segment.ident.to_string().as_str())
    })
}

pub fn of_container(container: &Container) -> Bounds {
    let mut bounds = Bounds::new(&container.ident, &container.generics);
    for field in container.fields() {
        bounds.field(field);
        if let Some(embedded) = &field.declared.embedded {
            bounds.embedded(field, embedded, container);
        }
    }
    bounds
}
