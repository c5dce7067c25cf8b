//! Writes a node's configuration and starts it under its keeper.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Child, Command};

use super::container::{Container, Runtime};
use super::jdk::{Jdk, WAY_OUT};
use super::prerequisites::{self, Runner};
use super::settings::{announce, config_error, file_error};
use super::{Build, Result, host, install, security_files};

/// How a node's JVM and storage are set up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tuning {
    /// Quick to start and to make indexes, with data in memory where there is room.
    Tests,
    /// The engine's own defaults: 1 GB of heap, the optimising compiler, data on disk.
    Defaults,
    /// The defaults with 2 GB of heap.
    Benchmarks,
}

/// All that decides how one node runs.
pub(crate) struct Launch<'a> {
    pub build: &'a Build,
    pub tuning: Tuning,
    /// Lines of YAML that say how the node finds its cluster.
    pub discovery: String,
}

/// The seed makes the node's id the same on every run. It is one of the rare ids that start with
/// `_`, so that code which mistakes those for an endpoint fails in its tests.
pub(crate) const SINGLE_NODE: &str = "node.name: node
node.id.seed: 39
discovery.type: single-node
";
pub(crate) const LOG: &str = "node.log";

/// The node outlives its starter, and must not hold that one's pipes and locks meanwhile.
const WITHOUT_INHERITED_FILES: &str = r#"exec "$@" 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-"#;

const SETTINGS: &str = "cluster.name: esodm
cluster.routing.allocation.disk.threshold_enabled: false
";

const PORTS: &str = "network.host: 127.0.0.1
http.port: 0
transport.port: 0
node.portsfile: true
";

const TEST_SETTINGS: &str = "indices.breaker.total.use_real_memory: false
script.disable_max_compilations_rate: true
cluster.max_shards_per_node: 5000
gateway.write_dangling_indices_info: false
logger.level: WARN
";

const LOGGING: &str = "appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = [%d][%p][%c{1.}] %m%n
rootLogger.level = info
rootLogger.appenderRef.console.ref = console
";

impl<'a> Launch<'a> {
    pub fn for_tests(build: &'a Build) -> Self {
        Self {
            build,
            tuning: Tuning::Tests,
            discovery: SINGLE_NODE.to_owned(),
        }
    }

    /// Starts the keeper in `folder`. It inherits `alive` and so holds that lock until it ends.
    pub fn spawn(&self, home: &Path, folder: &Path, alive: File) -> Result<Child> {
        if cfg!(not(unix)) {
            let message =
                format!("the local node needs Linux or macOS; use one of them, {WAY_OUT}");
            return Err(config_error(message));
        }
        clear(folder)?;
        let mut keeper = Command::new("/bin/sh");
        keeper.args(["-c", WITHOUT_INHERITED_FILES, "esodm-keeper"]);
        let has_image = self.discovery == SINGLE_NODE && !self.build.is_secured;
        let mut unprivileged = false;
        match prerequisites::runner(home, self.build, has_image)? {
            Runner::Java(jdk) => {
                unprivileged = self.build.runs_as_nobody();
                self.add_java(&mut keeper, &jdk, home, folder)?;
            }
            Runner::Container(runtime) => self.add_container(&mut keeper, runtime, folder)?,
        }
        announce(format_args!("starting {}", self.build));
        let log = File::create(folder.join(LOG)).map_err(file_error(folder))?;
        host::detach(&mut keeper);
        let errors = log.try_clone().map_err(file_error(folder))?;
        keeper
            .current_dir(folder)
            .stdin(alive)
            .stdout(log)
            .stderr(errors);
        keeper.spawn().map_err(|cause| {
            let advice = match unprivileged {
                true => {
                    "it refuses root, so set ESODM_TEST_HOME to a folder that the user `nobody` \
                     can reach"
                }
                false => "check ESODM_TEST_HOME",
            };
            config_error(format!(
                "cannot start {}: {cause}; {advice}, {WAY_OUT}",
                self.build
            ))
        })
    }

    fn add_container(&self, keeper: &mut Command, runtime: Runtime, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).map_err(file_error(folder))?;
        let mut settings = format!("{SETTINGS}{SINGLE_NODE}path.repo: /tmp/snapshots\n");
        if self.tuning == Tuning::Tests {
            settings.push_str(TEST_SETTINGS);
        }
        let heap = self
            .jvm_options()
            .iter()
            .copied()
            .filter(|option| option.starts_with("-Xm"));
        let heap = Vec::from_iter(heap).join(" ");
        keeper.args(runtime.node_command(self.build, &settings, &heap, folder)?);
        Ok(())
    }

    fn add_java(&self, keeper: &mut Command, jdk: &Jdk, home: &Path, folder: &Path) -> Result<()> {
        let installed = install::ensure(home, self.build, jdk)?;
        self.prepare(folder).map_err(file_error(folder))?;
        if self.build.is_secured {
            security_files::write(self.build, jdk, &folder.join("config"))?;
        }
        keeper.arg(jdk.tool("java"));
        keeper.args([
            "-Xmx32m",
            "-Xss256k",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
        ]);
        keeper
            .args(["-XX:-UsePerfData", "-cp"])
            .arg(installed.join("classes"))
            .arg("Keeper");
        keeper.arg(if self.tuning == Tuning::Tests {
            "memory"
        } else {
            "disk"
        });
        if self.build.is_opensearch() {
            self.add_opensearch(keeper, jdk, &installed, folder);
        } else {
            self.add_elasticsearch(keeper, jdk, &installed, folder);
        }
        if self.build.runs_as_nobody() {
            let own = [&installed, folder]
                .into_iter()
                .flat_map(|path| path.ancestors().skip(1));
            own.filter(|path| path.starts_with(home))
                .try_for_each(host::open_to_all)
                .and_then(|()| host::hand_over(folder))
                .map_err(file_error(folder))?;
            host::drop_privileges(keeper);
        }
        Ok(())
    }

    fn prepare(&self, folder: &Path) -> io::Result<()> {
        for name in ["config", "logs", "snapshots", "tmp"] {
            fs::create_dir_all(folder.join(name))?;
        }
        let config = folder.join("config");
        let logs = folder
            .join("logs")
            .display()
            .to_string()
            .replace('\'', "''");
        let snapshots = logs.strip_suffix("logs").unwrap_or_default();
        let mut settings = format!("{SETTINGS}{PORTS}{}path.logs: '{logs}'\n", self.discovery);
        // The nodes of a cluster would each see a folder of their own.
        if self.discovery == SINGLE_NODE {
            settings.push_str(&format!("path.repo: '{snapshots}snapshots'\n"));
        }
        if self.tuning == Tuning::Tests {
            settings.push_str(TEST_SETTINGS);
        }
        if self.build.is_secured {
            settings.push_str(&security_files::settings(self.build));
        }
        if !self.build.is_opensearch() {
            let mut options = self.jvm_options().join("\n");
            if self.build.is_secured {
                // It would keep trying to make an index that needs a module which the core lacks.
                options.push_str("\n-Des.queryable_built_in_roles_enabled=false");
            }
            if self.build.major >= 8 {
                if !self.build.is_secured {
                    settings.push_str("xpack.security.enabled: false\n");
                }
                // It refuses to be installed inside its temporary folder, `/tmp` by default.
                options.push_str("\n-Djava.io.tmpdir=${ES_TMPDIR}");
            }
            fs::write(config.join("jvm.options"), options)?;
            fs::write(config.join("log4j2.properties"), LOGGING)?;
        }
        fs::write(
            config.join(format!("{}.yml", self.build.product_name())),
            settings,
        )
    }

    fn jvm_options(&self) -> &'static [&'static str] {
        match self.tuning {
            Tuning::Tests => &[
                "-Xms512m",
                "-Xmx1g",
                "-XX:TieredStopAtLevel=1",
                "-XX:ReservedCodeCacheSize=128m",
                "-XX:+UseSerialGC",
                "-XX:-AlwaysPreTouch",
                "-XX:+ExitOnOutOfMemoryError",
            ],
            Tuning::Defaults => &["-Xms1g", "-Xmx1g", "-XX:+UseG1GC"],
            Tuning::Benchmarks => &["-Xms2g", "-Xmx2g", "-XX:+UseG1GC"],
        }
    }

    fn add_opensearch(&self, keeper: &mut Command, jdk: &Jdk, installed: &Path, folder: &Path) {
        let class_path = ["classes", "lib/*", "unpacked/*"]
            .map(|part| installed.join(part).display().to_string())
            .join(":");
        keeper.arg(jdk.tool("java")).args(self.jvm_options());
        keeper.arg(format!("-Djava.io.tmpdir={}", folder.join("tmp").display()));
        keeper
            .args(["-cp", &class_path, "OpenSearchNode"])
            .args(self.build.plugin_classes());
    }

    fn add_elasticsearch(&self, keeper: &mut Command, jdk: &Jdk, installed: &Path, folder: &Path) {
        let script = format!("unpacked/{}/bin/elasticsearch", self.build.folder_name());
        keeper.arg(installed.join(script));
        keeper
            .env("ES_JAVA_HOME", &jdk.home)
            .env("ES_PATH_CONF", folder.join("config"));
        keeper
            .env("ES_TMPDIR", folder.join("tmp"))
            .env("TMPDIR", folder.join("tmp"));
        keeper.env_remove("ES_JAVA_OPTS").env_remove("ES_HOME");
    }
}

/// Removes an ended node's folder, and its container or its data in memory if its keeper was killed.
pub(crate) fn clear(folder: &Path) -> Result<()> {
    if let Some(container) = Container::of(folder) {
        container.remove();
    }
    if let Ok(data) = fs::read_to_string(folder.join("data-folder")) {
        let name = data.strip_prefix("/dev/shm/esodm-");
        if name.is_some_and(|name| name.bytes().all(|byte| byte.is_ascii_digit())) {
            let _ = host::remove_folder(Path::new(&data));
        }
    }
    host::remove_folder(folder)
}
