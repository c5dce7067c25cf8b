//! Patches and projections spell a value as its field does.

use chrono::{DateTime, NaiveDate, Utc};
use esodm::Bounds;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::models::fails;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "places")]
#[serde(tag = "type")]
enum Place {
    Venue {
        #[es(date, format = "dd.MM.yyyy")]
        opened: NaiveDate,
        at: Option<GeoPoint>,
        ages: Option<Bounds<i32>>,
        #[es(updated_at, date, format = "epoch_second")]
        #[serde(with = "chrono::serde::ts_seconds")]
        updated: DateTime<Utc>,
    },
    Closed {
        reason: String,
    },
}

#[derive(Debug, PartialEq, Projection)]
#[es(document = Place)]
struct Opening {
    #[es(path = venue.opened)]
    day: Option<NaiveDate>,
    #[es(path = venue.updated)]
    updated: Option<DateTime<Utc>>,
}

fn day(year: i32) -> NaiveDate {
    NaiveDate::from_ymd_opt(year, 2, 3).unwrap()
}

async fn venue(es: &Client) -> esodm::Result<String> {
    let mut venue = Place::Venue {
        opened: day(2001),
        at: None,
        ages: None,
        updated: DateTime::UNIX_EPOCH,
    };
    Ok(venue.save(es).await?.id().into())
}

#[esodm_testkit::test]
async fn formats_and_own_serializers_are_followed(es: TestClient) -> esodm::Result<()> {
    let (f, id) = (Place::fields(), venue(&es).await?);
    let point = GeoPoint::new(47.25, -122.5);
    let patches = [f.venue.opened.set(day(2002)), f.venue.at.set(point)];
    let (outcome, requests) = es
        .capture(Place::update(&es, &id, patches).returning().into_future())
        .await;
    let sent: esodm::serde_json::Value = requests[0].json()?;
    assert_eq!(sent["doc"]["opened"], "03.02.2002");
    let Place::Venue {
        opened,
        at,
        updated,
        ..
    } = outcome?
    else {
        panic!("a patch changes no variant");
    };
    assert_eq!((opened, at), (day(2002), Some(point)));
    assert_eq!(sent["doc"]["updated"], updated.timestamp());

    let closed = Place::Closed {
        reason: "flood".into(),
    };
    fails(
        Place::update(&es, &id, [f.closed.set(&closed)]).await,
        ErrorKind::Validation,
        "variant",
    );
    let other = closed.clone().save(&es).await?;
    let expected = [
        Opening {
            day: Some(opened),
            updated: Some(updated),
        },
        Opening {
            day: None,
            updated: None,
        },
    ];
    assert_eq!(
        Place::get_many(&es, [id.as_str(), other.id()])
            .select::<Opening>()
            .await?,
        expected.map(Some)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_script_replaces_a_range_with_its_old_bounds(es: TestClient) -> esodm::Result<()> {
    let (f, id) = (Place::fields(), venue(&es).await?);
    Place::update(&es, &id, [f.venue.ages.set(Bounds::new(3..=12))]).await?;
    Place::update(&es, &id, [f.venue.ages.set(Bounds::new(18..))]).await?;
    assert_eq!(
        Place::all().values(f.venue.ages).first(&es).await?,
        Some(Some(Bounds::new(18..)))
    );
    Ok(())
}
