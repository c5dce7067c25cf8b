//! Made ids, hooks and timestamps.

use std::sync::{Arc, Mutex};

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Error, Hooks};
use esodm_testkit::{Fault, TestClient};

use super::models::fails;

#[derive(Debug, Clone, Default, Serialize, Deserialize, Document)]
#[es(index = "notes", hooks)]
struct Note {
    #[es(id)]
    id: Option<String>,
    text: String,
    #[es(created_at)]
    created: Option<DateTime<Utc>>,
    #[es(updated_at, date, format = "epoch_millis")]
    updated: Option<DateTime<Utc>>,
    #[serde(skip)]
    hooks: Arc<Mutex<Vec<&'static str>>>,
}

impl Note {
    fn new(text: &str) -> Self {
        Self {
            text: text.into(),
            ..Self::default()
        }
    }

    fn ran(&self, hook: &'static str) -> esodm::Result<()> {
        self.hooks.lock().unwrap().push(hook);
        match self.text == hook {
            true => Err(Error::external("the hook said no")),
            false => Ok(()),
        }
    }

    fn hooks(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.hooks.lock().unwrap())
    }
}

impl Hooks for Note {
    fn before_save(&mut self) -> esodm::Result<()> {
        self.text = self.text.trim().into();
        self.ran("before_save")
    }

    fn after_save(&mut self) {
        _ = self.ran("after_save");
    }

    fn before_delete(&self) -> esodm::Result<()> {
        self.ran("before_delete")
    }

    fn after_delete(&self) {
        _ = self.ran("after_delete");
    }

    fn after_load(&mut self) -> esodm::Result<()> {
        self.ran("after_load")
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "pings")]
struct Ping {
    host: String,
}

#[esodm_testkit::test]
async fn hooks_run_around_each_operation(es: TestClient) -> esodm::Result<()> {
    let mut note = Note::new(" milk ");
    let id = note.save(&es).await?.id().to_owned();
    assert_eq!(
        (note.id.as_ref(), note.hooks()),
        (Some(&id), vec!["before_save", "after_save"])
    );
    note.reload(&es).await?;
    assert_eq!(
        (note.text.as_str(), note.hooks()),
        ("milk", vec!["after_load"])
    );
    assert_eq!(
        Note::modify(&es, &id, |_| {}).await?.hooks(),
        ["after_load", "before_save", "after_save"]
    );
    fails(
        note.insert(&es).await,
        ErrorKind::Conflict,
        "exists already",
    );
    assert_eq!(note.hooks(), ["before_save"]);
    note.delete(&es).await?;
    assert_eq!(note.hooks(), ["before_delete", "after_delete"]);
    fails(
        note.delete(&es).await,
        ErrorKind::NotFound,
        "cannot delete Note",
    );
    fails(
        note.reload(&es).await,
        ErrorKind::NotFound,
        "cannot reload Note",
    );
    assert_eq!(note.hooks(), ["before_delete"]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_hook_stops_its_write(es: TestClient) -> esodm::Result<()> {
    fails(
        Note::new("before_save").save(&es).await,
        ErrorKind::External,
        "said no",
    );
    let mut kept = Note::new("before_delete");
    kept.save(&es).await?;
    fails(kept.delete(&es).await, ErrorKind::External, "said no");
    assert_eq!(Note::all().count(&es).await?, 1);
    fails(
        Note::new("new").delete(&es).await,
        ErrorKind::Validation,
        "not been saved",
    );
    Ok(())
}

#[esodm_testkit::test]
async fn every_write_stamps_updated_at_and_only_the_first_created_at(
    es: TestClient,
) -> esodm::Result<()> {
    let (f, long_ago) = (Note::fields(), DateTime::UNIX_EPOCH);
    let mut note = Note::new("a");
    let id = note.save(&es).await?.id().to_owned();
    let created = note.created.expect("the save stamped it");
    let mut at_the_epoch = Note {
        created: Some(DateTime::UNIX_EPOCH),
        ..Note::new("old")
    };
    at_the_epoch.save(&es).await?;
    assert!(at_the_epoch.created >= Some(created));
    assert_eq!(note.updated, Some(created));

    for way in ["patch", "only", "modify"] {
        let aged = Note::update(&es, &id, [f.updated.set(long_ago)])
            .returning()
            .await?;
        assert_eq!(aged.updated, Some(long_ago));
        match way {
            "patch" => drop(Note::update(&es, &id, [f.text.set("b")]).await?),
            "only" => drop(note.save(&es).only(f.text).await?),
            _ => drop(Note::modify(&es, &id, |_| {}).await?),
        }
        note.reload(&es).await?;
        assert_eq!(note.created, Some(created), "{way}");
        assert!(note.updated >= Some(created), "{way}");
    }

    let upserted = Note::update(&es, "new", [])
        .upsert(Note::new(" c "))
        .returning()
        .await?;
    assert_eq!(
        (upserted.id.as_deref(), upserted.text.as_str()),
        (Some("new"), "c")
    );
    assert!(upserted.created >= Some(created));
    Ok(())
}

#[esodm_testkit::test]
async fn a_made_id_survives_a_lost_reply_as_one_document(es: TestClient) -> esodm::Result<()> {
    let mut ping = Ping { host: "a".into() };
    let first = ping.save(&es).await?;
    assert_eq!(Ping::get(&es, first.id()).await?.as_ref(), Some(&ping));
    fails(
        ping.reload(&es).await,
        ErrorKind::Validation,
        "no `#[es(id)]` field",
    );

    es.inject(Fault::drop_reply().on("_doc").times(1));
    ping.save(&es).await?;
    es.inject(Fault::drop_reply().on("_doc").times(1));
    let inserted = ping.insert(&es).await?;
    assert!(inserted.is_created() && inserted.version().is_some());
    assert_eq!(Ping::all().count(&es).await?, 3);
    Ok(())
}
