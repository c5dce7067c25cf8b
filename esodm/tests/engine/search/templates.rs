//! Searches from Mustache templates.

use esodm::admin::ScriptSource;
use esodm::search::{Search, SearchTemplate};
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use super::*;

const BY_TITLE: &str = r#"{"query": {"match": {"title": "{{words}}"}}, "sort": ["year"] {{#size}}, "size": {{size}}{{/size}} }"#;

#[esodm_testkit::test]
async fn a_template_becomes_a_search(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let id = format!("{}by title", es.prefix());
    es.stored_script(&id)
        .put(&ScriptSource::new("mustache", BY_TITLE))
        .await?;
    for template in [SearchTemplate::new(BY_TITLE), SearchTemplate::stored(&id)] {
        let search =
            Search::<Book>::from_template(&es, &template, json!({"words": "the sea", "size": 2}))
                .await?;
        assert_eq!(ids(&search.fetch(&es).await?), ["d", "b"]);
        assert_eq!(
            search
                .filter(Book::fields().year.gt(1960))
                .count(&es)
                .await?,
            2
        );
        let hostile = json!({"words": "wizard\"}}, \"size\": 0, \"x\": {\"y\": {\"z\": \"\\"});
        assert_eq!(
            ids(&Search::<Book>::from_template(&es, &template, hostile)
                .await?
                .fetch(&es)
                .await?),
            ["a"]
        );
    }
    es.stored_script(&id).delete().await?;
    refused(
        Search::<Book>::from_template(&es, &SearchTemplate::stored(id), json!({})).await,
        ErrorKind::NotFound,
        "by title",
    );
    refused(
        Search::<Book>::from_template(&es, &SearchTemplate::new("{{a}} {"), json!({"a": "b"}))
            .await,
        ErrorKind::BadRequest,
        "template",
    );
    Ok(())
}
