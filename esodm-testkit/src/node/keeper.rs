//! Talks to the keeper, the small process that runs a node and ends it once it is idle.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Child;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use super::container::{Container, Visit};
use super::jdk::WAY_OUT;
use super::launch::{self, Launch};
use super::{Error, ErrorKind, Result, host};

/// Covers a slow download followed by a start on a busy machine.
const PATIENCE: Duration = Duration::from_secs(1800);
const POLL: Duration = Duration::from_millis(25);

/// What a keeper says about its node.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Status {
    /// Where the node listens, or `None` while it starts.
    pub url: Option<String>,
    /// The keeper's process id.
    pub pid: u32,
    /// How many processes use the node now.
    pub holders: u32,
    /// How long the node stays if nobody uses it.
    pub idle_left: Duration,
    pub(crate) transport: String,
}

/// The place of one node, which may or may not be running.
#[derive(Debug)]
pub(crate) struct Keeper {
    home: PathBuf,
    pub folder: PathBuf,
    alive: PathBuf,
}

/// Keeps a node running until dropped.
#[derive(Debug)]
pub(crate) struct Hold {
    link: Link,
    address: SocketAddr,
    pub url: String,
    pub transport: String,
}

/// What a question came by. A hold lasts as long as it does.
#[derive(Debug)]
enum Link {
    Socket(TcpStream),
    Container(Mutex<Visit>),
}

impl Keeper {
    pub fn named(name: &str) -> Result<Self> {
        let home = host::home()?;
        Ok(Self {
            folder: home.join("nodes").join(name),
            alive: home.join("locks").join(format!("{name}.alive")),
            home,
        })
    }

    /// Holds the node, starting it if it is not running. Whoever gets the lock starts it.
    pub fn hold(&self, launch: &Launch<'_>, idle: Duration) -> Result<Hold> {
        let deadline = Instant::now() + PATIENCE;
        let mut started: Option<Child> = None;
        let held = loop {
            if let Some(child) = &mut started {
                if !matches!(child.try_wait(), Ok(None)) {
                    break Err(self.failure(launch, "it ended while starting"));
                }
            } else if let Some(alive) = host::try_lock(&self.alive)? {
                started = Some(launch.spawn(&self.home, &self.folder, alive)?);
            }
            if let Some(hold) = self.try_hold(idle) {
                break Ok(hold);
            }
            if Instant::now() > deadline {
                break Err(self.failure(launch, "it did not answer in half an hour"));
            }
            thread::sleep(POLL);
        };
        if let Some(mut child) = started {
            thread::spawn(move || child.wait());
        }
        held
    }

    fn try_hold(&self, idle: Duration) -> Option<Hold> {
        let (link, status) = self.ask(&format!("hold {}", idle.as_secs()))?;
        let url = status.url?;
        let hold = Hold {
            link,
            address: url.strip_prefix("http://")?.parse().ok()?,
            url,
            transport: status.transport,
        };
        hold.is_alive().then_some(hold)
    }

    pub fn status(&self) -> Result<Option<Status>> {
        if host::try_lock(&self.alive)?.is_some() {
            return Ok(None);
        }
        Ok(self.ask("status").map(|(_, status)| status))
    }

    /// Ends the node and removes its files. Without `force`, gives the status of one in use.
    pub fn stop(&self, force: bool) -> Result<Option<Status>> {
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            if let Some(_nobody_starts) = host::try_lock(&self.alive)? {
                return launch::clear(&self.folder).map(|()| None);
            }
            if let Some((_, in_use)) = self.ask(if force { "kill" } else { "stop" }) {
                return Ok(Some(in_use));
            }
            thread::sleep(POLL);
        }
        let message = format!("the node in {} does not stop", self.folder.display());
        Err(Error::new(ErrorKind::Timeout, message))
    }

    /// Removes the lock file of a node whose name is never used again.
    pub fn forget(&self) {
        let _ = fs::remove_file(&self.alive);
    }

    /// `None` if no keeper answers: it is not up yet, or it is ending.
    fn ask(&self, question: &str) -> Option<(Link, Status)> {
        if let Some(container) = Container::of(&self.folder) {
            let (visit, status) = container.ask(question)?;
            return Some((Link::Container(Mutex::new(visit)), status));
        }
        let address = fs::read_to_string(self.folder.join("keeper")).ok()?;
        let (port, token) = address.split_once(' ')?;
        let mut connection = TcpStream::connect((Ipv4Addr::LOCALHOST, port.parse().ok()?)).ok()?;
        connection.set_read_timeout(Some(PATIENCE)).ok()?;
        connection
            .write_all(format!("{token} {question}\n").as_bytes())
            .ok()?;
        let mut answer = String::new();
        BufReader::new(&connection).read_line(&mut answer).ok()?;
        let words: Vec<&str> = answer.split_whitespace().collect();
        let [http, transport, pid, holders, idle_left] = words[..] else {
            return None;
        };
        let status = Status {
            url: (http != "null").then(|| format!("http://{http}")),
            pid: pid.parse().ok()?,
            holders: holders.parse().ok()?,
            idle_left: Duration::from_secs(idle_left.parse().ok()?),
            transport: transport.to_owned(),
        };
        connection.set_nonblocking(true).ok()?;
        Some((Link::Socket(connection), status))
    }

    fn failure(&self, launch: &Launch<'_>, what: &str) -> Error {
        let log = self.folder.join(launch::LOG);
        let message = format!(
            "cannot start {}: {what}; read {}, {WAY_OUT}\n{}",
            launch.build,
            log.display(),
            last_lines(&log)
        );
        Error::new(ErrorKind::Connection, message)
    }
}

fn last_lines(log: &Path) -> String {
    let text = fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| !line.starts_with('\t'))
        .collect();
    lines[lines.len().saturating_sub(12)..].join("\n")
}

impl Hold {
    pub fn is_alive(&self) -> bool {
        let is_linked = match &self.link {
            Link::Socket(connection) => {
                let silent = connection.peek(&mut [0]);
                silent.is_err_and(|cause| cause.kind() == io::ErrorKind::WouldBlock)
            }
            Link::Container(visit) => visit.lock().is_ok_and(|mut visit| visit.is_running()),
        };
        is_linked && TcpStream::connect(self.address).is_ok()
    }
}
