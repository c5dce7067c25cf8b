//! Index and component templates.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{if_found, remove, send_complete};
use crate::client::Request;
use crate::{Client, Result};

/// An index or component template, whose body is the engine's own JSON. Making the handle sends nothing.
///
/// The client's prefix is added to neither the name nor the body: a template belongs to the whole
/// cluster. [`Client::prefix`] gives it, for a template that should apply to one tenant.
#[derive(Debug, Clone)]
pub struct Template {
    es: Client,
    name: String,
    endpoints: &'static Endpoints,
}

#[derive(Debug)]
struct Endpoints {
    path: &'static str,
    get: &'static str,
    put: &'static str,
    delete: &'static str,
}

const INDEX: Endpoints = Endpoints {
    path: "_index_template",
    get: "indices.get_index_template",
    put: "indices.put_index_template",
    delete: "indices.delete_index_template",
};

const COMPONENT: Endpoints = Endpoints {
    path: "_component_template",
    get: "cluster.get_component_template",
    put: "cluster.put_component_template",
    delete: "cluster.delete_component_template",
};

impl Client {
    /// The composable index template of this name.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let body = serde_json::json!({"index_patterns": ["news-*"], "composed_of": ["one-shard"]});
    /// es.index_template("news").put(&body).await?;
    /// # Ok(()) }
    /// ```
    pub fn index_template(&self, name: impl Into<String>) -> Template {
        Template {
            es: self.for_all_tenants("index_template"),
            name: name.into(),
            endpoints: &INDEX,
        }
    }

    /// The component template of this name.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let body = serde_json::json!({"template": {"settings": {"number_of_shards": 1}}});
    /// es.component_template("one-shard").put(&body).await?;
    /// # Ok(()) }
    /// ```
    pub fn component_template(&self, name: impl Into<String>) -> Template {
        Template {
            es: self.for_all_tenants("component_template"),
            name: name.into(),
            endpoints: &COMPONENT,
        }
    }
}

impl Template {
    /// The stored body, or `None` if there is no such template.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the name is empty, starts with `_`, or has `*` or `,`.
    /// Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(template) = es.index_template("news").get().await? {
    ///     println!("it applies to {}", template["index_patterns"]);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn get(&self) -> Result<Option<Value>> {
        #[derive(Deserialize)]
        struct Templates {
            #[serde(alias = "component_templates")]
            index_templates: Vec<Named>,
        }
        #[derive(Deserialize)]
        struct Named {
            #[serde(alias = "component_template")]
            index_template: Value,
        }
        let Some(response) = if_found(
            self.es
                .send(self.at(Request::get(self.endpoints.get)))
                .await,
        )?
        else {
            return Ok(None);
        };
        Ok(response
            .read::<Templates>()?
            .index_templates
            .pop()
            .map(|named| named.index_template))
    }

    /// Creates or replaces it.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the name is empty, starts with `_`, or has `*` or `,`.
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the engine refuses the body.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let body = serde_json::json!({
    ///     "index_patterns": [format!("{}news-*", es.prefix())],
    ///     "template": {"settings": {"number_of_replicas": 2}},
    /// });
    /// es.index_template("news").put(&body).await?;
    /// # Ok(()) }
    /// ```
    pub async fn put(&self, body: &(impl Serialize + ?Sized + Sync)) -> Result<()> {
        let request = self
            .at(Request::put(self.endpoints.put))
            .json(body)
            .repeatable(true);
        send_complete(&self.es, request).await.map(drop)
    }

    /// Deletes it and says whether it existed.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the name is empty, starts with `_`, or has `*` or `,`.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if not every node acknowledged the change in
    /// time. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let existed = es.index_template("news").delete().await?;
    /// # Ok(()) }
    /// ```
    pub async fn delete(&self) -> Result<bool> {
        remove(&self.es, self.at(Request::delete(self.endpoints.delete))).await
    }

    fn at(&self, request: Request) -> Request {
        request.path(self.endpoints.path).segment(&self.name)
    }
}
