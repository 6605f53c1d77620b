//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;

use clap::ColorChoice;
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme};

use crate::Error;

static COLOUR: OnceLock<ColorChoice> = OnceLock::new();

/// What `--color` says.
pub(super) fn choose_colour(choice: ColorChoice) {
    COLOUR.get_or_init(|| choice);
}

/// Whether a stream gets colour: by default on a terminal only, and unless `NO_COLOR` says no.
pub(super) fn has_colour(stream: &impl IsTerminal) -> bool {
    match COLOUR.get() {
        Some(ColorChoice::Always) => true,
        Some(ColorChoice::Never) => false,
        _ => {
            stream.is_terminal()
                && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        }
    }
}

pub(super) fn render(diagnostic: &dyn Diagnostic, colour: bool) -> String {
    let theme = if colour {
        GraphicalTheme::unicode()
    } else {
        GraphicalTheme::unicode_nocolor()
    };
    let mut text = String::new();
    // A message stays on its line, so that editors find its place and scripts its words.
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_wrap_lines(false)
        .with_links(false);
    match handler.render_report(&mut text, diagnostic) {
        Ok(()) => text,
        Err(_) => format!("{diagnostic}\n"),
    }
}

/// Shows an error or a warning on standard error.
pub(super) fn report(diagnostic: &dyn Diagnostic) {
    note(render(diagnostic, has_colour(&io::stderr())).trim_matches('\n'));
}

/// Writes a line to standard error, which may well be closed.
pub(super) fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn output_error(error: io::Error) -> Error {
    Error::from(error).in_file("standard output")
}

/// Writes all of a result to standard output. Its status stands even if nobody reads it.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<(), Error> {
    print_part(text).or_else(unless_closed)
}

pub(super) fn unless_closed(error: Error) -> Result<(), Error> {
    if error.is_closed_pipe() {
        Ok(())
    } else {
        Err(error)
    }
}

pub(super) fn print_part(text: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_ref())
        .and_then(|()| out.flush())
        .map_err(output_error)
}
