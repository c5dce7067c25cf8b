//! Stored scripts and search templates.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{if_found, remove, send_complete};
use crate::client::Request;
use crate::{Client, Result};

/// The text of a stored script, and its language.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScriptSource {
    /// The language, such as `painless` or `mustache`.
    pub lang: String,
    /// The program.
    pub source: String,
}

impl ScriptSource {
    /// A script in any language that the cluster has.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// let template = r#"{"query": {"match": {"title": "{{words}}"}}}"#;
    /// let script = esodm::admin::ScriptSource::new("mustache", template);
    /// assert_eq!(script.lang, "mustache");
    /// ```
    pub fn new(lang: impl Into<String>, source: impl Into<String>) -> Self {
        Self {
            lang: lang.into(),
            source: source.into(),
        }
    }

    /// A Painless script.
    pub fn painless(source: impl Into<String>) -> Self {
        Self::new("painless", source)
    }
}

/// A script kept in the cluster. Making the handle sends nothing.
#[derive(Debug, Clone)]
pub struct StoredScript {
    es: Client,
    id: String,
}

impl Client {
    /// The stored script with this id. Scripts belong to the whole cluster, so the id gets no prefix.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// use esodm::{Script, admin::ScriptSource};
    ///
    /// es.stored_script("restock").put(&ScriptSource::painless("ctx._source.stock += params.n")).await?;
    /// Book::update_by_script(&es, "978-0", Script::stored("restock").param("n", 5)).await?;
    /// # Ok(()) }
    /// ```
    pub fn stored_script(&self, id: impl Into<String>) -> StoredScript {
        StoredScript {
            es: self.for_all_tenants("stored_script"),
            id: id.into(),
        }
    }
}

impl StoredScript {
    /// The script, or `None` if there is none with this id.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the id is empty, starts with `_`, or has `*` or `,`.
    /// Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(script) = es.stored_script("restock").get().await? {
    ///     println!("{}", script.source);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn get(&self) -> Result<Option<ScriptSource>> {
        #[derive(Deserialize)]
        struct ScriptReply {
            script: ScriptSource,
        }
        let response = if_found(self.es.send(self.at(Request::get("get_script"))).await)?;
        response
            .map(|response| Ok(response.read::<ScriptReply>()?.script))
            .transpose()
    }

    /// Creates or replaces it.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the id is empty, starts with `_`, or has `*` or `,`.
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the engine refuses the script.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let script = esodm::admin::ScriptSource::painless("ctx._source.stock += params.n");
    /// es.stored_script("restock").put(&script).await?;
    /// # Ok(()) }
    /// ```
    pub async fn put(&self, script: &ScriptSource) -> Result<()> {
        let request = self
            .at(Request::put("put_script"))
            .json(&BTreeMap::from([("script", script)]));
        send_complete(&self.es, request.repeatable(true))
            .await
            .map(drop)
    }

    /// Deletes it and says whether it existed.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the id is empty, starts with `_`, or has `*` or `,`.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let existed = es.stored_script("restock").delete().await?;
    /// # Ok(()) }
    /// ```
    pub async fn delete(&self) -> Result<bool> {
        remove(&self.es, self.at(Request::delete("delete_script"))).await
    }

    fn at(&self, request: Request) -> Request {
        request.path("_scripts").segment(&self.id)
    }
}
