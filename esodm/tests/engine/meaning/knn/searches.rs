//! Semantic and hybrid searches, with all that a search can have.

use esodm::AnyDocument;
use esodm::embed::{ModelFuture, Reranker};
use esodm::search::Hybrid;
use futures_util::TryStreamExt;

use super::*;

/// Prefers long passages.
pub struct Longest;

impl Reranker for Longest {
    fn score<'a>(&'a self, query: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>> {
        Box::pin(async move {
            match query.contains("fail") {
                true => Err(Error::external("it is down")),
                false => Ok(passages
                    .iter()
                    .map(|text| text.len() as f32 - 100.0)
                    .collect()),
            }
        })
    }
}

#[esodm_testkit::test]
async fn the_closest_come_first_among_those_that_the_filters_leave(es: TestClient) -> Result<()> {
    let (f, (es, _)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    let search = Paper::semantic("stall wings");
    let hits = search.fetch(&es).await?;
    assert_eq!(
        (ids(&hits), hits.total().exact()),
        (vec!["a", "b", "c", "d"], Some(4))
    );
    let passage = hits[1].passage().unwrap();
    assert!(
        (passage.similarity - 0.4_f32.sqrt()).abs() < 0.02,
        "{passage:?}"
    );

    let filters = [
        (f.year.gte(1960), ["b", "c"]),
        (f.journal.ne("aero"), ["c", "d"]),
        (!Query::ids(["a", "c"]), ["b", "d"]),
        (f.authors.any(|author| author.name.eq("lee")), ["b", "d"]),
        (!f.authors.any(|author| author.name.eq("lee")), ["a", "c"]),
    ];
    for (filter, expected) in filters {
        let filter: Query<Paper> = filter;
        let two = search.clone().rank_window_size(2).filter(filter);
        assert_eq!(ids(&two.fetch(&es).await?), expected);
        // A page takes another way to the same hits.
        assert_eq!(ids(two.paginate(&es, 1, 5).await?.hits()), expected);
    }
    let close = search.clone().min_similarity(0.5);
    assert_eq!(
        (ids(&close.fetch(&es).await?), close.count(&es).await?),
        (vec!["a", "b"], 2)
    );
    assert_eq!(
        ids(&search
            .clone()
            .rank_window_size(3)
            .sort(f.year.desc())
            .fetch(&es)
            .await?),
        ["c", "b", "a"]
    );
    assert_eq!(
        ids(&search.clone().from(1).size(2).fetch(&es).await?),
        ["b", "c"]
    );
    assert!(
        search
            .clone()
            .filter(f.year.eq(1))
            .fetch(&es)
            .await?
            .is_empty()
    );
    refused(
        search.size(1001).fetch(&es).await,
        ErrorKind::LimitExceeded,
        "at most 1000",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_hit_says_which_passage_matched(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    let topics = ["Wings stall. ", "Nozzles get hot. ", "Shells buckle. "];
    let text = String::from_iter(topics.map(|sentence| sentence.repeat(900 / sentence.len())));
    Paper::save_all(&es, [paper("long", &text), paper("short", "hot tea")]).await?;
    assert_eq!(embedded(&es, "long").await?.len(), 3);
    for (query, position) in [("wings", 0), ("hot nozzles", 1), ("buckle", 2)] {
        for search in [Paper::semantic(query), Paper::hybrid(query)] {
            let hits = search.values(Paper::fields().year).fetch(&es).await?;
            let passage = hits[0].passage().unwrap();
            assert_eq!(
                (hits[0].id(), hits.len(), passage.position),
                ("long", 2, position)
            );
            assert!(passage.text.contains(topics[position]) && text.contains(&passage.text));
        }
    }
    // Of a long query, the start is read.
    assert_eq!(
        Paper::hybrid(text.repeat(50)).fetch(&es).await?[0].id(),
        "long"
    );
    Ok(())
}

/// Papers that match "wing" less and less well, and then some that do not.
async fn publish_many(es: &Client, matching: usize, others: usize) -> Result<()> {
    let papers = (0..matching + others).map(|number| {
        let filler = String::from_iter((0..number % 30).map(|word| format!(" w{word}")));
        let title = format!(
            "{}{filler}",
            if number < matching { "wing" } else { "heat" }
        );
        Paper {
            journal: format!("j{}", number % 3),
            ..paper(format!("{number:04}"), &title)
        }
    });
    Paper::save_all(es, papers).await.map(drop)
}

#[esodm_testkit::test]
async fn pages_cursors_and_streams_go_on_past_the_window(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish_many(&es, 40, 5).await?;
    let search = Paper::hybrid("wing").rank_window_size(7);
    let whole = search.clone().size(100).fetch(&es).await?;
    assert_eq!(
        (whole.total().exact(), search.count(&es).await?),
        (Some(40), 40)
    );
    assert!(whole.iter().all(|hit| hit.passage().is_some()));

    let (mut paged, mut by_cursor, mut cursor) = (Vec::new(), Vec::new(), None);
    for number in 1..=7 {
        paged.extend(
            search
                .paginate(&es, number, 6)
                .await?
                .into_iter()
                .map(|hit| (hit.id().to_owned(), hit.doc().title.len())),
        );
        let page = search.paginate_after(&es, cursor.as_ref(), 6).await?;
        cursor = page.next_cursor().cloned();
        by_cursor.extend(
            page.into_iter()
                .map(|hit| (hit.id().to_owned(), hit.doc().title.len())),
        );
    }
    assert_eq!((paged.len(), &paged, cursor), (40, &by_cursor, None));
    assert_eq!(
        (
            paged[0].1,
            paged
                .iter()
                .collect::<std::collections::BTreeSet<_>>()
                .len()
        ),
        (4, 40)
    );
    let streamed: Vec<_> = search
        .clone()
        .batch_size(9)
        .stream(&es)
        .try_collect()
        .await?;
    assert_eq!((streamed.len(), &streamed[0].title[..]), (40, "wing"));
    assert_eq!(search.batch_size(9).fetch_all(&es).await?.len(), 40);
    Ok(())
}

#[esodm_testkit::test]
async fn the_largest_window_fits_in_a_request(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish_many(&es, 1000, 100).await?;
    let hits = Paper::hybrid("wing").size(1000).fetch(&es).await?;
    // The neighbours are approximate, so the last places may go to others.
    assert_eq!(hits.len(), 1000);
    assert!(
        hits.docs()
            .take(10)
            .all(|paper| paper.title.starts_with("wing"))
    );
    Ok(())
}

#[esodm_testkit::test]
async fn facets_collapse_and_highlights_are_of_the_fused_hits(es: TestClient) -> Result<()> {
    let (f, (es, embedder)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    embedder.take_texts();
    // The words find "a" and "b". The two closest are "a" and "d", which has the word as a tag.
    Paper::update(
        &es,
        "d",
        [f.title.set(""), f.tags.set(vec!["Stall".to_owned()])],
    )
    .await?;
    let search = Paper::hybrid("stall")
        .rank_window_size(2)
        .highlight(f.title);
    let (page, journals) = search
        .paginate_with(&es, 1, 10, f.journal.facet().select(["aero"]))
        .await?;
    let counts = Vec::from_iter(
        journals
            .iter()
            .map(|value| (value.key.as_str(), value.count)),
    );
    assert_eq!(
        (ids(&page), counts),
        (vec!["a", "b"], vec![("aero", 2), ("jets", 1)])
    );
    assert_eq!(
        page[1].highlight(f.title)[0].to_html(),
        "wings <em>stall</em> at high angles"
    );
    assert_eq!(embedder.take_texts(), ["Stall", "stall"]);

    let groups = search
        .collapse_with(f.journal, |group| group)
        .paginate(&es, 1, 10)
        .await?;
    assert_eq!((ids(&groups), groups.total().value()), (vec!["a", "d"], 2));
    assert_eq!(ids(&groups[0].group()?), ["a", "b"]);
    let hits = Paper::semantic("stall")
        .highlight(f.title)
        .fetch(&es)
        .await?;
    assert_eq!(
        (
            hits[0].highlight(f.title).len(),
            hits[1].highlight(f.title).len()
        ),
        (0, 1)
    );

    let (by_words, by_meaning) = (
        Paper::hybrid("stall").meaning_weight(0.01),
        Paper::hybrid("stall").meaning_weight(100.0),
    );
    let (by_words, by_meaning) = es.multi_search((by_words, by_meaning)).await?;
    assert_eq!((by_words?[2].id(), by_meaning?[0].id()), ("d", "d"));
    Ok(())
}

#[esodm_testkit::test]
async fn a_reranker_orders_the_first_hits(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish(&es).await?;
    refused(
        Paper::hybrid("wings").rerank(3).fetch(&es).await,
        ErrorKind::Config,
        "`with_reranker`",
    );
    let es = es.with_reranker(Longest);
    for search in [Paper::semantic("wings stall"), Paper::hybrid("wings stall")] {
        let hits = search.clone().rerank(3).fetch(&es).await?;
        let scores = Vec::from_iter(hits.iter().map(|hit| hit.passage().unwrap().rerank_score));
        assert_eq!(
            (ids(&hits), scores),
            (
                vec!["c", "b", "a", "d"],
                vec![Some(-62.0), Some(-74.0), Some(-89.0), None]
            )
        );
        assert_eq!(
            ids(search.rerank(3).paginate(&es, 2, 2).await?.hits()),
            ["a", "d"]
        );
    }
    let failing = Paper::semantic("wings stall fail").rerank(3);
    refused(
        failing.fetch(&es).await,
        ErrorKind::Embedder,
        "the reranker failed: it is down",
    );
    let hits = failing.fall_back_to_words().fetch(&es).await?;
    assert!(hits[0].id() == "a" && hits.len() == 4 && hits.fallback_cause().is_some());
    Ok(())
}

#[esodm_testkit::test]
async fn a_search_falls_back_to_words_only_if_told_and_says_so(es: TestClient) -> Result<()> {
    let (f, (es, embedder)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    for search in [Paper::semantic("stall"), Paper::hybrid("stall")] {
        let falling = search.clone().fall_back_to_words();
        embedder.set_failing(false);
        assert!(falling.fetch(&es).await?.fallback_cause().is_none());
        embedder.set_failing(true);
        refused(
            search.fetch(&es).await,
            ErrorKind::Embedder,
            "cannot search Paper",
        );
        let hits = falling.fetch(&es).await?;
        assert_eq!(
            (hits.len(), hits.fallback_cause().map(Error::kind)),
            (2, Some(ErrorKind::Embedder))
        );
        let (page, journals) = falling.paginate_with(&es, 1, 5, f.journal.facet()).await?;
        assert!(page.fallback_cause().is_some() && journals.len() == 1);
        refused(
            falling.count(&es).await,
            ErrorKind::Embedder,
            "made it fail",
        );
        refused(
            falling.paginate_after(&es, None, 2).await,
            ErrorKind::Embedder,
            "made it fail",
        );
        let fused = Hybrid::new(falling.clone()).into_search();
        assert!(fused.fetch(&es).await?.fallback_cause().is_some());
        refused(fused.count(&es).await, ErrorKind::Embedder, "made it fail");
        refused(
            falling.first(&es).await,
            ErrorKind::Embedder,
            "made it fail",
        );
        refused(
            falling.fetch_all(&es).await,
            ErrorKind::Embedder,
            "made it fail",
        );
        refused(
            falling.stream(&es).try_next().await,
            ErrorKind::Embedder,
            "made it fail",
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn searches_of_the_callers_own_share_a_filter_and_have_pages(es: TestClient) -> Result<()> {
    let (f, (es, _)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    let fused = Hybrid::new(Paper::search(f.title.matches("nozzles")).highlight(f.title))
        .with(Paper::semantic("wings stall").size(2))
        .filter(f.year.gte(1960));
    let hits = fused.clone().rank_constant(1).fetch(&es).await?;
    assert_eq!(
        (ids(&hits), hits[1].passage().is_some()),
        (vec!["d", "b", "c"], true)
    );
    let search = fused.into_search().break_ties(f.year.desc());
    let (page, journals) = search.paginate_with(&es, 1, 2, f.journal.facet()).await?;
    assert_eq!(
        (ids(&page), page.total().value(), journals[0].count),
        (vec!["d", "b"], 3, 2)
    );
    assert!(page[0].highlight(f.title).len() == 1 && page[1].passage().is_some());
    assert_eq!(
        ids(&search.collapse(f.journal).fetch(&es).await?),
        ["d", "b"]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn every_way_to_set_a_size_makes_room_in_the_ranking(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish_many(&es, 150, 0).await?;
    let search = Paper::semantic("wing");
    assert_eq!(
        search.clone().option("size", 120).fetch(&es).await?.len(),
        120
    );
    let fused = Hybrid::new(search).size(130);
    assert_eq!(fused.fetch(&es).await?.len(), 130);
    assert_eq!(fused.into_search().count(&es).await?, 130);
    Ok(())
}

#[esodm_testkit::test]
async fn a_fused_search_ranks_only_the_shards_that_it_reads(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish_many(&es, 40, 0).await?;
    let fused = Hybrid::new(Paper::semantic("wing").size(8)).into_search();
    assert_eq!(fused.preference("_shards:0").count(&es).await?, 8);
    Ok(())
}

#[esodm_testkit::test]
async fn a_further_query_keeps_its_inner_hits(es: TestClient) -> Result<()> {
    let (es, _) = embedding(&es);
    publish(&es).await?;
    let by_lee = json!({ "nested": { "path": "authors", "query": { "term": { "authors.name": "lee" } }, "inner_hits": {} } });
    let hits = Paper::hybrid("wings")
        .option("query", by_lee)
        .fetch(&es)
        .await?;
    assert_eq!(ids(&hits), ["b", "d"]);
    Ok(())
}

#[esodm_testkit::test]
async fn several_types_merge_only_scores_of_one_kind(es: TestClient) -> Result<()> {
    #[derive(Debug, AnyDocument)]
    enum Either {
        Paper(Paper),
        Note(Note),
    }
    let es = embedding(&es).0.for_tenant("a");
    publish(&es).await?;
    let (id, team, text) = ("n".into(), "a".into(), "heat".into());
    Note {
        id,
        team,
        year: 1,
        text,
        meaning: Embedding::default(),
    }
    .save(&es)
    .await?;
    let notes = Either::all().with(Note::semantic("heat"));
    refused(
        notes.fetch(&es).await,
        ErrorKind::Validation,
        "cannot be compared",
    );
    let hits = notes
        .with(Paper::semantic("heat"))
        .size(2)
        .fetch(&es)
        .await?;
    let first = (hits[0].doc(), hits[1].doc());
    assert!(
        matches!(first, (Either::Note(note), Either::Paper(paper)) if note.id == "n" && paper.id == "d")
    );
    Ok(())
}

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "notes-*", index_with = |note| format!("notes-{}", note.year), settings(number_of_shards = 2))]
struct Note {
    #[es(id)]
    id: String,
    #[es(tenant)]
    team: String,
    year: i32,
    #[es(text)]
    text: String,
    #[es(embed(from(text), dims = 256))]
    #[serde(default)]
    meaning: Embedding,
}

#[esodm_testkit::test]
async fn one_id_in_several_indexes_and_tenants_is_several_documents(es: TestClient) -> Result<()> {
    let es = embedding(&es).0.across_tenants();
    let notes = [
        ("x", 1, "wing"),
        ("x", 2, "heat"),
        ("y", 1, "wing tip"),
        ("y", 2, "heat"),
    ];
    let notes = notes.map(|(team, year, text)| Note {
        id: "1".into(),
        team: team.into(),
        year,
        text: text.into(),
        meaning: Embedding::default(),
    });
    Note::save_all(&es, notes).await?;
    let hits = Note::hybrid("wing").rank_window_size(2).fetch(&es).await?;
    let found = Vec::from_iter(hits.iter().map(|hit| {
        (
            hit.doc().team.as_str(),
            hit.passage().unwrap().text.as_str(),
        )
    }));
    assert_eq!(found, [("x", "wing"), ("y", "wing tip")]);
    Ok(())
}
