//! Hooks, routing, versions, computed names and data streams apply in bulk too.

use std::sync::atomic::Ordering::Relaxed;

use esodm::Result;
use esodm::bulk::Key;
use esodm::chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::models::{Ticket, failed, kinds, ticket};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "rows-*", index_with = Row::index)]
struct Row {
    #[es(id)]
    id: u32,
    year: u16,
    #[es(external_version)]
    revision: u32,
}

impl Row {
    fn index(&self) -> String {
        format!("rows-{}", self.year)
    }
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "events", data_stream)]
struct Event {
    #[serde(rename = "@timestamp")]
    at: DateTime<Utc>,
}

#[esodm_testkit::test]
async fn borrowed_documents_take_back_id_time_and_version(es: TestClient) -> Result<()> {
    let mut tickets = vec![ticket(" first "), ticket(" "), ticket("second")];
    let report = failed(Ticket::save_all(&es, &mut tickets).batch_bytes(250).await);
    assert_eq!(kinds(&report), [(1, ErrorKind::External)]);
    assert!(!tickets.remove(1).was_saved.load(Relaxed));
    for ticket in &tickets {
        let stored = Ticket::get(&es, ticket.id.as_ref().unwrap())
            .routing("support")
            .await?
            .unwrap();
        assert!(ticket.was_saved.load(Relaxed) && ticket.updated.is_some());
        assert_eq!(
            (stored.version, stored.updated),
            (ticket.version, ticket.updated)
        );
    }
    assert_eq!(tickets[0].title, "first");

    let stale = Ticket {
        was_saved: Default::default(),
        ..tickets[0].clone()
    };
    assert_eq!(Ticket::save_all(&es, &mut tickets).await?.updated(), 2);
    let f = Ticket::fields();
    for write in [
        Ticket::save_all(&es, [&stale]),
        Ticket::update_all(&es, [(&stale, [f.title.set("late")])]),
        Ticket::delete_all(&es, [&stale]),
    ] {
        assert_eq!(kinds(&failed(write.await)), [(0, ErrorKind::Conflict)]);
    }
    assert!(!stale.was_saved.load(Relaxed) && !stale.was_deleted.load(Relaxed));
    Ok(())
}

#[esodm_testkit::test]
async fn shared_documents_are_left_as_they_are(es: TestClient) -> Result<()> {
    let tickets = [ticket(" first ")];
    Ticket::save_all(&es, &tickets).await?;
    assert_eq!((&tickets[0].id, &*tickets[0].title), (&None, " first "));
    assert_eq!(Ticket::all().fetch_all(&es).await?[0].title, "first");
    Ok(())
}

#[esodm_testkit::test]
async fn an_upsert_is_a_save_only_if_it_creates(es: TestClient) -> Result<()> {
    let tickets = ["first", "second"].map(|title| Ticket {
        id: Some("1".into()),
        ..ticket(title)
    });
    let upserts = tickets
        .clone()
        .map(|ticket| (ticket, [Ticket::fields().title.set("patched")]));
    Ticket::upsert_all(&es, upserts).await?;
    assert_eq!(
        tickets.map(|ticket| ticket.was_saved.load(Relaxed)),
        [true, false]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn deletes_need_routing_and_run_hooks(es: TestClient) -> Result<()> {
    let mut tickets = [ticket("pinned"), ticket("done")];
    Ticket::save_all(&es, &mut tickets).await?;
    let report = failed(Ticket::delete_all(&es, &tickets).await);
    assert_eq!(
        (kinds(&report), report.deleted()),
        (vec![(0, ErrorKind::External)], 1)
    );
    assert_eq!(
        tickets
            .each_ref()
            .map(|ticket| ticket.was_deleted.load(Relaxed)),
        [false, true]
    );

    let id = tickets[0].id.as_ref().unwrap();
    let unrouted = Ticket::delete_all(&es, [id]).await.unwrap_err();
    assert!(
        unrouted.to_string().contains("Key::new(id).routing"),
        "{unrouted}"
    );
    assert_eq!(
        Ticket::delete_all(&es, [Key::new(id).routing("support")])
            .await?
            .deleted(),
        1
    );
    Ok(())
}

#[esodm_testkit::test]
async fn documents_choose_their_index_and_the_newest_revision_wins(es: TestClient) -> Result<()> {
    let row = |id, year, revision| Row { id, year, revision };
    let rows = [
        row(1, 2020, 5),
        row(2, 2021, 1),
        row(1, 2020, 4),
        row(2, 2021, 2),
    ];
    let report = Row::save_all(&es, &rows).skip_conflicts().await?;
    assert_eq!((report.succeeded(), report.skipped()), (3, 1));
    let of_2020 = es.with_index::<Row>("rows-2020");
    assert_eq!(Row::all().fetch_all(&of_2020).await?, [row(1, 2020, 5)]);

    let unplaced = Row::delete_all(&es, [1]).await.unwrap_err();
    assert!(unplaced.to_string().contains("with_index"), "{unplaced}");
    assert_eq!(
        kinds(&failed(Row::insert_all(&es, [row(3, 2020, 1)]).await)),
        [(0, ErrorKind::Validation)]
    );
    let report = failed(Row::delete_all(&es, [row(2, 2021, 1), row(1, 2020, 5)]).await);
    assert_eq!(kinds(&report), [(0, ErrorKind::Conflict)]);
    assert_eq!(Row::all().fetch_all(&es).await?, [row(2, 2021, 2)]);
    Ok(())
}

mod with_modules {
    use super::*;

    #[esodm_testkit::test]
    async fn a_data_stream_takes_only_new_documents(es: TestClient) -> Result<()> {
        let events = (0..3).map(|_| Event { at: Utc::now() });
        assert_eq!(Event::save_all(&es, events).await?.created(), 3);
        assert_eq!(Event::all().count(&es).await?, 3);
        assert_eq!(
            kinds(&failed(Event::delete_all(&es, ["1"]).await)),
            [(0, ErrorKind::Validation)]
        );
        Ok(())
    }
}
