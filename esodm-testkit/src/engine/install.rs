//! Fetches a build with Maven and compiles its launchers.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use esodm::{Error, ErrorKind, Result};

use super::jdk::{Jdk, WAY_OUT};
use super::{Build, host};
use crate::digest::Digest;
use crate::settings::{announce, config_error, file_error};

const PLUGIN: &str = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1";
const KEEPER: (&str, &str) = ("Keeper.java", include_str!("java/Keeper.java"));
const NODE: (&str, &str) = (
    "OpenSearchNode.java",
    include_str!("java/OpenSearchNode.java"),
);
/// Lists every file with its size. Written last, so a half-finished download has none.
const INVENTORY: &str = "inventory";

/// Gives the folder of a complete installation, making it first if need be.
pub(super) fn ensure(home: &Path, build: &Build, jdk: &Jdk) -> Result<PathBuf> {
    let pom = pom(build);
    let recipe = Digest::of([pom.as_str(), KEEPER.1, NODE.1]);
    let variant = if build.has_security_plugin() {
        "-secured"
    } else {
        ""
    };
    let name = format!("{}{variant}-{}", build.folder_name(), recipe.short());
    let folder = home.join("engines").join(&name);
    let lock_path = home.join("locks").join(format!("{name}.install"));
    let lock = host::open_lock(&lock_path)?;
    lock.lock().map_err(file_error(&lock_path))?;
    if is_complete(&folder) {
        return Ok(folder);
    }
    announce(format_args!(
        "fetching {build} with Maven into {} (first use only)",
        folder.display()
    ));
    host::remove_folder(&folder)?;
    fs::create_dir_all(&folder).map_err(file_error(&folder))?;
    for (name, text) in [("pom.xml", pom.as_str()), KEEPER, NODE] {
        fs::write(folder.join(name), text).map_err(file_error(&folder))?;
    }
    fetch(&folder, build, jdk)?;
    compile(&folder, build, jdk)?;
    let finish = || {
        if build.runs_as_nobody() {
            host::hand_over(&folder)?;
        }
        let mut inventory = String::new();
        list_files(&folder, &folder, &mut inventory)?;
        fs::write(folder.join("inventory.new"), inventory)?;
        fs::rename(folder.join("inventory.new"), folder.join(INVENTORY))
    };
    finish().map_err(file_error(&folder))?;
    Ok(folder)
}

fn is_complete(folder: &Path) -> bool {
    let is_whole = |line: &str| {
        let (size, name) = line.split_once(' ')?;
        Some(folder.join(name).metadata().ok()?.len() == size.parse::<u64>().ok()?)
    };
    fs::read_to_string(folder.join(INVENTORY))
        .is_ok_and(|list| !list.is_empty() && list.lines().all(|line| is_whole(line) == Some(true)))
}

fn list_files(root: &Path, folder: &Path, inventory: &mut String) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            list_files(root, &path, inventory)?;
        } else if let Ok(name) = path.strip_prefix(root) {
            inventory.push_str(&format!("{} {}\n", path.metadata()?.len(), name.display()));
        }
    }
    Ok(())
}

fn pom(build: &Build) -> String {
    let dependency = |[group, artifact, version]: [&str; 3]| {
        format!(
            "<dependency><groupId>{group}</groupId><artifactId>{artifact}</artifactId>\
             <version>{version}</version></dependency>\n"
        )
    };
    let dependencies: String = build.jars().into_iter().map(dependency).collect();
    format!(
        "<project><modelVersion>4.0.0</modelVersion>\n<groupId>esodm</groupId>\
         <artifactId>engine</artifactId><version>1</version>\n\
         <dependencies>\n{dependencies}</dependencies></project>\n"
    )
}

fn fetch(folder: &Path, build: &Build, jdk: &Jdk) -> Result<()> {
    let maven = |goal: &str, arguments: &[&str]| {
        let mut mvn = Command::new("mvn");
        // `-U` retries what an earlier failure left marked as missing.
        mvn.args(["-B", "-q", "-U", &format!("{PLUGIN}:{goal}")])
            .args(arguments);
        run(
            mvn.env("JAVA_HOME", &jdk.home),
            folder,
            &format!("fetch {build}"),
        )
    };
    if !build.jars().is_empty() {
        maven("copy-dependencies", &["-DoutputDirectory=lib"])?;
    }
    if let Some(archive) = build.archive() {
        maven(
            "unpack",
            &[
                &format!("-Dartifact={archive}"),
                "-DoutputDirectory=unpacked",
            ],
        )?;
    }
    Ok(())
}

fn compile(folder: &Path, build: &Build, jdk: &Jdk) -> Result<()> {
    let mut javac = Command::new(jdk.tool("javac"));
    javac.args([
        "-J-XX:TieredStopAtLevel=1",
        "-proc:none",
        "-nowarn",
        "-d",
        "classes",
    ]);
    javac.args(["--release", &build.oldest_java().to_string(), KEEPER.0]);
    if build.is_opensearch() {
        javac.args(["-cp", "lib/*", NODE.0]);
    }
    run(
        &mut javac,
        folder,
        &format!("compile the launcher of {build}"),
    )
}

pub(super) fn run(command: &mut Command, folder: &Path, purpose: &str) -> Result<()> {
    let output = command.current_dir(folder).stdin(Stdio::null()).output();
    let program = command.get_program().to_string_lossy();
    let output = output.map_err(|cause| {
        config_error(format!(
            "cannot {purpose}: cannot run `{program}` ({cause}); install a JDK and Maven (such \
             as the packages default-jdk-headless and maven), {WAY_OUT}"
        ))
    })?;
    if output.status.success() {
        return Ok(());
    }
    let said = [output.stdout, output.stderr].concat();
    let said = String::from_utf8_lossy(&said);
    let said: Vec<&str> = said.lines().take(12).collect();
    let message = format!(
        "cannot {purpose}: `{program}` failed; mend what it reports and try again, {WAY_OUT}\n{}",
        said.join("\n")
    );
    Err(Error::new(ErrorKind::External, message))
}
