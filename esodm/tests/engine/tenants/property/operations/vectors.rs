//! Nearest neighbours, which the engine would choose among all documents.

use esodm::aggregation::count;
use esodm::search::Hybrid;

use super::*;

pub fn suite() -> Suite {
    Suite {
        keeps_ids: KEEPS_IDS,
        confine: |es, barrier| Box::pin(barrier.confine::<Picture>(es, "pictures")),
        fill: |t| {
            let picture = |id: &str| Picture {
                id: id.into(),
                team: t.team.into(),
                tag: t.own_word().into(),
                look: t.direction(),
            };
            Box::pin(
                async move { reported(Picture::save_all(&t.es, t.own_ids().map(picture)).await) },
            )
        },
        operations: all(),
    }
}

fn nearest(t: &Turn, k: usize) -> Search<Picture> {
    Picture::all().nearest(Picture::fields().look, t.direction(), k)
}

operations! {
    neighbours [] |t| {
        let hits = nearest(t, 5).fetch(&t.es).await?;
        assert_eq!(hits.len(), 5);
        listed(&hits)
    };
    filtered_neighbours [] |t| {
        let search = nearest(t, 3).filter(Picture::fields().tag.ne(t.word()));
        let (hits, count) = search.fetch_with(&t.es, count()).await?;
        (listed(&hits), count, search.count(&t.es).await?)
    };
    hybrid [] |t| {
        let by_id = Picture::all().sort(Picture::fields().id.asc());
        listed(&Hybrid::new(by_id).with(nearest(t, 4)).fetch(&t.es).await?)
    };
}
