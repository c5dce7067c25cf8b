//! An endpoint that searches by meaning.

#![cfg(feature = "web")]

use esodm::web::{Endpoint, Problem};

use super::*;

#[esodm_testkit::test]
async fn it_shows_a_passage_only_of_fields_that_it_returns(es: TestClient) -> Result<()> {
    let (f, (es, embedder)) = (Paper::fields(), embedding(&es));
    publish(&es).await?;
    let titles = Endpoint::<Paper>::new()
        .show(f.title)
        .facet("journal", f.journal.facet());
    let texts = titles.clone().show(f.text).show(f.tags);
    for (endpoint, has_passage) in [
        (titles.clone().hybrid(), false),
        (titles.semantic(), false),
        (texts.clone().hybrid(), true),
    ] {
        let reply = json!(
            endpoint
                .answer(&es, "q=wings+stall&journal=aero&per_page=1")
                .await?
        );
        assert_eq!(
            (&reply["hits"][0]["id"], &reply["total"], &reply["pages"]),
            (&json!("a"), &json!(2), &json!(2))
        );
        assert_eq!(
            (
                reply["hits"][0]["passage"]["text"] == "wings stall",
                reply.get("fell_back")
            ),
            (has_passage, None)
        );
        assert_eq!(
            endpoint.openapi("/").to_string().contains("similarity"),
            has_passage
        );
        assert_eq!(endpoint.answer(&es, "").await?.total, 4);
    }

    embedder.set_failing(true);
    let error = texts
        .clone()
        .hybrid()
        .answer(&es, "q=stall")
        .await
        .unwrap_err();
    assert_eq!(Problem::from(error).status, 503);
    let reply = json!(
        texts
            .hybrid_with(|search| search.fall_back_to_words())
            .answer(&es, "q=stall")
            .await?
    );
    assert_eq!(
        (&reply["fell_back"], &reply["total"]),
        (&json!(true), &json!(2))
    );
    Ok(())
}
