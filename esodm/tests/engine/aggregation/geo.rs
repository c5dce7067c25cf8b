//! Buckets of points.

use esodm::aggregation::*;
use esodm::serde_json::{Value, json};
use esodm::{Distance, Engine};
use esodm_testkit::{ScriptedClient, TestClient};

use super::*;

#[esodm_testkit::test]
async fn points_fall_into_rings_and_cells(es: TestClient) -> esodm::Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let near_london = (GeoPoint::new(52.0, -1.0), GeoPoint::new(51.0, -0.01));
    let request = (
        f.shop.distance_ranges(
            PARIS,
            Band::split_at([Distance::kilometers(300.0), Distance::kilometers(400.0)]),
        ),
        f.shop.geohash_grid(3),
        f.shop.geotile_grid(1),
        f.shop
            .geohash_grid(3)
            .bounding_box(near_london.0, near_london.1),
    );
    let (rings, hashes, tiles, boxed) = Book::all().aggregate(&es, request).await?;
    assert_eq!(sizes(&rings), [2, 1, 0]);
    assert_eq!(named(&hashes), [("u09", 2), ("gcp", 1)]);
    assert_eq!(named(&tiles), [("1/1/0", 2), ("1/0/0", 1)]);
    assert_eq!(named(&boxed), [("gcp", 1)]);
    Ok(())
}

/// The reply is scripted because hexagons need a licence or a plugin.
#[tokio::test]
async fn hexagons_are_asked_for_and_read() -> esodm::Result<()> {
    let cells = json!([
        { "key": "831fb4fffffffff", "doc_count": 2 },
        { "key": "83194afffffffff", "doc_count": 1 },
    ]);
    let reply = json!({
        "hits": { "hits": [] },
        "aggregations": { "geohex_grid_0": { "buckets": cells } },
    });
    for engine in [Engine::elasticsearch(8, 1), Engine::opensearch(2, 4)] {
        let es = ScriptedClient::for_engine(engine);
        es.reply(200, reply.to_string());
        let grid = Book::fields().shop.geohex_grid(3).size(1);
        let cells = Book::all().aggregate(&es, grid).await?;
        assert_eq!(named(&cells), [("831fb4fffffffff", 2)]);
        assert!(cells.is_truncated());
        assert_eq!(
            es.requests()[0].json::<Value>()?["aggs"]["geohex_grid_0"],
            json!({ "geohex_grid": { "field": "shop", "precision": 3, "size": 2 } })
        );
    }
    Ok(())
}
