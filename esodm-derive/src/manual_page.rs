//! A page of the manual as rustdoc text.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;

/// The page that this module of `esodm::guide` shows.
pub fn expand(module: &Ident) -> TokenStream {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let file = format!("docs/{}.md", module.to_string().replace('_', "-"));
    match std::fs::read_to_string(Path::new(&package).join(&file)) {
        Ok(page) => {
            let text = with_rustdoc_links(page.trim_start_matches("# "));
            quote!(#text)
        }
        // A checkout without symbolic links has no such folder.
        Err(_) => quote!(concat!("See `", #file, "` in the repository.")),
    }
}

/// A link to a page leads to its module. One to another file of the repository is left as text.
fn with_rustdoc_links(page: &str) -> String {
    let (mut text, mut rest) = (String::new(), page);
    while let Some((before, after)) = rest.split_once("](")
        && let Some((target, after)) = after.split_once(')')
    {
        let link = match (target.split_once(".md"), before.rsplit_once('[')) {
            (_, Some((start, label))) if target.starts_with("../") => format!("{start}{label}"),
            (Some((name, anchor)), _) if !name.contains([':', ' ']) => {
                let module = name.replace('-', "_");
                format!("{before}](crate::guide::{module}{anchor})")
            }
            _ => format!("{before}]({target})"),
        };
        text.push_str(&link);
        rest = after;
    }
    text + rest
}

#[cfg(test)]
mod tests {
    #[core::prelude::v1::test]
    fn links_lead_to_modules_or_become_text() {
        assert_eq!(
            super::with_rustdoc_links(
                "[a](sql-sync.md#order), [b](#here) and [c](../x/README.md)."
            ),
            "[a](crate::guide::sql_sync#order), [b](#here) and c."
        );
    }
}
