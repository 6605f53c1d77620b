//! What is wrong with an input, and where.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use xq_source::Fault;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
}

impl Location {
    pub(super) const START: Self = Self { line: 1, column: 1 };

    /// Where a text ends that starts here, and would end at `end` if it stood at the very start.
    pub fn then(self, end: Self) -> Self {
        Self {
            line: self.line + end.line - 1,
            column: end.column + if end.line == 1 { self.column - 1 } else { 0 },
        }
    }

    /// Where the text ends, if it starts here.
    pub(super) fn after(self, text: &[u8]) -> Self {
        match memchr::memrchr(b'\n', text) {
            Some(last) => Self {
                line: self.line + 1 + line_ends(&text[..last]),
                column: 1 + characters(&text[last + 1..]),
            },
            None => Self {
                line: self.line,
                column: self.column + characters(text),
            },
        }
    }
}

pub(super) fn line_ends(text: &[u8]) -> u64 {
    bytecount::count(text, b'\n') as u64
}

pub(super) fn characters(text: &[u8]) -> u64 {
    bytecount::num_chars(text) as u64
}

/// Characters of a snippet on each side of the fault.
pub(super) const CONTEXT: usize = 60;

/// Enough for a snippet, also behind some line ends.
pub(super) fn last_characters(text: &str) -> &str {
    let most = (2 * CONTEXT + 1) * char::MAX_LEN_UTF8;
    &text[text.floor_char_boundary(text.len().saturating_sub(most))..]
}

/// The end of the text's last line.
fn context_before(text: &str) -> &str {
    let line = text.char_indices().rev().take(CONTEXT);
    let start = line.take_while(|&(_, c)| c != '\n').last();
    &text[start.map_or(text.len(), |(at, _)| at)..]
}

/// The start of the text's first line, or `None` if more text could lengthen it. It stops with the
/// markup, so that an error never waits for input that has nothing to do with it.
pub(super) fn context_after(text: &str) -> Option<&str> {
    let end = |(count, (at, c))| match c {
        '\n' => Some(at),
        '>' => Some(at + 1),
        _ => (count == CONTEXT).then_some(at),
    };
    Some(&text[..text.char_indices().enumerate().find_map(end)?])
}

const RECOVERY: &str = "`--recover` reads on past damage, and reports what it repairs";

/// An error or a warning. It displays as its cause alone.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    message: String,
    help: Option<String>,
    file: Option<PathBuf>,
    location: Option<Location>,
    snippet: Option<(String, usize)>,
    /// How far the snippet's line is above the location's.
    lines_above: u64,
    io: Option<io::Error>,
    is_recoverable: bool,
}

impl Error {
    /// A fault between two texts.
    pub(super) fn new(fault: Fault, location: Location, before: &str, after: &str) -> Self {
        let visible = |text: &str| text.replace(char::is_control, " ");
        // A text that ends on an empty line is shown by the last line that it has.
        let shown = if after.is_empty() {
            before.trim_end_matches('\n')
        } else {
            before
        };
        let lines_above = (before.len() - shown.len()) as u64;
        let before = visible(context_before(shown));
        let caret = before.len();
        let line = before + &visible(context_after(after).unwrap_or(after));
        Self(Box::new(Details {
            message: fault.message,
            help: fault.help,
            location: Some(location),
            snippet: Some((line, caret)),
            lines_above,
            ..Details::default()
        }))
    }

    /// A fault in a text that is held whole.
    pub(super) fn within(text: &str, fault: Fault) -> Self {
        let (before, after) = text.split_at(fault.span.start);
        Self::new(
            fault,
            Location::START.after(before.as_bytes()),
            before,
            after,
        )
    }

    /// A fault that has no place.
    pub fn plain(message: String) -> Self {
        Self(Box::new(Details {
            message,
            ..Details::default()
        }))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(super) fn recoverable_if(mut self, is_recoverable: bool) -> Self {
        self.0.is_recoverable = is_recoverable;
        self
    }

    /// Whether `Options::recover` would get past it.
    pub(super) fn is_recoverable(&self) -> bool {
        self.0.is_recoverable
    }

    pub(super) fn offer_recovery(self) -> Self {
        let help = match self.help() {
            _ if !self.is_recoverable() => return self,
            Some(help) => format!("{help}\n{RECOVERY}"),
            None => RECOVERY.to_owned(),
        };
        self.with_help(help)
    }

    /// The warning that tells what was done about it.
    pub(super) fn repaired(mut self, action: &str) -> Self {
        self.0.message += &format!(": {action}");
        self.0.help = None;
        self
    }

    /// Names the file, unless another is named already.
    pub fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The DTD or entity file that the error is in, if it is not in the input itself.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// `None` when reading failed, or the fault has no place.
    pub fn location(&self) -> Option<Location> {
        self.0.location
    }

    /// A part of the line, free of control characters, and the offset of the fault in it, which
    /// may be its length.
    pub fn snippet(&self) -> Option<(&str, usize)> {
        let (line, caret) = self.0.snippet.as_ref()?;
        Some((line, *caret))
    }

    pub(crate) fn io(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(Box::new(Details {
            message: error.to_string(),
            io: Some(error),
            ..Details::default()
        }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

impl Error {
    /// As the library's one public error.
    pub fn into_error(self) -> xq_source::Error {
        let mut error = match self.io() {
            Some(cause) => io::Error::new(cause.kind(), self.message()).into(),
            None => xq_source::Error::new(self.message()),
        };
        if let Some(help) = self.help() {
            error = error.with_help(help);
        }
        if let Some(file) = self.file() {
            error = error.in_file(file.to_string_lossy());
        }
        let Some(Location { line, column, .. }) = self.location() else {
            return error;
        };
        let snippet = self.snippet().filter(|(text, _)| !text.is_empty());
        let excerpt = snippet.map(|(text, caret)| {
            let marked = text[caret..].chars().next().map_or(0, char::len_utf8);
            let lines = xq_source::Excerpt::new(text, line - self.0.lines_above);
            (lines, caret..caret + marked)
        });
        error.placed(line, column, excerpt)
    }
}
