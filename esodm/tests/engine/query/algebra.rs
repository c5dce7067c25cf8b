use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use proptest::collection::vec;
use proptest::prelude::{Just, Strategy, prop_oneof};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use super::library::{Book, books, stock};
use super::{check, found, save};

/// A condition that both Rust and the engine can evaluate.
#[derive(Debug, Clone)]
enum Formula {
    Constant(bool),
    Tag(&'static str),
    YearFrom(i32),
    HasLabel,
    AnyReview { stars_from: u8, english: bool },
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    AllOf(Vec<Formula>),
    AnyOf(Vec<Formula>),
    AtLeast(usize, Vec<Formula>),
}

impl Formula {
    fn holds(&self, book: &Book) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::Tag(tag) => book.tags.iter().any(|own| own == tag),
            Self::YearFrom(year) => book.year >= *year,
            Self::HasLabel => book.label.is_some(),
            Self::AnyReview {
                stars_from,
                english,
            } => {
                let mut reviews = book.reviews.iter();
                reviews
                    .any(|review| review.stars >= *stars_from && (review.lang == "en") == *english)
            }
            Self::Not(inner) => !inner.holds(book),
            Self::And(left, right) => left.holds(book) && right.holds(book),
            Self::Or(left, right) => left.holds(book) || right.holds(book),
            Self::AllOf(parts) => parts.iter().all(|part| part.holds(book)),
            Self::AnyOf(parts) => parts.iter().any(|part| part.holds(book)),
            Self::AtLeast(count, parts) => {
                parts.iter().filter(|part| part.holds(book)).count() >= *count
            }
        }
    }

    fn query(&self) -> Query<Book> {
        let f = Book::fields();
        match self {
            Self::Constant(true) => Query::all(),
            Self::Constant(false) => Query::none(),
            Self::Tag(tag) => f.tags.eq(tag),
            Self::YearFrom(year) => f.year.gte(year),
            Self::HasLabel => f.label.exists(),
            Self::AnyReview {
                stars_from,
                english,
            } => f.reviews.any(|r| {
                r.stars.gte(stars_from)
                    & if *english {
                        r.lang.eq("en")
                    } else {
                        !r.lang.eq("en")
                    }
            }),
            Self::Not(inner) => !inner.query(),
            Self::And(left, right) => left.query() & right.query(),
            Self::Or(left, right) => left.query() | right.query(),
            Self::AllOf(parts) => Query::all_of(parts.iter().map(Self::query)),
            Self::AnyOf(parts) => Query::any_of(parts.iter().map(Self::query)),
            Self::AtLeast(count, parts) => Query::at_least(*count, parts.iter().map(Self::query)),
        }
    }
}

fn formulas() -> impl Strategy<Value = Formula> {
    let leaf = prop_oneof![
        1 => proptest::bool::ANY.prop_map(Formula::Constant),
        3 => proptest::sample::select(&["red", "blue", "green"][..]).prop_map(Formula::Tag),
        2 => (0..4).prop_map(Formula::YearFrom),
        1 => Just(Formula::HasLabel),
        2 => (1..6_u8, proptest::bool::ANY)
            .prop_map(|(stars_from, english)| Formula::AnyReview { stars_from, english }),
    ];
    leaf.prop_recursive(5, 40, 3, |inner| {
        let boxed = || inner.clone().prop_map(Box::new);
        prop_oneof![
            3 => boxed().prop_map(Formula::Not),
            3 => (boxed(), boxed()).prop_map(|(left, right)| Formula::And(left, right)),
            3 => (boxed(), boxed()).prop_map(|(left, right)| Formula::Or(left, right)),
            1 => vec(inner.clone(), 0..4).prop_map(Formula::AllOf),
            1 => vec(inner.clone(), 0..4).prop_map(Formula::AnyOf),
            1 => (0..4_usize, vec(inner.clone(), 0..4)).prop_map(|(count, parts)| Formula::AtLeast(count, parts)),
        ]
    })
}

#[esodm_testkit::test]
async fn random_formulas_find_what_rust_finds(es: TestClient) -> Result<()> {
    let shelf: Vec<Book> = ('a'..='p')
        .zip(0..)
        .map(|(id, n): (char, usize)| Book {
            id: id.into(),
            year: (n as i32 + n as i32 / 4) % 4,
            tags: books()[n / 4].tags.clone(),
            ..books()[n % 4].clone()
        })
        .collect();
    save(&es, shelf.clone()).await?;
    let samples: Vec<Formula> = {
        let (mut runner, formulas) = (TestRunner::deterministic(), formulas());
        (0..300)
            .map(|_| formulas.new_tree(&mut runner).unwrap().current())
            .collect()
    };
    for formula in samples {
        let holding = shelf.iter().filter(|book| formula.holds(book));
        let expected: String = holding.map(|book| book.id.as_str()).collect();
        assert_eq!(found(&es, formula.query()).await?, expected, "{formula:?}");
        let filtered = Book::filter(formula.query()).count(&es).await?;
        assert_eq!(filtered, expected.len() as u64, "as a filter: {formula:?}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn alternatives_stay_required_beside_a_filter(es: TestClient) -> Result<()> {
    let green = Book {
        id: "g".into(),
        active: true,
        tags: vec!["green".into()],
        ..Book::default()
    };
    save(&es, [green]).await?;
    let f = Book::fields();
    let (active, colored) = (f.active.eq(true), f.tags.eq("red") | f.tags.eq("blue"));
    let searches = [
        Book::filter(&active).filter(&colored),
        Book::filter(&colored).filter(&active),
        Book::filter(&active).query(&colored),
        Book::search(&colored).filter(&active),
        Book::filter(&active & &colored),
        Book::filter(&colored & &active),
    ];
    for search in searches {
        assert_eq!(search.count(&es).await?, 0, "{search:?}");
    }
    assert_eq!(Book::filter(active).count(&es).await?, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn the_bool_builder_keeps_the_engines_rules(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let red_maybe_blue = || {
        Query::bool()
            .filter(f.tags.eq("red"))
            .should(f.tags.eq("blue"))
    };
    check! { found, es;
        red_maybe_blue() => "ab",
        red_maybe_blue().minimum_should_match(1) => "a",
        Query::bool().must(f.year.gt(1970)).must_not(f.tags.eq("red")) => "cd",
        Query::<Book>::bool() => "abcd",
        Query::<Book>::bool().minimum_should_match(1) => "",
        !Query::<Book>::raw(json!({ "term": { "tags": "red" } })) => "cd",
        Query::raw(r#"{"term": {"tags": "red"}}"#) & f.year.gt(1970) => "b",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_loop_of_thousands_stays_within_the_engines_limits(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let year = Book::fields().year;
    let (mut any, mut none) = (Query::none(), Query::all());
    for n in -18_000..2000 {
        any |= year.eq(n);
        none &= year.ne(n);
    }
    check! { found, es;
        &any => "ab",
        &none => "cd",
    }
    Ok(())
}

#[test]
fn endless_stacking_is_refused_and_does_not_overflow() {
    let year = Book::fields().year;
    let alternating = (0..20_000).fold(Query::all(), |query, n| (query & year.gt(n)) | year.eq(n));
    let boosted = (0..20_000).fold(year.eq(1), |query, _| query.boost(1.0));
    for query in [alternating, boosted] {
        assert_eq!(
            query.to_json().unwrap_err().kind(),
            ErrorKind::LimitExceeded
        );
    }
    let toggled = (0..20_000).fold(year.eq(1), |query, _| !query);
    assert_eq!(toggled.to_json().unwrap(), year.eq(1).to_json().unwrap());
}

#[test]
fn queries_cross_threads_whatever_their_scope() {
    fn assert_shareable<T: Send + Sync + Clone + std::fmt::Debug>() {}
    struct Local(#[expect(dead_code)] std::rc::Rc<()>);
    assert_shareable::<Query<Local>>();
    assert_shareable::<esodm::Sort<Local>>();
    assert_shareable::<esodm::query::Bool<Local>>();
}
