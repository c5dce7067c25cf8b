//! Every word of `#[es(…)]` has a compiled example in the documentation of its derive.

use std::collections::BTreeSet;

/// A crate of macros can export no list, so the words are read from its source.
const GRAMMAR: &str = include_str!("../../../../esodm-derive/src/grammar.rs");

/// Each text that follows `start`, up to the next `end`.
fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    let rests = text.split(start).skip(1);
    rests.map(move |rest| rest.split_once(end).expect("what starts also ends").0)
}

/// The strings in the grammar's lists whose names end in this way.
fn listed(name: &str) -> Vec<String> {
    let start = format!("{name}: &[&str] =");
    let lists = between(GRAMMAR, &start, ";");
    let words = lists.flat_map(|list| list.split('"').skip(1).step_by(2));
    words.map(String::from).collect()
}

/// The words in one of the grammar's tables, without the names of its rows.
fn tabled(name: &str) -> Vec<String> {
    let start = format!("\n{name}! {{");
    let tables = between(GRAMMAR, &start, "}");
    let words = tables.flat_map(|table| table.split([' ', '\n', ';']));
    let is_word = |word: &&str| word.starts_with(char::is_lowercase);
    words.filter(is_word).map(String::from).collect()
}

/// The words of the attributes that a reader sees in a page's examples. An example with a tag,
/// such as `ignore`, may not be compiled, so it does not count.
fn shown(page: &str) -> BTreeSet<String> {
    let blocks = page.split("```").skip(1).step_by(2);
    let lines = blocks
        .filter(|block| block.starts_with('\n'))
        .flat_map(str::lines);
    let is_visible_code = |line: &&str| !line.starts_with("# ") && !line.starts_with("//");
    let code = String::from_iter(lines.map(str::trim).filter(is_visible_code));
    between(&code, "#[es(", ")]")
        .flat_map(|attribute| attribute.split(['(', ')', ',']))
        .filter_map(|entry| entry.split('=').next())
        .map(|word| word.trim().to_owned())
        .collect()
}

#[track_caller]
fn assert_shown(page: &str, words: &[impl AsRef<str>]) {
    assert!(!words.is_empty(), "the grammar no longer has this list");
    let shown = shown(page);
    let words = words.iter().map(AsRef::as_ref);
    let missing = Vec::from_iter(words.filter(|word| !shown.contains(*word)));
    assert!(
        missing.is_empty(),
        "{missing:?} need an example in esodm/src/derives"
    );
}

#[test]
fn every_word_of_a_document_has_an_example() {
    let page = include_str!("../../../src/derives/document.md");
    assert_shown(page, &tabled("engine_types"));
    assert_shown(page, &tabled("parameters"));
    assert_shown(page, &listed("_WORDS"));
    assert_shown(page, &listed("RULES"));
    // The parser knows these options without a list in the grammar.
    assert_shown(page, &["max_age", "max_size", "max_docs", "max_indexes"]);
    assert_shown(page, &["min", "max", "exclusive_min", "exclusive_max"]);
    assert_shown(page, &["priority", "rename"]);
}

#[test]
fn every_word_of_the_other_derives_has_an_example() {
    let object = include_str!("../../../src/derives/object.md");
    assert_shown(object, &listed("OBJECT_WORDS"));
    let field_type = include_str!("../../../src/derives/field_type.md");
    assert_shown(field_type, &["crate", "validate"]);
    let projection = include_str!("../../../src/derives/projection.md");
    assert_shown(projection, &["crate", "document"]);
    assert_shown(projection, &["default", "id", "path", "script", "version"]);
    let any_document = include_str!("../../../src/derives/any_document.md");
    assert_shown(any_document, &["crate"]);
}

#[test]
fn only_a_visible_attribute_of_a_compiled_example_counts() {
    let page =
        "`#[es(a)]`\n```\n# #[es(b)]\n// #[es(c)]\n#[es(d(e = f))]\n```\n```ignore\n#[es(g)]\n```";
    let shown = shown(page);
    let found = ["a", "b", "c", "d", "e", "f", "g"].map(|word| shown.contains(word));
    assert_eq!(found, [false, false, false, true, true, false, false]);
}
