//! Writing to what a search matches, or has fetched.

use esodm_testkit::TestClient;

use super::*;

#[esodm_testkit::test]
async fn fetched_hits_are_updated_reloaded_and_deleted(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let mut hits = Book::filter(f.year.gt(1960))
        .sort(f.year.asc())
        .fetch(&es)
        .await?;
    assert_eq!(hits.update(&es, [f.year.set(1900)]).await?.updated(), 3);
    let stale = hits.delete(&es).await.unwrap_err();
    assert_eq!(
        stale.bulk_report().unwrap().failures()[0].error().kind(),
        ErrorKind::Conflict
    );

    Book::delete_by_id(&es, "b").await?;
    let gone = hits.reload(&es).await?;
    assert_eq!(
        (ids(&gone), ids(&hits), hits[1].doc().year),
        (vec!["b"], vec!["a", "c"], 1900)
    );
    assert_eq!(hits.delete(&es).await?.deleted(), 2);
    assert_eq!(ids(&Book::all().fetch(&es).await?), ["d"]);
    assert_eq!(
        (hits.reload(&es).await?.len(), hits.reload(&es).await?.len()),
        (2, 0)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn hits_without_an_id_field_bring_their_id_and_routing(es: TestClient) -> Result<()> {
    let routed = (0..6).map(|number| Event {
        number,
        tenant: Some(format!("t{number}")),
        ..Event::default()
    });
    Event::save_all(&es, routed).await?;
    let mut hits = Event::all().fetch(&es).await?;
    hits.update(&es, [Event::fields().level.set(7)]).await?;
    assert!(hits.reload(&es).await?.is_empty() && hits.docs().all(|event| event.level == Some(7)));
    assert_eq!(hits.delete(&es).await?.deleted(), 6);
    Ok(())
}

#[esodm_testkit::test]
async fn a_write_by_query_refuses_what_it_would_ignore(es: TestClient) -> Result<()> {
    let f = Book::fields();
    let ((), requests) = es
        .capture(async {
            refused(
                Book::all().size(1).delete(&es).await,
                ErrorKind::Validation,
                "`size`",
            );
            refused(
                Book::all().from(1).delete(&es).await,
                ErrorKind::Validation,
                "`from`",
            );
            refused(
                Book::all().collapse(f.author).delete(&es).await,
                ErrorKind::Validation,
                "`collapse`",
            );
            refused(
                Book::all().sort(f.year.asc()).delete(&es).max_docs(1).await,
                ErrorKind::Validation,
                "`sort`",
            );
            refused(
                Book::all().delete(&es).requests_per_second(f32::NAN).await,
                ErrorKind::Validation,
                "above zero",
            );
            refused(
                Book::all().update(&es, [f.year.set(9999)]).await,
                ErrorKind::Validation,
                "year",
            );
        })
        .await;
    requests.assert_count(0);
    assert!(
        Book::all()
            .delete(&es)
            .to_curl()
            .await?
            .contains("books/_delete_by_query?wait_for_completion=false")
    );
    Ok(())
}

mod by_query {
    use std::time::Duration;

    use esodm::Script;
    use esodm::serde_json::json;

    use super::*;
    use crate::deadline::eventually;

    #[esodm_testkit::test]
    async fn every_match_is_updated_or_deleted(es: TestClient) -> Result<()> {
        shelve(&es).await?;
        let f = Book::fields();
        let search = Book::filter(f.author.eq("Le Guin"))
            .sort(f.year.asc())
            .highlight(f.title);
        let report = search
            .update(
                &es,
                [f.year.increment(1), f.blurb.set("'; ctx.op = 'delete'")],
            )
            .await?;
        assert_eq!(
            (report.total(), report.updated(), report.conflicts()),
            (2, 2, 0)
        );
        let first = search.first(&es).await?.unwrap();
        assert_eq!(
            (first.year, first.blurb.as_deref()),
            (1969, Some("'; ctx.op = 'delete'"))
        );

        let script = Script::new(
            "if (ctx._source.year < params.year) ctx._source.year = 0; else ctx.op = 'noop'",
        );
        let report = search
            .update_by_script(&es, script.param("year", 1970))
            .await?;
        assert_eq!((report.updated(), report.unchanged()), (1, 1));
        assert_eq!(
            search
                .post_filter(f.year.eq(0))
                .delete(&es)
                .slices(2)
                .await?
                .deleted(),
            1
        );
        assert_eq!(
            Book::search(f.title.matches("sea"))
                .min_score(99.0)
                .delete(&es)
                .await?
                .deleted(),
            0
        );
        assert_eq!(Book::all().delete(&es).max_docs(2).await?.deleted(), 2);
        assert_eq!(Book::all().count(&es).await?, 1);
        Ok(())
    }

    #[esodm_testkit::test]
    async fn conflicts_are_reported_after_the_rest_is_done(es: TestClient) -> Result<()> {
        shelve(&es).await?;
        let settings = es
            .request(Method::PUT, "/")
            .index("books")
            .path("_settings");
        settings.json(&json!({ "refresh_interval": -1 })).await?;
        let (f, unseen) = (Book::fields(), es.with_refresh_policy(esodm::Refresh::No));
        book("a", "Changed", "Le Guin", 1).save(&unseen).await?;
        let error = refused(
            Book::all().update(&es, [f.year.set(5)]).await,
            ErrorKind::Conflict,
            "skip_conflicts",
        );
        let report = error.by_query_report().unwrap();
        assert_eq!((report.updated(), report.conflicts()), (3, 1));

        book("b", "Changed", "Le Guin", 1).save(&unseen).await?;
        let report = Book::all().delete(&es).skip_conflicts().await?;
        assert_eq!((report.deleted(), report.conflicts()), (3, 1));
        Ok(())
    }

    #[esodm_testkit::test]
    async fn failures_are_reported(es: TestClient) -> Result<()> {
        shelve(&es).await?;
        let script = Script::new("if (ctx._id == 'c') ctx._source.year = 'soon'");
        let error = refused(
            Book::all().update_by_script(&es, script).await,
            ErrorKind::Bulk,
            "\"c\"",
        );
        let report = error.by_query_report().unwrap();
        assert_eq!(
            (
                report.updated(),
                report.failures()[0].id(),
                report.failures()[0].error().status()
            ),
            (3, Some("c"), Some(400))
        );

        let too_late = Book::all().update(&es, [Book::fields().year.increment(2000)]);
        let error = refused(too_late.await, ErrorKind::Validation, "year");
        assert!(error.violations().is_some());
        let broken = Book::filter(esodm::Query::raw(
            json!({ "range": { "year": { "gt": "soon" } } }),
        ));
        assert!(
            broken
                .delete(&es)
                .await
                .unwrap_err()
                .to_string()
                .contains("soon")
        );
        let es = es.without_auto_init();
        refused(
            Event::all().delete(&es).await,
            ErrorKind::IndexNotFound,
            "Event::init",
        );
        Ok(())
    }

    #[esodm_testkit::test]
    async fn a_running_task_is_watched_and_cancelled(es: TestClient) -> Result<()> {
        shelve(&es).await?;
        let slow = Book::all()
            .batch_size(1)
            .delete(&es)
            .requests_per_second(0.01)
            .start()
            .await?;
        let counted = async {
            while slow.progress().await?.total() == 0 {}
            Result::<()>::Ok(())
        };
        eventually("the task's first search", counted).await?;
        slow.task().cancel().await?;
        let error = refused(slow.wait().await, ErrorKind::Bulk, "cancelled");
        assert!(error.by_query_report().unwrap().deleted() < 4);
        Ok(())
    }

    #[esodm_testkit::test]
    async fn a_write_block_is_waited_out(es: TestClient) -> Result<()> {
        shelve(&es).await?;
        let settings = |blocked| {
            es.request(Method::PUT, "/")
                .index("books")
                .path("_settings")
                .json(&json!({ "blocks.write": blocked }))
        };
        settings(true).await?;
        let impatient = es.with_write_block_wait(Duration::ZERO);
        assert!(Book::all().delete(&impatient).await.is_err());

        let (started, mut starts) = tokio::sync::mpsc::unbounded_channel();
        let watched = es.with_observer(move |event| {
            if event.operation() == "delete_by_query" {
                let _ = started.send(());
            }
        });
        let lift = async {
            starts.recv().await;
            eventually("a second attempt", starts.recv()).await;
            settings(false).await
        };
        let (report, _) = tokio::try_join!(Book::all().delete(&watched).into_future(), lift)?;
        assert_eq!(report.deleted(), 4);
        Ok(())
    }
}
