use esodm::Result;
use esodm::prelude::*;
use esodm::query::{Fuzziness, Rewrite, escape_regexp, escape_wildcard};
use esodm_testkit::TestClient;

use super::library::{Book, Format, at, stock};
use super::{assert_refused, check, found};

#[esodm_testkit::test]
async fn exact_values_are_spelled_as_their_field_spells_them(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    check! { found, es;
        f.title.eq("Quick Fox") => "a",
        f.title.eq("quick") => "",
        f.title.eq_ignore_case("quick FOX") => "a",
        f.label.eq("") => "a",
        f.label.eq("a*b") => "b",
        f.label.eq_ignore_case("A*B") => "b",
        f.label.ne("") => "bcd",
        f.format.eq(Format::HardCover) => "a",
        f.weight.eq(1.1) => "a",
        f.active.eq(false) => "cd",
        f.sold.eq(at("2023-11-14T22:13:20Z")) => "a",
        f.label.exists() => "abc",
        f.tags.is_missing() => "d",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn lists_of_values(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let nothing: [&str; 0] = [];
    check! { found, es;
        f.tags.one_of(["green", "red"]) => "abc",
        f.tags.none_of(["red"]) => "cd",
        f.tags.all_of(["red", "blue"]) => "a",
        f.tags.one_of(nothing) => "",
        f.tags.none_of(nothing) => "abcd",
        f.tags.all_of(nothing) => "abcd",
        f.tags.terms_set(["red", "blue", "black"], f.tags_needed) => "a",
        f.tags.terms_set(nothing, f.tags_needed) => "",
        f.tags.one_of_lookup(f.tags.lookup("c")) => "ac",
        f.tags.one_of_lookup(f.tags.lookup("unknown")) => "",
        Query::<Book>::ids(["d", "b", "z"]) => "bd",
        Query::<Book>::ids(nothing) => "",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn lists_longer_than_the_engines_limit_are_split(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let many_ids = (0..20_000).map(|n| n.to_string()).chain(["c".to_owned()]);
    check! { found, es;
        f.year.one_of(-63_560..2000) => "ab",
        f.year.none_of(-63_560..2000) => "cd",
        Query::<Book>::ids(many_ids.clone()) => "c",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn patterns(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    check! { found, es;
        f.title.prefix("Quick F") => "a",
        f.title.prefix("quick") => "",
        f.title.prefix_with("quick", |p| p.case_insensitive(true).rewrite(Rewrite::TopTerms(5))) => "a",
        f.body.prefix("qui") => "ab",
        f.label.prefix("a*") => "b",
        f.label.wildcard("a*b") => "bc",
        f.label.wildcard(escape_wildcard("a*b")) => "b",
        f.title.wildcard_with("*DOG", |p| p.case_insensitive(true)) => "b",
        f.label.regexp("a.b") => "bc",
        f.label.regexp(escape_regexp("a*b")) => "b",
        f.label.regexp(escape_regexp(r#"@|.*(["\<1-2>~#&{"#)) => "",
        f.title.regexp_with("s.*", |r| r.case_insensitive(true).flags("NONE").max_determinized_states(99)) => "c",
        f.tags.fuzzy("grene") => "c",
        f.tags.fuzzy_with("grene", |z| z.fuzziness(Fuzziness::One).transpositions(false)) => "",
    }
    Ok(())
}

#[test]
fn a_value_that_json_cannot_hold_is_refused_wherever_it_lies() {
    let f = Book::fields();
    assert_refused(f.weight.eq(f32::NAN), "weight");
    assert_refused(
        Query::none() & !f.weight.one_of([1.0, f32::INFINITY]),
        "weight",
    );
    assert_refused(Query::<Book>::raw("{\"term\":"), "not valid");
}

#[test]
fn a_lookup_is_not_serialised_without_its_clients_prefix() {
    let f = Book::fields();
    let error = serde_json::to_string(&f.tags.one_of_lookup(f.tags.lookup("a"))).unwrap_err();
    assert!(error.to_string().contains("needs a client"), "{error}");
    let plain = serde_json::to_string(&f.weight.eq(1.1)).unwrap();
    assert_eq!(plain, r#"{"term":{"weight":{"value":1.1}}}"#);
}
