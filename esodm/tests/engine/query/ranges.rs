use std::net::IpAddr;

use chrono::NaiveDate;
use esodm::prelude::*;
use esodm::{DateMath, DateUnit, Result};
use esodm_testkit::TestClient;

use super::library::{Book, at, stock};
use super::{check, found};

#[esodm_testkit::test]
async fn bounds(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    check! { found, es;
        f.year.gt(1985) => "cd",
        f.year.gte(1985) => "bcd",
        f.year.lt(1985) => "a",
        f.year.lte(1985) => "ab",
        f.year.in_range(1968..2001) => "ab",
        f.year.in_range(1985..=2001) => "bc",
        f.weight.lte(1.1) => "a",
        f.title.in_range("L".."R") => "ab",
        f.host.gt(IpAddr::from([10, 0, 0, 255])) => "b",
        f.printings.in_range(4..8) => "b",
        f.printings.gte(4) & f.printings.lt(8) => "ab",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_whole_second_is_an_instant_and_not_a_span(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let added = Book::fields().added;
    let midnight = at("2024-01-01T00:00:00Z");
    check! { found, es;
        added.eq(midnight) => "a",
        added.one_of([midnight]) => "a",
        added.gt(midnight) => "bc",
        added.lte(midnight) => "a",
        Book::fields().sold.gt(at("2023-11-20T00:00:00Z")) => "b",
        added.during(..=DateMath::at(midnight)) => "a",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn dates_follow_their_format_and_zone(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let f = Book::fields();
    let february = NaiveDate::from_ymd_opt(2020, 2, 1).unwrap();
    let day_of = |instant| DateMath::at(at(instant)).round(DateUnit::Day);
    let second = day_of("2024-01-02T12:00:00Z");
    let week_later = DateMath::at(at("2023-11-10T00:00:00Z")).plus(1, DateUnit::Week);
    check! { found, es;
        f.launched.gte(february) => "a",
        f.launched.in_range_with(february.., |r| r.time_zone("-05:00")) => "",
        f.launched.during(..DateMath::at(at("2020-03-01T00:00:00Z")).minus(1, DateUnit::Month)) => "b",
        f.sold.gt(at("2023-11-14T22:13:20Z")) => "b",
        f.sold.during(..week_later.clone()) => "a",
        f.added.during(second.clone()..) => "",
        f.added.during_with(second.clone().., |r| r.time_zone("Europe/Paris")) => "c",
        f.added.during(..=day_of("2024-01-01T05:00:00Z")) => "abc",
        f.added.during(DateMath::now().minus(100, DateUnit::Year)..DateMath::now()) => "abc",
        f.added.during(DateMath::now().minus(5, DateUnit::Minute)..) => "",
    }
    Ok(())
}

#[esodm_testkit::test]
async fn range_fields(es: TestClient) -> Result<()> {
    stock(&es).await?;
    let ages = Book::fields().ages;
    check! { found, es;
        ages.contains(9) => "a",
        ages.contains(12) => "ab",
        ages.intersects_range(..10) => "a",
        ages.contains_range(11..=40) => "b",
        ages.within_range(0..20) => "a",
    }
    Ok(())
}
