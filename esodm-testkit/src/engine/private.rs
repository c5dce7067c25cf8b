//! Nodes and clusters that belong to one process, for benchmarks and fault runs.

use std::time::Duration;

use esodm::{Client, Result};

use super::{Build, Tuning, blocking};
use crate::node::keeper::{Hold, Keeper};
use crate::node::launch::{Launch, SINGLE_NODE};

/// A node of the engine that `ESODM_TEST_ENGINE` names. It ends when dropped, or with its process.
#[derive(Debug)]
pub struct PrivateNode {
    keeper: Keeper,
    hold: Hold,
}

impl PrivateNode {
    /// Starts a node on its own.
    pub async fn start(tuning: Tuning) -> Result<Self> {
        Self::launch(tuning, SINGLE_NODE.to_owned()).await
    }

    /// Starts a cluster, and waits until all of its nodes have joined.
    pub async fn cluster(size: usize, tuning: Tuning) -> Result<Vec<Self>> {
        let names: Vec<String> = (0..size).map(|number| format!("node-{number}")).collect();
        let mut nodes: Vec<Self> = Vec::new();
        for name in &names {
            let seeds: Vec<&str> = nodes.iter().map(|node| &*node.hold.transport).collect();
            let discovery = format!(
                "node.name: {name}\ncluster.initial_master_nodes: {names:?}\n\
                 discovery.seed_hosts: {seeds:?}\ndiscovery.initial_state_timeout: 0s\n"
            );
            nodes.push(Self::launch(tuning, discovery).await?);
        }
        if let Some(node) = nodes.first() {
            crate::admin::wait_for_nodes(&Client::new(node.url())?, size).await?;
        }
        Ok(nodes)
    }

    /// Where the node listens.
    pub fn url(&self) -> &str {
        &self.hold.url
    }

    /// Ends the node as a crash would, with no chance to hand over its shards.
    pub fn kill(&self) -> Result<()> {
        self.keeper.stop(true).map(drop)
    }

    async fn launch(tuning: Tuning, discovery: String) -> Result<Self> {
        blocking(move || {
            let build = Build::from_env()?;
            let keeper = Keeper::named(&format!("private-{}", crate::random_token()))?;
            let launch = Launch {
                build: &build,
                tuning,
                discovery,
            };
            let hold = keeper.hold(&launch, Duration::ZERO)?;
            Ok(Self { keeper, hold })
        })
        .await
    }
}

impl Drop for PrivateNode {
    fn drop(&mut self) {
        if self.kill().is_ok() {
            self.keeper.forget();
        }
    }
}
