//! Finds a Java that is new enough for a build.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Build;

pub(super) const WAY_OUT: &str = "or point ESODM_TEST_URL at a running cluster";

/// An installed Java.
pub(super) struct Jdk {
    pub home: PathBuf,
    major: u32,
}

impl Jdk {
    /// Prefers `JAVA_HOME`, then `PATH`, then the oldest that will do in the usual folders.
    ///
    /// The error says what was found instead.
    pub fn find(build: &Build) -> Result<Self, String> {
        let found: Vec<Self> = chosen().chain(installed()).collect();
        let needed = build.oldest_java();
        let newest = found.iter().map(|jdk| jdk.major).max();
        let is_jdk = |jdk: &Self| jdk.major >= needed && jdk.tool("javac").exists();
        let has_jdk = found.iter().any(is_jdk);
        let fits = |jdk: &Self| is_jdk(jdk) && (!build.runs_as_nobody() || jdk.is_open_to_nobody());
        found.into_iter().find(fits).ok_or_else(|| match newest {
            None => "no Java was found".to_owned(),
            Some(major) if major < needed => format!("the newest found is Java {major}"),
            Some(_) if has_jdk => {
                "the user `nobody`, who runs it for root, can reach none".to_owned()
            }
            Some(_) => "only a runtime without `javac` was found".to_owned(),
        })
    }

    pub fn tool(&self, name: &str) -> PathBuf {
        self.home.join("bin").join(name)
    }

    fn is_open_to_nobody(&self) -> bool {
        let mut probe = Command::new("/bin/sh");
        super::host::drop_privileges(probe.args(["-c", r#"test -x "$0""#]).arg(self.tool("java")));
        probe
            .current_dir("/")
            .status()
            .is_ok_and(|status| status.success())
    }

    fn at(home: PathBuf) -> Option<Self> {
        let release = fs::read_to_string(home.join("release")).ok()?;
        let version = release
            .lines()
            .find_map(|line| line.strip_prefix("JAVA_VERSION="))?;
        let major = major_version(version)?;
        Some(Self { home, major })
    }
}

fn major_version(version: &str) -> Option<u32> {
    let version = version.trim_matches('"');
    let version = version.strip_prefix("1.").unwrap_or(version);
    version
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

fn chosen() -> impl Iterator<Item = Jdk> {
    let named = env::var_os("JAVA_HOME").and_then(|home| Jdk::at(home.into()));
    named.into_iter().chain(on_path())
}

/// Asks the program itself, because version managers put a script on the `PATH`.
fn on_path() -> Option<Jdk> {
    let mut java = Command::new("java");
    let output = java
        .args(["-XshowSettings:properties", "-version"])
        .output()
        .ok()?;
    let properties = String::from_utf8_lossy(&output.stderr);
    let home = properties
        .lines()
        .find_map(|line| line.trim().strip_prefix("java.home = "))?;
    Jdk::at(home.into())
}

fn installed() -> Vec<Jdk> {
    let system = [
        "/usr/lib/jvm",
        "/usr/java",
        "/opt/java",
        "/Library/Java/JavaVirtualMachines",
    ];
    let own = [
        ".sdkman/candidates/java",
        ".jdks",
        "Library/Java/JavaVirtualMachines",
    ];
    let user = env::home_dir().unwrap_or_default();
    let folders = system
        .iter()
        .map(PathBuf::from)
        .chain(own.map(|folder| user.join(folder)));
    let at = |path: &Path| Jdk::at(path.into()).or_else(|| Jdk::at(path.join("Contents/Home")));
    let mut found: Vec<Jdk> = folders
        .flat_map(fs::read_dir)
        .flatten()
        .filter_map(|entry| at(&entry.ok()?.path()))
        .collect();
    found.sort_by_key(|jdk| jdk.major);
    found
}

#[cfg(test)]
mod tests {
    use super::major_version;

    #[test]
    fn reads_every_style_of_java_version() {
        for (text, major) in [
            ("\"1.8.0_392\"", 8),
            ("\"17.0.15\"", 17),
            ("\"25\"", 25),
            ("26-ea", 26),
        ] {
            assert_eq!(major_version(text), Some(major));
        }
    }
}
