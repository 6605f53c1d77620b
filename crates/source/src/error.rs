//! The one error that the library gives, with its place and an excerpt of the text.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use miette::{
    Diagnostic, LabeledSpan, MietteError, MietteSpanContents, Severity, SourceCode, SourceSpan,
    SpanContents,
};

use crate::Fault;

/// A line and a column.
type Place = (u64, u64);

/// Characters shown on each side of a fault, and of the fault itself.
const CONTEXT: usize = 100;

/// What went wrong, and where. It displays as `file:line:column: cause`, with as much of the place
/// as is known, and as a [`miette::Diagnostic`] it also shows the text.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    message: String,
    help: Option<String>,
    file: Option<String>,
    place: Option<(u64, u64)>,
    excerpt: Option<(Excerpt, SourceSpan)>,
    /// Of an error that a query raised: the document, once it is named, and the place in it.
    document: Option<(Option<String>, Option<Place>)>,
    io: Option<std::io::ErrorKind>,
    severity: Option<Severity>,
}

/// Some lines of a text, or parts of them.
#[derive(Debug)]
pub struct Excerpt {
    text: String,
    first_line: u64,
}

impl Excerpt {
    /// Control characters become spaces of the same length, so that the text cannot steer a terminal.
    pub fn new(text: &str, first_line: u64) -> Self {
        let shown = |c: char| {
            if c.is_control() && c != '\n' {
                " ".repeat(c.len_utf8())
            } else {
                c.into()
            }
        };
        Self {
            text: text.chars().map(shown).collect(),
            first_line,
        }
    }
}

impl Error {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            ..Details::default()
        }))
    }

    /// A fault in a text that is held whole.
    #[doc(hidden)]
    pub fn at(text: &str, fault: Fault) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(fault.span.start));
        let line = 1 + before.matches('\n').count() as u64;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.lines().next().unwrap_or_default();
        let (marked, after) = after.split_at(
            after.floor_char_boundary(fault.span.end.saturating_sub(fault.span.start).min(CONTEXT)),
        );
        let shown = [
            &before[before.ceil_char_boundary(before.len().saturating_sub(CONTEXT))..],
            marked,
            &after[..after.floor_char_boundary(CONTEXT)],
        ];
        Self(Box::new(Details {
            message: fault.message,
            help: fault.help,
            place: Some((line, 1 + before.chars().count() as u64)),
            excerpt: Some((
                Excerpt::new(&shown.concat(), line),
                (shown[0].len(), shown[1].len()).into(),
            )),
            ..Details::default()
        }))
    }

    /// Places it. The excerpt comes with the bytes of it to mark.
    #[doc(hidden)]
    pub fn placed(
        mut self,
        line: u64,
        column: u64,
        excerpt: Option<(Excerpt, Range<usize>)>,
    ) -> Self {
        self.0.place = Some((line, column));
        self.0.excerpt = excerpt.map(|(text, marked)| (text, marked.into()));
        self
    }

    /// A failure to read or write a file.
    #[doc(hidden)]
    pub fn of_file(path: &Path, error: std::io::Error) -> Self {
        Self::from(error).in_file(path.to_string_lossy())
    }

    /// Says that a query raised it at this line and column of a document, which `in_file` then names.
    #[doc(hidden)]
    pub fn raised_at(mut self, place: Option<(u64, u64)>) -> Self {
        self.0.document = Some((None, place));
        self
    }

    /// Names the file, unless the error already has one.
    #[doc(hidden)]
    pub fn in_file(mut self, name: impl Into<String>) -> Self {
        let Details { file, document, .. } = &mut *self.0;
        document
            .as_mut()
            .map_or(file, |(file, _)| file)
            .get_or_insert_with(|| name.into());
        self
    }

    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The same, as something to know that stops nothing.
    #[doc(hidden)]
    pub fn into_warning(mut self) -> Self {
        self.0.severity = Some(Severity::Warning);
        self
    }

    /// Whether whoever reads the output has all that they want.
    #[doc(hidden)]
    pub fn is_closed_pipe(&self) -> bool {
        self.io_kind() == Some(std::io::ErrorKind::BrokenPipe)
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What would mend it, if that is known.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file that the error is in, if it came from one.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// From 1.
    pub fn line(&self) -> Option<u64> {
        self.0.place.map(|(line, _)| line)
    }

    /// In characters, from 1.
    pub fn column(&self) -> Option<u64> {
        self.0.place.map(|(_, column)| column)
    }

    /// Of an error that a query raised, whose own place is in the query: the line and the column of
    /// the node in the document that it is about.
    pub fn document_place(&self) -> Option<(u64, u64)> {
        self.0.document.as_ref()?.1
    }

    /// That document's name, if it has one.
    pub fn document_file(&self) -> Option<&str> {
        self.0.document.as_ref()?.0.as_deref()
    }

    /// Set if reading or writing failed, rather than a text being wrong.
    pub fn io_kind(&self) -> Option<std::io::ErrorKind> {
        self.0.io
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let text = error.to_string();
        let message = text
            .split(" (os error")
            .next()
            .unwrap_or_default()
            .to_owned();
        Self(Box::new(Details {
            message,
            io: Some(error.kind()),
            ..Details::default()
        }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, self.0.place) {
            (Some(file), Some((line, column))) => write!(f, "{file}:{line}:{column}: ")?,
            (None, Some((line, column))) => write!(f, "{line}:{column}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.0.message)?;
        match &self.0.document {
            Some((Some(file), Some((line, column)))) => write!(f, ", at {file}:{line}:{column}"),
            Some((None, Some((line, column)))) => write!(f, ", at {line}:{column} of the document"),
            Some((Some(file), None)) => write!(f, ", in {file}"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl Diagnostic for Error {
    fn severity(&self) -> Option<Severity> {
        self.0.severity
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.0.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.0.excerpt.as_ref()?.0)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let fault = self.0.excerpt.as_ref()?.1;
        Some(Box::new(std::iter::once(LabeledSpan::new_with_span(
            None, fault,
        ))))
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let line = self.first_line.saturating_sub(1) as usize;
        Ok(Box::new(MietteSpanContents::new(
            self.text.as_bytes(),
            (0, self.text.len()).into(),
            line,
            0,
            self.text.lines().count(),
        )))
    }
}
