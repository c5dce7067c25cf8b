//! Searches from Mustache templates.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::Search;
use crate::client::{Access, Request};
use crate::model::mapping::Model;
use crate::request_json::{Json, Offline, object};
use crate::{Client, Error, ErrorKind, Result};

/// The body of a search with Mustache tags in it, for [`Search::from_template`].
///
/// The engine escapes what it puts in place of a `{{name}}`, so a user's text stays text inside quotes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SearchTemplate {
    key: &'static str,
    text: Cow<'static, str>,
}

impl SearchTemplate {
    /// A template from the program's source.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::{Search, search::SearchTemplate, serde_json::json};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let template = SearchTemplate::new(r#"{"query": {"match": {"title": "{{words}}"}}}"#);
    /// let search = Search::<Book>::from_template(&es, &template, json!({ "words": "dune" })).await?;
    /// let hits = search.fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(source: &'static str) -> Self {
        Self {
            key: "source",
            text: source.into(),
        }
    }

    /// The [stored script](Client::stored_script) with this id, whose language is `mustache`.
    pub fn stored(id: impl Into<String>) -> Self {
        Self {
            key: "id",
            text: id.into().into(),
        }
    }
}

impl<D: Model> Search<D> {
    /// Has the type's cluster fill in a template. The result is a [`raw`](Self::raw) search, so it keeps to a tenant
    /// and to scopes, and can be changed and run in every way.
    ///
    /// ```no_run
    /// # use esodm::prelude::*;
    /// use esodm::search::{Search, SearchTemplate};
    /// # async fn demo<Book: Document>(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize)]
    /// struct Params<'a> {
    ///     words: &'a str,
    /// }
    /// let template = SearchTemplate::new(r#"{"query": {"match": {"title": "{{words}}"}}}"#);
    /// let search = Search::<Book>::from_template(&es, &template, Params { words: "dune" }).await?;
    /// let page = search.paginate(&es, 1, 20).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if no template is stored under the id, and
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the result is not JSON.
    pub fn from_template(
        es: &Client,
        template: &SearchTemplate,
        params: impl Serialize,
    ) -> impl Future<Output = Result<Self>> + Send {
        let body = object! { template.key => &*template.text, "params" => Json::data(&params) };
        let location = es.locate(D::__schema(), Access::Read, None);
        async move { Ok(Self::raw(&*filled(location?.client(), body).await?)) }
    }
}

async fn filled(cluster: &Client, body: Json) -> Result<Box<RawValue>> {
    #[derive(Deserialize)]
    struct Filled {
        template_output: Box<RawValue>,
    }
    let request = Request::post("render_search_template").path("_render/template");
    let reply = cluster
        .send(request.body(body.render(&Offline)?).repeatable(true))
        .await;
    let reply = reply.map_err(|error| error.context("cannot fill in the search template"))?;
    // The engine puts the result into its reply unread.
    let unfit = |error: Error| {
        error
            .with_kind(ErrorKind::BadRequest)
            .context("the filled search template is not JSON")
    };
    Ok(reply.json::<Filled>().map_err(unfit)?.template_output)
}
