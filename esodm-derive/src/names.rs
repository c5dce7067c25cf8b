//! Turning stored names into Rust identifiers.

use proc_macro2::{Ident, Span};

/// The nearest identifier: `@type` gives `_type`, and `type` gives `r#type`.
pub fn identifier(name: &str, span: Span) -> Ident {
    let replace = |letter: char| {
        if letter.is_ascii_alphanumeric() {
            letter
        } else {
            '_'
        }
    };
    let cleaned: String = name.chars().map(replace).collect();
    let candidates = [
        name,
        &cleaned,
        &format!("r#{cleaned}"),
        &format!("_{cleaned}"),
    ]
    .map(syn::parse_str::<Ident>);
    let mut ident = candidates
        .into_iter()
        .flatten()
        .next()
        .unwrap_or_else(|| Ident::new("__", span));
    ident.set_span(span);
    ident
}

/// `PageView` gives `page_view`, as serde's `snake_case` does.
pub fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for (position, letter) in name.char_indices() {
        if position > 0 && letter.is_uppercase() {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}
