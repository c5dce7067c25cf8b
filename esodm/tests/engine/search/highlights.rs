//! Highlights and inner hits.

use esodm::query::Highlighter;
use esodm::search::{Fragment, Segment};
use esodm::serde_json::{json, to_value};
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
