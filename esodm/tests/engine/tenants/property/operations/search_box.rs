//! The search box and the endpoint, which suggest words from the whole index.

use esodm::web::Endpoint;

use super::*;

pub fn suite() -> Suite {
    Suite {
        keeps_ids: KEEPS_IDS,
        confine: |es, barrier| Box::pin(barrier.confine::<Article>(es, "articles")),
        fill: |t| {
            Box::pin(async {
                Article::save_all(&t.es, t.own_ids().map(|id| article(t, id))).await?;
                Ok(String::new())
            })
        },
        operations: all(),
    }
}

fn article(t: &Turn, id: &str) -> Article {
    Article {
        id: id.into(),
        team: t.team.into(),
        title: format!("{} {}", t.own_word(), t.own_word()),
        tag: t.own_word().into(),
    }
}

fn typed(text: &str) -> Search<Article> {
    Article::search_box(text).sort(Article::fields().id.asc())
}

fn endpoint() -> Endpoint<Article> {
    let f = Article::fields();
    Endpoint::new()
        .facet("tag", f.tag.facet())
        .filter("team", f.team)
        .sort("id", f.id.asc())
}

operations! {
    hits [] |t| {
        let title = Article::fields().title;
        let hits = typed("stoxe sto").highlight(title).size(20).fetch(&t.es).await?;
        (listed(&hits), Vec::from_iter(hits.iter().map(|hit| hit.highlight(title))))
    };
    corrections ["Search::did_you_mean"] |t| {
        let mut offered = Vec::new();
        for text in WORDS.into_iter().chain(["stoxe", "stovve", "tsope stxne"]) {
            offered.push(typed(text).did_you_mean(&t.es).await?);
        }
        offered
    };
    completed_titles ["Search::completions"] |t| typed("sto").size(20).completions(&t.es).await?;
    answers ["Endpoint::answer", "Endpoint::route"] |t| {
        let reply = endpoint().answer(&t.es, "q=stove&sort=id&team=a&team=a:b").await?;
        let (status, _, body) = crate::web::get(endpoint().route(&t.es), "sort=id").await;
        (serde_json::to_string(&reply).unwrap(), status, body)
    };
}
