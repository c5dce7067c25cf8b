use esodm::prelude::*;
use esodm::query::{
    Fuzziness, Intervals, MinimumMatch, MultiMatchType, Operator, Span, ZeroTerms,
    escape_query_string,
};
use esodm::{Product, Result};
use esodm_testkit::TestClient;

use super::library::{Book, books, stock};
use super::{assert_refused, check, found, ranked};

#[esodm_testkit::test]
async fn one_field(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let body = Book::fields().body;
    check! { found, es;
        body.matches("LAZY fox") => "abc",
        body.matches("title:* OR \"") => "",
        body.matches("") => "",
        body.matches_with("", |m| m.zero_terms_query(ZeroTerms::All)) => "abcd",
        body.matches_with("dog fox", |m| m.operator(Operator::And)) => "b",
        body.matches_with("dog fox sea", |m| m.minimum_should_match(2)) => "b",
        body.matches_with("dog fox sea", |m| m.minimum_should_match(MinimumMatch::percent(70))) => "b",
        body.matches_with("watre", |m| m.fuzziness(Fuzziness::Auto).prefix_length(1).max_expansions(5)) => "d",
        body.matches_phrase("brown fox") => "a",
        body.matches_phrase_with("quick fox", |p| p.slop(1)) => "ab",
        body.matches_phrase_prefix("quick r") => "b",
        body.matches_phrase_prefix_with("quick f", |p| p.slop(1).max_expansions(9)) => "ab",
        body.matches_bool_prefix("sea flo") => "cd",
        body.matches_bool_prefix_with("fox ju", |p| p.operator(Operator::And)) => "a",
        body.spaced.matches("FOX") => "",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn several_fields(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let both = |text| Query::multi_match(text).field(f.title).field(f.body);
    check! { ranked, es;
        Query::multi_match("lazy").boosted_field(f.title, 9.0).field(f.body) => "bc",
        Query::multi_match("lazy").field(f.title).boosted_field(f.body, 9.0) => "cb",
        both("bread salt").operator(Operator::And) => "",
        both("bread salt").operator(Operator::And).match_type(MultiMatchType::CrossFields) => "d",
        both("lazy") & !f.active.eq(true) => "c",
        Query::<Book>::multi_match("green").all_fields() => "c",
        Query::multi_match("x").field(f.year).lenient(true) => "",
    }
    assert_refused(Query::<Book>::multi_match("x"), "no field");
    assert_refused(
        Query::multi_match("x").boosted_field(f.title, f32::NAN),
        "boost of `title`",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn combined_fields_runs_or_names_the_version_that_has_it(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let query = Query::combined_fields("bread salt")
        .field(f.title)
        .field(f.body);
    let outcome = found(&es, query.operator(Operator::And)).await;
    let engine = es.engine().await?;
    if engine.product() == Product::OpenSearch && engine.version() < (3, 2) {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains("OpenSearch 3.2"), "{error}");
    } else {
        assert_eq!(outcome?, "d");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn syntax_is_interpreted_unless_it_is_escaped(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let body = Book::fields().body;
    let strict = |text: &str| Query::query_string(text).field(body);
    let simple = |text: &str| Query::simple_query_string(text).field(body);
    check! { found, es;
        strict("fox AND NOT dog") => "a",
        strict("year:>2000") => "cd",
        strict("fox dog").default_operator(Operator::And) => "b",
        Query::<Book>::query_string("bread") => "d",
        simple("fox + -dog") => "a",
        simple("\"lazy sea\" | flo* | (((") => "cd",
        simple("flo*").flags("NONE") => "",
    }
    let texts = [
        ("year:>2000", ""),
        ("*", ""),
        (">a", "bc"),
        ("sea AND", "bc"),
        ("NOT\tsalt", "d"),
        ("-salt", "d"),
        ("salt && sea || /.*/ (\"[{^~!\\", "cd"),
        ("_exists_:title", ""),
    ];
    for (text, expected) in texts {
        let escaped = escape_query_string(text);
        assert_eq!(found(&es, strict(&escaped)).await?, expected, "{text}");
        assert_eq!(found(&es, simple(&escaped)).await?, expected, "{text}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn escaped_blank_text_is_a_valid_query_that_matches_nothing(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let body = Book::fields().body;
    let is_blank = |letter: &char| letter.is_whitespace() || letter.is_ascii_control();
    let blanks = ('\0'..='\u{3000}')
        .filter(is_blank)
        .chain("<>\u{200b}\u{feff}".chars());
    let texts = blanks.flat_map(|blank| [format!("{blank}"), format!("\u{3000}{blank}\u{3000} ")]);
    for text in texts.chain([String::new()]) {
        let escaped = escape_query_string(&text);
        let either = Query::query_string(&escaped).field(body)
            | Query::simple_query_string(&escaped).field(body);
        assert_eq!(found(&es, either).await?, "", "{text:?}");
    }
    let word = escape_query_string("\u{3000}NOT\u{3000}salt\u{3000}");
    assert_eq!(
        found(&es, Query::query_string(word).field(body)).await?,
        "d"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn intervals(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let body = Book::fields().body;
    let words = Intervals::matching;
    let start = Intervals::any_of([Intervals::prefix("laz"), Intervals::wildcard("fl?ur")]);
    check! { found, es;
        body.intervals(words("brown quick")) => "ab",
        body.intervals(words("brown quick").ordered()) => "b",
        body.intervals(words("brown fox").max_gaps(0)) => "a",
        body.intervals(Intervals::all_of([start.clone(), words("salt")]).ordered().max_gaps(1)) => "d",
        body.intervals(Intervals::fuzzy("watre", Fuzziness::One)) => "d",
        body.intervals(words("quick fox").containing(words("red"))) => "b",
        body.intervals(words("quick fox").not_containing(words("red"))) => "a",
        body.intervals(Intervals::prefix("bro").contained_by(words("quick fox"))) => "a",
        body.intervals(words("brown").not_contained_by(words("quick fox"))) => "b",
        body.intervals(words("brown quick").overlapping(words("dog"))) => "b",
        body.intervals(words("brown quick").not_overlapping(words("dog"))) => "a",
        body.intervals(words("brown").after(words("quick")).before(words("fox"))) => "a",
    }
    assert_refused(
        body.intervals(Intervals::prefix("a").ordered()),
        "`ordered` is not an option",
    );
    assert_refused(body.intervals(Intervals::any_of([])), "at least one");
    Ok(())
}

#[esodm_testkit::test]
async fn spans(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let body = Book::fields().body;
    let term = |term| body.span_term(term);
    let quick_fox = || Span::near_in_order([term("quick"), term("fox")], 1);
    check! { found, es;
        Span::near([term("brown"), term("quick")], 0) => "a",
        Span::near_in_order([term("brown"), term("quick")], 3) => "b",
        Span::any_of([body.span_prefix("laz"), body.span_fuzzy("watre")]) => "cd",
        Span::near([body.span_wildcard("r?d"), body.span_regexp("f.x")], 0) => "b",
        term("brown").within_first(1) => "b",
        quick_fox().not_overlapping(term("red")) => "a",
        term("fox").not_near(term("jumps"), 0, 1) => "b",
        quick_fox().containing(term("red")) => "b",
        term("brown").contained_by(quick_fox()) => "a",
        Span::near([term("fox"), body.spaced.span_term("jumps").masked_as(body)], 0) => "a",
    }
    assert_refused(Span::<Book>::any_of([]), "at least one");
    Ok(())
}

#[esodm_testkit::test]
async fn more_like_this(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let [fox, dog, ..] = books();
    let unsaved = Book {
        id: "z".into(),
        body: "salt water".into(),
        ..Book::default()
    };
    let like = || {
        Query::<Book>::more_like_this()
            .min_term_freq(1)
            .min_doc_freq(1)
    };
    check! { found, es;
        fox.more_like_this().min_term_freq(1).min_doc_freq(1) => "b",
        like().like(&unsaved) => "d",
        like().like_id("a").field(f.body) => "b",
        like().like(&dog).field(f.tags) => "a",
        like().like_text("lazy flour").field(f.body) => "cd",
        like().like_text("lazy flour").field(f.body).unlike_text("lazy") => "d",
        like().like(&unsaved).like_text("lazy").field(f.body).unlike(&books()[3]) => "c",
        like().like_text("lazy flour").field(f.body).stop_words(["flour"]) => "c",
        like() => "",
    }
    assert_refused(like().like_text("lazy").unlike(&dog), "use `unlike_text`");
    Ok(())
}
