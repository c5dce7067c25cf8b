//! Highlights and inner hits.

use esodm::query::Highlighter;
use esodm::search::{Fragment, Segment};
use esodm::serde_json::{json, to_value};
use esodm::{Join, Query};
use esodm_testkit::TestClient;

use super::*;

fn html(fragments: Vec<Fragment>) -> Vec<String> {
    fragments.iter().map(Fragment::to_html).collect()
}

#[esodm_testkit::test]
async fn every_fragment_is_given_in_order(es: TestClient) -> Result<()> {
    let blurb = format!(
        "The sea was calm. {}At last the sea rose.",
        "Nothing at all happened for a while. ".repeat(5)
    );
    Book {
        blurb: Some(blurb),
        ..book("a", "Calm", "Conrad", 1917)
    }
    .save(&es)
    .await?;
    let f = Book::fields();
    let search = Book::search(f.blurb.matches("sea"));
    let hits = search
        .clone()
        .highlight(f.blurb.highlight().fragment_size(25))
        .highlight(f.title)
        .fetch(&es)
        .await?;
    assert_eq!(
        html(hits[0].highlight(f.blurb)),
        [
            "The <em>sea</em> was calm.",
            "At last the <em>sea</em> rose."
        ]
    );
    assert!(hits[0].highlight(f.title).is_empty());

    let other = f
        .title
        .highlight()
        .highlighter(Highlighter::Plain)
        .query(f.title.matches("calm"));
    let page = search.highlight(other).paginate(&es, 1, 1).await?;
    assert_eq!(
        page[0].highlight(f.title)[0].to_html_with("[", "]"),
        "[Calm]"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn markup_in_a_document_stays_text(es: TestClient) -> Result<()> {
    let title = r#"<em>a</em> <img src="x" onerror='go()'> & sea"#;
    book("a", title, "Conrad", 1917).save(&es).await?;
    let f = Book::fields();
    let hits = Book::search(f.title.matches("sea"))
        .highlight(f.title.highlight().whole())
        .fetch(&es)
        .await?;
    let fragment = &hits[0].highlight(f.title)[0];
    let before = title.strip_suffix("sea").unwrap();
    assert!(
        fragment
            .segments()
            .eq([Segment::Plain(before), Segment::Matched("sea")])
    );
    assert_eq!(fragment.to_string(), title);
    assert_eq!(
        fragment.to_html(),
        "&lt;em&gt;a&lt;/em&gt; &lt;img src=&quot;x&quot; onerror=&#39;go()&#39;&gt; &amp; <em>sea</em>"
    );
    assert_eq!(
        to_value(fragment).unwrap(),
        json!([{ "plain": before }, { "matched": "sea" }])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn inner_hits_are_typed_and_highlighted(es: TestClient) -> Result<()> {
    let reviews = [(2, "dull"), (5, "very clear"), (4, "clear")].map(|(stars, body)| Review {
        stars,
        body: body.into(),
    });
    Book {
        reviews: reviews.to_vec(),
        ..book("a", "Calm", "Conrad", 1917)
    }
    .save(&es)
    .await?;
    let f = Book::fields();
    let clear = f.reviews.any_with(
        |r| r.body.matches("clear"),
        |o| o.inner_hits_with(|h| h.sort(f.reviews.stars.asc()).highlight(f.reviews.body)),
    );
    let poor = f.reviews.any_with(
        |r| r.stars.lt(3),
        |o| o.inner_hits_with(|h| h.named("poor")),
    );
    let hits = Book::search(clear)
        .filter(poor)
        .highlight(f.reviews.body)
        .fetch(&es)
        .await?;

    let inner = hits[0].inner_hits(f.reviews)?;
    assert!(inner.docs().eq([&reviews[2], &reviews[1]]));
    assert_eq!(
        (inner.total().exact(), inner[1].offset(), inner[1].id()),
        (Some(2), Some(1), "a")
    );
    assert_eq!(
        html(inner[1].highlight(f.reviews.body)),
        ["very <em>clear</em>"]
    );
    assert_eq!(
        html(hits[0].highlight(f.reviews.body)),
        ["very <em>clear</em>", "<em>clear</em>"]
    );
    assert_eq!(
        hits[0].inner_hits_named(f.reviews, "poor")?[0].doc().stars,
        2
    );
    refused(
        hits[0].inner_hits_named(f.reviews, "rich"),
        ErrorKind::Validation,
        "\"poor\"",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn inner_hits_nest_as_deep_as_their_fields(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "series")]
    struct Series {
        #[es(nested)]
        volumes: Vec<Volume>,
    }
    #[derive(Serialize, Deserialize, Object)]
    struct Volume {
        #[es(nested)]
        reviews: Vec<Review>,
    }
    let volume = |stars: [u8; 3]| Volume {
        reviews: stars
            .map(|stars| Review {
                stars,
                body: String::new(),
            })
            .into(),
    };
    Series {
        volumes: vec![volume([1, 1, 1]), volume([2, 3, 5])],
    }
    .save(&es)
    .await?;
    let f = Series::fields();
    let praised = f.volumes.any_with(
        |v| v.reviews.any_with(|r| r.stars.eq(5), |o| o.inner_hits()),
        |o| o.inner_hits(),
    );
    let volumes = Series::filter(praised).fetch(&es).await?[0].inner_hits(f.volumes)?;
    let reviews = volumes[0].inner_hits(f.volumes.reviews)?;
    assert_eq!(
        (
            volumes[0].offset(),
            reviews[0].offset(),
            reviews[0].doc().stars
        ),
        (Some(1), Some(2), 5)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn joined_documents_come_with_their_hit(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "posts")]
    struct Post {
        #[es(id)]
        id: String,
        #[es(join, relations(question = "answer"))]
        link: Join,
    }
    let posts = [
        ("q", Join::parent("question")),
        ("a", Join::child("answer", "q")),
    ];
    Post::save_all(
        &es,
        posts.map(|(id, link)| Post {
            id: id.into(),
            link,
        }),
    )
    .await?;
    let answered = Post::fields()
        .link
        .has_child_with("answer", Query::all(), |o| o.inner_hits());
    let answers = Post::filter(answered).fetch(&es).await?[0].related::<Post>("answer")?;
    assert_eq!(
        (answers[0].doc().id.as_str(), answers[0].routing()),
        ("a", Some("q"))
    );
    Ok(())
}
