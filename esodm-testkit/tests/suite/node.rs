//! The local node's life, in a home of its own.
#![cfg(unix)]

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use esodm::Result;
use esodm_testkit::TestClient;

use crate::support::*;

#[tokio::test]
#[ignore = "a child process of other tests"]
async fn starts_a_test_for_each_line_of_input() -> Result<()> {
    let mut lines = std::io::stdin().lines();
    loop {
        let es = TestClient::start().await?;
        get(&es, "/_cluster/health").await?;
        println!("ready: {}", es.url());
        if lines.next().is_none() {
            return Ok(());
        }
    }
}

fn in_home(mut command: Command, home: &Path) -> Command {
    command
        .env("ESODM_TEST_HOME", home)
        .env("ESODM_TEST_IDLE", "0")
        .env_remove("ESODM_TEST_URL")
        .env_remove("ESODM_TEST_CONTAINER");
    command.env("ESODM_TEST_ENGINE", "opensearch:2");
    command
}

fn run_engine(home: &Path, arguments: &[&str]) -> (bool, String) {
    let output = in_home(engine_command(arguments), home).output().unwrap();
    (output.status.success(), printed(&output))
}

fn user(home: &Path) -> Child {
    in_home(child("node::starts_a_test_for_each_line_of_input"), home)
        .spawn()
        .unwrap()
}

fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "{what} never happened");
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn is_listening(url: &str) -> bool {
    std::net::TcpStream::connect(url.strip_prefix("http://").unwrap()).is_ok()
}

#[test]
fn one_node_serves_all_is_replaced_when_it_dies_and_stops_when_idle() {
    let scratch = scratch_folder();
    let home = &scratch.path().join("a home with spaces");
    let mut users: Vec<Child> = (0..20).map(|_| user(home)).collect();
    let urls: HashSet<String> = users.iter_mut().map(announcement).collect();
    assert_eq!(urls.len(), 1);
    let url = urls.into_iter().next().unwrap();

    let mut last = users.pop().unwrap();
    let said: String = users
        .into_iter()
        .map(|user| printed(&user.wait_with_output().unwrap()))
        .collect();
    let (stopped, refusal) = run_engine(home, &["stop"]);
    assert!(
        !stopped && refusal.contains(&url) && refusal.contains("--force"),
        "{refusal}"
    );

    // A jar is cut short, as by a broken download, and the keeper is killed outright.
    let installed = fs::read_dir(home.join("engines"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path();
    let jar = installed.join("lib/spatial4j-0.7.jar");
    fs::remove_file(&jar)
        .and_then(|()| fs::write(&jar, "PK"))
        .unwrap();
    let keeper = refusal
        .split_once("(process ")
        .unwrap()
        .1
        .split_once(')')
        .unwrap()
        .0;
    assert!(
        Command::new("sh")
            .args(["-c", "kill -9 $0", keeper])
            .status()
            .unwrap()
            .success()
    );
    wait_until("the node's end with its keeper", || !is_listening(&url));

    std::io::Write::write_all(last.stdin.as_mut().unwrap(), b"\n").unwrap();
    let second_url = announcement(&mut last);
    assert!(is_listening(&second_url));
    assert!(jar.metadata().unwrap().len() > 2);

    let said = said + &printed(&last.wait_with_output().unwrap());
    assert_eq!(said.matches("fetching OpenSearch").count(), 2, "{said}");
    assert_eq!(said.matches("starting OpenSearch").count(), 2, "{said}");
    wait_until("the idle node's end", || {
        !is_listening(&second_url) && !run_engine(home, &["status"]).0
    });
    assert!(run_engine(home, &["stop"]).0 && run_engine(home, &["clean", "--downloads"]).0);
    assert!(!installed.exists());
}

#[test]
fn without_maven_the_message_says_what_to_install() {
    let home = scratch_folder();
    let mut start = in_home(engine_command(&["start"]), home.path());
    let said = printed(&start.env("PATH", home.path()).output().unwrap());
    assert!(
        ["`apt install maven`", "Docker or Podman", "ESODM_TEST_URL"]
            .iter()
            .all(|advice| said.contains(advice)),
        "{said}"
    );
}

#[test]
fn wrong_settings_are_named() {
    let home = scratch_folder();
    for (name, value) in [
        ("ESODM_TEST_ENGINE", "elasticsearch:6"),
        ("ESODM_TEST_IDLE", "10m"),
        ("ESODM_TEST_CONTAINER", "lxc"),
        ("ESODM_TEST_KEEP", "perhaps"),
        ("ESODM_TEST_URL", "ftp://127.0.0.1"),
    ] {
        let output = in_home(child("cleanup::does_nothing"), home.path())
            .env(name, value)
            .output()
            .unwrap();
        assert!(
            !output.status.success() && printed(&output).contains(name),
            "{}",
            printed(&output)
        );
    }
    for arguments in [
        &["begin"][..],
        &[],
        &["start", "--idle", "soon"],
        &["status", "--force"],
        &["stop", "solr"],
    ] {
        assert_eq!(
            in_home(engine_command(arguments), home.path())
                .output()
                .unwrap()
                .status
                .code(),
            Some(2)
        );
    }
}
