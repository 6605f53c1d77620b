//! The errors of compressed data and of archives, each with its format and its true cause.

use std::fmt::Display;
use std::io::{Error, ErrorKind};

/// Only this has the kind `UnexpectedEof`, by which the reader knows an input that breaks off.
pub(super) fn cut_short(format: &str) -> Error {
    let message = format!("the {format} data is cut short");
    Error::new(ErrorKind::UnexpectedEof, message)
}

pub(super) fn damaged(format: &str, cause: impl Display) -> Error {
    let cause = cause.to_string().replace(char::is_control, "?");
    invalid(format!("the {format} data is damaged: {cause}"))
}

pub(super) fn trailing_bytes(format: &str) -> Error {
    invalid(format!("the {format} data is followed by trailing bytes"))
}

pub(super) fn encrypted(format: &str) -> Error {
    invalid(format!("the {format} data is encrypted"))
}

pub(super) fn unsupported(format: &str, what: impl Display) -> Error {
    invalid(format!("the {format} data uses an unsupported {what}"))
}

pub(super) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidData, message.into())
}

/// Words the error of a library for archives, unless it came from the system.
pub(super) fn attribute(format: &str, error: Error) -> Error {
    match error.kind() {
        _ if error.raw_os_error().is_some() => error,
        ErrorKind::Interrupted => error,
        // An archive that has its index is all there.
        ErrorKind::UnexpectedEof => damaged(format, "a part of it ends too soon"),
        _ => damaged(format, error),
    }
}

/// For a decoder that gives the same error at every later read.
pub(super) fn copy(error: &Error) -> Error {
    Error::new(error.kind(), error.to_string())
}
