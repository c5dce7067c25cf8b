//! A data stream's policy, under each of the engines' managers.

use serde::Deserialize;
use serde_json::{Value, json};

use super::change;
use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::dialect::lifecycle::Manager;
use crate::json::Entries;
use crate::{Client, ErrorKind, Result};

#[derive(Default, Deserialize)]
pub(crate) struct StoredPolicy {
    #[serde(alias = "lifecycle", default)]
    pub(crate) policy: Value,
    /// ISM replaces only the version that it is told.
    #[serde(rename = "_seq_no")]
    seq_no: Option<u64>,
    #[serde(rename = "_primary_term")]
    primary_term: Option<u64>,
}

/// Where a policy is: by its own name, or on its stream.
pub(crate) struct PolicyAddress<'a> {
    pub(crate) manager: Manager,
    pub(crate) name: &'a str,
    pub(crate) stream: &'a IndexName,
}

impl PolicyAddress<'_> {
    fn aim(&self, request: Request) -> Request {
        match self.manager {
            Manager::Ilm => request.path("_ilm/policy").segment(self.name),
            Manager::Ism => request.path("_plugins/_ism/policies").segment(self.name),
            Manager::Stream => request
                .path("_data_stream")
                .index(self.stream)
                .path("_lifecycle"),
        }
    }

    /// `None` if the cluster lacks the manager. A policy that is not there is null.
    pub(crate) async fn read(&self, es: &Client) -> Result<Option<StoredPolicy>> {
        #[derive(Deserialize)]
        struct Streams {
            data_streams: Vec<StoredPolicy>,
        }
        let reply = match if_found(es.send(self.aim(Request::get("lifecycle.get"))).await) {
            Err(error) if matches!(error.status(), Some(400 | 405 | 410)) => return Ok(None),
            Ok(None) => return Ok(Some(StoredPolicy::default())),
            Ok(Some(reply)) => reply,
            Err(error) => return Err(error),
        };
        let stored = match self.manager {
            Manager::Ilm => reply.read::<Entries<StoredPolicy>>()?.take(self.name),
            Manager::Ism => Some(reply.read()?),
            Manager::Stream => reply.read::<Streams>()?.data_streams.pop(),
        };
        Ok(Some(stored.unwrap_or_default()))
    }

    pub(crate) async fn put(
        &self,
        es: &Client,
        policy: &Value,
        replaced: &StoredPolicy,
    ) -> Result<()> {
        let request = self.aim(Request::put("lifecycle.put"));
        match self.manager {
            Manager::Ilm => change(es, request.json(&json!({ "policy": policy })))
                .await
                .map(drop),
            Manager::Stream => change(es, request.json(policy)).await.map(drop),
            Manager::Ism => {
                let request = request
                    .param_opt("if_seq_no", replaced.seq_no)
                    .param_opt("if_primary_term", replaced.primary_term);
                match es
                    .send(
                        request
                            .json(&json!({ "policy": policy }))
                            .repeatable(true)
                            .write(),
                    )
                    .await
                {
                    // Another copy of the program came first.
                    Err(error) if error.kind() == ErrorKind::Conflict => Ok(()),
                    outcome => outcome.map(drop),
                }
            }
        }
    }

    /// Has the stream's indexes follow the stored policy, where that does not happen by itself.
    pub(crate) async fn attach(&self, es: &Client) -> Result<()> {
        #[derive(Deserialize)]
        struct Attached {
            #[serde(default)]
            updated_indices: u64,
        }
        if self.manager != Manager::Ism {
            return Ok(());
        }
        // Each call passes over the indexes that the other is for.
        let mut attached = 0;
        for path in ["_plugins/_ism/change_policy", "_plugins/_ism/add"] {
            let request = Request::post("lifecycle.attach")
                .path(path)
                .index(self.stream);
            let reply = es
                .send(
                    request
                        .json(&json!({ "policy_id": self.name }))
                        .repeatable(true),
                )
                .await?;
            attached += reply.read::<Attached>()?.updated_indices;
        }
        tracing::debug!(target: "esodm", attached = attached as i64, policy = self.name, "indexes follow the policy");
        Ok(())
    }

    pub(crate) async fn delete(&self, es: &Client) -> Result<()> {
        if self.manager == Manager::Stream {
            return Ok(());
        }
        let request = self
            .aim(Request::delete("lifecycle.delete"))
            .repeatable(true);
        if_found(es.send(request).await).map(drop)
    }
}
