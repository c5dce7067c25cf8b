//! The search endpoint.

#![cfg(feature = "axum")]

mod answers;
mod openapi;
mod problems;

use axum::body::{Body, to_bytes};
use axum::routing::MethodRouter;
use chrono::{DateTime, NaiveDate, Utc};
use esodm::Result;
use esodm::prelude::*;
use esodm::web::Endpoint;
use esodm_testkit::TestClient;
use serde_json::{Value, json};
use tower::ServiceExt;

#[derive(Debug, Serialize, Deserialize, Document)]
#[es(index = "films", language = "english")]
struct Film {
    #[es(id)]
    id: u32,
    #[es(search(title))]
    title: String,
    genre: String,
    year: i16,
    #[es(text)]
    secret: String,
}

/// Has no field that is marked `search`.
#[derive(Debug, Serialize, Deserialize, Document)]
#[es(
    index = "orders",
    settings(number_of_shards = 2, max_result_window = 12)
)]
struct Order {
    #[es(id)]
    id: u32,
    state: State,
    placed: DateTime<Utc>,
    price: Option<f32>,
    is_paid: bool,
    note: String,
    buyer: Buyer,
    #[es(nested)]
    lines: Vec<Line>,
}

#[derive(Debug, Serialize, Deserialize, FieldType)]
enum State {
    Open,
    Sent,
}

#[derive(Debug, Serialize, Deserialize, Object)]
struct Buyer {
    city: String,
    card: String,
}

#[derive(Debug, Serialize, Deserialize, Object)]
struct Line {
    count: u8,
    cost: u32,
}

fn films() -> Endpoint<Film> {
    let f = Film::fields();
    Endpoint::new()
        .filter("year", f.year)
        .facet("genre", f.genre.facet())
        .sort("newest", f.year.desc())
}

fn orders() -> Endpoint<Order> {
    let f = Order::fields();
    Endpoint::new()
        .facet("state", f.state.facet())
        .filter("placed", f.placed)
        .filter("price", f.price)
        .filter("paid", f.is_paid)
        .filter("note", f.note)
        .filter("city", f.buyer.city)
        .sort("dear", f.price.desc())
        .break_ties(f.id.asc())
        .per_page(4, 8)
        .ignore("utm_source")
}

/// Order `n` was placed at noon on day `n + 1` of January 2020.
async fn place(es: &Client, count: u32) -> Result<()> {
    let order = |id: u32| Order {
        id,
        state: if id < 2 { State::Sent } else { State::Open },
        placed: NaiveDate::from_ymd_opt(2020, 1, id + 1)
            .and_then(|day| day.and_hms_opt(12, 0, 0))
            .unwrap()
            .and_utc(),
        price: (!id.is_multiple_of(3)).then_some(id as f32 / 2.0),
        is_paid: id == 1,
        note: format!("a..b&{id}"),
        buyer: Buyer {
            city: "Oslo".into(),
            card: "hidden".into(),
        },
        lines: vec![Line {
            count: id as u8,
            cost: 7,
        }],
    };
    Order::save_all(es, (0..count).map(order)).await.map(drop)
}

/// The status, content type and body of a handler's response.
pub async fn get(route: MethodRouter, query: &str) -> (u16, String, Value) {
    let request = axum::http::Request::get(format!("/?{query}")).body(Body::empty());
    let (head, body) = route.oneshot(request.unwrap()).await.unwrap().into_parts();
    let body = serde_json::from_slice(&to_bytes(body, usize::MAX).await.unwrap());
    let kind = head.headers["content-type"].to_str().unwrap();
    (head.status.as_u16(), kind.into(), body.unwrap())
}
