//! All that each job stands for. An administrator sets the scene and checks, and the user works.

use std::time::Duration;

use esodm::Result;
use esodm::http::Method;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult};
use serde_json::json;

use super::models::{Item, Kind, Note, Searched};

pub struct Scene {
    pub admin: Client,
    pub user: Client,
}

async fn seed<D: Item>(es: &Client) -> Result<()> {
    D::init(es).await?;
    D::insert_all(es, (0..4).map(D::of)).await?;
    D::refresh(es).await
}

async fn count<D: Item>(es: &Client) -> Result<u64> {
    D::refresh(es).await?;
    D::all().count(es).await
}

/// One of the indexes behind the test's names.
async fn an_index(es: &Client) -> Result<String> {
    let listed = es.request(Method::GET, format!("/{}books*/_settings", es.prefix()));
    let listed: serde_json::Map<_, _> = listed.await?.json()?;
    Ok(listed.keys().next_back().unwrap().clone())
}

async fn is_stream(es: &Client) -> Result<bool> {
    Ok(an_index(es).await?.starts_with(".ds-"))
}

async fn set(es: &Client, settings: serde_json::Value) -> Result<()> {
    let request = es.request(Method::PUT, format!("/{}/_settings", an_index(es).await?));
    request.json(&settings).await.map(drop)
}

pub async fn set_block(es: &Client, is_blocked: bool) -> Result<()> {
    set(es, json!({ "index.blocks.write": is_blocked })).await
}

/// Such an index is flushed before it is copied.
async fn sync_lazily(es: &Client) -> Result<()> {
    set(es, json!({ "index.translog.durability": "async" })).await
}

/// What a migration leaves if it dies while it holds writes.
async fn leave_a_dead_run(es: &Client) -> Result<()> {
    let index = an_index(es).await?;
    let name = index.rsplit_once("-00").map_or(&*index, |(alias, _)| alias);
    let mark = |role| format!("{name}.esodm-{role}-0123456789ab");
    let hidden = json!({ "is_hidden": true });
    let lock = json!({
        "settings": { "hidden": true },
        "aliases": { format!("{name}.esodm-lock"): hidden, mark("beat"): hidden },
    });
    es.request(Method::PUT, format!("/{}", mark("lock")))
        .json(&lock)
        .await?;
    let add = json!({ "actions": [{ "add": { "index": index, "alias": mark("source"), "is_hidden": true } }] });
    es.request(Method::POST, "/_aliases").json(&add).await?;
    set_block(es, true).await
}

fn impatient(es: &Client) -> Client {
    es.with_take_over_after(Duration::from_millis(1))
}

pub async fn read<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    K::First::maintain(&admin).await?;
    let all = K::First::all();
    assert!(K::First::get(&user, 1).await?.is_some() && K::First::exists(&user, 1).await?);
    assert_eq!(K::First::get_many(&user, [0, 1]).await?.len(), 2);
    assert_eq!(
        (all.count(&user).await?, all.fetch(&user).await?.len()),
        (4, 4)
    );
    let [found] = user.multi_search([all.clone()]).await?;
    assert_eq!(found?.len(), 4);
    let (mut stream, mut streamed) = (all.clone().batch_size(1).stream(&user), 0);
    while stream.try_next().await?.is_some() {
        streamed += 1;
    }
    assert_eq!(streamed, 4);
    all.open_point_in_time(&user).await?.close().await
}

pub async fn write<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    type First<K> = <K as Kind>::First;
    First::<K>::init(&admin).await?;
    First::<K>::of(0).insert(&user).refresh().await?;
    First::<K>::insert_all(&user, (1..4).map(First::<K>::of)).await?;
    First::<K>::maintain(&admin).await?;
    if !is_stream(&admin).await? {
        First::<K>::of(0).save(&user).await?;
    }
    First::<K>::update(&user, 1, [First::<K>::reprice(2)]).await?;
    First::<K>::delete_by_id(&user, 2).await?;
    assert_eq!(count::<First<K>>(&admin).await?, 3);

    // After a second at a block, a write asks who has set it.
    set_block(&admin, true).await?;
    let patient = user.with_write_block_wait(Duration::from_millis(1200));
    let blocked = First::<K>::of(5).insert(&patient).await.unwrap_err();
    assert_eq!(
        (blocked.kind(), blocked.missing_privilege()),
        (ErrorKind::Blocked, None)
    );
    set_block(&admin, false).await?;
    First::<K>::of(5).insert(&user).await.map(drop)
}

pub async fn write_new_fields(Scene { admin, user }: Scene) -> Result<()> {
    // The write guard has to look at a plain index.
    let index = format!("/{}notes", admin.prefix());
    admin.request(Method::PUT, &index).await?;
    let rest = [("colour".to_owned(), "red".to_owned())].into();
    Note { id: 1, rest }.save(&user).await.map(drop)
}

pub async fn refresh<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    K::First::init(&admin).await?;
    K::First::of(0).insert(&admin).await?;
    K::First::refresh(&user).await?;
    assert_eq!(K::First::all().count(&admin).await?, 1);
    Ok(())
}

pub async fn by_query<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    let all = K::First::all().batch_size(2);
    let updated = all.update(&user, [K::First::reprice(2)]).refresh().await?;
    assert_eq!(
        (updated.updated(), all.delete(&user).await?.deleted()),
        (4, 4)
    );
    Ok(())
}

pub async fn init<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    K::First::init(&user).await?;
    K::First::init(&user).await?;
    K::First::insert_all(&admin, (0..4).map(K::First::of)).await?;
    assert!(!K::Second::plan(&user).await?.is_empty());
    K::Second::init(&user).await?;
    assert!(K::Second::plan(&admin).await?.is_empty());
    K::Second::index_status(&user).await?;
    if !is_stream(&admin).await? {
        leave_a_dead_run(&admin).await?;
        K::Second::init(&impatient(&user)).await?;
        K::Second::of(5)
            .insert(&admin.with_write_block_wait(Duration::ZERO))
            .await?;
    }
    Ok(())
}

pub async fn migrate<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    K::First::migrate(&user).await?;
    K::First::migrate(&user).await?;
    K::First::insert_all(&admin, (0..4).map(K::First::of)).await?;
    K::Second::migrate(&user).await?;
    K::Second::maintain(&admin).await?;
    K::Third::migrate(&user).dry_run().await?;
    K::Third::migrate(&user).await?;
    assert!(K::Third::plan(&admin).await?.is_empty());
    assert_eq!(count::<K::Third>(&admin).await?, 4);
    K::Third::prune(&user).await.map(drop)
}

/// A plain index is cloned as it becomes an alias.
pub async fn migrate_and_roll_back<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    let plain = admin.request(Method::PUT, format!("/{}books", admin.prefix()));
    plain
        .json(&json!({ "mappings": K::First::mapping() }))
        .await?;
    K::First::insert_all(&admin, (0..4).map(K::First::of)).await?;
    sync_lazily(&admin).await?;
    K::Third::migrate(&user).dry_run().await?;
    assert_eq!(K::Third::migrate(&user).await?.outcome, Outcome::Swapped);
    leave_a_dead_run(&admin).await?;
    K::Third::init(&impatient(&user)).await?;
    K::Third::delete_by_id(&admin, 0).await?;
    K::Third::rollback(&user).await?;
    assert_eq!(count::<K::First>(&admin).await?, 3);
    K::Third::prune(&user).await.map(drop)
}

struct Rows<D>(Vec<i64>, fn(i64) -> D);

impl<D: Item> Source for Rows<D> {
    type Document = D;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        let later = self.0.iter().filter(|&id| Some(id) > after);
        Ok(later.take(limit).copied().collect())
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<D>> {
        let present = ids.iter().copied().filter(|id| self.0.contains(id));
        Ok(present.map(self.1).collect())
    }
}

fn indexer<D: Item>(ids: impl IntoIterator<Item = i64>) -> Indexer<D> {
    Indexer::new(Rows(Vec::from_iter(ids), D::of))
}

pub async fn sync<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    K::First::init(&admin).await?;
    indexer::<K::First>(0..4).populate(&user).await?;
    let changed = indexer::<K::First>(2..6);
    changed.sync(&user, [0, 4]).await?;
    changed.verify(&user).batch_size(1).await?;
    changed.repair(&user).await?;
    let all = K::First::get_many(&admin, 0..6).await?;
    assert_eq!(
        Vec::from_iter(all.iter().map(Option::is_some)),
        [false, false, true, true, true, true]
    );

    set_block(&admin, true).await?;
    let patient = user.with_write_block_wait(Duration::from_millis(1200));
    assert!(indexer::<K::First>([7]).sync(&patient, [7]).await.is_err());
    Ok(())
}

pub async fn rebuild<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    indexer::<K::Third>(2..5).rebuild(&user).await?;
    assert_eq!(count::<K::Third>(&admin).await?, 3);
    Ok(())
}

pub async fn maintain<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    assert!(K::First::maintain(&user).await?.rolled_over_to.is_some());
    K::First::insert_all(&admin, (4..8).map(K::First::of)).await?;
    if !is_stream(&admin).await? {
        leave_a_dead_run(&admin).await?;
    }
    assert_eq!(
        K::First::maintain(&impatient(&user)).await?.deleted.len(),
        1
    );
    Ok(())
}

pub async fn synonyms(Scene { admin, user }: Scene) -> Result<()> {
    seed::<Searched>(&admin).await?;
    for rule in ["tv, set", "tv, box", "tv, screen", "tv, telly"] {
        user.synonyms("shop").replace([rule]).await?;
    }
    assert_eq!(user.synonyms("shop").get().await?, ["tv, telly"]);
    let found = Searched::search(esodm::Query::raw(json!({ "match": { "name": "telly" } })));
    assert_eq!(found.count(&admin).await?, 4);
    Ok(())
}

pub async fn init_with_synonyms(Scene { admin, user }: Scene) -> Result<()> {
    admin.synonyms("shop").replace(["tv, telly"]).await?;
    Searched::init(&user).await?;
    assert!(Searched::plan(&admin).await?.is_empty());
    Ok(())
}

async fn repository(admin: &Client) -> Result<String> {
    let name = format!("{}backups", admin.prefix());
    admin.repository(&name).put_folder(&name).await?;
    Ok(name)
}

pub async fn snapshot<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    let repository = repository(&admin).await?;
    K::First::snapshot_index(&user, &repository).await?;
    assert_eq!(
        K::First::index_snapshots(&user, &repository).await?.len(),
        1
    );
    Ok(())
}

pub async fn restore<K: Kind>(Scene { admin, user }: Scene) -> Result<()> {
    seed::<K::First>(&admin).await?;
    let repository = repository(&admin).await?;
    let taken = K::First::snapshot_index(&admin, &repository).await?;
    K::First::delete_by_id(&admin, 0).await?;
    K::First::restore_index(&user, &repository, taken.name).await?;
    assert_eq!(count::<K::First>(&admin).await?, 4);
    Ok(())
}
