//! Embeddings, and the searches that rank by them.

use esodm::embed::{Embedder, Embedding, ModelFuture, Reranker};
use esodm_testkit::WordHashEmbedder;

use super::*;

pub fn suite() -> Suite {
    Suite {
        keeps_ids: KEEPS_IDS,
        confine: |es, barrier| Box::pin(barrier.confine::<Letter>(with_models(&es), "letters")),
        fill: |t| {
            Box::pin(async move {
                let letters = t.own_ids().map(|id| letter(t, id));
                reported(Letter::save_all(&with_models(&t.es), letters).await)
            })
        },
        operations: all(),
    }
}

struct Longest;

impl Reranker for Longest {
    fn score<'a>(&'a self, _: &'a str, passages: &'a [&'a str]) -> ModelFuture<'a, Vec<f32>> {
        Box::pin(async { Ok(passages.iter().map(|text| text.len() as f32).collect()) })
    }
}

fn embedder() -> impl Embedder {
    WordHashEmbedder::new(64)
}

fn with_models(es: &Client) -> Client {
    es.with_embedder(embedder()).with_reranker(Longest)
}

fn letter(t: &Turn, id: &str) -> Letter {
    Letter {
        id: id.into(),
        team: t.team.into(),
        tag: t.own_word().into(),
        body: format!("{} {} {id}", t.word(), t.own_word()),
        meaning: Embedding::default(),
    }
}

/// Hits without their order and scores, since words are scored, and vectors rounded, by the statistics of the whole index.
fn with_passages(hits: &Hits<Letter>) -> (Total, Vec<String>) {
    let line = |hit: &esodm::Hit<Letter>| {
        format!(
            "{:?} {:?}",
            hit.doc(),
            hit.passage().map(|own| (&own.text, own.rerank_score))
        )
    };
    (hits.total(), sorted(hits.iter().map(line)))
}

operations! {
    semantic ["Client::with_embedder"] |t| {
        let search = Letter::semantic(t.word()).rank_window_size(6);
        let hits = search.fetch(&with_models(&t.es)).await?;
        assert_eq!(hits.len(), 6);
        with_passages(&hits)
    };
    hybrid ["Client::with_reranker"] |t| {
        let (f, es) = (Letter::fields(), with_models(&t.es));
        let search = Letter::hybrid(t.word()).filter(f.tag.ne(t.word())).rerank(10);
        let (page, tags) = search.paginate_with(&es, 1, 10, f.tag.facet()).await?;
        (with_passages(&page), tags, search.count(&es).await?)
    };
    patches_of_a_text [] |t| {
        let es = with_models(&t.es);
        let patch = [Letter::fields().body.set(t.word())];
        let each = for_each_id(t, async |id| Letter::update(&es, id, patch.clone()).returning().await).await;
        (each, with_passages(&Letter::semantic(t.word()).fetch(&es).await?))
    };
    upserts_of_a_text [] |t| {
        let (es, id) = (with_models(&t.es), t.own_id());
        Letter::delete_by_id(&es, id).await?;
        let upsert = || Letter::update(&es, id, [Letter::fields().body.set(t.word())]).upsert(letter(t, id)).returning();
        (upsert().await?, upsert().await?)
    };
}
