//! An endpoint as an axum handler, and replies and errors as responses.

use axum::extract::RawQuery;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use http::StatusCode;
use http::header::CONTENT_TYPE;
use serde::Serialize;

use super::{Endpoint, Problem, Reply};
use crate::model::mapping::Model;
use crate::{Client, Error};

impl<D: Model, T: Serialize + Send + 'static> Endpoint<D, T> {
    /// A `GET` handler that answers every caller through this client.
    ///
    /// Where callers have tenants or scopes, write a handler that returns [`answer`](Self::answer)'s result.
    pub fn route<State: Clone + Send + Sync + 'static>(self, es: &Client) -> MethodRouter<State> {
        let es = es.clone();
        get(
            |RawQuery(query): RawQuery| async move { self.answer(&es, query.unwrap_or_default()).await },
        )
    }
}

impl<T: Serialize> IntoResponse for Reply<T> {
    fn into_response(self) -> Response {
        match serde_json::to_vec(&self) {
            Ok(body) => ([(CONTENT_TYPE, "application/json")], body).into_response(),
            Err(cause) => Error::external(cause).into_response(),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let body = serde_json::to_vec(&self).unwrap_or_default();
        (status, [(CONTENT_TYPE, Self::CONTENT_TYPE)], body).into_response()
    }
}

/// Responds with its [`Problem`]. A failure of the service is logged through `tracing`, since that hides the cause.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let problem = Problem::from(&self);
        if problem.status >= 500 {
            tracing::error!("answering with {}: {self:#}", problem.status);
        }
        problem.into_response()
    }
}
