//! Writes that need no script: single, in bulk, from a file and from a database.

use esodm::cli::Commands;
use esodm::sync::{Indexer, Source, SourceResult};

use super::*;

struct Table(Vec<Note>);

impl Source for Table {
    type Document = Note;

    async fn ids(&self, after: Option<&String>, limit: usize) -> SourceResult<Vec<String>> {
        let ids = sorted(self.0.iter().map(|note| note.id.clone())).into_iter();
        Ok(ids.filter(|id| Some(id) > after).take(limit).collect())
    }

    async fn load(&self, ids: &[String]) -> SourceResult<Vec<Note>> {
        Ok(Vec::from_iter(
            self.0.iter().filter(|note| ids.contains(&note.id)).cloned(),
        ))
    }

    async fn related(&self, _: &str, keys: &[String]) -> SourceResult<Vec<String>> {
        Ok(keys.to_vec())
    }
}

/// A table with half of the team's ids.
pub fn indexer(t: &Turn) -> Indexer<Note> {
    Indexer::new(Table(
        t.own_ids()[2..5].iter().map(|id| note(t, id)).collect(),
    ))
}

fn rate(t: &Turn) -> [Patch<Note>; 1] {
    [Note::fields().stars.set(t.number())]
}

operations! {
    save ["Document::save"] |t| written(note(t, t.own_id()).save(&t.es).await?);
    save_some_fields [] |t| for_each_id(t, async |id| {
        note(t, id).save(&t.es).only(Note::fields().tag).await.map(written)
    }).await;
    insert ["Document::insert"] |t| {
        let id = t.own_id();
        let taken = note(t, id).insert(&t.es).await.map(written).map_err(|error| error.kind());
        Note::delete_by_id(&t.es, id).await?;
        (taken, written(note(t, id).insert(&t.es).await?))
    };
    update ["Document::update"] |t| for_each_id(t, async |id| Note::update(&t.es, id, rate(t)).returning().await).await;
    upsert [] |t| {
        let id = t.own_id();
        Note::delete_by_id(&t.es, id).await?;
        let upsert = async || Note::update(&t.es, id, rate(t)).upsert(note(t, id)).await.map(written);
        (upsert().await?, upsert().await?)
    };
    modify ["Document::modify", "Document::try_modify"] |t| (
        for_each_id(t, async |id| Note::modify(&t.es, id, |note| note.stars += 1).await).await,
        Note::try_modify(&t.es, t.own_id(), |note| note.validate()).await?,
    );
    delete ["Document::delete"] |t| for_each_id(t, async |id| note(t, id).delete(&t.es).await).await;
    delete_by_id ["Document::delete_by_id"] |t| for_each_id(t, async |id| Note::delete_by_id(&t.es, id).await).await;
    coalesced_writes [] |t| {
        let (es, ids) = (&t.es.with_coalescing(), t.ids());
        let deleted = futures_util::future::try_join_all(ids.iter().map(|id| Note::delete_by_id(es, *id).into_future())).await?;
        let mut notes = t.own_ids().map(|id| note(t, id));
        let saved = futures_util::future::try_join_all(notes.iter_mut().map(|note| note.save(es).into_future())).await?;
        (deleted, Vec::from_iter(saved.into_iter().map(written)))
    };

    save_all ["Document::save_all"] |t| reported(Note::save_all(&t.es, t.own_ids().map(|id| note(t, id))).await)?;
    update_all ["Document::update_all"] |t| {
        let updates = Vec::from_iter(t.ids().into_iter().map(|id| (id, rate(t))));
        reported(Note::update_all(&t.es, updates).await)?
    };
    delete_all ["Document::delete_all", "Document::upsert_all"] |t| (
        reported(Note::delete_all(&t.es, t.ids()).await)?,
        reported(Note::upsert_all(&t.es, t.own_ids().map(|id| (note(t, id), rate(t)))).await)?,
    );
    insert_and_resend ["Document::insert_all", "Client::resend", "BulkWriter::resend"] |t| {
        let error = Note::insert_all(&t.es, t.own_ids().map(|id| note(t, id))).await.unwrap_err();
        let mut failures = Vec::from_iter(error.bulk_report().unwrap().failures());
        failures.sort_by_key(|failure| failure.position());
        Note::delete_all(&t.es, t.own_ids()).await?;
        let writer = t.es.bulk_writer().build()?;
        writer.resend(failures[0]).await?;
        (reported(writer.close().await)?, reported(t.es.resend(failures).await)?)
    };
    bulk_writer [
        "Client::bulk_writer", "BulkWriter::close", "BulkWriter::delete", "BulkWriter::delete_by_id",
        "BulkWriter::delete_by_key", "BulkWriter::flush", "BulkWriter::insert", "BulkWriter::pending",
        "BulkWriter::save", "BulkWriter::update", "BulkWriter::upsert",
    ] |t| {
        let writer = t.es.bulk_writer().build()?;
        for id in t.ids() {
            writer.update::<Note, _>(id, rate(t)).await?;
        }
        let updated = reported(writer.flush().await)?;
        for (turn, id) in t.ids().into_iter().enumerate() {
            match turn % 3 {
                0 => writer.delete(note(t, id)).await?,
                1 => writer.delete_by_id::<Note>(id).await?,
                _ => writer.delete_by_key::<Note>(esodm::bulk::Key::new(id)).await?,
            }
        }
        let [first, second, third, ..] = t.own_ids().map(|id| note(t, id));
        writer.insert(first).await?;
        writer.save(second).await?;
        writer.upsert(third, rate(t)).await?;
        (updated, reported(writer.close().await)?)
    };
    acting_on_hits ["Hits::update", "Hits::reload", "Hits::delete"] |t| {
        let mut hits = by_id().size(20).fetch(&t.es).await?;
        let updated = reported(hits.update(&t.es, rate(t)).await)?;
        let gone = hits.reload(&t.es).await?.len();
        (updated, gone, listed(&hits), reported(hits.delete(&t.es).await)?)
    };

    import [] |t| {
        let file = tempfile::NamedTempFile::new().unwrap();
        serde_json::to_writer(&file, &t.own_ids().map(|id| note(t, id))).unwrap();
        let words = ["import", file.path().to_str().unwrap(), "--json"];
        let (code, report) = crate::cli::run(Commands::new().document::<Note>(), &t.es, &words).await;
        assert_eq!(code, 0, "{report}");
        report
    };
    sync for TENANTS_AND_ALIASES ["Indexer::sync", "Indexer::sync_related", "Buffer::flush"] |t| {
        let (indexer, es) = (indexer(t), &t.es);
        let buffer = indexer.buffer();
        t.ids().into_iter().for_each(|id| buffer.add(id));
        (indexer.sync(es, t.ids()).await?, indexer.sync_related(es, "id", t.ids()).await?, buffer.flush(es).await?)
    };
    populate for TENANTS_AND_ALIASES ["Indexer::populate"] |t| indexer(t).populate(&t.es).await?;
    repair for TENANTS_AND_ALIASES ["Indexer::verify", "Indexer::repair"] |t| {
        let indexer = indexer(t);
        let found = indexer.verify(&t.es).await?;
        let drifts = sorted(found.drifts.iter().map(|drift| format!("{drift:?}")));
        (found.checked, drifts, indexer.repair(&t.es).await?.mended)
    };
    erase for TENANTS ["Document::erase_tenant"] |t| Note::erase_tenant(&t.es).await?;
    start_up for TENANTS [
        "Document::init", "Document::migrate", "Document::refresh", "IndexAdmin::analyze", "IndexAdmin::exists",
        "IndexAdmin::health", "IndexAdmin::refresh", "IndexAdmin::validate_query",
    ] |t| {
        let index = t.es.index_of::<Note>();
        Note::init(&t.es).await?;
        Note::refresh(&t.es).await?;
        index.refresh().await?;
        index.health().await?;
        let validity = index.validate_query(Note::fields().body.prefix("sto")).await?;
        (Note::migrate(&t.es).await?.outcome, index.exists().await?, index.analyze(t.word()).await?, validity)
    };
}
