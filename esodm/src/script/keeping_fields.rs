//! Keeping an update's script from handing a document to another tenant, or changing a text that is embedded.
//!
//! The user's statements become a function, so that no `return` can skip the check that follows them.

use super::{Program, Script};
use crate::model::mapping::Schema;
use crate::request_json::Json;
use crate::{Error, ErrorKind};

/// What comes before and after the user's statements in a type that has tenants.
const TENANT_CHECK: [&str; 2] = [
    "def esodm_before = ctx._source[params.esodm_tenant]; ",
    " if (!esodm_before.equals(ctx._source[params.esodm_tenant])) { throw new IllegalArgumentException(\
    'broken rule [tenant] at [' + params.esodm_tenant + ']: is the tenant, which a script cannot change'); }",
];

/// The same for an embedding and its texts. They are compared as text, since a list may be changed in place.
const TEXTS_CHECK: [&str; 2] = [
    "Map esodm_texts = [:]; for (def name : params.esodm_embedded) { esodm_texts[name] = '' + ctx._source[name]; } \
    int esodm_vectors = Objects.hashCode(ctx._source[params.esodm_embedding]); ",
    " for (def name : params.esodm_embedded) { if (esodm_texts[name] != '' + ctx._source[name]) { \
    throw new IllegalArgumentException('broken rule [embedded] at [' + name + \
    ']: is embedded, so a script cannot change it; use a patch or `modify`'); } } \
    if (esodm_vectors != Objects.hashCode(ctx._source[params.esodm_embedding])) { \
    throw new IllegalArgumentException('broken rule [embedded] at [' + params.esodm_embedding + \
    ']: is an embedding, which a script cannot change'); }",
];

impl Script {
    /// The value of `script` in an update of this type.
    pub(crate) fn for_update(mut self, schema: &Schema) -> Json {
        let (mut checks, mut what) = (Vec::new(), "");
        if let Some(field) = &schema.embedded {
            let names = Vec::from_iter(field.sources.iter().map(|source| source.name));
            self = self.param("esodm_embedding", field.node.name);
            (self, what) = (self.param("esodm_embedded", names), "embedded texts");
            checks.push(TEXTS_CHECK);
        }
        if let Some(tenancy) = &schema.tenancy {
            (self, what) = (self.param("esodm_tenant", tenancy.field.name), "tenants");
            checks.push(TENANT_CHECK);
        }
        if checks.is_empty() {
            return self.into();
        }
        let is_painless = self.lang.as_deref().is_none_or(|lang| lang == "painless");
        let (Program::Source(source), true) = (&self.program, is_painless) else {
            let message = format!(
                "{} has {what}, and only a Painless script's own source can be kept from changing one; use `Script::new`",
                schema.name
            );
            return Json::Invalid(Error::new(ErrorKind::Unsupported, message));
        };
        let (functions, statements) = source.split_at(end_of_functions(source));
        let [before, after] =
            [0, 1].map(|side| String::from_iter(checks.iter().map(|check| check[side])));
        let source = format!(
            "{functions}\nvoid esodm_edit(def ctx, Map params) {{ {statements}\n}} {before}esodm_edit(ctx, params);{after}"
        );
        self.program = Program::Source(source.into());
        self.into()
    }
}

/// Where the functions end that a script declares before its statements. A script that this misreads
/// does not compile.
fn end_of_functions(source: &str) -> usize {
    let (mut end, mut depth, mut head) = (0, 0_usize, String::new());
    for (at, letter) in code(source) {
        match (letter, depth) {
            ('{', 0) if !is_signature(&head) => break,
            (';', 0) => break,
            ('{', _) => depth += 1,
            ('}', 1) => (end, depth, head) = (at + 1, 0, String::new()),
            ('}', _) => depth = depth.saturating_sub(1),
            (_, 0) => head.push(letter),
            _ => {}
        }
    }
    end
}

/// Whether this is a type, a name and a list in parentheses.
fn is_signature(head: &str) -> bool {
    let Some((before, _)) = head.split_once('(') else {
        return false;
    };
    let is_of_name = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
    let mut words = before.split(|letter: char| letter.is_whitespace() || "[]".contains(letter));
    let words = Vec::from_iter(words.by_ref().filter(|word| !word.is_empty()));
    words.len() == 2 && words.iter().all(|word| word.chars().all(is_of_name))
}

/// The characters outside strings and comments, with their places. Each of those counts as a space.
fn code(source: &str) -> impl Iterator<Item = (usize, char)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (start, rest) = (at, &source[at..]);
        let first = rest.chars().next()?;
        let through = |end: &str| {
            rest[2..]
                .find(end)
                .map_or(rest.len(), |to| to + 2 + end.len())
        };
        let skipped = match first {
            '/' if rest.starts_with("//") => through("\n"),
            '/' if rest.starts_with("/*") => through("*/"),
            '"' | '\'' => string_length(rest, first),
            _ => {
                at += first.len_utf8();
                return Some((start, first));
            }
        };
        at += skipped;
        Some((start, ' '))
    })
}

fn string_length(text: &str, quote: char) -> usize {
    let mut letters = text.char_indices().skip(1);
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' => _ = letters.next(),
            _ if letter == quote => return at + 1,
            _ => {}
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_are_told_from_statements() {
        for (functions, statements) in [
            ("", "ctx._source.n++"),
            ("", "if (a) { return; } b()"),
            ("", "for (def x : xs) { f(x) }"),
            ("", "def m = f(x -> { return 1; })"),
            ("", "int[] a = new int[] {1}; é"),
            ("", "/* int f() { */ x = '"),
            ("int f(int a) { if (a) { return '}\\''; } }", " x = f(1)"),
            (
                "// }\nint[] f() { g() } void g() { /* { */ }",
                " if (a) { g() }",
            ),
        ] {
            let source = format!("{functions}{statements}");
            assert_eq!(end_of_functions(&source), functions.len(), "{source}");
        }
    }
}
