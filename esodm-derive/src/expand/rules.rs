//! Validation rules as calls, and as bounds that a server-side script can enforce.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::local;
use crate::model::Rule;
use crate::parse::number;

/// Statements that check `value`. If `may_be_items`, only `each` runs unless `whole` is set.
pub fn checks(rules: &[Rule], may_be_items: bool) -> TokenStream {
    let (value, whole) = (local("value"), local("whole"));
    let mut outer = TokenStream::new();
    let mut inner = TokenStream::new();
    for rule in rules {
        let call = call(rule);
        let statement = match rule {
            Rule::Each(..) => call,
            _ if may_be_items => quote!(if #whole { #call }),
            _ => call,
        };
        if matches!(rule, Rule::Required(_)) {
            &mut outer
        } else {
            &mut inner
        }
        .extend(statement);
    }
    if !inner.is_empty() {
        outer.extend(quote! {
            if let ::core::option::Option::Some(#value) = __es::rule::Peel(#value).present() { #inner }
        });
    }
    outer
}

fn call(rule: &Rule) -> TokenStream {
    let violations = local("violations");
    // The compiler blames the argument, so it takes the rule's place in the source.
    let at = |span| {
        let mut value = local("value");
        value.set_span(value.span().located_at(span));
        value
    };
    let value = local("value");
    match rule {
        Rule::Length { span, min, max } => {
            let value = at(*span);
            let min = min.as_ref().map_or(quote!(0), |min| quote!(#min));
            let max = max.as_ref().map_or(quote!(usize::MAX), |max| quote!(#max));
            quote_spanned!(*span=> __es::rule::length(#value, #min, #max, #violations);)
        }
        Rule::Range(bounds) => bounds
            .iter()
            .map(|(name, bound)| quote_spanned!(name.span()=> __es::rule::#name(#value, #bound, #violations);))
            .collect(),
        Rule::OneOf(span, choices) => {
            let value = at(*span);
            quote_spanned!(*span=> __es::rule::one_of(#value, &[#(#choices),*], #violations);)
        }
        Rule::Regex(pattern) => {
            let value = at(pattern.span());
            quote!({
                static __REGEX: __es::rule::Regex = __es::rule::Regex::new(#pattern);
                __REGEX.check(#value, #violations);
            })
        }
        Rule::Form(name) => {
            let value = at(name.span());
            quote_spanned!(name.span()=> __es::rule::#name(#value, #violations);)
        }
        Rule::Required(span) => {
            let value = at(*span);
            quote_spanned!(*span=> __es::rule::required(#value, #violations);)
        }
        Rule::Each(span, rules) => {
            let (list, checks) = (at(*span), checks(rules, false));
            quote_spanned!(*span=> __es::rule::each(#list, #violations, |#value, #violations| { #checks });)
        }
        Rule::Custom(function) => {
            let value = at(function.span());
            quote_spanned!(function.span()=> __es::rule::custom((#function)(#value), #violations);)
        }
    }
}

/// The call that adds the rules' `Guard` to a mapping, if any rule is on the whole value.
pub fn guard(rules: &[Rule]) -> TokenStream {
    let (mut range, mut length, mut opaque) = ([None; 2], [None; 2], false);
    let mut take = |bound: Option<&Expr>| {
        let value = bound.map(number);
        opaque |= value == Some(None);
        value.flatten()
    };
    let mut has_others = false;
    for rule in rules {
        match rule {
            Rule::Each(..) => {}
            Rule::Required(_) => length[0] = length[0].or(Some(1.0)),
            Rule::Length { min, max, .. } => {
                length = [take(min.as_ref()).or(length[0]), take(max.as_ref())]
            }
            Rule::Range(bounds) => {
                let named = |wanted| {
                    bounds
                        .iter()
                        .find(|(name, _)| name == wanted)
                        .map(|(_, bound)| bound)
                };
                range = [take(named("min")), take(named("max"))];
                has_others |= named("exclusive_min").or(named("exclusive_max")).is_some();
            }
            _ => has_others = true,
        }
    }
    opaque |= has_others;
    if !opaque && range == [None; 2] && length == [None; 2] {
        return TokenStream::new();
    }
    let pair = |pair: [Option<f64>; 2]| {
        let [low, high] = pair.map(|bound| match bound {
            Some(bound) => quote!(::core::option::Option::Some(#bound)),
            None => quote!(::core::option::Option::None),
        });
        quote!((#low, #high))
    };
    let (range, length) = (pair(range), pair(length));
    quote!(.__guard(__es::Guard { range: #range, length: #length, opaque: #opaque }))
}
