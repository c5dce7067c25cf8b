//! `#[derive(Projection)]`. The document's handles check each name and type, and do the reading.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Fields, LitStr, Path, Token, Type};

use crate::errors::Errors;
use crate::expand::enclose;
use crate::parse::{Item, crate_path, items};

type Handle = Punctuated<Ident, Token![.]>;

/// Where a field's value comes from.
enum Origin {
    Stored(Handle),
    Script(LitStr),
    Id,
    Version,
}

struct Field<'a> {
    name: &'a Ident,
    ty: &'a Type,
    /// `None` if its attributes are faulty.
    origin: Option<Origin>,
    has_default: bool,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let (document, krate) = options(input, &mut errors);
    let fields = fields(input, &mut errors);
    let output = document
        .zip(fields)
        .map(|(document, fields)| expand(input, &document, &fields));
    let mut output = enclose(krate.as_ref(), output.unwrap_or_default());
    output.extend(errors.into_tokens());
    output
}

fn options(input: &DeriveInput, errors: &mut Errors) -> (Option<Type>, Option<Path>) {
    let (mut document, mut krate) = (None, None);
    for item in items(&input.attrs, errors) {
        match item.name.as_str() {
            "document" => document = errors.keep(reparse(&item, "a type, as in `document = Book`")),
            "crate" => krate = errors.keep(crate_path(&item)),
            _ => _ = errors.keep::<()>(Err(item.unknown("attribute", ["document", "crate"]))),
        }
    }
    if document.is_none() && errors.count() == 0 {
        errors.on(
            &input.ident,
            "a projection names its document; add `#[es(document = …)]`",
        );
    }
    (document, krate)
}

/// A value that is given bare or in quotes.
fn reparse<T: syn::parse::Parse>(item: &Item, expected: &str) -> syn::Result<T> {
    let parsed = match item.string() {
        Ok(quoted) => quoted.parse(),
        Err(_) => syn::parse2(item.expr()?.to_token_stream()),
    };
    parsed.map_err(|_| item.misfit(expected))
}

struct Dotted(Handle);

impl syn::parse::Parse for Dotted {
    fn parse(input: syn::parse::ParseStream<'_>) -> syn::Result<Self> {
        Handle::parse_separated_nonempty(input).map(Self)
    }
}

fn fields<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Option<Vec<Field<'a>>> {
    let Data::Struct(syn::DataStruct {
        fields: Fields::Named(fields),
        ..
    }) = &input.data
    else {
        errors.on(
            &input.ident,
            "a projection is a struct with named fields; for one field, use `.values(…)`",
        );
        return None;
    };
    fields
        .named
        .iter()
        .map(|one| Some(field(one.ident.as_ref()?, one, errors)))
        .collect()
}

fn field<'a>(name: &'a Ident, input: &'a syn::Field, errors: &mut Errors) -> Field<'a> {
    let earlier = errors.count();
    let (mut origin, mut default) = (None, None);
    for item in items(&input.attrs, errors) {
        let given = match item.name.as_str() {
            "default" => {
                default = errors.keep(item.flag());
                continue;
            }
            "path" => reparse(&item, "field names, as in `path = shop.city`")
                .map(|Dotted(path)| Origin::Stored(path)),
            "script" => item.string().map(Origin::Script),
            "id" => item.flag().map(|_| Origin::Id),
            "version" => item.flag().map(|_| Origin::Version),
            _ => Err(item.unknown("attribute", ["path", "default", "script", "id", "version"])),
        };
        if errors
            .keep(given)
            .and_then(|given| origin.replace(given))
            .is_some()
        {
            errors.at(
                item.span,
                "a field takes one of `path`, `script`, `id` and `version`; remove one",
            );
        }
    }
    let origin = origin.unwrap_or_else(|| Origin::Stored(std::iter::once(name.clone()).collect()));
    if let Some(span) = default.filter(|_| !matches!(origin, Origin::Stored(_))) {
        errors.at(span, "`default` is for stored fields; remove it");
    }
    Field {
        name,
        ty: &input.ty,
        origin: (errors.count() == earlier).then_some(origin),
        has_default: default.is_some(),
    }
}

fn expand(input: &DeriveInput, document: &Type, fields: &[Field<'_>]) -> TokenStream {
    let ident = &input.ident;
    let (parameters, arguments, clause) = input.generics.split_for_impl();
    let handles = quote_spanned!(document.span()=> <#document as __esodm::Document>::fields());
    let (selections, readings) = (fields.iter().map(selection), fields.iter().map(reading));
    quote! {
        #[automatically_derived]
        impl #parameters __esodm::Projection for #ident #arguments #clause {
            type Document = #document;

            fn __select(__selection: &mut __es::Selection) {
                let __handles = #handles;
                #(#selections)*
            }

            fn __read(__row: &__es::Row<'_>) -> __esodm::Result<Self> {
                let __handles = #handles;
                ::core::result::Result::Ok(Self { #(#readings),* })
            }
        }
    }
}

fn handle(path: &Handle) -> TokenStream {
    let mut handles = crate::expand::local("handles");
    handles.set_span(handles.span().located_at(path.span()));
    quote!(#handles.#path)
}

fn selection(field: &Field<'_>) -> TokenStream {
    let name = field.name.unraw().to_string();
    match &field.origin {
        Some(Origin::Stored(path)) => {
            let handle = handle(path);
            quote!(__selection.field(#handle);)
        }
        Some(Origin::Script(source)) => quote!(__selection.script(#name, #source);),
        Some(Origin::Version) => quote!(__selection.version();),
        Some(Origin::Id) | None => TokenStream::new(),
    }
}

fn reading(field: &Field<'_>) -> TokenStream {
    let Field { name, ty, .. } = field;
    let key = name.unraw().to_string();
    let value = match &field.origin {
        Some(Origin::Stored(path)) => {
            let handle = handle(path);
            let read = if field.has_default {
                quote!(read_or_default)
            } else {
                quote!(read)
            };
            quote!(__row.field(#handle).#read::<#ty>()?)
        }
        Some(Origin::Script(_)) => quote!(__row.script::<#ty>(#key)?),
        Some(Origin::Id) => quote!(__row.id::<#ty>()?),
        Some(Origin::Version) => quote!(__row.version::<#ty>()),
        None => quote!(::core::unreachable!()),
    };
    quote!(#name: #value)
}
