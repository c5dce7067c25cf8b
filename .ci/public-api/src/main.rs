//! Lists the public items of crates, one sorted line each, in terms that no private move changes.
//!
//! Usage: `list-public-api OUTPUT_FOLDER RUSTDOC_JSON…`

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use public_api::PublicItem;
use public_api::tokens::Token;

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
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let output = arguments.next().ok_or("name a folder and JSON files")?;
    let crates: Vec<Crate> = arguments
        .map(|file| Crate::read(&file))
        .collect::<Result<_, _>>()?;
    for own in &crates {
        let lines = own.lines.iter().map(|line| {
            let words = line.split_inclusive(is_separator);
            words
                .map(|word| public_spelling(word, own, &crates))
                .collect::<String>()
                + "\n"
        });
        let sorted: BTreeSet<String> = lines.filter(|line| is_promised(line)).collect();
        std::fs::write(
            output.join(format!("{}.txt", own.name)),
            String::from_iter(sorted),
        )?;
    }
    Ok(())
}

struct Crate {
    name: String,
    lines: Vec<String>,
    /// Every path by which a program can name one of its types or traits.
    types: BTreeSet<String>,
}

impl Crate {
    fn read(file: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let name = file
            .file_stem()
            .ok_or("name a JSON file")?
            .display()
            .to_string();
        let api = public_api::Builder::from_rustdoc_json(file)
            .omit_blanket_impls(true)
            .build()?;
        let lines: Vec<String> = api.items().map(line_of).collect();
        let declared = |line: &String| {
            let keywords = [
                "pub struct ",
                "pub enum ",
                "pub trait ",
                "pub type ",
                "pub use ",
            ];
            let (_, rest) = keywords
                .iter()
                .find_map(|keyword| line.split_once(keyword))?;
            Some(
                rest.split(is_separator)
                    .next()?
                    .trim_end_matches(':')
                    .to_owned(),
            )
        };
        let types = lines.iter().filter_map(declared).collect();
        Ok(Self { name, lines, types })
    }
}

/// The renderer leaves out the colon of a bound on an associated type, as in `Trait<Kind: Bound>`.
fn line_of(item: &PublicItem) -> String {
    let mut follows_name = false;
    let text = |token: &Token| {
        let is_name = matches!(token, Token::Identifier(_));
        let lacks_colon = std::mem::replace(&mut follows_name, is_name) && is_name;
        format!("{}{}", if lacks_colon { ": " } else { "" }, token.text())
    };
    item.tokens().map(text).collect()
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

fn is_separator(letter: char) -> bool {
    !letter.is_alphanumeric() && !"_:".contains(letter)
}

/// Rustdoc names a type by the module that defines it, unless the crate in hand exports it. Such a
/// path becomes the shortest public one, or `_::Name` if no program can name the type.
fn public_spelling(word: &str, own: &Crate, crates: &[Crate]) -> String {
    let mut starts = word.match_indices("::").map(|(at, _)| at + 2);
    let Some(start) = starts.find(|&at| word[at..].starts_with(char::is_uppercase)) else {
        return word.to_owned();
    };
    let (modules, item) = word.split_at(start);
    let name = item
        .split(|letter| letter == ':' || is_separator(letter))
        .next()
        .unwrap_or(item);
    let root = modules.split(':').next().unwrap_or(modules);
    // Where the standard library keeps an item is its own affair.
    if ["core", "alloc", "std"].contains(&root) {
        return item.to_owned();
    }
    let Some(owner) = crates.iter().find(|owner| owner.name == root) else {
        return word.to_owned();
    };
    // Constants are capitalised too, and only their own line names them.
    let is_constant = !name.contains(char::is_lowercase);
    if is_constant || owner.types.contains(&format!("{modules}{name}")) {
        return word.to_owned();
    }
    let exported = (owner.types.iter())
        .filter(|_| owner.name != own.name)
        .filter_map(|path| {
            path.strip_suffix(name)
                .filter(|modules| modules.ends_with("::"))
        })
        .min_by_key(|modules| modules.len());
    format!("{}{item}", exported.unwrap_or("_::"))
}
