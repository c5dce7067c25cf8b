//! esodm.

mod test_attribute;

#[allow(missing_docs, reason = "documented where esodm-testkit exports it")]
#[proc_macro_attribute]
pub fn test(
    arguments: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    test_attribute::expand(arguments.into(), item.into()).into()
}
