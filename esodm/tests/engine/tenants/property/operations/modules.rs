//! What needs the engine's modules: scripts, writes by query, joins and percolation.

use esodm::Script;
use esodm::aggregation::count;
use esodm::search::ByQueryReport;

use super::*;

pub fn suite() -> Suite {
    Suite {
        keeps_ids: KEEPS_IDS,
        confine: |es, barrier| {
            Box::pin(async move {
                let es = barrier.confine::<Note>(es, "notes").await?;
                let es = barrier.confine::<Post>(es, "posts").await?;
                barrier.confine::<Alert>(es, "alerts").await
            })
        },
        fill: |t| {
            Box::pin(async {
                Note::save_all(&t.es, t.own_ids().map(|id| note(t, id))).await?;
                Post::save_all(&t.es, posts(t)).await?;
                Alert::save_all(&t.es, t.own_ids().map(|id| alert(t, id))).await?;
                Ok(String::new())
            })
        },
        operations: all(),
    }
}

/// Two questions and four answers, of which two name the first questions of the other team.
fn posts(t: &Turn) -> Vec<Post> {
    let ids = t.own_ids();
    let others = t
        .ids()
        .into_iter()
        .filter(|id| ["1", "2", "5", "6"].contains(id) && !ids[..2].contains(id));
    let answers = ids[..2]
        .iter()
        .copied()
        .chain(others)
        .map(|parent| Join::child("answer", parent));
    let links = [Join::parent("question"), Join::parent("question")]
        .into_iter()
        .chain(answers);
    let post = |(id, link): (&str, Join)| Post {
        id: id.into(),
        team: t.team.into(),
        tag: t.own_word().into(),
        link,
    };
    ids.into_iter().zip(links).map(post).collect()
}

fn alert(t: &Turn, id: &str) -> Alert {
    Alert {
        id: id.into(),
        team: t.team.into(),
        query: StoredQuery::new(Story::fields().headline.matches(t.own_word())).unwrap(),
        fields: None,
    }
}

fn counted(report: ByQueryReport) -> [u64; 3] {
    [report.total(), report.updated(), report.deleted()]
}

async fn found(t: &Turn, query: impl esodm::IntoQuery<Post>) -> Result<Hits<Post>> {
    Post::filter(query)
        .sort(Post::fields().id.asc())
        .fetch(&t.es)
        .await
}

const COUNT_UP: &str = "ctx._source.stars += 1";

operations! {
    template ["Search::from_template"] |t| {
        let template = esodm::search::SearchTemplate::new(r#"{"sort": ["id"], "size": {{size}} }"#);
        Search::<Note>::from_template(&t.es, &template, esodm::serde_json::json!({"size": 20})).await?.fetch(&t.es).await?.into_docs()
    };
    scripts ["Document::update_by_script"] |t| (
        for_each_id(t, async |id| Note::update_by_script(&t.es, id, Script::new(COUNT_UP)).await.map(written)).await,
        for_each_id(t, async |id| Note::update(&t.es, id, [Note::fields().stars.decrement(1)]).returning().await).await,
    );
    a_script_that_gives_a_document_away for TENANTS [] |t| {
        let script = || Script::new("ctx._source.team = params.team == 'a' ? 'a:b' : 'a'").param("team", t.team);
        let one = Note::update_by_script(&t.es, t.own_id(), script()).await.unwrap_err();
        assert_eq!(one.kind(), ErrorKind::Validation, "{one:?}");
        Note::all().update_by_script(&t.es, script()).await.unwrap_err().kind()
    };
    update_by_query ["Search::update", "Search::update_by_script", "ByQuery::to_curl"] |t| {
        let patched = Note::all().update(&t.es, [Note::fields().tag.set(t.word())]);
        patched.to_curl().await?;
        (counted(patched.await?), counted(Note::all().update_by_script(&t.es, Script::new(COUNT_UP)).await?))
    };
    delete_by_query ["Search::delete", "ByQuery::start", "ByQueryTask::wait", "ByQueryTask::progress"] |t| {
        let task = Note::filter(Note::fields().stars.gte(2)).delete(&t.es).start().await?;
        task.progress().await?;
        (counted(task.wait().await?), counted(Note::all().delete(&t.es).await?))
    };
    children [] |t| {
        let link = Post::fields().link;
        let hits = found(t, link.has_child_with("answer", Query::all(), |child| child.inner_hits())).await?;
        let answers = hits.iter().map(|hit| Ok(listed(&hit.related::<Post>("answer")?)));
        let several = link.has_child_with("answer", Query::all(), |child| child.min_children(2));
        (answers.collect::<Result<Vec<_>>>()?, listed(&found(t, several).await?))
    };
    parents [] |t| {
        let link = Post::fields().link;
        let by_id = for_each_id(t, async |id| Ok(listed(&found(t, link.parent_id("answer", id)).await?))).await;
        (by_id, listed(&found(t, link.has_parent("question", Query::all())).await?))
    };
    aggregations_over_a_join [] |t| {
        let f = Post::fields();
        let each = (f.link.over_children("answer", (count(), f.tag.terms())), f.link.over_parents("answer", f.tag.terms()));
        Post::all().aggregate(&t.es, each).await?
    };
    percolation [] |t| {
        let (f, story) = (Alert::fields(), Story { headline: WORDS[1..].join(" ") });
        listed(&Alert::filter(f.query.percolate(&story)).sort(f.id.asc()).fetch(&t.es).await?)
    };
    a_stored_query_that_reads_a_document for TENANTS [] |t| {
        let lookup = serde_json::json!({ "terms": { "headline": { "index": "notes", "id": "5", "path": "tag" } } });
        let mut alert = Alert { query: StoredQuery::new(Query::raw(lookup))?, ..alert(t, t.own_id()) };
        refused(alert.save(&t.es)).await
    };
}
