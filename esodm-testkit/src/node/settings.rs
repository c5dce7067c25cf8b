//! The environment variables that the testkit reads.

use std::env::{self, VarError};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::{Error, ErrorKind, Result};

pub(crate) fn config_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Config, message)
}

/// Words a failure to use one of the testkit's own files.
pub(crate) fn file_error(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| {
        let path = path.display();
        let message =
            format!("cannot use {path}: {cause}; set ESODM_TEST_HOME to a writable folder");
        Error::new(ErrorKind::External, message)
    }
}

/// Prints past the test harness's capture, for news that explains a wait.
pub(crate) fn announce(news: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "esodm-testkit: {news}");
}

/// An empty variable counts as unset, as CI systems define missing values that way.
pub(crate) fn text(name: &str) -> Result<Option<String>> {
    match env::var(name) {
        Ok(value) => Ok(Some(value.trim().to_owned()).filter(|value| !value.is_empty())),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(config_error(format!("{name} is not valid UTF-8"))),
    }
}

/// How long the local node outlives its last user.
pub(crate) fn idle_time() -> Result<Duration> {
    let Some(value) = text("ESODM_TEST_IDLE")? else {
        return Ok(Duration::from_secs(600));
    };
    let seconds: u32 = value.parse().map_err(|_| {
        config_error(format!(
            "ESODM_TEST_IDLE is {value:?}; give whole seconds, such as 600"
        ))
    })?;
    Ok(Duration::from_secs(seconds.into()))
}

/// Whether a failed test's indexes are to be kept.
pub(crate) fn keeps_failures() -> Result<bool> {
    match text("ESODM_TEST_KEEP")?
        .map(|value| value.to_ascii_lowercase())
        .as_deref()
    {
        None | Some("0" | "false" | "no") => Ok(false),
        Some("1" | "true" | "yes") => Ok(true),
        Some(other) => Err(config_error(format!(
            "ESODM_TEST_KEEP is {other:?}; set it to 1 or 0"
        ))),
    }
}
