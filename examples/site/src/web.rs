//! Routes, shared state and failures.

use axum::extract::{Request, State};
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use esodm::Client;
use esodm::sync::Outbox;
use esodm::web::{Endpoint, Params, Problem};
use maud::html;
use serde::Deserialize;

use crate::database::Database;
use crate::package::Package;
use crate::{edit, graphql, layout, results, search};

#[derive(Clone)]
pub struct Site {
    pub es: Client,
    pub database: Database,
    pub outbox: Outbox,
    pub packages: Endpoint<Package, Package>,
}

pub fn routes(site: Site) -> Router {
    let schema = graphql::schema(&site);
    let sdl = schema.sdl();
    let execute = move |Json(request): Json<async_graphql::Request>| async move {
        Json(schema.execute(request).await)
    };
    let asset = |kind: &'static str, text: &'static str| get(([(CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/", get(results::show))
        .route("/api/packages", site.packages.clone().route(&site.es))
        .route("/api", get(Json(site.packages.openapi("/api/packages"))))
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

async fn complete(
    State(site): State<Site>,
    Form(typed): Form<Typed>,
) -> esodm::Result<Json<Vec<String>>> {
    search::completions(&site.es, &typed.q).await.map(Json)
}

/// Refuses forms that other sites post, and lets pages load only this site's files.
async fn guard(request: Request, next: Next) -> Response {
    let origin = request.headers().get("sec-fetch-site");
    if !request.method().is_safe() && origin.is_some_and(|origin| origin != "same-origin") {
        let message = "only this site's own pages may post to it";
        return Failure::new(StatusCode::FORBIDDEN, message).into_response();
    }
    let mut response = next.run(request).await;
    let policy = HeaderValue::from_static("default-src 'self'");
    response
        .headers_mut()
        .insert(CONTENT_SECURITY_POLICY, policy);
    response
}

/// An error page, with the search that was typed.
pub struct Failure(StatusCode, String, Params);

impl Failure {
    fn new(status: StatusCode, message: &str) -> Self {
        Self(status, message.into(), Params::default())
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such page")
    }

    pub fn of_search(error: &esodm::Error, asked: &Params) -> Self {
        let problem = Problem::from(error);
        if problem.status >= 500 {
            eprintln!("search: {error}");
        }
        let status = StatusCode::from_u16(problem.status).unwrap_or_default();
        Self(status, problem.detail.replace('`', ""), asked.clone())
    }
}

impl From<Box<dyn std::error::Error + Send + Sync>> for Failure {
    fn from(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        eprintln!("database: {error}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the database failed; try again shortly",
        )
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let Self(status, message, params) = self;
        let title = status.canonical_reason().unwrap_or("Error");
        let content = html! {
            main.sheet id="content" tabindex="-1" {
                (layout::notice(&params))
                h1 { (title) }
                p.failure { (message) }
                a href="/" { "Show all packages" }
            }
        };
        (status, layout::page(title, &params, content)).into_response()
    }
}
