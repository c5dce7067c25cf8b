//! Downloads a build's files with Maven, and says how far it has come.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::install::failed;
use super::jdk::{Jdk, WAY_OUT};
use super::settings::{announce, config_error};
use super::{Build, Result};

const PLUGIN: &str = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1";
const REPORT_EVERY: Duration = Duration::from_secs(5);

/// Whether `mvn` is on the `PATH`.
pub(super) fn is_installed() -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join("mvn").is_file())
}

pub(super) fn fetch(folder: &Path, build: &Build, jdk: &Jdk) -> Result<()> {
    let mut progress = Progress::default();
    let mut maven = |goal: &str, arguments: &[&str]| {
        let mut mvn = Command::new("mvn");
        // `-U` retries what an earlier failure left marked as missing.
        mvn.args(["-B", "-U", &format!("{PLUGIN}:{goal}")]);
        mvn.args(arguments).env("JAVA_HOME", &jdk.home);
        mvn.current_dir(folder);
        match run(mvn, &mut progress) {
            Ok(None) => Ok(()),
            Ok(Some(said)) => Err(failed(&format!("fetch {build}"), "mvn", &said)),
            Err(cause) => Err(config_error(format!(
                "cannot fetch {build}: cannot run `mvn` ({cause}); install Maven, {WAY_OUT}"
            ))),
        }
    };
    if !build.jars().is_empty() {
        maven("copy-dependencies", &["-DoutputDirectory=lib"])?;
    }
    if let Some(archive) = build.archive() {
        let artifact = format!("-Dartifact={archive}");
        maven("unpack", &[&artifact, "-DoutputDirectory=unpacked"])?;
    }
    Ok(())
}

/// Gives Maven's complaints if it fails.
fn run(mut mvn: Command, progress: &mut Progress) -> io::Result<Option<String>> {
    let (output, input) = io::pipe()?;
    mvn.stdin(Stdio::null()).stderr(input.try_clone()?);
    let mut child = mvn.stdout(input).spawn()?;
    // It holds the pipe open.
    drop(mvn);
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        let mut lines = BufReader::new(output)
            .split(b'\n')
            .map_while(io::Result::ok);
        lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
    });
    let (mut complaints, mut reported) = (String::new(), Instant::now());
    loop {
        match lines.recv_timeout(REPORT_EVERY.saturating_sub(reported.elapsed())) {
            Ok(line) if line.starts_with("[INFO]") => progress.note(&line),
            Ok(line) => complaints.push_str(&(line + "\n")),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if reported.elapsed() >= REPORT_EVERY {
            let (files, megabytes) = (progress.files, progress.bytes / 1e6);
            announce(format_args!(
                "Maven has downloaded {files} files, {megabytes:.0} MB"
            ));
            reported = Instant::now();
        }
    }
    Ok((!child.wait()?.success()).then_some(complaints))
}

#[derive(Default)]
struct Progress {
    files: usize,
    bytes: f64,
}

impl Progress {
    fn note(&mut self, line: &str) {
        let size = || {
            let mut words = line.rsplit_once('(')?.1.split([' ', ')']);
            let number: f64 = words.next()?.replace(',', ".").parse().ok()?;
            match words.next()? {
                "kB" => Some(number * 1e3),
                "MB" => Some(number * 1e6),
                _ => Some(number),
            }
        };
        if line.starts_with("[INFO] Downloaded from") {
            self.files += 1;
            self.bytes += size().unwrap_or(0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Progress;

    #[test]
    fn counts_what_has_been_downloaded() {
        let mut progress = Progress::default();
        for line in [
            "[INFO] Downloading from mirror: a.jar",
            "[INFO] Downloaded from mirror: a.jar (1.5 MB at 3.0 MB/s)",
            "[INFO] Downloaded from mirror: b.pom (12 kB at 40 kB/s)",
            "[INFO] Downloaded from mirror: c.pom (700 B)",
            "[INFO] Copying a.jar (2 MB)",
        ] {
            progress.note(line);
        }
        assert_eq!((progress.files, progress.bytes), (3, 1_512_700.0));
    }
}
