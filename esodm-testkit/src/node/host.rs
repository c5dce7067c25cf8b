//! What the operating system offers: a cache folder, file locks and an unprivileged user.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Result;
use super::settings::{config_error, file_error};

/// The folder for downloads, nodes and leases.
pub(crate) fn home() -> Result<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let home = match variable("ESODM_TEST_HOME") {
        Some(home) => PathBuf::from(home),
        // Root's own folder is closed to the user that Elasticsearch runs as.
        None if is_root() => PathBuf::from("/var/cache/esodm"),
        None => variable("XDG_CACHE_HOME")
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(".cache")))
            .ok_or_else(|| {
                config_error("there is no home folder; set ESODM_TEST_HOME to a writable folder")
            })?
            .join("esodm"),
    };
    fs::create_dir_all(&home).map_err(file_error(&home))?;
    home.canonicalize().map_err(file_error(&home))
}

/// Opens a file to lock, making it and its folder if need be.
pub(crate) fn open_lock(path: &Path) -> Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let open = || {
        options.open(path).or_else(|_| {
            fs::create_dir_all(path.parent().unwrap_or(path))?;
            options.open(path)
        })
    };
    open().map_err(file_error(path))
}

/// Locks a file until it is closed, or gives `None` if someone else has it.
pub(crate) fn try_lock(path: &Path) -> Result<Option<File>> {
    let file = open_lock(path)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(file_error(path)(cause)),
    }
}

pub(crate) fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(file_error(path)(cause)),
        _ => Ok(()),
    }
}

pub(crate) use platform::{detach, drop_privileges, hand_over, is_root, open_to_all};

#[cfg(unix)]
mod platform {
    use std::os::unix::fs::{PermissionsExt, lchown};
    use std::os::unix::process::CommandExt;
    use std::sync::LazyLock;

    use super::*;

    const NOBODY: u32 = 65534;

    pub fn is_root() -> bool {
        static ROOT: LazyLock<bool> = LazyLock::new(|| {
            let id = |program| Command::new(program).arg("-u").output();
            id("/usr/bin/id")
                .or_else(|_| id("id"))
                .is_ok_and(|id| id.stdout.trim_ascii() == b"0")
        });
        *ROOT
    }

    /// Keeps the terminal's Ctrl-C from a process that others share.
    pub fn detach(command: &mut Command) {
        command.process_group(0);
    }

    pub fn drop_privileges(command: &mut Command) {
        command.uid(NOBODY).gid(NOBODY);
    }

    /// Gives a tree to the unprivileged user.
    pub fn hand_over(path: &Path) -> io::Result<()> {
        if path.symlink_metadata()?.is_dir() {
            for entry in fs::read_dir(path)? {
                hand_over(&entry?.path())?;
            }
        }
        lchown(path, Some(NOBODY), Some(NOBODY))
    }

    /// Lets other users pass through a folder, whatever the umask was.
    pub fn open_to_all(folder: &Path) -> io::Result<()> {
        let mode = folder.metadata()?.permissions().mode();
        fs::set_permissions(folder, fs::Permissions::from_mode(mode | 0o011))
    }
}

#[cfg(not(unix))]
mod platform {
    use super::*;

    pub fn is_root() -> bool {
        false
    }

    pub fn detach(_: &mut Command) {}

    pub fn drop_privileges(_: &mut Command) {}

    pub fn hand_over(_: &Path) -> io::Result<()> {
        Ok(())
    }

    pub fn open_to_all(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
