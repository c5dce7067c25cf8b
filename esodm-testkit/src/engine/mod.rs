//! The local node, for the `esodm-engine` command and the project's benchmarks.
//!
//! Not covered by semantic versioning.

mod private;
mod secured;

use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use esodm::{Error, Result};

pub use private::PrivateNode;
pub use secured::SecuredNode;

use crate::cluster::Cluster;
use crate::namespace::janitor;
pub use crate::node::Build;
use crate::node::host;
pub use crate::node::keeper::Status;
use crate::node::keeper::{Hold, Keeper};
pub use crate::node::launch::Tuning;
use crate::node::launch::{self, Launch};
use crate::node::settings;
use crate::runner::block_on;

/// The URL of the shared local node, which is fetched and started if need be.
///
/// The node stays up while this process lives and for the idle time after it. Its data ends with
/// it. `ESODM_TEST_ENGINE` picks the product and version.
///
/// # Errors
/// If there is neither a JDK with Maven nor Docker or Podman, or the node does not start.
/// The message says what to do.
///
/// ```no_run
/// # async fn demo() -> esodm::Result<()> {
/// let es = esodm::Client::new(&esodm_testkit::local_url().await?)?;
/// # Ok(()) }
/// ```
pub async fn local_url() -> Result<String> {
    // A failure is kept too, so that a suite reports it at once instead of retrying in each test.
    static HELD: Mutex<Option<Result<Hold>>> = Mutex::new(None);
    blocking(|| {
        let mut held = crate::lock(&HELD);
        held.take_if(|held| held.as_ref().is_ok_and(|hold| !hold.is_alive()));
        let start = || SharedNode::of(Build::from_env()?)?.hold(settings::idle_time()?);
        let hold = held.get_or_insert_with(start).as_ref();
        hold.map(|hold| hold.url.clone()).map_err(Error::clone)
    })
    .await
}

/// The one node of a build that every process of this user shares.
#[derive(Debug)]
pub struct SharedNode {
    build: Build,
    keeper: Keeper,
}

impl SharedNode {
    /// Names the node without starting it.
    pub fn of(build: Build) -> Result<Self> {
        let keeper = Keeper::named(&build.folder_name())?;
        Ok(Self { build, keeper })
    }

    /// Starts the node if need be, lets it idle for at least `idle`, and gives its URL.
    pub fn start(&self, idle: Duration) -> Result<String> {
        self.hold(idle).map(|hold| hold.url)
    }

    /// `None` if the node is not running.
    pub fn status(&self) -> Result<Option<Status>> {
        self.keeper.status()
    }

    /// Ends the node and removes its data. Without `force`, spares one in use and gives its status.
    pub fn stop(&self, force: bool) -> Result<Option<Status>> {
        self.keeper.stop(force)
    }

    /// The node's log file.
    pub fn log(&self) -> PathBuf {
        self.keeper.folder.join(launch::LOG)
    }

    /// Deletes what ended tests left on the running node, and says how many tests that was.
    pub fn clear_tests(&self) -> Result<usize> {
        let Some(url) = self.status()?.and_then(|status| status.url) else {
            return Ok(0);
        };
        block_on(async {
            janitor::sweep(&Cluster::connect(url, Some(&self.build)).await?, true).await
        })
    }

    /// Removes the downloaded files of this build.
    pub fn remove_download(&self) -> Result<()> {
        let start = format!("{}-", self.build.folder_name());
        folders("engines", &start)?
            .iter()
            .try_for_each(|(_, path)| host::remove_folder(path))
    }

    fn hold(&self, idle: Duration) -> Result<Hold> {
        self.keeper.hold(&Launch::for_tests(&self.build), idle)
    }
}

/// Removes the files of private nodes whose process was killed.
pub fn clear_private_nodes() -> Result<()> {
    for (name, _) in folders("nodes", "private-")? {
        let keeper = Keeper::named(&name)?;
        if keeper.stop(false)?.is_none() {
            keeper.forget();
        }
    }
    Ok(())
}

/// Like [`SharedNode::clear_tests`] for the cluster in `ESODM_TEST_URL`, if there is one.
pub fn clear_external_cluster() -> Result<Option<usize>> {
    let clear =
        |url| block_on(async { janitor::sweep(&Cluster::connect(url, None).await?, true).await });
    settings::text("ESODM_TEST_URL")?.map(clear).transpose()
}

fn folders(parent: &str, start: &str) -> Result<Vec<(String, PathBuf)>> {
    let entries = fs::read_dir(host::home()?.join(parent))
        .into_iter()
        .flatten()
        .flatten();
    let named = entries.map(|entry| {
        (
            entry.file_name().to_string_lossy().into_owned(),
            entry.path(),
        )
    });
    Ok(named.filter(|(name, _)| name.starts_with(start)).collect())
}

pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Error::external)?
}
