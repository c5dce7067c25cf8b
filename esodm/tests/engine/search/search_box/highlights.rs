//! Whatever matched is marked.

use super::*;

#[esodm_testkit::test]
async fn with_modules_every_way_to_match_is_marked(es: TestClient) -> Result<()> {
    show(
        &es,
        &["Spider-Man: No Way Home | The <running> dogs of a light house in 東京都"],
    )
    .await?;
    let f = Film::fields();
    let mut wrong = Vec::new();
    for (typed, in_title, in_text) in [
        ("home", "Spider-Man: No Way [Home]", ""),
        ("spidr wa", "[Spider]-Man: No [Way] Home", ""),
        ("spiderman home", "[Spider-Man]: No Way [Home]", ""),
        ("spidermannoway", "[Spider-Man: No Way Home]", ""),
        (
            "run dog home",
            "Spider-Man: No Way [Home]",
            "The &lt;[running]&gt; [dogs] of a light house in 東京都",
        ),
        (
            "lighthouse",
            "",
            "The &lt;running&gt; dogs of a [light] [house] in 東京都",
        ),
        (
            "\"dogs of\" -cats",
            "",
            "The &lt;running&gt; [dogs] [of] a light house in 東京都",
        ),
        (
            "東京",
            "",
            "The &lt;running&gt; dogs of a light house in [東][京]都",
        ),
        ("", "", ""),
    ] {
        let search = Film::search_box(typed).highlight(f.title).highlight(f.text);
        let hits = search.fetch(&es).await?;
        let marked = [hits[0].highlight(f.title), hits[0].highlight(f.text)].map(|fragments| {
            let html = String::from_iter(fragments.iter().map(|one| one.to_html()));
            html.replace("<em>", "[").replace("</em>", "]")
        });
        wrong.extend((marked != [in_title, in_text]).then_some((typed, marked)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_another_query_is_marked_too_and_hits_serialise(es: TestClient) -> Result<()> {
    show(&es, &["Red Sea"]).await?;
    let f = Film::fields();
    let search = Film::search_box("se").query(f.title.matches("red"));
    let hits = search.highlight(f.title).fetch(&es).await?;
    let marks = serde_json::json!([[{ "matched": "Red" }, { "plain": " " }, { "matched": "Sea" }]]);
    let hit = serde_json::json!({
        "id": "0",
        "score": hits[0].score(),
        "doc": { "id": 0, "title": "Red Sea", "text": "", "year": 0 },
        "highlights": { "title": marks },
    });
    let expected = serde_json::json!({ "hits": [hit], "total": hits.total() });
    assert_eq!(serde_json::to_value(&hits).unwrap(), expected);
    Ok(())
}
