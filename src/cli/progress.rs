//! A progress bar on standard error, for long runs on a terminal.

use std::io::{self, IsTerminal, stderr, stdout};
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, TermLike};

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
        let is_shared = is_piped() || writes && stdout().is_terminal();
        let shown = stderr().is_terminal() && !console::is_dumb() && !is_shared;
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
                .with_style(style("{spinner} {bytes} {bytes_per_sec} {wide_msg}"));
            // The bytes read before the bar appeared would count as read in an instant.
            bar.update(|state| state.set_pos(bytes));
            bar.reset_eta();
            if let Ok(mut cleanups) = super::interruption::cleanups() {
                let weak = bar.downgrade();
                cleanups.push(Box::new(move || {
                    _ = weak.upgrade().map(|bar| bar.finish_and_clear())
                }));
            }
            bar.set_draw_target(ProgressDrawTarget::term_like_with_hz(
                Box::new(Narrower(Term::buffered_stderr())),
                20,
            ));
            bar
        });
        if let Some(total) = self.total.filter(|&total| bar.length() != Some(total)) {
            bar.set_length(total);
            bar.set_style(style(
                "{bar:16} {bytes}/{total_bytes} {bytes_per_sec} {eta} left {wide_msg}",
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

/// Leaves room for the `^C` that a terminal echoes. After a full line that would move the cursor
/// down, and the bar could no longer be cleared.
#[derive(Debug)]
struct Narrower(Term);

impl TermLike for Narrower {
    fn width(&self) -> u16 {
        self.0.width().saturating_sub(4).max(1)
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_left(columns)
    }

    fn write_line(&self, line: &str) -> io::Result<()> {
        self.0.write_line(line)
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.0.write_str(text)
    }

    fn clear_line(&self) -> io::Result<()> {
        self.0.clear_line()
    }

    fn flush(&self) -> io::Result<()> {
        self.0.flush()
    }
}
