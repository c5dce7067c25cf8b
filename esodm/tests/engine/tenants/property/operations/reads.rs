//! Reads by id, and the ways of paging.

use esodm::aggregation::{composite, count};
use esodm::cli::Commands;
use esodm::search::Hybrid;
use esodm::{AnyDocument, Refresh};
use futures_util::TryStreamExt;

use super::*;

#[derive(Debug, Projection)]
#[es(document = Note)]
#[expect(dead_code, reason = "it is compared as it prints")]
struct Summary {
    #[es(id)]
    id: String,
    tag: String,
}

#[derive(Debug, AnyDocument)]
#[expect(dead_code, reason = "it is compared as it prints")]
enum Found {
    Note(Box<Note>),
    Memo(Memo),
}

fn all_types() -> esodm::search::AnySearch<Found> {
    let (note, memo) = (Note::fields(), Memo::fields());
    let search = Found::all().sort(note.stars.desc()).sort(memo.rank.desc());
    search.sort(note.id.asc()).sort(memo.id.asc())
}

operations! {
    get ["Document::get"] |t| for_each_id(t, async |id| Note::get(&t.es, id).await).await;
    exists ["Document::exists"] |t| for_each_id(t, async |id| Note::exists(&t.es, id).await).await;
    get_many ["Document::get_many"] |t| Note::get_many(&t.es, t.ids()).await?;
    get_projected [] |t| (
        for_each_id(t, async |id| Note::get(&t.es, id).select::<Summary>().await).await,
        Note::get_many(&t.es, t.ids()).select::<Summary>().await?,
    );
    reload ["Document::reload"] |t| for_each_id(t, async |id| {
        let mut note = note(t, id);
        note.reload(&t.es).await.map(|()| note)
    }).await;
    references ["Ref::load", "Ref::load_all"] |t| {
        let references = Vec::from_iter(t.ids().into_iter().map(Ref::<Note>::new));
        let each = for_each_id(t, async |id| Ref::<Note>::new(id).load(&t.es).await).await;
        (each, Ref::load_all(&t.es, &references).await?.into_map())
    };
    coalesced_gets ["Client::with_coalescing"] |t| {
        let es = &t.es.with_coalescing();
        let gets = t.ids().into_iter().map(|id| Note::get(es, id).into_future());
        futures_util::future::try_join_all(gets).await?
    };
    explain ["Client::index_of", "IndexAdmin::explain"] |t| for_each_id(t, async |id| {
        let explained = t.es.index_of::<Note>().explain(id, Note::fields().stars.gte(2)).await?;
        Ok(explained.map(|explained| explained.is_match))
    }).await;
    term_vectors ["Document::term_vectors"] |t| for_each_id(t, async |id| Note::term_vectors(&t.es, id, Note::fields().body).await).await;
    one ["Search::one"] |t| for_each_id(t, async |id| Note::filter(Query::ids([id])).one(&t.es).await.map(Some).or_else(|error| match error.kind() {
        ErrorKind::NotFound => Ok(None),
        _ => Err(error),
    })).await;
    pinned [] |t| Note::search(Query::pinned(t.ids(), Query::none())).fetch_all(&t.es).await?;
    copies_of_the_client [
        "Client::with_cluster", "Client::with_field_checks", "Client::with_header", "Client::with_index",
        "Client::with_observer", "Client::with_outage_wait", "Client::with_prefix", "Client::with_read_cluster",
        "Client::with_read_indexes", "Client::with_refresh_policy", "Client::with_scope",
        "Client::with_take_over_after", "Client::with_timeout", "Client::with_write_block_wait",
        "Client::with_write_guard", "Client::with_cluster_picker",
    ] |t| {
        let wait = std::time::Duration::from_secs(60);
        let es = t.es.with_field_checks(true).with_header("x-opaque-id", "test")?.with_observer(|_| {});
        let es = es.with_outage_wait(wait).with_take_over_after(wait).with_timeout(wait);
        let es = es.with_write_block_wait(wait).with_write_guard(true).with_refresh_policy(Refresh::No);
        let es = es.with_prefix("").with_scope::<Note>(Query::all());
        let es = es.with_index::<Story>("elsewhere").with_read_indexes::<Story>(["elsewhere"]);
        let es = es.with_cluster::<Story>(&t.es).with_read_cluster::<Story>(&t.es);
        let es = es.with_cluster_picker(|_| None);
        (by_id().fetch_all(&es).await?, Note::get_many(&es, t.ids()).await?)
    };

    fetch ["Search::fetch", "Search::first", "Search::to_curl"] |t| {
        by_id().to_curl(&t.es).await?;
        (listed(&by_id().size(20).fetch(&t.es).await?), by_id().from(6).first(&t.es).await?)
    };
    count_and_exists ["Search::count", "Search::exists"] |t| {
        let mut answers = Vec::new();
        for word in WORDS {
            let search = Note::filter(Note::fields().body.matches(word));
            answers.push((search.count(&t.es).await?, search.exists(&t.es).await?));
        }
        answers
    };
    streams ["Search::fetch_all", "Search::stream", "Search::stream_hits", "SearchStream::try_next"] |t| {
        let search = by_id().batch_size(2);
        let hits = search.stream_hits(&t.es).map_ok(|hit| hit.id().to_owned());
        let (documents, ids): (Vec<_>, Vec<_>) = (search.stream(&t.es).try_collect().await?, hits.try_collect().await?);
        (search.fetch_all(&t.es).await?, documents, ids)
    };
    buckets ["Search::stream_buckets"] |t| {
        let f = Note::fields();
        let buckets = Note::all().stream_buckets(&t.es, composite((f.tag, f.stars)));
        buckets.try_collect::<Vec<_>>().await?
    };
    pages ["Search::paginate", "Search::paginate_with"] |t| {
        let page = by_id().paginate(&t.es, 2, 4).await?;
        let (first, count) = by_id().paginate_with(&t.es, 1, 4, count()).await?;
        (listed(page.hits()), page.pages(), listed(first.hits()), count)
    };
    cursors ["Search::paginate_after", "Search::paginate_after_with"] |t| {
        let search = Note::all().sort(Note::fields().stars.asc());
        let (mut page, count) = search.paginate_after_with(&t.es, None, 4, count()).await?;
        let mut pages = vec![listed(page.hits())];
        while let Some(cursor) = page.next_cursor() {
            page = search.paginate_after(&t.es, Some(cursor), 4).await?;
            pages.push(listed(page.hits()));
        }
        (count, pages)
    };
    cursors_backwards ["Search::paginate_before", "Search::paginate_before_with"] |t| {
        let search = Note::all().sort(Note::fields().stars.asc());
        let (last, count) = search.paginate_before_with(&t.es, None, 4, count()).await?;
        let earlier = search.paginate_before(&t.es, last.prev_cursor(), 4).await?;
        (count, listed(last.hits()), listed(earlier.hits()), earlier.has_prev())
    };
    point_in_time ["Search::open_point_in_time", "PointInTime::close"] |t| {
        let point = Note::all().open_point_in_time(&t.es).await?;
        let frozen = by_id().at(&point);
        let seen = (listed(&frozen.fetch(&t.es).await?), frozen.count(&t.es).await?);
        drop(frozen);
        point.close().await?;
        seen
    };
    multi_search ["Client::multi_search"] |t| {
        let memos = Memo::all().sort(Memo::fields().id.asc());
        let (notes, memos) = t.es.multi_search((by_id(), memos)).await?;
        (listed(&notes?), listed(&memos?))
    };
    hybrid ["Hybrid::fetch"] |t| {
        let best = Note::all().sort(Note::fields().stars.desc()).sort(Note::fields().id.asc());
        listed(&Hybrid::new(by_id()).with(best).fetch(&t.es).await?)
    };
    several_types [
        "AnySearch::count", "AnySearch::fetch", "AnySearch::paginate", "AnySearch::paginate_after", "AnySearch::stream",
    ] |t| {
        let (search, es) = (all_types(), &t.es);
        let first = search.paginate_after(es, None, 5).await?;
        let second = search.paginate_after(es, first.next_cursor(), 5).await?;
        let all: Vec<_> = search.stream(es).try_collect().await?;
        let pages = [listed(&search.fetch(es).await?), listed(search.paginate(es, 2, 5).await?.hits()), listed(second.hits())];
        (search.count(es).await?, first.total_of::<Memo>(), pages, all)
    };
    export ["Commands::run"] |t| {
        let (code, lines) = crate::cli::run(Commands::new().document::<Note>(), &t.es, &["export"]).await;
        assert_eq!(code, 0, "{lines}");
        sorted(lines.lines().map(str::to_owned))
    };
}
