//! Validation rules as calls, and as bounds that a server-side script can enforce.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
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
    let (value, violations) = (local("value"), local("violations"));
    // The compiler blames the argument, so it is passed in a variable at the rule's place.
    let at = |span: Span, function: TokenStream, arguments: TokenStream| quote_spanned!(span=> { let __checked = #value; #function(__checked, #arguments #violations); });
    let named = |name: &str, span: Span, arguments| {
        let name = Ident::new(name, span);
        at(span, quote_spanned!(span=> __es::rule::#name), arguments)
    };
    match rule {
        Rule::Length { span, min, max } => {
            let min = min.as_ref().map_or(quote!(0), |min| quote!(#min));
            let max = max.as_ref().map_or(quote!(usize::MAX), |max| quote!(#max));
            named("length", *span, quote!(#min, #max,))
        }
        Rule::Range(bounds) => bounds
            .iter()
            .map(|(name, bound)| {
                let side = format_ident!("{}", name.to_string().to_uppercase());
                named("range", name.span(), quote!(__es::rule::#side, #bound,))
            })
            .collect(),
        Rule::OneOf(span, choices) => named("one_of", *span, quote!(&[#(#choices),*],)),
        Rule::Regex(pattern) => {
            let check = at(pattern.span(), quote!(__REGEX.check), quote!());
            quote!({
                static __REGEX: __es::rule::Regex = __es::rule::Regex::new(#pattern);
                #check
            })
        }
        Rule::Form(name) => named(&name.to_string(), name.span(), quote!()),
        Rule::Required(span) => named("required", *span, quote!()),
        Rule::Each(span, rules) => {
            let checks = checks(rules, false);
            named("each", *span, quote!(|#value, #violations| { #checks },))
        }
        Rule::Custom(function) => quote_spanned! {function.span()=> {
            let __checked = #value;
            __es::rule::custom((#function)(__checked), #violations);
        }},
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
            Rule::Required(_) => length = tighter(length, [Some(1.0), None]),
            Rule::Length { min, max, .. } => {
                length = tighter(length, [take(min.as_ref()), take(max.as_ref())])
            }
            Rule::Range(bounds) => {
                let named = |wanted| {
                    bounds
                        .iter()
                        .find(|(name, _)| name == wanted)
                        .map(|(_, bound)| bound)
                };
                range = tighter(range, [take(named("min")), take(named("max"))]);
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

/// The lower and upper bound that two pairs of them amount to.
fn tighter(first: [Option<f64>; 2], second: [Option<f64>; 2]) -> [Option<f64>; 2] {
    let both = |side: usize| first[side].into_iter().chain(second[side]);
    [both(0).reduce(f64::max), both(1).reduce(f64::min)]
}
