//! What makes an object a document: its index, and the traits that carry its methods.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::bounds::Bounds;
use super::declared::json;
use crate::model::{Container, Limits};

pub fn document(container: &Container, bounds: &Bounds) -> TokenStream {
    let options = &container.options;
    let declaration = declaration(container);
    let schema = if container.is_generic() {
        quote!(__es::Schema::shared::<Self>(#declaration))
    } else {
        quote! {
            static __SCHEMA: ::std::sync::OnceLock<__es::Schema> = ::std::sync::OnceLock::new();
            __SCHEMA.get_or_init(|| __es::Schema::new::<Self>(#declaration))
        }
    };
    let index_name = options.index_with.as_ref().map(|function| {
        let typed = quote_spanned!(function.span()=> __es::index_name::<Self>(#function));
        quote! {
            fn __index_name(&self) -> ::core::option::Option<::std::string::String> {
                ::core::option::Option::Some(#typed(self))
            }
        }
    });
    let id = super::roles::id_type(container, "Id");
    let model = bounds.implement(
        quote!(__esodm::Model),
        quote! {
            #id

            #[inline]
            fn __schema() -> &'static __es::Schema { #schema }
            #index_name
        },
    );
    let hooks = (!options.hooks).then(|| {
        bounds.implement(
            quote!(__esodm::Hooks),
            quote!(
                const __HAS_HOOKS: bool = false;
            ),
        )
    });
    let document = bounds.implement(quote!(__esodm::Document), TokenStream::new());
    quote!(#model #hooks #document)
}

fn declaration(container: &Container) -> TokenStream {
    let options = &container.options;
    let name = container.ident.to_string();
    let index = options
        .index
        .as_ref()
        .map(syn::LitStr::value)
        .unwrap_or_default();
    let naming = match (options.data_stream, &options.index_with) {
        (Some(_), _) => quote!(DataStream),
        (None, Some(_)) => quote!(Computed),
        (None, None) => quote!(Fixed),
    };
    let (managed, write_nulls) = (!options.unmanaged, options.write_nulls);
    let (settings, parameters) = (json(&options.settings), json(&options.parameters));
    let analysis = optional(options.analysis.as_ref());
    let language = optional(options.language.as_ref());
    let revision = optional(options.revision);
    let (rollover, retain) = (limits(options.rollover), limits(options.retain));
    quote! {
        __es::Declaration {
            name: #name,
            index: #index,
            naming: __es::Naming::#naming,
            managed: #managed,
            write_nulls: #write_nulls,
            settings: #settings,
            parameters: #parameters,
            analysis: #analysis,
            language: #language,
            revision: #revision,
            rollover: #rollover,
            retain: #retain,
        }
    }
}

pub fn optional(value: Option<impl quote::ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

fn limits(limits: Option<Limits>) -> TokenStream {
    optional(limits.map(|limits| {
        let [seconds, bytes, count] = [limits.seconds, limits.bytes, limits.count].map(optional);
        quote!(__es::Limits { seconds: #seconds, bytes: #bytes, count: #count })
    }))
}
