//! What a sound query string is answered with.

use std::collections::BTreeMap;

use esodm::web::{Params, Reply};

use super::*;

fn ids<T>(reply: &Reply<T>) -> String {
    Vec::from_iter(reply.hits.iter().map(|hit| hit.id())).join(" ")
}

async fn show(es: &Client) -> Result<()> {
    let all = [
        ("Dune", "Drama", 1984),
        ("Dune", "Drama", 2021),
        ("Dune Two", "Action", 2024),
        ("Heat", "Crime", 2022),
    ];
    let film = |(id, (title, genre, year)): (u32, (&str, &str, i16))| Film {
        id,
        title: title.into(),
        genre: genre.into(),
        year,
        secret: "dune hidden".into(),
    };
    Film::save_all(es, (0..).zip(all).map(film)).await.map(drop)
}

#[esodm_testkit::test]
async fn with_modules_a_reply_has_hits_facets_links_and_a_correction(es: TestClient) -> Result<()> {
    show(&es).await?;
    let query = "q=dnue&genre=Drama&year=1900..&sort=newest&per_page=1";
    let expected = json!({
        "hits": [{
            "id": "1",
            "score": null,
            "doc": { "title": "Dune", "genre": "Drama", "year": 2021 },
            "highlights": { "title": [[{ "matched": "Dune" }]] },
        }],
        "total": 2,
        "facets": { "genre": { "is_truncated": false, "values": [
            { "value": "Drama", "count": 2, "is_selected": true },
            { "value": "Action", "count": 1, "is_selected": false },
        ] } },
        "next": format!("{query}&page=2"),
        "previous": null,
        "correction": "dune",
        "page": 1,
        "pages": 2,
    });
    let reply = get(films().route(&es), query).await;
    assert_eq!(reply, (200, "application/json".into(), expected));

    // The selected genre has no such film.
    let reply = films().answer(&es, "?q=dnue&genre=Crime").await?;
    assert_eq!((reply.total, reply.correction), (0, None));
    let plain = films().without_corrections().answer(&es, "q=dnue").await?;
    assert_eq!((plain.total, plain.correction), (3, None));
    assert_eq!(films().answer(&es, "q=hidden").await?.total, 0);
    Ok(())
}

#[derive(Serialize, Projection)]
#[es(document = Film)]
struct Year {
    year: i16,
}

#[esodm_testkit::test]
async fn with_modules_a_projection_has_no_highlights_of_other_fields(es: TestClient) -> Result<()> {
    show(&es).await?;
    let (.., reply) = get(films().select::<Year>().route(&es), "q=heat").await;
    let hit = &reply["hits"][0];
    assert_eq!(
        (&hit["doc"], &hit["highlights"]),
        (&json!({ "year": 2022 }), &json!({}))
    );
    let whole = films().whole_documents().answer(&es, "q=heat").await?;
    assert_eq!(whole.hits[0].doc().secret, "dune hidden");
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "threads")]
struct Thread {
    #[es(nested)]
    posts: Vec<Post>,
}

#[derive(Serialize, Deserialize, Object)]
struct Post {
    #[es(search(title))]
    subject: String,
    author: String,
}

#[esodm_testkit::test]
async fn with_modules_a_nested_field_is_searched_marked_and_completed(
    es: TestClient,
) -> Result<()> {
    let post = |subject: &str| Post {
        subject: subject.into(),
        author: "hidden".into(),
    };
    Thread {
        posts: vec![post("Dune"), post("Heat")],
    }
    .save(&es)
    .await?;
    let (.., reply) = get(Endpoint::<Thread>::new().route(&es), "q=haet").await;
    let hit = &reply["hits"][0];
    assert_eq!(
        hit["doc"],
        json!({ "posts": [{ "subject": "Dune" }, { "subject": "Heat" }] })
    );
    assert_eq!(
        hit["highlights"],
        json!({ "posts.subject": [[{ "matched": "Heat" }]] })
    );
    assert_eq!(Thread::search_box("he").completions(&es).await?, ["Heat"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_filter_takes_values_and_ranges(es: TestClient) -> Result<()> {
    place(&es, 6).await?;
    for (query, expected) in [
        ("per_page=8&price=&utm_source=x", "0 1 2 3 4 5"),
        ("price=1", "2"),
        ("price=0.5&price=2", "1 4"),
        ("price=0.5..2", "1 2"),
        ("price=0.5..=2", "1 2 4"),
        ("price=..1&price=2.5..", "1 5"),
        ("price=..", "1 2 4 5"),
        ("placed=2020-01-02..2020-01-04", "1 2"),
        ("placed=2020-01-02T13:00:00%2B01:00", "1"),
        // A day alone stands for all of it.
        ("placed=2020-01-02", "1"),
        ("placed=2020-01-02..=2020-01-04", "1 2 3"),
        ("paid=true&state=Sent", "1"),
        ("note=a..b%263", "3"),
        ("city=oslo", ""),
        ("sort=dear&page=2", "0 3"),
    ] {
        assert_eq!(
            ids(&orders().answer(&es, query).await?),
            expected,
            "{query}"
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn only_the_fields_that_are_named_are_returned(es: TestClient) -> Result<()> {
    place(&es, 2).await?;
    let f = Order::fields();
    let doc = async |endpoint: Endpoint<Order>, query| {
        get(endpoint.route(&es), query).await.2["hits"][0]["doc"].take()
    };
    assert_eq!(doc(Endpoint::new(), "").await, json!({}));
    let endpoint = Endpoint::new()
        .filter("count", f.lines.count)
        .show(f.buyer.city);
    let expected = json!({ "buyer": { "city": "Oslo" }, "lines": [{ "count": 1 }] });
    assert_eq!(doc(endpoint.clone(), "count=1..").await, expected);
    let narrowed = endpoint.query(f.is_paid.eq(true));
    assert_eq!(narrowed.answer(&es, "").await?.total, 1);
    Ok(())
}

#[esodm_testkit::test]
async fn links_lead_through_all_pages_and_back(es: TestClient) -> Result<()> {
    place(&es, 12).await?;
    let pages = ["11 10 8 7", "5 4 2 3", "6 9"];
    for endpoint in [orders(), orders().page_by_cursor()] {
        let mut reply = endpoint.answer(&es, "sort=dear&state=Open").await?;
        let mut seen = vec![ids(&reply)];
        while let Some(next) = &reply.next {
            reply = endpoint.answer(&es, next.to_string()).await?;
            seen.push(ids(&reply));
        }
        while let Some(previous) = &reply.previous {
            reply = endpoint.answer(&es, previous.to_string()).await?;
            seen.push(ids(&reply));
        }
        assert_eq!(seen, [0, 1, 2, 1, 0].map(|page| pages[page]));
        assert_eq!((reply.total, reply.facets["state"].values.len()), (10, 2));
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_page_whose_hits_have_gone_leads_to_the_first(es: TestClient) -> Result<()> {
    place(&es, 5).await?;
    let endpoint = orders()
        .page_by_cursor()
        .facet("few", Order::fields().note.facet().size(2));
    let first = endpoint.answer(&es, "city=Oslo").await?;
    assert!(first.facets["few"].is_truncated && !first.facets["state"].is_truncated);
    Order::delete_by_id(&es, 4).await?;
    let second = endpoint
        .answer(&es, first.next.unwrap().to_string())
        .await?;
    assert_eq!(
        (second.hits.len(), second.previous),
        (0, Some(first.params))
    );
    Ok(())
}

#[derive(Default, Serialize, Deserialize, Document)]
#[es(index = "people", dynamic = true)]
struct Person {
    #[es(copy_to = "all")]
    secret: String,
    #[es(search)]
    all: Option<String>,
    #[serde(flatten)]
    rest: BTreeMap<String, String>,
}

#[esodm_testkit::test]
async fn with_modules_no_field_gets_out_by_a_copy_or_a_flattened_map(es: TestClient) -> Result<()> {
    Person {
        secret: "hidden".into(),
        ..Person::default()
    }
    .save(&es)
    .await?;
    let (.., reply) = get(Endpoint::<Person>::new().route(&es), "q=hidden").await;
    let hit = &reply["hits"][0];
    assert_eq!((&hit["doc"], &hit["highlights"]), (&json!({}), &json!({})));
    let open = Endpoint::new().show(Person::fields().rest);
    assert_eq!(
        open.answer(&es, "").await.unwrap_err().kind(),
        ErrorKind::Config
    );
    Ok(())
}

#[test]
fn a_changed_search_starts_at_the_first_page() {
    let params = Params::parse("?q=a+%26+b&genre=x&page=3&empty=");
    assert_eq!(params.get("q"), Some("a & b"));
    assert_eq!(params.with("q", "").to_string(), "genre=x");
    assert_eq!(params.toggled("genre", "x").to_string(), "q=a+%26+b");
    assert_eq!(
        params.toggled("genre", "é").to_string(),
        "q=a+%26+b&genre=x&genre=%C3%A9"
    );
}
