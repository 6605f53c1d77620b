//! Workflow commands of GitHub Actions. Whatever a user wrote is escaped, so that it cannot begin another.

use super::{full_message, plain_path};
use crate::Error;
use xq_prove::lint::Report;

pub(in crate::cli) fn data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

pub(in crate::cli) fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}

/// A file's name as the repository has it.
pub(in crate::cli) fn file(name: &str) -> String {
    property(&plain_path(name))
}

pub(super) fn write(report: &Report) -> String {
    let findings = report.findings().map(|finding| {
        // Columns are allowed only within one line.
        let columns = if finding.line == finding.end_line {
            format!(",col={},endColumn={}", finding.column, finding.end_column)
        } else {
            String::new()
        };
        let (severity, file) = (finding.severity.name(), file(&finding.file));
        format!(
            "::{severity} file={file},line={},endLine={}{columns},title={}::{}\n",
            finding.line,
            finding.end_line,
            finding.rule,
            data(&full_message(finding))
        )
    });
    findings.chain(report.errors.iter().map(error)).collect()
}

pub(in crate::cli) fn error(error: &Error) -> String {
    let place = error.file().map_or_else(String::new, |name| {
        format!(" file={},line={}", file(name), error.line().unwrap_or(1))
    });
    // An error of a rule names its document too.
    let text = if error.document_place().is_some() {
        error.to_string()
    } else {
        error.message().into()
    };
    format!("::error{place}::{}\n", data(&text))
}
