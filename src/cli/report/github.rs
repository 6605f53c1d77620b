//! Workflow commands of GitHub Actions. Whatever a user wrote is escaped, so that it cannot begin another.

use super::{full_message, plain_path};
use xq_prove::lint::Report;

fn data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

/// A file's name as the repository has it.
fn property(file: &str) -> String {
    data(&plain_path(file))
        .replace(':', "%3A")
        .replace(',', "%2C")
}

pub(super) fn write(report: &Report) -> String {
    let findings = report.findings().map(|finding| {
        // Columns are allowed only within one line.
        let columns = if finding.line == finding.end_line {
            format!(",col={},endColumn={}", finding.column, finding.end_column)
        } else {
            String::new()
        };
        let (severity, file) = (finding.severity.name(), property(&finding.file));
        format!(
            "::{severity} file={file},line={},endLine={}{columns},title={}::{}\n",
            finding.line,
            finding.end_line,
            finding.rule,
            data(&full_message(finding))
        )
    });
    let errors = report.errors.iter().map(|error| {
        let place = error.file().map_or_else(String::new, |file| {
            format!(
                " file={},line={}",
                property(file),
                error.line().unwrap_or(1)
            )
        });
        format!("::error{place}::{}\n", data(error.message()))
    });
    findings.chain(errors).collect()
}
