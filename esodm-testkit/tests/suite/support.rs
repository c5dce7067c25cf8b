use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use esodm::{Client, Result};
use esodm_testkit::TestClient;
use http::Method;
use serde_json::Value;

pub async fn get(es: &Client, path: &str) -> Result<Value> {
    es.request(Method::GET, path).await?.json()
}

pub async fn put(es: &Client, path: &str, body: Value) -> Result<Value> {
    es.request(Method::PUT, path).json(&body).await?.json()
}

pub async fn post(es: &Client, path: &str, body: Value) -> Result<Value> {
    es.request(Method::POST, path).json(&body).await?.json()
}

/// A client on the same cluster that is not confined.
pub fn unconfined(es: &TestClient) -> Result<Client> {
    let url = std::env::var("ESODM_TEST_URL")
        .ok()
        .filter(|url| !url.is_empty());
    Client::new(url.as_deref().unwrap_or(es.url()))
}

/// Runs one of this program's ignored tests as another process.
pub fn child(test: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--ignored", "--exact", "--nocapture", test])
        .env_remove("ESODM_TEST_KEEP");
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn engine_command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_esodm-engine"));
    command.args(arguments);
    command
}

/// Waits for the line that a child prints once it is under way.
pub fn announcement(child: &mut Child) -> String {
    let lines = BufReader::new(child.stdout.as_mut().unwrap())
        .lines()
        .map_while(Result::ok);
    let line = lines
        .filter_map(|line| Some(line.split_once("ready: ")?.1.to_owned()))
        .next();
    line.unwrap_or_else(|| {
        panic!(
            "{}",
            std::io::read_to_string(child.stderr.take().unwrap()).unwrap()
        )
    })
}

pub fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

pub fn scratch_folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    // Elasticsearch's unprivileged user must be able to enter it.
    #[cfg(unix)]
    std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    folder
}
