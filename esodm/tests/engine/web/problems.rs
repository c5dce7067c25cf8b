//! What a caller is told of a failure.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use esodm::web::Problem;
use fastrand::Rng;

use super::*;

/// A sound token that claims more hits with the same sort values.
fn with_ties(token: &str, count: usize) -> String {
    let mut bytes = URL_SAFE_NO_PAD.decode(token).unwrap();
    bytes.truncate(bytes.len() - 4);
    bytes.extend(vec![7; 8 * count]);
    let hash = bytes.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3)
    });
    bytes.extend((hash as u32).to_be_bytes());
    URL_SAFE_NO_PAD.encode(bytes)
}

#[esodm_testkit::test]
async fn a_bad_parameter_is_named_with_what_it_takes(es: TestClient) -> Result<()> {
    place(&es, 14).await?;
    let many = "note=a&".repeat(101);
    for (query, parameter, words) in [
        ("card=1", "card", "`sort`, `page`, `per_page`, `placed`"),
        ("q=dune", "q", "is not a parameter"),
        ("after=x", "after", "is not a parameter"),
        ("sort=card", "sort", "use one of `dear`"),
        ("sort=dear&sort=dear", "sort", "twice"),
        ("page=0", "page", "a whole number from 1"),
        ("page=4", "page", "cannot be over 3"),
        ("page=18446744073709551615", "page", "cannot be over 3"),
        ("per_page=9", "per_page", "from 1 to 8"),
        ("price=cheap", "price", "a number, or a range"),
        ("price=1e99", "price", "a number"),
        ("price=NaN..", "price", "a number"),
        ("placed=now-1d", "placed", "a date such as"),
        ("paid=yes", "paid", "`true` or `false`"),
        ("state=Lost", "state", "use one of `Open`, `Sent`"),
        (&many, "note", "100 in all"),
    ] {
        let (status, kind, body) = get(orders().route(&es), query).await;
        assert_eq!(
            (status, kind.as_str()),
            (400, Problem::CONTENT_TYPE),
            "{query}: {body}"
        );
        assert_eq!(body["parameter"], parameter, "{query}");
        assert!(
            body["detail"].as_str().unwrap().contains(words),
            "{query}: {body}"
        );
    }

    let by_cursor = orders().page_by_cursor();
    let next = by_cursor.answer(&es, "").await?.next.unwrap();
    let cursor = next.get("after").unwrap();
    by_cursor
        .answer(&es, format!("after={}", with_ties(cursor, 1)))
        .await?;
    for (query, parameter) in [
        ("after=x".into(), "after"),
        (format!("after={}", with_ties(cursor, 101)), "after"),
        (format!("sort=dear&before={cursor}"), "before"),
        (format!("after={cursor}&before={cursor}"), "before"),
    ] {
        let problem = Problem::from(by_cursor.answer(&es, query).await.unwrap_err());
        assert_eq!(
            (problem.status, problem.parameter.unwrap()),
            (400, parameter.into())
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn no_query_string_makes_the_service_fail(es: TestClient) -> Result<()> {
    place(&es, 3).await?;
    let endpoint = orders().filter("count", Order::fields().lines.count);
    let endpoint = endpoint
        .facet("day", Order::fields().placed.facet())
        .facet("cost", Order::fields().price.facet());
    let names = [
        "state", "placed", "price", "paid", "note", "count", "day", "cost", "page", "per_page",
        "sort",
    ];
    let long = "é".repeat(40_000);
    let values = [
        "0",
        "1",
        "-1",
        "-0",
        "255",
        "256",
        "1.5",
        "1e38",
        "1e-99",
        "inf",
        "true",
        "Open",
        "null",
        "%00",
        "%FF",
        "%22",
        "*",
        "2020-01-01",
        "0000-01-01",
        "9999-12-31",
        "%2B262142-12-31",
        "-262143-01-01",
        "2016-12-31T23:59:60Z",
        "2020-01-01T00:00:00.123456789Z",
        "9999-12-31T23:59:59-23:59",
        "99999999999999999999",
        &long,
    ];
    let mut rng = Rng::with_seed(3);
    let mut failed = Vec::new();
    for (name, value) in names
        .iter()
        .flat_map(|name| values.map(|value| (name, value)))
    {
        let other = rng.choice(values).unwrap();
        for query in [
            format!("{name}={value}"),
            format!("{name}={other}..={value}"),
            format!("{name}=..={value}"),
        ] {
            if let Err(error) = endpoint.answer(&es, &query).await
                && Problem::from(&error).parameter.is_none()
            {
                failed.push(format!("{:.60}: {:.200}", query, error.to_string()));
            }
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "visits")]
struct Visit {
    #[es(date)]
    day: String,
    #[es(date, format = "dd/MM/yyyy")]
    local_day: String,
    #[es(ip)]
    address: String,
}

#[esodm_testkit::test]
async fn a_text_that_stands_for_a_date_or_an_address_is_checked(es: TestClient) -> Result<()> {
    let (day, local_day, address) = ("2020-01-02".into(), "02/01/2020".into(), "10.0.0.1".into());
    Visit {
        day,
        local_day,
        address,
    }
    .save(&es)
    .await?;
    let f = Visit::fields();
    let by_filter = Endpoint::new()
        .filter("a", f.day)
        .filter("b", f.local_day)
        .filter("c", f.address);
    let by_facet = Endpoint::new()
        .facet("a", f.day.facet())
        .facet("b", f.local_day.facet())
        .facet("c", f.address.facet());
    for endpoint in [by_filter, by_facet] {
        let offered = endpoint
            .answer(&es, "a=2020-01-02&b=02/01/2020&c=10.0.0.1")
            .await?;
        assert_eq!(offered.total, 1);
        for (name, choices) in &offered.facets {
            let selected = offered.params.with(name, &choices.values[0].value);
            assert_eq!(endpoint.answer(&es, selected.to_string()).await?.total, 1);
        }
        for query in [
            "a=2020-1-2",
            "a=soon",
            "b=2020-01-02",
            "b=2/1/2020",
            "b=31/02/2020",
            "c=10.0.0",
            "c=host",
        ] {
            let problem = endpoint.answer(&es, query).await.err().map(Problem::from);
            assert!(
                problem.is_none_or(|problem| problem.status == 400),
                "{query}"
            );
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_failure_of_the_service_shows_no_internals(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let (status, _, body) = get(orders().route(&es), "").await;
    let detail = "the search engine is not available; try again shortly";
    let expected = json!({ "status": 503, "title": "Service Unavailable", "detail": detail });
    assert_eq!((status, body), (503, expected));

    let f = Order::fields();
    for wrong in [
        orders().filter("page", f.id),
        orders().filter("note", f.id),
        orders().per_page(0, 5),
    ] {
        let error = wrong.answer(&es, "").await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config);
        let problem = Problem::from(error);
        assert_eq!(
            (problem.status, problem.detail.as_str()),
            (500, "the service failed")
        );
    }
    Ok(())
}

#[test]
fn a_broken_rule_is_shown_and_no_other_message_is() {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "names")]
    struct Name {
        #[es(validate(length(min = 1)))]
        text: String,
    }

    let error = Name {
        text: String::new(),
    }
    .validate()
    .unwrap_err();
    let problem = serde_json::to_value(Problem::from(error)).unwrap();
    assert_eq!(problem["status"], 422);
    assert!(
        problem["violations"].to_string().contains("text"),
        "{problem}"
    );

    for (kind, status) in [
        (ErrorKind::NotFound, 404),
        (ErrorKind::Conflict, 409),
        (ErrorKind::Validation, 400),
        (ErrorKind::Unauthorized, 502),
        (ErrorKind::Timeout, 504),
    ] {
        let problem = Problem::from(esodm::Error::new(kind, "internal"));
        assert_eq!(
            (problem.status, problem.detail.contains("internal")),
            (status, false)
        );
    }
}
