//! What cannot be confined, and so is refused.

use esodm::admin::Alias;
use esodm::http::Method;
use serde_json::json;

use super::*;

operations! {
    widening for TENANTS ["Client::for_tenant", "Client::across_tenants"] |t| {
        refused(Note::all().count(&t.es.across_tenants())).await;
        refused(Note::get(&t.es.for_tenant("other"), "1")).await;
        refused(Note::get(&t.es.for_tenant("other").for_tenant(t.team), "1")).await;
        Note::all().count(&t.es.for_tenant(t.team)).await?
    };
    the_cluster for TENANTS [
        "Client::component_template", "Client::index", "Client::index_template", "Client::put_cluster_settings",
        "Client::repository", "Client::request", "Client::stored_script", "Client::synonyms", "Client::task",
        "Client::tasks", "Client::update_aliases", "Client::cat", "Client::node_stats",
    ] |t| {
        let es = &t.es;
        refused(es.request(Method::GET, "/notes/_search")).await;
        refused(es.index("notes").stats()).await;
        refused(es.index("notes").explain("1", Query::<Note>::all())).await;
        refused(es.component_template("notes").delete()).await;
        refused(es.index_template("notes").delete()).await;
        refused(es.put_cluster_settings(&json!({}))).await;
        refused(es.repository("notes").delete()).await;
        refused(es.stored_script("notes").delete()).await;
        refused(es.synonyms("notes").replace(["a, b"])).await;
        refused(es.task("node:1").cancel()).await;
        refused(es.tasks("*")).await;
        refused(es.cat().indexes()).await;
        refused(es.node_stats()).await;
        refused(es.update_aliases().add_alias(Alias::new("all", "notes-000001"))).await
    };
    the_whole_index for CLIENTS [
        "Document::copy_index", "Document::drop_index", "Document::index_snapshots", "Document::index_status",
        "Document::maintain", "Document::plan", "Document::prune", "Document::restore_index", "Document::rollback",
        "Document::snapshot_index", "Indexer::rebuild",
    ] |t| {
        let es = &t.es;
        refused(Note::copy_index(es, &es.with_index::<Note>("copy"))).await;
        refused(Note::drop_index(es)).await;
        refused(Note::index_snapshots(es, "backups")).await;
        refused(Note::index_status(es)).await;
        refused(Note::maintain(es)).await;
        refused(Note::migrate(es).force().transform(|note: Note| note)).await;
        refused(Note::migrate(es).force().dry_run()).await;
        refused(Note::plan(es)).await;
        refused(Note::prune(es)).await;
        refused(Note::restore_index(es, "backups", "monday")).await;
        refused(Note::rollback(es)).await;
        refused(Note::snapshot_index(es, "backups")).await;
        refused(writes::indexer(t).rebuild(es)).await
    };
    its_administration for CLIENTS [
        "IndexAdmin::aliases", "IndexAdmin::close", "IndexAdmin::create", "IndexAdmin::delete", "IndexAdmin::flush",
        "IndexAdmin::force_merge", "IndexAdmin::mappings", "IndexAdmin::open", "IndexAdmin::put_settings",
        "IndexAdmin::settings", "IndexAdmin::stats",
    ] |t| {
        let index = t.es.index_of::<Note>();
        refused(index.aliases()).await;
        refused(index.close()).await;
        refused(index.create(&json!({}))).await;
        refused(index.delete()).await;
        refused(index.flush()).await;
        refused(index.force_merge()).await;
        refused(index.mappings()).await;
        refused(index.open()).await;
        refused(index.put_settings(&json!({ "refresh_interval": "2s" }))).await;
        refused(index.settings()).await;
        refused(index.stats()).await
    };
    relay for CLIENTS ["Outbox::relay"] |t| {
        let pool = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
        let pool = pool.connect("sqlite::memory:").await.unwrap();
        let outbox = esodm::sync::Outbox::init(&pool).await?;
        refused(outbox.relay(&t.es).follow(&writes::indexer(t)).drain()).await
    };
    following_a_database for SCOPES [] |t| {
        let indexer = writes::indexer(t);
        refused(indexer.sync(&t.es, t.ids())).await;
        refused(indexer.populate(&t.es)).await;
        refused(indexer.verify(&t.es)).await;
        refused(indexer.repair(&t.es)).await
    };
    pipeline for TENANTS [] |t| {
        refused(Note::save_all(&t.es, [note(t, "1")]).pipeline("moves-documents")).await
    };
    raw_parts for CLIENTS [] |t| {
        let stored = json!({ "index": "notes", "id": "5", "path": "tag" });
        let like = json!({ "more_like_this": { "like": [{ "_index": "notes", "_id": "5" }] } });
        for body in [
            json!({ "query": { "terms": { "tag": stored } } }),
            json!({ "query": { "bool": { "should": [{ "wrapper": { "query": "e30=" } }] } } }),
            json!({ "query": { "of_a_plugin": {} } }),
            json!({ "post_filter": like }),
            json!({ "aggs": { "a": { "filter": { "terms": { "tag": stored } } } } }),
            json!({ "aggs": { "a": { "of_a_plugin": {} } } }),
            json!({ "suggest": { "a": { "text": "stoxe", "term": { "field": "body" } } } }),
            json!({ "runtime_mappings": { "team": { "type": "keyword", "script": "emit('a')" } } }),
            json!({ "pit": { "id": "another" } }),
            json!({ "retriever": { "standard": {} } }),
        ] {
            refused(Search::<Note>::raw(body).fetch(&t.es)).await;
        }
    };
    the_words_of_all for TENANTS ["PhraseSuggester::fetch"] |t| {
        let body = Note::fields().body;
        refused(body.suggest_phrases("stoxe").fetch(&t.es)).await;
        refused(Note::search(body.fuzzy("stoxe")).explain().fetch(&t.es)).await
    };
    a_type_without_tenants for TENANTS [] |t| {
        let stored = json!({ "terms": { "headline": { "index": "notes", "id": "5", "path": "tag" } } });
        refused(Story::filter(Query::raw(stored)).count(&t.es)).await
    };
}
