//! What the person at the terminal sees and is asked. Results go to the output, and all else to
//! standard error.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use super::{Args, Entry};
use crate::index::Progress;
use crate::{Error, Result};

pub(super) struct Console {
    pub(super) output: Box<dyn Write + Send>,
    pub(super) dry_run: bool,
    pub(super) json: bool,
    yes: bool,
    can_ask: bool,
}

#[derive(Serialize)]
struct Line<'a, T> {
    document: &'a str,
    dry_run: bool,
    result: T,
}

impl Console {
    pub(super) fn new(args: &Args, output: Option<Box<dyn Write + Send>>) -> Self {
        Self {
            can_ask: output.is_none() && std::io::stdin().is_terminal(),
            output: output.unwrap_or_else(|| Box::new(std::io::stdout())),
            dry_run: args.dry_run,
            json: args.json,
            yes: args.yes,
        }
    }

    /// Prints one type's result, as JSON or in words.
    pub(super) fn report(
        &mut self,
        entry: &Entry,
        result: &impl Serialize,
        words: impl Display,
    ) -> Result<()> {
        let line = Line {
            document: entry.schema.name,
            dry_run: self.dry_run,
            result,
        };
        let text = match self.json {
            true => serde_json::to_string(&line).map_err(Error::external)?,
            false => words.to_string(),
        };
        writeln!(self.output, "{}", text.trim_end())
            .map_err(|error| Error::external(error).context("cannot print"))
    }

    pub(super) fn fail(&mut self, error: &Error) {
        let message = format!("{error:#}");
        if self.json {
            let line =
                serde_json::json!({ "error": message, "kind": format!("{:?}", error.kind()) });
            let _ = writeln!(self.output, "{line}");
        }
        eprintln!("error: {message}");
    }

    /// Goes on only if `--yes` was given or the person agrees to the `deed`.
    pub(super) async fn confirm(&mut self, deed: &str) -> Result<()> {
        if self.yes {
            return Ok(());
        }
        if !self.can_ask {
            return Err(Error::invalid(format!(
                "this would {deed}; pass `--yes` to confirm"
            )));
        }
        eprint!("This will {deed}. Go on? [y/N] ");
        let answer = blocking(|| std::io::stdin().lines().next()).await?;
        match answer
            .and_then(Result::ok)
            .unwrap_or_default()
            .trim()
            .to_lowercase()
            .as_str()
        {
            "y" | "yes" => Ok(()),
            _ => Err(Error::invalid("nothing was changed")),
        }
    }
}

/// Does file or terminal I/O without holding up the runtime.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Error::external)
}

/// A bar with rate and time left. It draws only on a terminal, and goes when it is dropped.
pub(super) fn bar(label: &str, total: Option<u64>) -> ProgressBar {
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    restart(&bar, label.to_owned(), total);
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

fn restart(bar: &ProgressBar, label: String, total: Option<u64>) {
    let template = match total {
        Some(_) => "{prefix} {wide_bar} {human_pos}/{human_len}  {per_sec:0}  {eta} left",
        None => "{prefix} {spinner} {human_pos}  {per_sec:0}",
    };
    bar.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    bar.set_prefix(label);
    bar.reset();
    bar.set_length(total.unwrap_or_default());
}

/// Shows the progress of a run that has phases.
pub(super) fn phases(entry: &Entry) -> impl FnMut(Progress) + Send + 'static {
    let (name, mut shown) = (entry.schema.name, None);
    let bar = bar(name, None);
    move |Progress { phase, done, total }| {
        if shown.replace((phase, total)) != Some((phase, total)) {
            restart(&bar, format!("{name} {phase:?}"), total);
        }
        bar.set_position(done);
    }
}
