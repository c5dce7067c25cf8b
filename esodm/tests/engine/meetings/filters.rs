//! A type lives behind a filtered alias, in an index that it shares.

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "shared")]
struct Note {
    #[es(id)]
    id: i64,
    team: String,
}

#[esodm_testkit::test]
async fn nothing_outside_the_filter_is_changed_or_copied(es: TestClient) -> Result<()> {
    let notes = || {
        (0..).zip(["ours", "theirs"]).map(|(id, team)| Note {
            id,
            team: team.into(),
        })
    };
    Note::save_all(&es, notes()).await?;
    let path = format!("/{0}shared-000001/_alias/{0}ours", es.prefix());
    let filter = json!({ "filter": { "term": { "team": "ours" } } });
    es.request(Method::PUT, path).json(&filter).await?;

    let ours = es.with_index::<Note>("ours");
    let claim = |note: Note| Note {
        team: "ours".into(),
        ..note
    };
    for outcome in [
        Note::migrate(&ours).force().await,
        Note::migrate(&ours).force().transform(claim).await,
        Note::rollback(&ours).transform(claim).await,
        Note::copy_index(&ours, &es.with_index::<Note>("copy")).await,
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains("filtered alias"), "{error}");
    }
    let all = Note::all().sort(Note::fields().id.asc());
    assert_eq!(all.fetch_all(&es).await?, Vec::from_iter(notes()));
    assert_eq!(all.count(&ours).await?, 1);
    Ok(())
}
