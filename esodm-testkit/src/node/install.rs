//! Fetches a build with Maven and compiles its launchers.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::digest::Digest;
use super::jdk::{Jdk, WAY_OUT};
use super::settings::{announce, config_error, file_error};
use super::{Build, Error, ErrorKind, Result, host, maven};

const KEEPER: (&str, &str) = ("Keeper.java", include_str!("java/Keeper.java"));
const NODE: (&str, &str) = (
    "OpenSearchNode.java",
    include_str!("java/OpenSearchNode.java"),
);
/// Lists every file with its size. Written last, so a half-finished download has none.
const INVENTORY: &str = "inventory";

fn name(build: &Build) -> String {
    let recipe = Digest::of([pom(build).as_str(), KEEPER.1, NODE.1]);
    let variant = if build.has_security_plugin() {
        "-secured"
    } else {
        ""
    };
    format!("{}{variant}-{}", build.folder_name(), recipe.short())
}

/// Whether the build is installed, or can be.
pub(super) fn is_possible(home: &Path, build: &Build) -> bool {
    maven::is_installed() || is_complete(&home.join("engines").join(name(build)))
}

/// Gives the folder of a complete installation, making it first if need be.
pub(super) fn ensure(home: &Path, build: &Build, jdk: &Jdk) -> Result<PathBuf> {
    let (pom, name) = (pom(build), name(build));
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
    maven::fetch(&folder, build, jdk)?;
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
            "cannot {purpose}: cannot run `{program}` ({cause}); install a whole JDK, {WAY_OUT}"
        ))
    })?;
    if output.status.success() {
        return Ok(());
    }
    let said = [output.stdout, output.stderr].concat();
    Err(failed(purpose, &program, &String::from_utf8_lossy(&said)))
}

pub(super) fn failed(purpose: &str, program: &str, said: &str) -> Error {
    let said: Vec<&str> = said.lines().take(12).collect();
    let message = format!(
        "cannot {purpose}: `{program}` failed; mend what it reports and try again, {WAY_OUT}\n{}",
        said.join("\n")
    );
    Error::new(ErrorKind::External, message)
}
