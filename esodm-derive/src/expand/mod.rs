//! The third phase: a [`model`](crate::model) to code. It cannot fail.
//!
//! The output is descriptions and calls; the logic stays in `esodm`. Inside it, `__esodm` is the
//! crate and `__es` is the module of helpers.

mod bounds;
mod declared;
mod document;
mod handles;
mod leaf;
mod object;
mod roles;
mod rules;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Path;

pub use self::leaf::leaf;
use crate::model::{Container, Derive};

pub fn container(container: &Container, derive: Derive) -> TokenStream {
    let bounds = bounds::of_container(container);
    let object = object::object(container, derive, &bounds);
    let handles = handles::handles(container, &bounds);
    let roles = roles::roles(container, &bounds);
    let document = (derive == Derive::Document).then(|| document::document(container, &bounds));
    let assertions = bounds.assertions();
    enclose(
        container.options.krate.as_ref(),
        quote!(#assertions #object #handles #roles #document),
    )
}

pub fn enclose(krate: Option<&Path>, items: TokenStream) -> TokenStream {
    let krate = krate.map_or_else(|| quote!(::esodm), ToTokens::to_token_stream);
    quote! {
        #[allow(
            deprecated,
            non_camel_case_types,
            non_snake_case,
            private_bounds,
            private_interfaces,
            unreachable_patterns,
            unused,
            unused_qualifications,
            clippy::all,
            clippy::pedantic
        )]
        const _: () = {
            use #krate as __esodm;
            use #krate::__private::generated::{self as __es, short::*};
            #items
        };
    }
}

/// A variable that no name of the user's can collide with, whatever span the tokens around it have.
pub fn local(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::call_site())
}
