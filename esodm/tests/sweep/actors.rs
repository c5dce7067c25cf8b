//! The actors. To add one, add an entry to the list of its family's kin below.

use std::rc::Rc;

use esodm::ErrorKind::{Blocked, Conflict, PointInTimeExpired};
use esodm::prelude::*;
use esodm::{Error, Script};
use futures_util::TryStreamExt;
use futures_util::future::LocalBoxFuture;

use crate::database::indexer;
use crate::documents::Row;
use crate::kinds::{Start, first_shelf};
use crate::model::State;
use crate::step::Step;
use crate::workflows;

/// Every ordered pair of families meets on every kind of index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Write,
    Bulk,
    Coalesced,
    ByQuery,
    Import,
    Read,
    Sync,
    Repair,
    Relay,
    Init,
    Rebuild,
    Migrate,
    Rollback,
    Prune,
}

impl Family {
    /// Whether it takes the migration lock, and makes or deletes indexes.
    pub fn changes_indexes(self) -> bool {
        self >= Self::Rebuild
    }
}

/// The actor that leaves a checkpoint when it dies, which only its next run clears.
pub const RESUMABLE: &str = "transform";

type Run = dyn Fn(Rc<Step>) -> LocalBoxFuture<'static, ()>;

/// What the generator and the judge know of an actor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Role {
    pub name: &'static str,
    pub family: Family,
    /// The state in which it has something to do.
    pub start: Start,
    /// Whether it needs Painless or the by-query module.
    pub needs_scripts: bool,
    /// The errors that the manual allows it when another actor runs in the middle of it.
    pub when_overlapped: &'static [ErrorKind],
}

pub struct Actor {
    pub role: Role,
    pub run: Box<Run>,
}

impl Family {
    fn actor(self, name: &'static str, run: impl AsyncFn(&Step) + Copy + 'static) -> Actor {
        let role = Role {
            name,
            family: self,
            start: Start::Current,
            needs_scripts: false,
            when_overlapped: &[],
        };
        let run: Box<Run> = Box::new(move |step| Box::pin(async move { run(&step).await }));
        Actor { role, run }
    }
}

impl Actor {
    fn starting(mut self, start: Start) -> Self {
        self.role.start = start;
        self
    }

    fn scripted(mut self) -> Self {
        self.role.needs_scripts = true;
        self
    }

    fn when_overlapped(mut self, kinds: &'static [ErrorKind]) -> Self {
        self.role.when_overlapped = kinds;
        self
    }
}

/// Gives a call by id its routing value, if the type needs one.
macro_rules! routed {
    ($step:expr, $id:expr, $call:expr) => {
        match ($step.routing($id), $call) {
            (Some(shelf), call) => call.routing(shelf),
            (None, call) => call,
        }
    };
}

pub fn actors<D: Row>() -> Vec<Actor> {
    let lists = [
        single_writes::<D>(),
        many_writes::<D>(),
        readers::<D>(),
        long_runs::<D>(),
    ];
    lists.into_iter().flatten().collect()
}

pub fn roles() -> Vec<Role> {
    let actors = actors::<crate::documents::named::plain::Item>();
    actors.iter().map(|actor| actor.role).collect()
}

fn single_writes<D: Row>() -> Vec<Actor> {
    use Family::Write;
    vec![
        Write.actor("save", async |s| {
            let w = s.put(s.replaceable(0));
            s.write(&w, w.document::<D>().save(&s.es)).await
        }),
        Write.actor("checked_save", async |s| {
            let (w, es) = (s.put(s.replaceable(0)), s.es.with_field_checks(true));
            s.write(&w, w.document::<D>().save(&es)).await
        }),
        Write.actor("insert", async |s| {
            for w in [s.create(s.new_id()), s.create(s.replaceable(0))] {
                s.write(&w, w.document::<D>().insert(&s.es)).await
            }
        }),
        Write.actor("save_only", async |s| {
            let w = s.set(s.old(0));
            s.write(&w, w.document::<D>().save_value(&s.es)).await
        }),
        Write
            .actor("guarded_save", async |s| {
                let w = s.set(s.old(0));
                let call = async {
                    let mut document = w.document::<D>();
                    document.reload(&s.es).await?;
                    document.edit(w.value());
                    document.save(&s.es).await
                };
                s.write(&w, call).await
            })
            .when_overlapped(&[Conflict]),
        Write.actor("update", async |s| {
            let w = s.set(s.old(0));
            let call = D::update(&s.es, &w.id, [D::set(w.value())]);
            s.write(&w, routed!(s, &w.id, call)).await
        }),
        Write.actor("upsert", async |s| {
            for w in [s.upsert(s.old(0)), s.upsert(s.new_id())] {
                let call = D::update(&s.es, &w.id, [D::set(w.value())]);
                let call = routed!(s, &w.id, call).upsert(w.document::<D>());
                s.write(&w, call).await
            }
        }),
        Write
            .actor("increment", async |s| {
                let w = s.increment(s.old(0));
                let call = D::update(&s.es, &w.id, [D::increment()]);
                s.write(&w, routed!(s, &w.id, call)).await
            })
            .scripted(),
        Write
            .actor("script", async |s| {
                let w = s.increment(s.old(0));
                let call = D::update_by_script(&s.es, &w.id, Script::new("ctx._source.count++"));
                s.write(&w, routed!(s, &w.id, call)).await
            })
            .scripted(),
        Write.actor("modify", async |s| {
            let w = s.increment(s.old(0));
            let call = routed!(s, &w.id, D::modify(&s.es, &w.id, D::count_up));
            s.write(&w, async { call.await.map(drop) }).await
        }),
        Write.actor("delete", async |s| {
            let w = s.delete(s.old(0));
            s.write(&w, w.document::<D>().delete(&s.es)).await
        }),
        Write.actor("delete_by_id", async |s| {
            let w = s.delete(s.old(0));
            let call = D::delete_by_id(&s.es, &w.id);
            s.write(&w, routed!(s, &w.id, call)).await
        }),
    ]
}

fn many_writes<D: Row>() -> Vec<Actor> {
    use Family::{Bulk, ByQuery, Coalesced, Import};
    let has_report = |error: &Error| error.by_query_report().is_some();
    vec![
        Bulk.actor("save_all", async |s| {
            let w = [s.replaceable(0), s.replaceable(1), s.replaceable(2)].map(|id| s.put(id));
            let documents = w.each_ref().map(|w| w.document::<D>());
            s.bulk(&w, D::save_all(&s.es, documents).batch_size(2))
                .await
        }),
        Bulk.actor("bulk_writer", async |s| {
            let w = [
                s.set(s.old(0)),
                s.delete(s.old(1)),
                s.create(s.new_id()),
                s.put(s.replaceable(2)),
            ];
            let call = async {
                let writer = s.es.bulk_writer().build()?;
                let patches = [D::set(w[0].value())];
                writer
                    .update::<D, _>(&w[0].document::<D>(), patches)
                    .await?;
                writer.delete(w[1].document::<D>()).await?;
                writer.insert(w[2].document::<D>()).await?;
                writer.save(w[3].document::<D>()).await?;
                writer.close().await
            };
            s.bulk(&w, call).await
        }),
        Bulk.actor("increment_all", async |s| {
            let w = [s.increment(s.old(0)), s.increment(s.old(1))];
            let documents = w.each_ref().map(|w| w.document::<D>());
            let updates = documents.each_ref().map(|key| (key, [D::increment()]));
            s.bulk(&w, D::update_all(&s.es, updates)).await
        })
        .scripted(),
        Bulk.actor("upsert_all", async |s| {
            let w = [s.upsert(s.old(0)), s.upsert(s.new_id())];
            let upserts = w.each_ref().map(|w| (w.document(), [D::set(w.value())]));
            s.bulk(&w, D::upsert_all(&s.es, upserts)).await
        }),
        Bulk.actor("update_hits", async |s| {
            let ids = [s.old(0)];
            let hits = s.succeed(D::filter(D::with_ids(&ids)).fetch(&s.es)).await;
            if let Some(hits) = hits.filter(|hits| !hits.is_empty()) {
                let w = ids.map(|id| s.set(id));
                s.bulk(&w, hits.update(&s.es, [D::set(w[0].value())])).await
            }
        })
        .when_overlapped(&[Conflict]),
        Coalesced.actor("coalesced", async |s| {
            let es = &s.es.with_coalescing();
            let w = [
                s.put(s.replaceable(2)),
                s.put(s.replaceable(3)),
                s.increment(s.old(0)),
                s.delete(s.old(1)),
                s.create(s.new_id()),
            ];
            let [mut a, mut b, _, doomed, mut new] = w.each_ref().map(|w| w.document::<D>());
            let modify = routed!(s, &w[2].id, D::modify(es, &w[2].id, D::count_up));
            let ids = [s.old(0), s.old(1), s.old(4)].map(|id| [id]);
            let gets = ids.iter().map(|id| s.get(id, get::<D>(s, es, &id[0])));
            tokio::join!(
                s.write(&w[0], a.save(es)),
                s.write(&w[1], b.save(es)),
                s.write(&w[2], async { modify.await.map(drop) }),
                s.write(&w[3], doomed.delete(es)),
                s.write(&w[4], new.insert(es)),
                futures_util::future::join_all(gets),
            );
        }),
        ByQuery
            .actor("update_by_query", async move |s| {
                let ids = [s.old(0), s.old(1)];
                let call = D::filter(D::with_ids(&ids)).update(&s.es, [D::increment()]);
                s.batch(&ids.map(|id| s.increment(id)), call, has_report)
                    .await
            })
            .scripted()
            .when_overlapped(&[Conflict, Blocked]),
        ByQuery
            .actor("delete_by_query", async move |s| {
                let ids = [s.old(0), s.old(1)];
                let call = D::filter(D::with_ids(&ids)).delete(&s.es);
                s.batch(&ids.map(|id| s.delete(id)), call, has_report).await
            })
            .scripted()
            .when_overlapped(&[Conflict]),
        Import.actor("import", async |s| {
            let w = [s.put(s.replaceable(0)), s.put(s.replaceable(1))];
            let documents = w.each_ref().map(|w| w.document::<D>());
            s.batch(&w, workflows::import(s, &documents), |_| true)
                .await
        }),
    ]
}

async fn get<D: Row>(s: &Step, es: &Client, id: &String) -> esodm::Result<Vec<State>> {
    let found = routed!(s, id, D::get(es, id)).await?;
    Ok(vec![found.map(|document| document.read().1)])
}

/// Reads documents back with one call.
pub fn get_many<'a, D: Row>(s: &'a Step, ids: &'a [String]) -> LocalBoxFuture<'a, ()> {
    Box::pin(s.get(ids, async move {
        let found = match s.checker().variant.is_routed {
            true => {
                D::get_many(&s.es, &ids[..0]).routed(ids.iter().map(|id| (id, first_shelf(id))))
            }
            false => D::get_many(&s.es, ids),
        };
        let states = found.await?.into_iter();
        Ok(states.map(|found| Some(found?.read().1)).collect())
    }))
}

fn readers<D: Row>() -> Vec<Actor> {
    use Family::Read;
    vec![
        Read.actor("get", async |s| {
            let id = [s.old(0)];
            s.get(&id, get::<D>(s, &s.es, &id[0])).await;
            get_many::<D>(s, &[s.old(0), s.old(1), s.new_id()]).await
        }),
        Read.actor("count", async |s| {
            let since = s.checker().model().refreshed_at;
            if let Some(count) = s.succeed(D::all().count(&s.es)).await {
                s.checker().count(since, count);
            }
        }),
        Read.actor("stream", async |s| {
            let page = s.world.population.written * 2 / 3;
            let documents = D::all().batch_size(page as _).stream(&s.es);
            s.list(documents.map_ok(D::read).try_collect()).await
        })
        .when_overlapped(&[PointInTimeExpired]),
    ]
}

fn long_runs<D: Row>() -> Vec<Actor> {
    use Family::{Init, Migrate, Prune, Rebuild, Relay, Repair, Rollback, Sync};
    vec![
        Sync.actor("sync", async |s| {
            let ids = s.change_rows();
            let call = indexer::<D>(s.checker()).sync(&s.es, &ids);
            s.follow(Some(&ids), call).await;
        }),
        Sync.actor("populate", async |s| {
            s.change_rows();
            let call = indexer::<D>(s.checker()).populate(&s.es);
            s.populate(call).await;
        }),
        Repair
            .actor("repair", async |s| {
                s.change_rows();
                let call = indexer::<D>(s.checker()).repair(&s.es);
                s.follow(None, call).await;
            })
            .when_overlapped(&[PointInTimeExpired]),
        Relay.actor("relay", async |s| workflows::relay::<D>(s).await),
        Rebuild.actor("rebuild", async |s| {
            s.change_rows();
            let call = indexer::<D>(s.checker()).rebuild(&s.whole);
            s.migration.replace(s.follow(None, call).await);
        }),
        Init.actor("init", async |s| _ = s.succeed(D::init(&s.es)).await)
            .starting(Start::Outdated),
        Init.actor("create", async |s| _ = s.succeed(D::init(&s.es)).await)
            .starting(Start::Missing),
        Migrate.actor("migrate", async |s| {
            let call = D::migrate(&s.kind().narrow::<D>(&s.es)).force();
            s.migration.replace(s.succeed(call).await);
        }),
        // Its small batches make checkpoints, and it moves every member of a pattern.
        Migrate.actor(RESUMABLE, async |s| {
            let same = |rows: Vec<D>| async { Ok::<_, Error>(rows) };
            let call = D::migrate(&s.whole).force().transform_batch(same);
            let call = call.batch_size(s.world.population.written / 2).slices(1);
            s.migration.replace(s.succeed(call).await);
        }),
        Init.actor("older_code", async |s| workflows::older_code::<D>(s).await)
            .starting(Start::Outdated),
        Init.actor("maintain", async |s| {
            _ = s.succeed(D::maintain(&s.whole)).await
        }),
        Rollback
            .actor("rollback", async |s| {
                let call = D::rollback(&s.kind().narrow::<D>(&s.whole));
                s.migration.replace(s.succeed(call).await);
            })
            .starting(Start::Migrated),
        Prune
            .actor("prune", async |s| {
                s.has_pruned
                    .set(s.succeed(D::prune(&s.whole)).await.is_some());
            })
            .starting(Start::Migrated),
    ]
}
