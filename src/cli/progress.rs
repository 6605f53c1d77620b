//! A progress bar on standard error, for long runs on a terminal.

use std::io::{IsTerminal, stderr, stdout};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// A shorter run shows no bar.
pub(super) const DELAY: Duration = Duration::from_millis(500);

pub(super) struct Progress {
    /// `None` if no bar will ever be shown.
    start: Option<Instant>,
    total: Option<u64>,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// `total` is in bytes. `writes` says that results go to standard output as they come, where
    /// on the same terminal they would tear the bar.
    pub(super) fn new(total: Option<u64>, writes: bool) -> Self {
        let shown = stderr().is_terminal() && !is_piped() && !(writes && stdout().is_terminal());
        Self {
            start: shown.then(Instant::now),
            total,
            bar: None,
        }
    }

    /// Whether a bar would be seen.
    pub(super) fn is_wanted(&self) -> bool {
        self.start.is_some()
    }

    pub(super) fn clear(&mut self) {
        self.bar = None;
    }

    pub(super) fn set_total(&mut self, total: u64) {
        self.total = Some(total);
    }

    pub(super) fn update(&mut self, bytes: u64, message: impl FnOnce() -> String) {
        if self.start.is_none_or(|start| start.elapsed() < DELAY) {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let bar = ProgressBar::hidden()
                .with_finish(ProgressFinish::AndClear)
                .with_style(style("{spinner} {bytes} {bytes_per_sec} {msg}"));
            // The bytes read before the bar appeared would count as read in an instant.
            bar.update(|state| state.set_pos(bytes));
            bar.reset_eta();
            if let Ok(mut cleanups) = super::interruption::cleanups() {
                let weak = bar.downgrade();
                cleanups.push(Box::new(move || {
                    _ = weak.upgrade().map(|bar| bar.finish_and_clear())
                }));
            }
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar
        });
        if let Some(total) = self.total.filter(|&total| bar.length() != Some(total)) {
            bar.set_length(total);
            bar.set_style(style(
                "{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta} left {msg}",
            ));
        }
        bar.set_message(message());
        bar.set_position(bytes);
    }

    /// Shows a diagnostic without tearing the bar.
    pub(super) fn report(&self, diagnostic: &dyn miette::Diagnostic) {
        match &self.bar {
            Some(bar) => bar.suspend(|| super::terminal::report(diagnostic)),
            None => super::terminal::report(diagnostic),
        }
    }
}

/// The reader of a pipe, such as `less` or `jq`, may well write to the same terminal.
fn is_piped() -> bool {
    #[cfg(unix)]
    {
        use std::os::{fd::AsFd, unix::fs::FileTypeExt};
        let file = stdout()
            .as_fd()
            .try_clone_to_owned()
            .map(std::fs::File::from);
        let kind = file
            .and_then(|file| file.metadata())
            .map(|metadata| metadata.file_type());
        kind.is_ok_and(|kind| kind.is_fifo() || kind.is_socket())
    }
    #[cfg(not(unix))]
    !stdout().is_terminal()
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}
