//! Prints one sorted line for each public item in the rustdoc JSON file that is named.

use std::collections::BTreeSet;

/// Traits that the compiler implements by itself, and that no program of ours is promised.
const UNPROMISED: [&str; 6] = [
    "Freeze",
    "RefUnwindSafe",
    "StructuralPartialEq",
    "Unpin",
    "UnsafeUnpin",
    "UnwindSafe",
];

/// Methods whose `impl` line says it all.
const IMPLIED: [&str; 9] = [
    "clone",
    "cmp",
    "default",
    "deserialize",
    "drop",
    "fmt",
    "hash",
    "partial_cmp",
    "serialize",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = std::env::args().nth(1).ok_or("name a JSON file")?;
    let api = public_api::Builder::from_rustdoc_json(file)
        .omit_blanket_impls(true)
        .build()?;
    let lines = api.items().map(|item| without_std_paths(&item.to_string()));
    for line in lines
        .filter(|line| is_promised(line))
        .collect::<BTreeSet<_>>()
    {
        println!("{line}");
    }
    Ok(())
}

fn is_promised(line: &str) -> bool {
    let implements = |name| line.starts_with("impl") && line.contains(&format!("{name} for "));
    let is_method = |name| {
        let (plain, generic) = (format!("::{name}("), format!("::{name}<"));
        line.starts_with("pub fn") && (line.contains(&plain) || line.contains(&generic))
    };
    let is_lacking = line.starts_with("impl") && line.contains(" !");
    !(is_lacking || UNPROMISED.into_iter().any(implements) || IMPLIED.into_iter().any(is_method))
}

/// Where the standard library keeps an item is its own affair.
fn without_std_paths(line: &str) -> String {
    let is_separator = |letter: char| !letter.is_alphanumeric() && !"_:".contains(letter);
    let shorten = |word| {
        let is_std = ["core::", "alloc::", "std::"].map(|root| str::starts_with(word, root));
        let name = word.match_indices("::").find_map(|(at, _)| {
            let rest = &word[at + 2..];
            rest.starts_with(char::is_uppercase).then_some(rest)
        });
        name.filter(|_| is_std.contains(&true)).unwrap_or(word)
    };
    line.split_inclusive(is_separator).map(shorten).collect()
}
