//! `#[esodm_testkit::test]`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::{Error, Ident, ItemFn, LitStr, Path, Result, parse_quote};

/// After an error the function stays, so that editors still understand its body.
pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    try_expand(arguments, item.clone()).unwrap_or_else(|error| {
        let error = error.into_compile_error();
        quote!(#error #[allow(dead_code)] #item)
    })
}

fn try_expand(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let testkit = testkit_path(arguments)?;
    let mut function: ItemFn = syn::parse2(item)?;
    check(&function)?;

    let attributes = std::mem::take(&mut function.attrs);
    let visibility = std::mem::replace(&mut function.vis, syn::Visibility::Inherited);
    let (name, output) = (&function.sig.ident, &function.sig.output);
    let count = function.sig.inputs.len();
    let clients = Ident::new("_clients", Span::mixed_site());
    let mutable = (count > 0).then(|| quote!(mut));
    let parameters = function
        .sig
        .inputs
        .iter()
        .map(|input| quote_spanned!(input.span()=> #clients.take()));
    Ok(quote! {
        #[::core::prelude::v1::test]
        #(#attributes)*
        #visibility fn #name() #output {
            #function
            #testkit::__private::run(#count, |#mutable #clients| #name(#(#parameters),*))
        }
    })
}

fn testkit_path(arguments: TokenStream) -> Result<Path> {
    let mut path = parse_quote!(::esodm_testkit);
    let parser = syn::meta::parser(|meta| {
        if !meta.path.is_ident("crate") {
            return Err(meta.error(
                "the only option is `crate = \"path\"`; change a test's settings on its client, \
                 as in `let es = es.without_refresh();`",
            ));
        }
        path = meta.value()?.parse::<LitStr>()?.parse()?;
        Ok(())
    });
    parser.parse2(arguments)?;
    Ok(path)
}

fn check(function: &ItemFn) -> Result<()> {
    let signature = &function.sig;
    if signature.asyncness.is_none() {
        return Err(Error::new(
            signature.fn_token.span,
            "this test must be an `async fn`",
        ));
    }
    if let Some(parameter) = signature.generics.params.first() {
        return Err(Error::new_spanned(parameter, "a test cannot be generic"));
    }
    if let Some(receiver) = signature.receiver() {
        return Err(Error::new_spanned(
            receiver,
            "a test cannot take `self`; each parameter is a `TestClient`",
        ));
    }
    let is_test = |attribute: &&syn::Attribute| {
        attribute
            .path()
            .segments
            .last()
            .is_some_and(|last| last.ident == "test")
    };
    match function.attrs.iter().find(is_test) {
        Some(twin) => Err(Error::new_spanned(
            twin,
            "remove this attribute: the testkit's already makes this a test",
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_mistake_is_explained() {
        for (arguments, item, words) in [
            ("", "fn t() {}", "`async fn`"),
            ("", "async fn t<T>() {}", "generic"),
            ("", "async fn t(&self) {}", "`self`"),
            (
                "",
                "#[tokio::test] async fn t() {}",
                "remove this attribute",
            ),
            ("refresh = false", "async fn t() {}", "without_refresh"),
        ] {
            let error = super::try_expand(arguments.parse().unwrap(), item.parse().unwrap())
                .unwrap_err()
                .to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
