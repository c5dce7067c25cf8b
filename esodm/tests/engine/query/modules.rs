//! Queries on the field types that an engine's optional modules bring.

use std::collections::BTreeMap;

use esodm::prelude::*;
use esodm::query::StoredQuery;
use esodm::{GeoShape, Result};
use esodm_testkit::TestClient;

use super::{check, found, ranked, save};

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "parks")]
struct Park {
    #[es(id)]
    id: String,
    #[es(search_as_you_type)]
    name: String,
    gate: GeoPoint,
    ground: GeoShape,
    #[es(rank_feature)]
    visits: f32,
    #[es(rank_features)]
    sports: BTreeMap<String, f32>,
}

fn square(from: f64, to: f64) -> GeoShape {
    GeoShape::Envelope(GeoPoint::new(to, from), GeoPoint::new(from, to))
}

async fn lay_out(es: &Client) -> Result<()> {
    let parks = [
        ("a", "lake north shore", 0.0, 10.0, 8.0, "chess"),
        ("b", "north lake shore", 2.0, 4.0, 16.0, "rowing"),
        ("c", "south wood", 20.0, 30.0, 2.0, "chess"),
    ];
    let parks = parks.map(|(id, name, from, to, visits, sport)| Park {
        id: id.into(),
        name: name.into(),
        gate: GeoPoint::new(from, from),
        ground: square(from, to),
        visits,
        sports: [(sport.into(), 32.0 / visits)].into(),
    });
    save(es, parks).await
}

#[esodm_testkit::test]
async fn shapes(es: TestClient) -> Result<()> {
    lay_out(&es).await?;
    let f = Park::fields();
    check! { found, es;
        f.ground.intersects_shape(square(9.0, 21.0)) => "ac",
        f.ground.within_shape(square(1.0, 5.0)) => "b",
        f.ground.contains_shape(GeoPoint::new(3.0, 3.0)) => "ab",
        f.ground.outside_shape(square(1.0, 5.0)) => "c",
        f.ground.intersects_shape(f.ground.lookup("b")) => "ab",
        f.gate.intersects_shape(square(1.0, 25.0)) => "bc",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn features_and_shingles_rank(es: TestClient) -> Result<()> {
    lay_out(&es).await?;
    let f = Park::fields();
    check! { ranked, es;
        f.visits.rank_feature() => "bac",
        f.visits.rank_feature_with(|r| r.log(2.0)) => "bac",
        f.visits.rank_feature_with(|r| r.sigmoid(8.0, 0.5)) => "bac",
        f.sports.rank_feature_of("chess") => "ca",
        f.name.matches_bool_prefix("north lake sh") => "ba",
    }
    let best = async |query| {
        Park::search(query)
            .fetch(&es)
            .await
            .map(|hits| hits.max_score())
    };
    assert_eq!(
        best(f.visits.rank_feature_with(|r| r.saturation(16.0))).await?,
        Some(0.5)
    );
    assert_eq!(
        best(f.sports.rank_feature_of_with("rowing", |r| r.linear())).await?,
        Some(2.0)
    );
    Ok(())
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "news")]
struct Story {
    #[es(text)]
    headline: String,
    weight: f32,
}

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "alerts")]
struct Alert {
    #[es(id)]
    id: String,
    query: StoredQuery<Story>,
    #[serde(flatten)]
    fields: Option<Story>,
}

#[esodm_testkit::test]
async fn stored_queries_find_the_documents_that_they_match(es: TestClient) -> Result<()> {
    let s = Story::fields();
    let storm = StoredQuery::new(s.headline.matches("storm"))?;
    let light = StoredQuery::new(s.weight.lte(1.1) & !s.headline.matches("storm"))?;
    let alerts = [("a", storm), ("b", light.clone())];
    save(
        &es,
        alerts.map(|(id, query)| Alert {
            id: id.into(),
            query,
            fields: None,
        }),
    )
    .await?;
    let story = |headline: &str, weight| Story {
        headline: headline.into(),
        weight,
    };
    let (stormy, calm) = (story("Storm at sea", 1.0), story("Calm", 1.1));
    let query = Alert::fields().query;
    check! { found, es;
        query.percolate(&stormy) => "a",
        query.percolate(&story("Calm", 2.0)) => "",
        query.percolate_any([&stormy, &calm]) => "ab",
        query.percolate_any([]) => "",
    }
    let stored = Alert::get(&es, "b").await?.unwrap().query;
    assert_eq!(stored, light);
    save(&es, [stormy, calm]).await?;
    assert_eq!(
        Story::filter(stored.to_query())
            .first(&es)
            .await?
            .unwrap()
            .headline,
        "Calm"
    );
    Ok(())
}
