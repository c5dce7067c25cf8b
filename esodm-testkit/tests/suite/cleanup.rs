//! What is deleted and what is spared. Each case runs in child processes with a folder of leases of their own.

use std::process::{Child, Command};

use esodm::{Client, Result};
use esodm_testkit::TestClient;
use http::Method;
use serde_json::json;

use crate::support::*;

#[esodm_testkit::test]
#[ignore = "a child process of other tests"]
async fn fills_its_namespace_and_waits(es: TestClient) -> Result<()> {
    put(&es, "/books", json!({"aliases": {"shelf": {}}})).await?;
    put(
        &es,
        "/frozen",
        json!({"settings": {"index.blocks.read_only": true}}),
    )
    .await?;
    put(&es, "/_component_template/part", json!({"template": {}})).await?;
    put(
        &es,
        "/_index_template/whole",
        json!({"index_patterns": ["logs-*"], "composed_of": ["part"], "data_stream": {}}),
    )
    .await?;
    es.request(Method::PUT, "/_data_stream/logs-1").await?;
    put(&es, "/_template/old", json!({"index_patterns": ["old-*"]})).await?;
    put(
        &es,
        &format!("/_ingest/pipeline/{}pipe", es.prefix()),
        json!({"processors": []}),
    )
    .await?;
    println!("ready: {} {}", es.prefix(), es.url());
    std::io::read_to_string(std::io::stdin()).unwrap();
    Ok(())
}

#[esodm_testkit::test]
#[ignore = "a child process of other tests"]
async fn fails(es: TestClient) -> Result<()> {
    put(&es, "/books", json!({})).await?;
    println!("ready: {}", es.prefix());
    get(&es, "/missing").await.map(drop)
}

#[esodm_testkit::test]
#[ignore = "a child process of other tests"]
async fn does_nothing(_es: TestClient) {}

/// Stands for one machine that shares the cluster.
struct Machine {
    home: tempfile::TempDir,
    url: String,
}

impl Machine {
    fn new(es: &TestClient) -> Self {
        let url = std::env::var("ESODM_TEST_URL")
            .ok()
            .filter(|url| !url.is_empty());
        Self {
            home: scratch_folder(),
            url: url.unwrap_or_else(|| es.url().to_owned()),
        }
    }

    fn on(&self, mut command: Command) -> Command {
        command
            .env("ESODM_TEST_HOME", self.home.path())
            .env("ESODM_TEST_URL", &self.url);
        command
    }

    fn begin_run(&self) -> (Child, String) {
        let mut run = self
            .on(child("cleanup::fills_its_namespace_and_waits"))
            .spawn()
            .unwrap();
        let prefix = announcement(&mut run).split(' ').next().unwrap().to_owned();
        (run, prefix)
    }

    fn succeed(&self, command: Command) {
        let output = self.on(command).output().unwrap();
        let said = printed(&output);
        assert!(
            output.status.success() && !said.contains("cannot"),
            "{said}"
        );
    }

    fn next_run(&self) {
        self.succeed(child("cleanup::does_nothing"));
    }
}

fn kill(mut run: Child) {
    run.kill().unwrap();
    run.wait().unwrap();
}

async fn kinds_left(cluster: &Client, prefix: &str) -> Result<usize> {
    let mut left = 0;
    for kind in [
        "",
        "/_alias",
        "/_data_stream",
        "/_component_template",
        "/_index_template",
        "/_template",
        "/_ingest/pipeline",
    ] {
        let name = if kind.is_empty() { "books" } else { "*" };
        let reply = cluster
            .request(Method::GET, format!("{kind}/{prefix}{name}"))
            .allow_status(404)
            .await?;
        left += usize::from(reply.status() == 200 && reply.text()?.contains(prefix));
    }
    Ok(left)
}

#[esodm_testkit::test]
async fn the_next_run_clears_a_killed_run_and_nothing_else(es: TestClient) -> Result<()> {
    let (cluster, machine) = (unconfined(&es)?, Machine::new(&es));
    put(&es, "/books", json!({})).await?;
    let (killed, killed_prefix) = machine.begin_run();
    let (live, live_prefix) = machine.begin_run();
    assert_eq!(kinds_left(&cluster, &killed_prefix).await?, 7);

    kill(killed);
    machine.next_run();
    assert_eq!(kinds_left(&cluster, &killed_prefix).await?, 0);
    assert_eq!(kinds_left(&cluster, &live_prefix).await?, 7);
    assert_eq!(
        kinds_left(&cluster, &es.prefix()).await?,
        1,
        "it is on no record of that machine"
    );

    assert!(live.wait_with_output().unwrap().status.success());
    machine.succeed(engine_command(&["clean"]));
    assert_eq!(kinds_left(&cluster, &live_prefix).await?, 0);
    Ok(())
}

#[esodm_testkit::test]
async fn another_machine_clears_a_run_only_once_its_lease_expires(es: TestClient) -> Result<()> {
    let (cluster, gone, other) = (unconfined(&es)?, Machine::new(&es), Machine::new(&es));
    let (run, prefix) = gone.begin_run();
    other.next_run();
    assert_eq!(kinds_left(&cluster, &prefix).await?, 7);

    kill(run);
    let run_prefix: String = prefix.split_inclusive('-').take(2).collect();
    let lease = format!("/esodm-testkit-leases-v1/_doc/{run_prefix}");
    assert!(get(&cluster, &lease).await?["_source"]["expires"].is_u64());
    put(
        &cluster,
        &format!("{lease}?refresh=true"),
        json!({"expires": 1}),
    )
    .await?;
    other.next_run();
    assert_eq!(kinds_left(&cluster, &prefix).await?, 0);
    Ok(())
}

#[esodm_testkit::test]
async fn a_failed_test_prints_its_requests_and_is_kept_only_on_request(
    es: TestClient,
) -> Result<()> {
    let (cluster, machine) = (unconfined(&es)?, Machine::new(&es));
    for (keep, left) in [("0", 0), ("1", 1)] {
        let mut run = machine
            .on(child("cleanup::fails"))
            .env("ESODM_TEST_KEEP", keep)
            .spawn()
            .unwrap();
        let prefix = announcement(&mut run);
        let output = printed(&run.wait_with_output().unwrap());
        assert!(
            output.contains(&format!("curl -X GET '{}/{prefix}missing'", es.url())),
            "{output}"
        );
        assert_eq!(
            output.contains(&format!("{}/{prefix}*", es.url())),
            left == 1,
            "{output}"
        );

        machine.next_run();
        assert_eq!(kinds_left(&cluster, &prefix).await?, left);
        machine.succeed(engine_command(&["clean"]));
        assert_eq!(kinds_left(&cluster, &prefix).await?, 0);
    }
    Ok(())
}
