use esodm::prelude::*;
use esodm::query::SortMode;
use esodm::serde_json::value::RawValue;
use esodm::{ErrorKind, GeoPoint, Result, Search};
use esodm_testkit::TestClient;

use crate::value::Instant;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "shops", settings(number_of_shards = 2))]
struct Shop {
    #[es(id)]
    id: i32,
    place: Option<GeoPoint>,
    #[es(format = "basic_date_time")]
    opened: Option<Instant>,
    #[es(nested)]
    offers: Vec<Offer>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Offer {
    price: i64,
    at: Instant,
}

fn shop(id: i32, price: Option<i64>) -> Shop {
    let at = |price| Instant::from_timestamp(price, 0).unwrap();
    let offers = Vec::from_iter(price.map(|price| Offer {
        price,
        at: at(price),
    }));
    Shop {
        id,
        opened: price.map(at),
        offers,
        ..Shop::default()
    }
}

async fn by_cursor(es: &Client, search: &Search<Shop, i32>, per_page: usize) -> Result<Vec<i32>> {
    let (mut ids, mut cursor) = (Vec::new(), None);
    loop {
        let page = search.paginate_after(es, cursor.as_ref(), per_page).await?;
        cursor = page.next_cursor().cloned();
        ids.extend(page.into_docs());
        if cursor.is_none() {
            return Ok(ids);
        }
    }
}

#[esodm_testkit::test]
async fn a_nested_sort_gives_every_hit_beyond_ten_thousand(es: TestClient) -> Result<()> {
    let price = |id: i32| i64::from(id) * 7919 % 12_000;
    Shop::save_all(&es, (0..12_000).map(|id| shop(id, Some(price(id))))).await?;
    let mut expected = Vec::from_iter(0..12_000);
    expected.sort_by_key(|id| price(*id));
    let f = Shop::fields();
    let cheapest = Shop::all()
        .sort(f.offers.sort_by(|offer| offer.price.asc()))
        .values(f.id);
    assert_eq!(cheapest.fetch(&es).await?.into_docs(), expected[..10]);
    assert!(cheapest.fetch_all(&es).await? == expected);
    assert!(by_cursor(&es, &cheapest, 2500).await? == expected);
    Ok(())
}

#[esodm_testkit::test]
async fn documents_that_lack_a_date_are_paged_through(es: TestClient) -> Result<()> {
    let prices = [None, Some(20), None, Some(10), None];
    Shop::save_all(&es, (0..5).map(|id| shop(id, prices[id as usize]))).await?;
    let f = Shop::fields();
    for sort in [f.offers.sort_by(|offer| offer.at.asc()), f.opened.asc()] {
        let search = Shop::all()
            .sort(sort)
            .sort(f.id.asc())
            .values(f.id)
            .batch_size(1);
        assert_eq!(search.fetch_all(&es).await?, [3, 1, 0, 2, 4]);
        assert_eq!(by_cursor(&es, &search, 1).await?, [3, 1, 0, 2, 4]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn documents_with_no_point_come_last_from_far_to_near(es: TestClient) -> Result<()> {
    let places = [None, Some(1.0), Some(179.0), Some(-90.0)]
        .map(|lon| lon.map(|lon| GeoPoint::new(0.0, lon)));
    Shop::save_all(
        &es,
        (0..4).map(|id| Shop {
            place: places[id as usize],
            ..shop(id, None)
        }),
    )
    .await?;
    let f = Shop::fields();
    let nearest = f.place.nearest(GeoPoint::new(0.0, 0.0));
    let farthest = Shop::all()
        .sort(nearest.clone().desc().missing_last())
        .values(f.id);
    assert_eq!(by_cursor(&es, &farthest, 1).await?, [2, 3, 1, 0]);
    let (meters,): (f64,) = farthest.fetch(&es).await?[2].sort_values()?;
    assert_eq!(meters.round(), 111_195.0);
    assert_eq!(
        Shop::all()
            .sort(nearest.reversed())
            .values(f.id)
            .fetch_all(&es)
            .await?,
        [0, 2, 3, 1]
    );

    let error = farthest
        .option("search_after", [1000])
        .fetch(&es)
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Validation, "{error}");
    Ok(())
}

#[esodm_testkit::test]
async fn sort_values_and_search_after_have_the_users_keys_alone(es: TestClient) -> Result<()> {
    Shop::save_all(&es, (0..4).map(|id| shop(id, Some(i64::from(10 - id))))).await?;
    let f = Shop::fields();
    let search = Shop::all()
        .sort(
            f.offers
                .sort_by(|offer| offer.price.asc().mode(SortMode::Sum)),
        )
        .values(f.id);
    let after: Vec<i64> = search.fetch(&es).await?[1].sort_values()?;
    assert_eq!(after, [8]);
    assert_eq!(
        search
            .option("search_after", after)
            .fetch(&es)
            .await?
            .into_docs(),
        [1, 0]
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_stored_cursor_of_the_plain_sort_goes_on(es: TestClient) -> Result<()> {
    Shop::save_all(&es, (0..4).map(|id| shop(id, Some(i64::from(10 - id))))).await?;
    let f = Shop::fields();
    for (plain, typed) in [
        (
            r#"{"offers.price":{"order":"asc","nested":{"path":"offers"},"missing":"_last"}}"#,
            f.offers.sort_by(|offer| offer.price.asc()),
        ),
        (
            r#"{"opened":{"order":"asc","missing":9223372036854775807}}"#,
            f.opened.asc(),
        ),
    ] {
        let plain = Shop::all().option("sort", RawValue::from_string(plain.into()).unwrap());
        let first = plain.paginate_after(&es, None, 1).await?;
        let rest = Shop::all()
            .sort(typed)
            .values(f.id)
            .paginate_after(&es, first.next_cursor(), 9)
            .await?;
        assert_eq!(rest.into_docs(), [2, 1, 0]);
    }
    Ok(())
}
