//! Dynamic errors.

use std::borrow::Cow;
use std::fmt;

use xq_source::Span;

pub type Result<T> = std::result::Result<T, Failure>;

/// A dynamic error with its standard code. It is boxed, so that a `Result` stays small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    code: Cow<'static, str>,
    message: String,
    span: Option<Span>,
}

impl Failure {
    #[cold]
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self::of(code.into(), message.into())
    }

    /// For a code that the query chose.
    pub fn with_code(code: String, message: impl Into<String>) -> Self {
        Self::of(code.into(), message.into())
    }

    fn of(code: Cow<'static, str>, message: String) -> Self {
        let span = None;
        Self(Box::new(Details {
            code,
            message,
            span,
        }))
    }

    pub fn code(&self) -> &str {
        &self.0.code
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The part of the query that failed.
    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// Sets the place, unless an inner expression has done so.
    pub fn or_at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.code(), self.message())
    }
}

impl std::error::Error for Failure {}

/// A user's text for a message: in quotes, on one line, and cut short.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
