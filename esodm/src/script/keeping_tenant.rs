//! Keeping an update's script from handing a document to another tenant.
//!
//! The user's statements become a function, so that no `return` can skip the check that follows them.

use super::{Program, Script};
use crate::model::mapping::Schema;
use crate::request_json::Json;
use crate::{Error, ErrorKind};

const CHECKED_CALL: &str = "def esodm_before = ctx._source[params.esodm_tenant]; esodm_edit(ctx, params); \
    if (!esodm_before.equals(ctx._source[params.esodm_tenant])) { throw new IllegalArgumentException(\
    'broken rule [tenant] at [' + params.esodm_tenant + ']: is the tenant, which a script cannot change'); }";

impl Script {
    /// The value of `script` in an update of this type.
    pub(crate) fn for_update(self, schema: &Schema) -> Json {
        let Some(tenancy) = &schema.tenancy else {
            return self.into();
        };
        let is_painless = self.lang.as_deref().is_none_or(|lang| lang == "painless");
        let (Program::Source(source), true) = (&self.program, is_painless) else {
            let message = format!(
                "{} has tenants, and only a Painless script's own source can be kept from changing one; use `Script::new`",
                schema.name
            );
            return Json::Invalid(Error::new(ErrorKind::Unsupported, message));
        };
        let (functions, statements) = source.split_at(end_of_functions(source));
        let source = format!(
            "{functions}\nvoid esodm_edit(def ctx, Map params) {{ {statements}\n}} {CHECKED_CALL}"
        );
        let checked = Self {
            program: Program::Source(source.into()),
            ..self
        };
        checked.param("esodm_tenant", tenancy.field.name).into()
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
