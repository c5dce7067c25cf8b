//! Scopes, on a type without tenants and on one with them.

use super::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "drafts")]
struct Draft {
    #[es(id)]
    id: i32,
    archived: bool,
}

#[esodm_testkit::test]
async fn a_soft_delete_hides_a_document_at_once(es: TestClient) -> Result<()> {
    let es = es.without_refresh();
    let (f, mut draft) = (
        Draft::fields(),
        Draft {
            id: 1,
            archived: false,
        },
    );
    let live = es.with_scope::<Draft>(f.archived.eq(false));
    draft.insert(&live).await?;
    assert!(Draft::exists(&live, 1).await?);
    Draft::update(&live, 1, [f.archived.set(true)]).await?;

    assert_eq!(Draft::get(&live, 1).await?, None);
    let restored = Draft::update(&live, 1, [f.archived.set(false)]).await;
    assert_fails(restored, ErrorKind::NotFound, "");
    assert_fails(draft.save(&live).await, ErrorKind::Conflict, "");
    assert!(!Draft::delete_by_id(&live, 1).await?);
    assert_eq!(
        Draft::get(&es, 1).await?,
        Some(Draft {
            id: 1,
            archived: true
        })
    );
    Ok(())
}

#[esodm_testkit::test]
async fn scopes_stack_within_a_tenant(es: TestClient) -> Result<()> {
    let (acme, _) = two_teams(&es).await?;
    let f = Note::fields();
    let good = es.with_scope::<Note>(f.stars.gte(2)).for_tenant("acme");
    let middling = good.with_scope::<Note>(f.stars.ne(3));
    assert_eq!(stars(&good).await?, [2, 3]);
    assert_eq!(
        stars(&middling.with_scope::<Note>(Query::all())).await?,
        [2]
    );
    let found = Note::get_many(&middling, ["1", "2", "3"]).await?;
    assert_eq!(found, [None, Some(note("acme", 2, 2)), None]);
    assert_fails(
        Note::erase_tenant(&middling).await,
        ErrorKind::Config,
        "scope",
    );
    Note::delete_all(&middling, ["1", "2", "3"]).await?;
    assert_eq!(stars(&acme).await?, [1, 3]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_write_that_a_scope_allowed_does_not_reach_a_document_that_has_left_it(
    es: TestClient,
) -> Result<()> {
    Draft {
        id: 1,
        archived: false,
    }
    .save(&es)
    .await?;
    let archive = |es: Client| async move {
        Draft {
            id: 1,
            archived: true,
        }
        .save(&es)
        .await
        .map(drop)
    };
    let racing = crate::index::support::before(&es, "_update", archive);
    let live = racing.with_scope::<Draft>(Draft::fields().archived.eq(false));
    let updated = Draft::update(&live, 1, [Draft::fields().archived.set(false)]).await;
    assert_fails(updated, ErrorKind::NotFound, "");
    assert_eq!(
        Draft::get(&es, 1).await?,
        Some(Draft {
            id: 1,
            archived: true
        })
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_type_with_no_tenant_or_scope_sends_what_it_always_does(es: TestClient) -> Result<()> {
    Draft {
        id: 1,
        archived: false,
    }
    .save(&es)
    .await?;
    let mut sent = Vec::new();
    for client in [
        Client::clone(&es),
        es.for_tenant("acme").with_scope::<Note>(Query::none()),
    ] {
        let calls = async {
            (
                Draft::get(&client, 1).await,
                Draft::all().count(&client).await,
            )
        };
        let ((found, count), requests) = es.capture(calls).await;
        assert_eq!((found?.is_some(), count?), (true, 1));
        sent.push(Vec::from_iter(
            requests.iter().map(|request| request.to_curl()),
        ));
    }
    assert_eq!((sent[0].len(), &sent[0]), (2, &sent[1]));
    Ok(())
}
