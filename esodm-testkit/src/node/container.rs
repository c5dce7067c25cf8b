//! Runs a node from its official image, with Docker or Podman.

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};

use super::digest::Digest;
use super::jdk::WAY_OUT;
use super::keeper::Status;
use super::settings::{self, announce, config_error, file_error};
use super::{Build, Result, host};

const KEEPER: &str = include_str!("keeper.bash");
const RUNTIMES: [&str; 2] = ["docker", "podman"];
/// In a node's folder, if it runs in a container: the runtime and the container's name.
const RECORD: &str = "container";
/// The image's own command, a word on each line.
const IMAGE_COMMAND: &str = "{{range .Config.Entrypoint}}{{println .}}{{end}}\
                             {{range .Config.Cmd}}{{println .}}{{end}}";

/// Docker or Podman.
#[derive(Debug, Clone, Copy)]
pub(super) struct Runtime(&'static str);

impl Runtime {
    /// The one that `ESODM_TEST_CONTAINER` asks for.
    pub fn chosen() -> Result<Option<Self>> {
        let Some(name) = settings::text("ESODM_TEST_CONTAINER")? else {
            return Ok(None);
        };
        let wrong = |why| config_error(format!("ESODM_TEST_CONTAINER is {name:?}, but {why}"));
        let runtime = Self::named(&name).ok_or_else(|| wrong("must be docker or podman".into()))?;
        runtime.output(&["info"]).map_err(wrong)?;
        Ok(Some(runtime))
    }

    /// The first that works.
    pub fn find() -> Option<Self> {
        let mut all = RUNTIMES.into_iter().map(Self);
        all.find(|runtime| runtime.output(&["info"]).is_ok())
    }

    fn named(name: &str) -> Option<Self> {
        RUNTIMES.into_iter().find(|known| *known == name).map(Self)
    }

    fn output(self, arguments: &[&str]) -> std::result::Result<String, String> {
        let mut command = Command::new(self.0);
        let output = command.args(arguments).stdin(Stdio::null()).output();
        let output = output.map_err(|cause| format!("`{}` cannot be run: {cause}", self.0))?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(format!("`{}` failed: {}", self.0, said.trim()));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    /// The arguments that run a node until it is idle. `settings` are lines of flat YAML.
    pub fn node_command(
        self,
        build: &Build,
        settings: &str,
        heap: &str,
        folder: &Path,
    ) -> Result<Vec<String>> {
        let image = settings::text("ESODM_TEST_IMAGE")?.unwrap_or_else(|| build.image());
        let own_command = self.pull(&image)?;
        let unique = Digest::of([format!("{folder:?} {:?}", SystemTime::now())]).short();
        let name = format!("esodm-{}-{unique}", build.folder_name());
        let record = format!("{} {name}", self.0);
        fs::write(folder.join(RECORD), record).map_err(file_error(folder))?;

        let without_security: &[&str] = match build.is_opensearch() {
            true => &[
                "DISABLE_SECURITY_PLUGIN=true",
                "DISABLE_INSTALL_DEMO_CONFIG=true",
            ],
            false => &["xpack.security.enabled=false"],
        };
        let variables = (settings.lines())
            .map(|line| line.replacen(": ", "=", 1))
            .chain(without_security.iter().map(|&line| line.to_owned()))
            .chain(["OPENSEARCH", "ES"].map(|product| format!("{product}_JAVA_OPTS={heap}")));
        let run = [self.0, "run", "--rm", "--name", &name];
        let mut words = Vec::from(run.map(str::to_owned));
        words.push("--publish=127.0.0.1::9200".to_owned());
        words.extend(variables.map(|variable| format!("--env={variable}")));
        // Unlike some shells, bash passes on the variables that have dots in their names.
        let keeper = ["--entrypoint=bash", &image, "-c", KEEPER, "keeper", "keep"];
        let own_command = own_command.lines().filter(|word| !word.is_empty());
        words.extend(keeper.into_iter().chain(own_command).map(str::to_owned));
        Ok(words)
    }

    /// Fetches an image if need be, and gives its own command.
    fn pull(self, image: &str) -> Result<String> {
        let inspect = || self.output(&["image", "inspect", "--format", IMAGE_COMMAND, image]);
        if let Ok(command) = inspect() {
            return Ok(command);
        }
        announce(format_args!(
            "fetching {image} with {} (first use only)",
            self.0
        ));
        // It shows its own progress and its own failure.
        let mut pull = Command::new(self.0);
        pull.args(["pull", image]).stdin(Stdio::null());
        let _ = pull.stdout(io::stderr()).status();
        inspect().map_err(|_| {
            config_error(format!(
                "`{} pull {image}` failed; if it needs a registry's name or a mirror, set \
                 ESODM_TEST_IMAGE to the image's full name, {WAY_OUT}",
                self.0
            ))
        })
    }
}

/// A container that has been started.
pub(super) struct Container {
    runtime: Runtime,
    name: String,
}

impl Container {
    /// The one of the node in this folder, if it runs in one.
    pub fn of(folder: &Path) -> Option<Self> {
        let record = fs::read_to_string(folder.join(RECORD)).ok()?;
        let (runtime, name) = record.split_once(' ')?;
        Some(Self {
            runtime: Runtime::named(runtime)?,
            name: name.to_owned(),
        })
    }

    /// Asks its keeper. `None` if none answers: it is not up yet, or it is ending.
    pub fn ask(&self, question: &str) -> Option<(Visit, Status)> {
        let mut exec = Command::new(self.runtime.0);
        exec.args(["exec", "-i", &self.name, "bash", "-c", KEEPER, "keeper"]);
        exec.args(question.split(' ')).stderr(Stdio::null());
        host::detach(exec.stdin(Stdio::piped()).stdout(Stdio::piped()));
        let mut visit = Visit(exec.spawn().ok()?);
        let mut answer = String::new();
        let mut output = BufReader::new(visit.0.stdout.as_mut()?);
        output.read_line(&mut answer).ok()?;
        let words: Vec<&str> = answer.split_whitespace().collect();
        let [phase, holders, idle_left] = words[..] else {
            return None;
        };
        let format = r#"{{.State.Pid}} {{range index .NetworkSettings.Ports "9200/tcp"}}{{.HostPort}} {{end}}"#;
        let inspect = ["container", "inspect", "--format", format, &self.name];
        let facts = self.runtime.output(&inspect).ok()?;
        let mut facts = facts.split_whitespace();
        let (pid, port) = (facts.next()?, facts.next()?);
        let status = Status {
            url: (phase == "ready").then(|| format!("http://127.0.0.1:{port}")),
            pid: pid.parse().ok()?,
            holders: holders.parse().ok()?,
            idle_left: Duration::from_secs(idle_left.parse().ok()?),
            transport: String::new(),
        };
        Some((visit, status))
    }

    /// Ends one whose runtime's command was killed.
    pub fn remove(&self) {
        let _ = self.runtime.output(&["rm", "--force", &self.name]);
    }
}

/// A process in a container, which ends when this is dropped.
#[derive(Debug)]
pub(super) struct Visit(Child);

impl Visit {
    pub fn is_running(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        // Waiting closes its input first.
        let _ = self.0.wait();
    }
}
