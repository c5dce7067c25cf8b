//! Routes, shared state and failures.

use axum::extract::{Request, State};
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use esodm::sync::Outbox;
use esodm::{Client, ErrorKind};
use maud::html;
use serde::Deserialize;

use crate::database::Database;
use crate::search::Criteria;
use crate::{edit, graphql, layout, results, search};

#[derive(Clone)]
pub struct Site {
    pub es: Client,
    pub database: Database,
    pub outbox: Outbox,
}

pub type Reply<T = Html<String>> = Result<T, Failure>;

pub fn routes(site: Site) -> Router {
    let schema = graphql::schema(site.es.clone());
    let sdl = schema.sdl();
    let execute = move |Json(request): Json<async_graphql::Request>| async move {
        Json(schema.execute(request).await)
    };
    let asset = |kind: &'static str, text: &'static str| get(([(CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/", get(results::show))
        .route("/complete", get(complete))
        .route("/packages/{id}/edit", get(edit::show).post(edit::save))
        .route("/graphql", post(execute).get(sdl))
        .route(
            "/site.css",
            asset("text/css", include_str!("../assets/site.css")),
        )
        .route(
            "/site.js",
            asset("text/javascript", include_str!("../assets/site.js")),
        )
        .fallback(|| async { Failure::not_found() })
        .layer(middleware::from_fn(guard))
        .with_state(site)
}

#[derive(Deserialize)]
struct Typed {
    q: String,
}

async fn complete(State(site): State<Site>, Form(typed): Form<Typed>) -> Reply<Json<Vec<String>>> {
    Ok(Json(search::completions(&site.es, &typed.q).await?))
}

/// Refuses forms that other sites post, and lets pages load only this site's files.
async fn guard(request: Request, next: Next) -> Response {
    let origin = request.headers().get("sec-fetch-site");
    if !request.method().is_safe() && origin.is_some_and(|origin| origin != "same-origin") {
        let message = "only this site's own pages may post to it";
        return Failure(StatusCode::FORBIDDEN, message.into()).into_response();
    }
    let mut response = next.run(request).await;
    let policy = HeaderValue::from_static("default-src 'self'");
    response
        .headers_mut()
        .insert(CONTENT_SECURITY_POLICY, policy);
    response
}

/// An error page.
pub struct Failure(StatusCode, String);

impl Failure {
    pub fn not_found() -> Self {
        Self(StatusCode::NOT_FOUND, "there is no such page".into())
    }

    pub fn bad_request(message: &str) -> Self {
        Self(StatusCode::BAD_REQUEST, message.into())
    }
}

impl From<esodm::Error> for Failure {
    fn from(error: esodm::Error) -> Self {
        match error.kind() {
            ErrorKind::Validation | ErrorKind::LimitExceeded => {
                Self::bad_request(&error.to_string())
            }
            _ => {
                eprintln!("search: {error}");
                Self(
                    StatusCode::BAD_GATEWAY,
                    "the search failed; try again shortly".into(),
                )
            }
        }
    }
}

impl From<Box<dyn std::error::Error + Send + Sync>> for Failure {
    fn from(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        eprintln!("database: {error}");
        Self(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the database failed; try again shortly".into(),
        )
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let Self(status, message) = self;
        let title = status.canonical_reason().unwrap_or("Error");
        let content = html! {
            main.sheet {
                h1 { (title) }
                p.failure { (message) }
                a href="/" { "Show all packages" }
            }
        };
        (status, layout::page(title, &Criteria::default(), content)).into_response()
    }
}
