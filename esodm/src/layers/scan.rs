//! What each module's code mentions. It reads tokens, so it sees into macros too.

use std::collections::BTreeMap;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

#[derive(Debug)]
pub(super) enum Mention {
    /// A top-level module, named by a path that starts at the crate's root.
    Module(String),
    /// The content of a string literal.
    Text(String),
    /// A method that is called, or passed by its path.
    Call(String),
    Name(String),
}

pub(super) struct Sighting {
    pub(super) file: String,
    /// The top-level module that the file belongs to.
    pub(super) module: String,
    pub(super) mention: Mention,
}

/// Reads a file, given its path from the library's folder.
type Read<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Follows the `mod` items from `lib.rs`, past comments, attributes and code for tests.
pub(super) fn scan(read: Read<'_>) -> Vec<Sighting> {
    let root = tokens(read("lib.rs").unwrap().parse().unwrap());
    let mut scanner = Scanner {
        read,
        exports: BTreeMap::new(),
        sightings: Vec::new(),
    };
    for item in root.split(|token| is(token, ";")) {
        if let Some(at) = item.iter().position(|token| is(token, "use")) {
            // A derive may have a trait's name, and comes from another crate.
            let (module, rest) = (item[at + 1].to_string(), &item[at + 2..]);
            if module != "esodm_derive" {
                scanner.note_exports(&module, rest);
            }
        }
    }
    scanner.walk(&root, "lib.rs", &[]);
    scanner.sightings
}

struct Scanner<'a> {
    read: Read<'a>,
    /// The module behind each name that the root exports.
    exports: BTreeMap<String, String>,
    sightings: Vec<Sighting>,
}

impl Scanner<'_> {
    fn note_exports(&mut self, module: &str, tree: &[TokenTree]) {
        for branch in tree.split(|token| is(token, ",")) {
            match branch.last() {
                Some(TokenTree::Group(names)) => self.note_exports(module, &tokens(names.stream())),
                Some(name) => _ = self.exports.insert(name.to_string(), module.to_owned()),
                None => {}
            }
        }
    }

    /// `path` names the module that the code is in.
    fn walk(&mut self, mut code: &[TokenTree], file: &str, path: &[String]) {
        let mut previous = String::new();
        while let Some((token, after)) = code.split_first() {
            code = match (token, after) {
                (
                    _,
                    [TokenTree::Group(attribute), rest @ ..]
                    | [_, TokenTree::Group(attribute), rest @ ..],
                ) if is(token, "#") && attribute.delimiter() == Delimiter::Bracket => {
                    if is_for_tests(attribute) {
                        after_item(rest)
                    } else {
                        rest
                    }
                }
                (_, [TokenTree::Ident(name), body, rest @ ..]) if is(token, "mod") => {
                    let path = [path, &[name.to_string()]].concat();
                    match body {
                        TokenTree::Group(body) => self.walk(&tokens(body.stream()), file, &path),
                        _ => self.walk_file(&path),
                    }
                    rest
                }
                _ if is_alias(code) => after_item(code),
                (TokenTree::Group(group), _) => {
                    self.walk(&tokens(group.stream()), file, path);
                    after
                }
                _ => {
                    if let Some(module) = path.first() {
                        let mentions = self.mentions(&previous, code, path.len());
                        self.sightings
                            .extend(mentions.into_iter().map(|mention| Sighting {
                                file: file.to_owned(),
                                module: module.clone(),
                                mention,
                            }));
                    }
                    after
                }
            };
            previous = match token {
                TokenTree::Group(_) => String::new(),
                TokenTree::Punct(_) if previous == ":" && is(token, ":") => "::".to_owned(),
                token => token.to_string(),
            };
        }
    }

    fn walk_file(&mut self, path: &[String]) {
        // The folder of a hidden module has no underscores.
        let stem = path.join("/").trim_start_matches('_').to_owned();
        let files = [format!("{stem}.rs"), format!("{stem}/mod.rs")];
        let found = files
            .iter()
            .find_map(|file| Some((file, (self.read)(file)?)));
        let (file, source) = found.unwrap_or_else(|| panic!("there is none of {files:?}"));
        self.walk(&tokens(source.parse().unwrap()), file, path);
    }

    /// What the first token of `code` begins, in a module that lies `depth` below the root.
    fn mentions(&self, previous: &str, code: &[TokenTree], depth: usize) -> Vec<Mention> {
        let text = code[0].to_string();
        let module = |name: &TokenTree| {
            let name = name.to_string();
            Mention::Module(self.exports.get(&name).cloned().unwrap_or(name))
        };
        let is_called = matches!(code.get(1), Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis);
        match (&code[0], after_root(code, depth)) {
            (_, Some(TokenTree::Group(names))) => (tokens(names.stream())
                .split(|token| is(token, ",")))
            .filter_map(|branch| branch.first().map(module))
            .collect(),
            (_, Some(name)) => vec![module(name)],
            (TokenTree::Literal(_), _) => {
                Vec::from_iter(text.split_once('"').map(|(_, content)| {
                    Mention::Text(content.trim_end_matches(['"', '#']).to_owned())
                }))
            }
            (TokenTree::Ident(_), _) if previous == "::" || previous == "." && is_called => {
                vec![Mention::Call(text)]
            }
            (TokenTree::Ident(_), _) => vec![Mention::Name(text)],
            _ => Vec::new(),
        }
    }
}

/// What follows `crate::`, or as many `super::` as lead to the root.
fn after_root(code: &[TokenTree], depth: usize) -> Option<&TokenTree> {
    let steps = |word, count: usize| {
        let (steps, rest) = code.split_at_checked(3 * count)?;
        let is_step =
            |step: &[TokenTree]| is(&step[0], word) && is(&step[1], ":") && is(&step[2], ":");
        rest.first().filter(|_| steps.chunks(3).all(is_step))
    };
    steps("crate", 1).or_else(|| steps("super", depth))
}

/// `pub use crate::Name;` gives one of the root's exports a second public path, and uses nothing.
fn is_alias(code: &[TokenTree]) -> bool {
    let opening = ["pub", "use", "crate", ":", ":"];
    code.iter()
        .zip(opening)
        .all(|(token, word)| is(token, word))
        && matches!(code.get(5..7), Some([TokenTree::Ident(_), end]) if is(end, ";"))
}

fn is_for_tests(attribute: &Group) -> bool {
    let text = attribute.stream().to_string().replace(' ', "");
    text == "cfg(test)" || text.starts_with("cfg(all(test,")
}

fn after_item(code: &[TokenTree]) -> &[TokenTree] {
    let ends_item = |token: &TokenTree| {
        is(token, ";")
            || matches!(token, TokenTree::Group(body) if body.delimiter() == Delimiter::Brace)
    };
    code.iter()
        .position(ends_item)
        .map_or(&[], |end| &code[end + 1..])
}

fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(name) => name == text,
        TokenTree::Punct(mark) => text.starts_with(mark.as_char()),
        _ => false,
    }
}
