//! Each bucket aggregation.

use std::time::Duration;

use esodm::aggregation::*;
use esodm::{DateMath, DateUnit, Query};
use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn a_truncated_list_says_so(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let none_match = Book::filter(f.year.eq(0));
    for (size, is_truncated) in [(1, true), (2, true), (3, false), (4, false)] {
        let authors = Book::all()
            .aggregate(&es, f.author.terms().size(size))
            .await?;
        assert_eq!(
            (authors.len(), authors.is_truncated()),
            (size.min(3), is_truncated)
        );
        assert_eq!(
            authors.other_count(),
            Some(6 - sizes(&authors).iter().sum::<u64>())
        );
        assert_eq!(authors.count_error(), Some(0));
        let empty = none_match
            .aggregate(&es, f.author.terms().size(size).min_doc_count(0))
            .await?;
        assert_eq!(
            (empty.len(), empty.is_truncated()),
            (authors.len(), is_truncated)
        );
    }
    let (one, two) = Book::all()
        .aggregate(
            &es,
            (
                f.shop.geotile_grid(8).size(1),
                f.shop.geotile_grid(8).size(2),
            ),
        )
        .await?;
    assert_eq!((sizes(&one), one.is_truncated()), (vec![2], true));
    assert_eq!((sizes(&two), two.is_truncated()), (vec![2, 1], false));
    Ok(())
}

#[esodm_testkit::test]
async fn terms_take_their_options(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let authors = || f.author.terms();
    let request = vec![
        authors().order(f.price.avg().desc()),
        authors().order(f.price.percentile(50.0).asc()),
        authors().order(BucketOrder::key_desc()),
        authors().order(count().asc()).min_doc_count(2),
        authors().include(["Lem", "Le.*"]),
        authors().exclude(["Lem"]),
        authors().include_regexp("Le.*").exclude_regexp(".*m"),
        authors().include(Vec::<String>::new()),
    ];
    let (lists, prices) = Book::all()
        .aggregate(&es, (request, f.price.terms().missing(8.0)))
        .await?;
    let keys = |list: Buckets<String>| {
        list.into_iter()
            .map(|bucket| bucket.key)
            .collect::<Vec<_>>()
            .join(",")
    };
    let expected = [
        "Herbert,Le Guin,Lem",
        "Lem,Le Guin,Herbert",
        "Lem,Le Guin,Herbert",
        "Lem,Le Guin",
        "Lem",
        "Le Guin,Herbert",
        "Le Guin",
        "",
    ];
    assert_eq!(lists.into_iter().map(keys).collect::<Vec<_>>(), expected);
    assert_eq!(counts(&prices)[0], (8.0, 2));
    Ok(())
}

#[esodm_testkit::test]
async fn multi_terms_have_tuple_keys(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let pairs = Book::all()
        .aggregate(
            &es,
            multi_terms((f.author, f.genre)).size(1).with(f.price.sum()),
        )
        .await?;
    assert_eq!(
        counts(&pairs),
        [(("Le Guin".to_owned(), Genre::Fantasy), 2)]
    );
    assert_eq!((pairs[0].inner, pairs.is_truncated()), (30.0, true));
    Ok(())
}

#[esodm_testkit::test]
async fn rare_and_significant_terms(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let (rare, rarish) = Book::all()
        .aggregate(
            &es,
            (f.genre.rare_terms(), f.genre.rare_terms().max_doc_count(2)),
        )
        .await?;
    assert_eq!(counts(&rare), [(Genre::Essay, 1)]);
    assert_eq!(sizes(&rarish), [1, 2]);

    let request = (
        f.genre.significant_terms().min_doc_count(2),
        f.title.significant_text().min_doc_count(2),
    );
    let (genres, words) = Book::filter(f.author.eq("Le Guin"))
        .aggregate(&es, request)
        .await?;
    assert_eq!(
        (
            genres.len(),
            genres[0].key.term,
            genres[0].key.background_count
        ),
        (1, Genre::Fantasy, 2)
    );
    assert!(genres[0].key.score > 0.0);
    assert_eq!(
        (words[0].key.term.as_str(), words[0].count),
        ("earthsea", 2)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn histograms_have_keys_of_the_fields_type(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (
        f.year.histogram(20),
        f.year.histogram(20).offset(5).min_doc_count(1),
        f.price.histogram(25.0).extended_bounds(0.0, 50.0),
        f.year.histogram(10).hard_bounds(1970, 1989),
    );
    let (plain, shifted, extended, bounded) = Book::all().aggregate(&es, request).await?;
    assert_eq!(counts(&plain), [(1960, 5), (1980, 0), (2000, 1)]);
    assert_eq!(counts(&shifted), [(1945, 2), (1965, 3), (1985, 1)]);
    assert_eq!(counts(&extended), [(0.0, 3), (25.0, 2), (50.0, 0)]);
    assert_eq!(counts(&bounded), [(1970, 1)]);
    Ok(())
}

#[esodm_testkit::test]
async fn date_histograms_follow_zones_and_offsets(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let months = || f.added.date_histogram(DateInterval::Month);
    let request = (
        months().extended_bounds(month(1), month(5)),
        months().time_zone("Europe/Paris"),
        f.added
            .date_histogram(Duration::from_secs(86_400))
            .offset(chrono::TimeDelta::hours(-6))
            .min_doc_count(1),
    );
    let (utc, paris, days) = Book::all().aggregate(&es, request).await?;
    assert_eq!(
        counts(&utc),
        [
            (month(1), 2),
            (month(2), 2),
            (month(3), 0),
            (month(4), 2),
            (month(5), 0)
        ]
    );
    assert_eq!(counts(&paris)[1], (at("2024-01-31T23:00:00Z"), 3));
    assert_eq!((days.len(), days[0].key), (6, at("2024-01-04T18:00:00Z")));
    Ok(())
}

#[esodm_testkit::test]
async fn auto_date_histogram_names_its_interval(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let periods = Book::all()
        .aggregate(&es, f.added.auto_date_histogram(5))
        .await?;
    assert_eq!(
        (periods.interval(), periods[0].key, sizes(&periods)),
        (Some("1M"), month(1), vec![2, 2, 0, 2])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn ranges_keep_the_order_given(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let february = DateMath::at(month(2));
    let request = (
        f.price.ranges(Band::split_at([10.0, 30.0])),
        f.year.ranges([1970..2010, 1960..1970, 1960..2010]),
        f.added.ranges([month(2)..]),
        f.added
            .date_math_ranges([february.clone()..february.plus(15, DateUnit::Day)]),
        f.year.ranges(Vec::<Band<i32>>::new()),
        f.year.ranges(Band::split_at([])),
    );
    let (prices, years, dates, relative, none, whole) = Book::all().aggregate(&es, request).await?;
    assert_eq!(
        counts(&prices),
        [
            (Band::below(10.0), 1),
            (Band::between(10.0, 30.0), 2),
            (Band::at_least(30.0), 2)
        ]
    );
    assert_eq!(sizes(&years), [2, 4, 6]);
    assert_eq!(counts(&dates), [(Band::at_least(month(2)), 4)]);
    assert_eq!(
        (sizes(&relative), sizes(&none), sizes(&whole)),
        (vec![1], vec![], vec![6])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn filters_have_labels_of_any_type(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let tests = [("sea \"&\"", f.tags.eq("sea")), ("dear", f.price.gt(25.0))];
    let request = (
        filters(tests).other_bucket("rest").with(f.year.max()),
        filters(Vec::<(u8, Query<Book>)>::new()).other_bucket(9),
        filter(f.author.eq("Lem")).with(f.price.sum()),
        f.price.missing_bucket(),
    );
    let (labelled, rest, lem, unpriced) = Book::all().aggregate(&es, request).await?;
    assert_eq!(
        counts(&labelled),
        [("sea \"&\"", 3), ("dear", 2), ("rest", 1)]
    );
    assert_eq!(inners(&labelled), [Some(2001), Some(1974), Some(1964)]);
    assert_eq!(counts(&rest), [(9, 6)]);
    assert_eq!((lem.count, lem.inner, unpriced.count), (2, 8.0, 1));
    Ok(())
}

#[esodm_testkit::test]
async fn adjacency_matrix_counts_pairs(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let tags = ["sea", "space", "magic"].map(|tag| (tag, f.tags.eq(tag)));
    let matrix = Book::all().aggregate(&es, adjacency_matrix(tags)).await?;
    let expected = [
        (("sea", None), 3),
        (("sea", Some("space")), 1),
        (("sea", Some("magic")), 1),
        (("space", None), 3),
        (("magic", None), 1),
    ];
    assert_eq!(counts(&matrix), expected);
    Ok(())
}

#[esodm_testkit::test]
async fn samplers_bound_the_documents(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let request = (
        sampler(2).with(f.year.value_count()),
        f.author.diversified_sampler(10, 1).with(f.author.terms()),
    );
    let (sample, diverse) = Book::all().aggregate(&es, request).await?;
    assert_eq!((sample.count, sample.inner), (2, 2));
    assert_eq!((diverse.count, sizes(&diverse.inner)), (3, vec![1, 1, 1]));
    Ok(())
}
