//! Rust names for fields that may be called anything.

use std::collections::HashSet;

const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// Names that the printed code, or the code around it, needs for other types.
const TAKEN_TYPES: &[&str] = &[
    "Box",
    "Client",
    "Clone",
    "Debug",
    "Deserialize",
    "Document",
    "ErrorKind",
    "FieldType",
    "GeoPoint",
    "Object",
    "Option",
    "PartialEq",
    "Query",
    "Result",
    "Self",
    "Serialize",
    "String",
    "Vec",
    "Version",
];

pub fn is_type_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_uppercase())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric())
        && !TAKEN_TYPES.contains(&name)
}

/// The lowercase words of a name in any case convention.
fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut spaced = String::new();
    for (position, &letter) in letters.iter().enumerate() {
        let after_lower = position > 0 && !letters[position - 1].is_ascii_uppercase();
        let before_lower = letters
            .get(position + 1)
            .is_some_and(char::is_ascii_lowercase);
        if letter.is_ascii_uppercase() && (after_lower || before_lower) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_ascii_alphanumeric() {
            letter.to_ascii_lowercase()
        } else {
            ' '
        });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

pub fn index_name(stem: &str) -> String {
    Some(words(stem).join("-"))
        .filter(|name| !name.is_empty())
        .unwrap_or("documents".into())
}

/// The names given out in one scope.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn field(&mut self, stored: &str) -> String {
        let name = match words(stored).join("_") {
            name if name.is_empty() => "field".to_owned(),
            name if name.starts_with(|first: char| first.is_ascii_digit()) => {
                format!("field_{name}")
            }
            name if matches!(name.as_str(), "self" | "super" | "crate") => format!("{name}_field"),
            name => name,
        };
        let name = self.unique(&name, "_");
        if KEYWORDS.contains(&name.as_str()) {
            format!("r#{name}")
        } else {
            name
        }
    }

    /// The same, but letters beyond ASCII stay, since a column's heading may have no others.
    pub fn field_in_any_script(&mut self, heading: &str) -> String {
        let is_letter = |one: char| {
            one.is_alphabetic()
                && !one.is_numeric()
                && !('\u{2000}'..'\u{3040}').contains(&one)
                && one <= '\u{d7a3}'
        };
        let lower = heading.to_lowercase();
        let words = lower.split(|one: char| !is_letter(one) && !one.is_ascii_digit());
        match Vec::from_iter(words.filter(|word| !word.is_empty())).join("_") {
            name if !name.is_ascii() && name.starts_with(is_letter) => self.unique(&name, "_"),
            _ => self.field(heading),
        }
    }

    /// The field's name if that is free, or else with its parent's before it.
    pub fn structure(&mut self, parent: &str, stored: &str) -> String {
        let capital = |word: &String| word[..1].to_ascii_uppercase() + &word[1..];
        let own: String = words(stored).iter().map(capital).collect();
        if is_type_name(&own) && !self.0.contains(&own) {
            return self.unique(&own, "");
        }
        self.unique(&format!("{parent}{own}"), "")
    }

    pub fn unique(&mut self, name: &str, separator: &str) -> String {
        let (mut candidate, mut number) = (name.to_owned(), 1);
        while !self.0.insert(candidate.clone()) {
            number += 1;
            candidate = format!("{name}{separator}{number}");
        }
        candidate
    }
}
